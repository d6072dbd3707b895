"""What reading through io_uring adds to the pollers' common rules."""

import contextlib
import gc
import os
import socket
import sys
import weakref
from pathlib import Path

import pytest

from cip.runtime import poller, ring_poller
from cip.runtime.uring import BUFFERS, Ring
from tests.cip.runtime.test_fork import pool
from tests.cip.runtime.test_poller import Crowd

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="io_uring is Linux's"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]


@pytest.fixture
def crowd():
    try:
        Ring().close()
    except OSError as error:
        pytest.skip(f"this system gives us no io_uring: {error}")
    with contextlib.ExitStack() as stack:
        yield Crowd(stack, ring_poller.RingPoller)


class Consumer:
    """It is named for every packet, and then takes those of two bytes that do not end in "!"."""

    has_ended = False

    def __init__(self, port):
        self.slow = []
        self.quick = []
        port.receive = self.receive

    def receive(self, data, peer, local):
        self.slow.append(data)
        return self

    def consume_next(self, memory, start, now):
        packet = memory[start : start + 2]
        if is_expected := not packet.endswith(b"!"):
            self.quick.append(packet)
        return is_expected


def rings_held():
    descriptors = sum("io_uring" in link.resolve().name for link in Path("/proc/self/fd").iterdir())
    return descriptors, Path("/proc/self/maps").read_text().count("io_uring")


def deliver(crowd, port, *packets):
    crowd.send(port, *packets)
    crowd.timers.advance(0.01)


def test_packets_that_begin_like_an_earlier_one_go_straight_to_its_consumer(crowd):
    port = crowd.ports[0]
    consumer = Consumer(port)
    deliver(crowd, port, b"a1", b"a2", b"a!", b"a3")
    assert (consumer.slow, consumer.quick) == ([b"a1", b"a!"], [b"a2", b"a3"])


@pytest.mark.parametrize("other", ["stream", "size", "sender", "port"])
def test_a_consumer_gets_no_packet_of_another(crowd, other):
    consumer = Consumer(crowd.ports[0])
    deliver(crowd, crowd.ports[0], b"a1")
    if other == "sender":
        with socket.socket(type=socket.SOCK_DGRAM) as stranger:
            stranger.bind(("127.0.0.2", 0))
            stranger.sendto(b"a2", ("127.0.0.1", crowd.ports[0].port))
    else:
        packet = {"stream": b"b2", "size": b"a22", "port": b"a2"}[other]
        crowd.send(crowd.ports[other == "port"], packet)
    crowd.timers.advance(0.01)
    assert len(consumer.slow + crowd.got[1]) == 2
    assert consumer.quick == []


def test_a_fault_reaches_packets_whose_consumer_is_known(crowd):
    port = crowd.ports[0]
    consumer = Consumer(port)
    dropped = []
    port.on_drop = lambda reason, data, peer: dropped.append((reason, data))
    deliver(crowd, port, b"a1", b"a2")
    port.gate.impair(drop=1)
    deliver(crowd, port, b"a3")
    port.gate.impair()
    deliver(crowd, port, b"a4", b"a5")
    assert dropped == [("packet fault", b"a3")]
    assert (consumer.slow, consumer.quick) == ([b"a1", b"a4"], [b"a2", b"a5"])


def test_a_consumer_that_has_ended_is_let_go_when_the_next_comes(crowd):
    port = crowd.ports[0]
    first = weakref.ref(Consumer(port))
    deliver(crowd, port, b"a1")
    first().has_ended = True
    Consumer(port)
    assert first()
    deliver(crowd, port, b"b1")
    gc.collect()
    assert first() is None


def test_nothing_is_lost_when_the_buffers_run_out_or_the_queue_goes_round(crowd):
    for round_ in range(8):
        packets = [b"a%d.%d" % (round_, n) for n in range(100 if round_ == 5 else 6)]
        assert len(packets) * len(crowd.ports) > BUFFERS
        for port in crowd.ports:
            crowd.send(port, *packets)
        crowd.timers.advance(0.01)
        assert all(got == packets for got in crowd.got)
        for got in crowd.got:
            got.clear()


def test_the_largest_and_the_smallest_datagram_arrive_whole(crowd):
    packets = [os.urandom(65_507), b""]
    deliver(crowd, crowd.ports[0], *packets)
    assert crowd.got[0] == packets


def test_a_closed_port_is_free_at_once_while_the_others_have_packets_waiting(crowd):
    for port in crowd.ports:
        crowd.send(port, b"a1")
    crowd.ports[-1].close()
    with socket.socket(type=socket.SOCK_DGRAM) as successor:
        successor.bind(("127.0.0.1", crowd.ports[-1].port))
    crowd.timers.advance(0.01)
    assert crowd.got == [[b"a1"]] * (len(crowd.ports) - 1) + [[]]


