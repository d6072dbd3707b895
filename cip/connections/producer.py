"""A stream of input packets, to one scanner or to a multicast group.

- The sequence number rises with each packet, and the count only when the data has changed.
- A cyclic stream is sent by the runtime's schedule.
- On change of state, a packet follows a change once the inhibit time is over. The RPI is then
  the longest silence.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import repeat
from operator import call
from struct import Struct

from cip.connections.matching import Match
from cip.connections.open_request import OpenRequest
from cip.objects.assembly import Assembly
from cip.runtime.schedule import Schedule
from cip.wire import cyclic
from cip.wire.forward_open import Trigger

_SEQUENCE = cyclic.PACKET_HEAD.span("to.sequence")
_COUNT = cyclic.COUNTED_HEAD.span("counted.count")
_RUNNING = cyclic.RUN_IDLE_HEADER.pack(cyclic.RUN)

_COUNTERS = f"I{_COUNT.start - _SEQUENCE.stop}sH"
#: Gives the sequence number, the bytes that follow it, and the count.
_read_counters = Struct(f"<{_SEQUENCE.start}x{_COUNTERS}").unpack_from


@cache
def _filler(header_size: int, size: int) -> Callable[..., None]:
    """Writes a packet from its sequence number on."""
    return Struct(f"<{_COUNTERS}{header_size}s{size}s").pack_into


class Producer:
    __slots__ = (
        "_buffer",
        "_due",
        "_endings",
        "_fill",
        "_header",
        "_inhibit",
        "_interval",
        "_sent_at",
        "_size",
        "_timer",
        "_timers",
        "connection_id",
        "group",
        "packet",
        "request",
        "send",
        "source",
    )

    def __init__(
        self,
        schedule: Schedule,
        request: OpenRequest,
        match: Match,
        source: Assembly,
        connection_id: int,
        send: Callable[[bytes], None],
        group: str | None,
    ) -> None:
        self.request = request
        self.source = source
        self.connection_id = connection_id
        self.group = group
        self.send = send
        self._buffer = source.data_buffer
        size = match.input_size
        self._size = size
        self._header = _RUNNING if match.offer.input_header else b""
        payload = self._header + self._data()
        self.packet = bytearray(cyclic.packet(connection_id, 0, 1, payload))
        self._fill = _filler(len(self._header), size)
        self._interval = request.t_to_o.rpi / 1e6
        if request.trigger == Trigger.CYCLIC:
            self._endings = [schedule.add(self, self._interval)]
            return
        self._timers = schedule.timers
        self._inhibit = request.inhibit_time / 1e6
        self._sent_at = self._timers.now()
        self._due = self._sent_at
        self._timer = self._timers.call_at(self._due, self._on_event, cyclic=True)
        self._endings = [source.watch(self._changed), lambda: self._timer.cancel()]

    def stop(self) -> None:
        while self._endings:
            self._endings.pop()()

    def refresh(self) -> None:
        data = self._buffer.data
        if len(data) != self._size:
            data = self._data()
        packet = self.packet
        sequence, item, count = _read_counters(packet)
        if not packet.endswith(data):
            count = (count + 1) & 0xFFFF
        sequence = (sequence + 1) & 0xFFFF_FFFF
        self._fill(packet, _SEQUENCE.start, sequence, item, count, self._header, data)

    @staticmethod
    def refresher(streams: Sequence["Producer"]) -> Callable[[], None]:
        return streams[0].refresh if len(streams) == 1 else _Columns(streams).refresh

    def _data(self) -> bytearray:
        """The connection may be for the start of the assembly, and the assembly may have shrunk."""
        return self._buffer.data[: self._size].ljust(self._size, b"\0")

    def _on_event(self) -> None:
        self._sent_at = self._timers.now()
        self._due = self._sent_at + self._interval
        self._timers.repeat_at(self._due, self._timer)
        self.refresh()
        self.send(bytes(self.packet))

    def _changed(self) -> None:
        allowed = max(self._sent_at + self._inhibit, self._timers.now())
        if allowed < self._due and not self.packet.endswith(self._data()):
            self._timer.cancel()
            self._due = allowed
            self._timer = self._timers.call_at(allowed, self._on_event, cyclic=True)


class _Columns:
    """`refresh` for many streams, a field at a time, which spares a call for each."""

    def __init__(self, streams: Sequence[Producer]) -> None:
        self._streams = streams
        self._buffers = [each._buffer for each in streams]
        self._sizes = [each._size for each in streams]
        self._fills = [each._fill for each in streams]
        self._headers = [each._header for each in streams]
        self._packets = [each.packet for each in streams]
        counters = map(_read_counters, self._packets)
        self._sequences, self._items, self._counts = map(list, zip(*counters, strict=True))
        self._split = Struct("".join(f"{size}s" for size in self._sizes)).unpack
        sent = (each.packet[len(each.packet) - each._size :] for each in streams)
        self._sent = self._split(b"".join(sent))

    def refresh(self) -> None:
        live = [each.data for each in self._buffers]
        if list(map(len, live)) != self._sizes:
            live = [each._data() for each in self._streams]
        data = self._split(b"".join(live))
        if data != self._sent:
            changes = zip(self._counts, data, self._sent, strict=True)
            self._counts = [(count + (new != old)) & 0xFFFF for count, new, old in changes]
            self._sent = data
        self._sequences = [(each + 1) & 0xFFFF_FFFF for each in self._sequences]
        fields = (self._sequences, self._items, self._counts, self._headers, data)
        list(map(call, self._fills, self._packets, repeat(_SEQUENCE.start), *fields))
