"""Reading a crowd's ports: real sockets on loopback, and a fake clock that each packet moves."""

import asyncio
import contextlib
import socket
import sys
from types import SimpleNamespace

import pytest

from cip.runtime import poller
from cip.runtime.gate import Gate
from cip.runtime.journal import Journal
from cip.runtime.ring_poller import RingPoller
from cip.runtime.udp import DatagramPort
from tests.support.clock import FakeTimers

PORTS = 200
KINDS = [poller.SelectorPoller] + [poller.EpollPoller, RingPoller] * (sys.platform == "linux")


class Crowd:
    """A packet is its stream's letter and a number."""

    def __init__(self, stack, kind):
        self.timers = FakeTimers()
        self.cost = 0
        loop = stack.enter_context(contextlib.closing(asyncio.SelectorEventLoop()))
        runtime = SimpleNamespace(loop=loop, timers=self.timers, portable=False, shared={})
        self.runtime = runtime
        self.poller = kind(runtime, slice(0, 1))
        stack.callback(self.poller.close)
        self.got = [[] for _ in range(PORTS)]
        self.ports = []
        gate = Gate(self.timers, Journal(self.timers.now))
        for got in self.got:
            port = DatagramPort(runtime, gate, ("127.0.0.1", 0), self._taker(got), self.poller)
            self.ports.append(stack.enter_context(contextlib.closing(port)))
        self.sender = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.poller.set_crowd(True)
        # The ring reads a port from its second packet on.
        for port in self.ports:
            self.send(port, b"a")
        self.timers.advance(0.01)
        for got in self.got:
            assert got.pop() == b"a"

    def _taker(self, got):
        def take(data, peer, local):
            assert peer[1] == self.sender.getsockname()[1]
            self.timers.time += self.cost
            got.append(data)

        return take

    def send(self, port, *packets):
        for packet in packets:
            self.sender.sendto(packet, ("127.0.0.1", port.port))

    def turn(self):
        """How long one turn of the timers takes."""
        began = max(self.timers.next_deadline(), self.timers.time)
        self.timers.stall(began - self.timers.time)
        return self.timers.time - began


@pytest.fixture(params=KINDS)
def crowd(request):
    with contextlib.ExitStack() as stack:
        yield Crowd(stack, request.param)


def test_a_backlog_that_can_be_cleared_is_delivered_whole_and_in_order(crowd):
    packets = [b"a%d" % number for number in range(100)] + [b"b" * 4000]
    for port in crowd.ports[:3]:
        crowd.send(port, *packets)
    crowd.timers.stall(0.1)
    crowd.timers.advance(0.01)
    assert crowd.got[:4] == [packets, packets, packets, []]


def test_under_overload_every_stream_stays_fresh_and_no_turn_is_long(crowd):
    crowd.cost = 20e-6
    for number in range(0, 200, 2):
        for port in crowd.ports:
            crowd.send(port, *(b"%c%d" % (s, number + n) for n in (0, 1) for s in b"ab"))
        # The 800 packets would take 16 ms, and the next ones come in 8.
        end = crowd.timers.time + 0.008
        while crowd.timers.time < end:
            assert crowd.turn() < 0.02
    for got in crowd.got:
        assert len(got) < 300
        last = {packet[:1]: int(packet[1:]) for packet in got}
        assert min(last[b"a"], last[b"b"]) >= 195


def test_a_timeout_finds_the_newest_packet_of_each_stream(crowd):
    crowd.send(crowd.ports[0], b"b1", *(b"a%d" % number for number in range(150)))
    passed_over = []
    crowd.ports[0].on_passed_over = passed_over.append
    crowd.poller.drain(crowd.ports[0])
    assert sorted(crowd.got[0]) == [b"a149", b"b1"]
    assert passed_over == [149]


def test_a_packet_from_outside_the_allowed_networks_is_reported(crowd):
    port = crowd.ports[0]
    port.gate = Gate(crowd.timers, Journal(crowd.timers.now), ["10.0.0.0/8"])
    dropped = []
    port.on_drop = lambda *drop: dropped.append(drop)
    crowd.send(port, b"a1")
    crowd.timers.advance(0.01)
    assert (crowd.got[0], dropped) == ([], [("not allowed", b"a1", "127.0.0.1")])
