"""A crowd's quicker ways to take and to make packets give what the plain ways give."""

from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cip.connections.producer import Producer
from tests.support.bench import LOCAL, PEER, Bench
from tests.support.enip import INPUT_ONLY, Input, forward_close, forward_open, io_packet

ON = b"\1" * 10
#: The step of the sequence number, the count, the run/idle header, the data, and a wrong item type.
PACKETS = st.tuples(
    st.sampled_from([1, 1, 1, 1, 0, -1, 3, 16, 1 << 31]),
    st.integers(0, 2),
    st.sampled_from([1, 1, 1, 1, 0, 3]),
    st.sampled_from([ON, ON[::2] * 2, b"\2" * 10, bytes(10), b"\3" * 8]),
    st.sampled_from([False] * 9 + [True]),
)


class Scanner:
    """With `predicts`, it hands on packets as the ring's poller does."""

    def __init__(self, predicts, request=None):
        self.bench = Bench()
        self.client = self.bench.client()
        self.opened = self.client.open(request)
        self.connection = self.bench.device.node.registry.io[self.opened.output_id]
        self.predicted = 0
        self._predicts = predicts
        self._consumers = {}

    def send(self, sequence, data=ON, spoilt=False, gap=0.001, **options):
        packet = io_packet(self.opened.output_id, sequence & 0xFFFF_FFFF, data, **options)
        if spoilt:
            packet = packet[:14] + b"\xb2" + packet[15:]
        self.bench.timers.advance(gap)
        consumer = self._consumers.get(len(packet))
        if consumer and consumer.consume_next(b"..." + packet, 3, self.bench.timers.time):
            self.predicted += 1
            return
        consumer = self.bench.device.node.registry.receive(packet, (PEER, 50000), LOCAL)
        if consumer and self._predicts:
            self._consumers[len(packet)] = consumer

    def state(self):
        connection = self.connection
        counts = (connection.lost, connection.drops.total, connection.interval)
        heard = connection.watchdog.last_received
        return self.bench.rack.outputs.data, connection.mode, counts, heard, self.bench.log


@given(st.sampled_from([0, 0xFFFF_FFF8]), st.lists(PACKETS, min_size=10, max_size=40))
def test_header_prediction_changes_nothing(first, packets):
    scanners = [Scanner(predicts) for predicts in (False, True)]
    sequences = accumulate((step for step, *_ in packets), initial=first)
    for sequence, (_, count, run, data, spoilt) in zip(sequences, packets, strict=False):
        for scanner in scanners:
            scanner.send(sequence, data, spoilt, count=count, run=run)
        assert scanners[0].state() == scanners[1].state()


@pytest.mark.parametrize("kind", ["run", "idle", "heartbeat"])
def test_a_steady_stream_is_predicted_from_its_second_packet_until_it_is_closed(kind):
    scanner = Scanner(True, forward_open(INPUT_ONLY, output=2) if kind == "heartbeat" else None)
    options = {"data": b"", "run": None} if kind == "heartbeat" else {"run": kind == "run"}
    for sequence in range(400):
        scanner.send(sequence, **options)
    assert scanner.predicted == 399
    assert scanner.bench.rack.outputs.data == (ON if kind == "run" else bytes(10))
    assert scanner.client.ask(forward_close(scanner.opened)).status == 0
    scanner.send(400, **options)
    assert scanner.connection.has_ended
    assert scanner.bench.rack.outputs.data == bytes(10)
    assert scanner.bench.device.node.registry.dropped == {"unknown connection": 1}


def test_a_watcher_that_raises_costs_a_predicted_packet_nothing():
    scanner = Scanner(True)
    scanner.send(1)
    scanner.bench.rack.outputs.watch(lambda: 1 / 0)
    scanner.send(2, b"\2" * 10)
    assert (scanner.predicted, scanner.bench.rack.outputs.data) == (1, b"\2" * 10)
    assert "a watcher of assembly 2 failed" in scanner.bench.log


@pytest.mark.parametrize("predicts", [False, True])
@pytest.mark.parametrize("step", [1, 2, 3])
def test_the_measured_interval_follows_the_packets_that_come(predicts, step):
    scanner = Scanner(predicts)
    sequences = iter(range(0xFFFF_FFF1, 1 << 33, step))
    for _ in range(2):
        scanner.send(next(sequences), gap=0.004)
    assert scanner.connection.interval == 0.01
    for gap, packets in (0.004, 3), (0.02, 33), (0.002, 33):
        for _ in range(packets):
            scanner.send(next(sequences), gap=gap)
        assert scanner.connection.interval == pytest.approx(gap)


def producers(*sizes):
    """Each of an assembly of its own, and with its first packet sent."""
    found = []
    for size in sizes:
        bench = Bench(modules=[{"module": "custom", "input_bytes": size, "output_bytes": 10}])
        bench.client().open(forward_open(input=size + 2))
        bench.timers.advance(0)
        found += bench.device.node.registry.streams()
    return found


def packets_of(streams):
    return [Input.of(bytes(each.packet))[1:] for each in streams]


def test_streams_that_are_refreshed_together_each_count_their_own_changes():
    streams = producers(2, 4, 2)
    streams[0].source.write(b"ab")
    streams[0].refresh()
    streams[2].source.write(b"x")
    refresh = Producer.refresher(streams)
    refresh()
    assert packets_of(streams) == [(3, 2, b"ab"), (2, 1, bytes(4)), (2, 2, b"x\0")]
    streams[1].source.write(b"cdef")
    refresh()
    refresh()
    streams[1].refresh()
    assert packets_of(streams) == [(5, 2, b"ab"), (5, 2, b"cdef"), (4, 2, b"x\0")]


def test_their_counters_wrap():
    streams = producers(2, 2)
    streams[0].packet[10:14] = b"\xff" * 4
    streams[0].packet[18:20] = b"\xff" * 2
    streams[0].source.write(b"ab")
    Producer.refresher(streams)()
    assert packets_of(streams) == [(0, 0, b"ab"), (2, 1, bytes(2))]


def test_assemblies_that_change_their_sizes_do_not_spill_into_each_other():
    streams = producers(2, 2)
    refresh = Producer.refresher(streams)
    streams[0].source.data = bytearray(b"abc")
    streams[1].source.data = bytearray(b"d")
    refresh()
    assert packets_of(streams) == [(2, 2, b"ab"), (2, 2, b"d\0")]