@pytest.mark.parametrize("is_still_a_crowd", [True, False])
def test_a_timeout_finds_the_packets_that_the_ring_has_taken_already(crowd, is_still_a_crowd):
    passed_over = []
    crowd.ports[0].on_passed_over = passed_over.append
    crowd.send(crowd.ports[0], b"a1", b"a2", b"a3")
    crowd.ports[1].close()  # this has the kernel do all the work that waits
    crowd.poller.set_crowd(is_still_a_crowd)
    crowd.send(crowd.ports[0], b"a4")
    crowd.poller.drain(crowd.ports[0])
    assert (crowd.got[0], passed_over) == ([b"a3", b"a4"], [2])


def test_a_timeout_finds_a_packet_in_a_backlog_too_deep_for_one_turn(crowd, monkeypatch):
    monkeypatch.setattr(poller, "MOST_PASSED_OVER", 64)
    crowd.send(crowd.ports[0], *(b"a%d" % number for number in range(70)))
    crowd.poller.drain(crowd.ports[0])
    crowd.timers.advance(0.01)
    assert crowd.got[0] == [b"a%d" % number for number in range(63, 70)]


def test_a_timeout_keeps_its_packets_while_a_watcher_lets_the_others_be_read(crowd):
    got = []

    def receive(data, peer, local):
        got.append(data)
        for _ in range(3):
            for port in crowd.ports[2:]:
                crowd.send(port, b"z9")
            crowd.timers.advance(0.002)

    crowd.ports[0].receive = receive
    crowd.send(crowd.ports[0], b"a1", b"b1")
    crowd.ports[1].close()
    crowd.poller.drain(crowd.ports[0])
    assert got == [b"a1", b"b1"]


def test_the_ring_goes_on_reading_long_after_each_buffer_has_been_used(crowd):
    consumer = Consumer(crowd.ports[0])
    for _ in range(BUFFERS // 4):
        deliver(crowd, crowd.ports[0], *[b"a1"] * 16)
    assert (len(consumer.slow), len(consumer.quick)) == (1, 4 * BUFFERS - 1)


def test_slow_watchers_make_no_turn_longer_than_with_epoll(crowd):
    crowd.cost = 0.0004
    for port in crowd.ports:
        crowd.send(port, b"a1")
    while not crowd.got[-1]:
        assert crowd.turn() < 0.013


def test_when_the_crowd_ends_the_event_loop_reads_the_ports_again(crowd):
    for port in crowd.ports:
        crowd.send(port, b"a1")
    crowd.poller.set_crowd(False)
    crowd.timers.advance(0.01)
    assert crowd.timers.next_deadline() is None
    crowd.send(crowd.ports[0], b"a2")
    loop = crowd.runtime.loop
    for _ in crowd.ports:
        loop.call_soon(loop.stop)
        loop.run_forever()
    assert crowd.got == [[b"a1", b"a2"]] + [[b"a1"]] * (len(crowd.ports) - 1)


def test_an_error_in_one_packet_costs_no_other(crowd):
    crowd.ports[0].receive = lambda data, peer, local: 1 / 0
    for port in crowd.ports[:3]:
        crowd.send(port, b"a1")
    with pytest.raises(ZeroDivisionError):
        crowd.timers.advance(0.01)
    crowd.timers.advance(0.01)
    assert crowd.got[1:3] == [[b"a1"], [b"a1"]]


def test_neither_a_forked_child_nor_a_closed_poller_holds_the_ring(crowd):
    descriptors, maps = rings_held()
    assert descriptors and maps
    with pool() as workers:
        assert workers.apply(rings_held) == (0, 0)
    deliver(crowd, crowd.ports[0], b"a1")
    assert crowd.got[0] == [b"a1"]
    with contextlib.ExitStack() as stack:
        Crowd(stack, ring_poller.RingPoller)
        assert rings_held() > (descriptors, maps)
    assert rings_held() == (descriptors, maps)


def test_where_io_uring_is_forbidden_epoll_does_the_work(monkeypatch):
    tries = []

    def forbidden(self):
        tries.append(self)
        raise PermissionError

    monkeypatch.setattr(Ring, "__init__", forbidden)
    with contextlib.ExitStack() as stack:
        crowd = Crowd(stack, ring_poller.RingPoller)
        deliver(crowd, crowd.ports[0], b"a1", b"a2")
        assert crowd.got[0] == [b"a1", b"a2"]
    assert len(tries) == 1
