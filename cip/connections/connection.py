"""The consuming side of a connection, with its inactivity watchdog.

- Only a packet that is newer than the last, and of the agreed size, feeds the watchdog.
- The run/idle header is read on every packet; the data only in run mode, when its count is new.
- Every packet that is not used is counted, by its reason.
- A watcher of the outputs that raises is logged, and the connection carries on.
"""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Callable
from functools import lru_cache, partial
from mmap import mmap
from struct import Struct
from typing import Any, NamedTuple, Protocol

from cip.connections.drops import CAUSES, Drops
from cip.connections.matching import Match
from cip.connections.offer import Role
from cip.connections.open_request import OpenRequest
from cip.connections.producer import Producer
from cip.connections.state import TRANSITIONS, ConnectionState, Mode
from cip.objects.assembly import Assembly
from cip.objects.host import NodeView
from cip.objects.message_router import MessageRouter
from cip.runtime.buffer import Buffer
from cip.runtime.drops import Drop
from cip.runtime.reply_cache import SequencedReplies
from cip.runtime.steps import carry_out
from cip.runtime.watchdog import Watchdog
from cip.wire.cyclic import (
    COUNT_SIZE,
    COUNTED_HEAD,
    DATA_ITEM,
    HEADER_SIZE,
    PACKET_HEAD,
    PREAMBLE,
    RUN,
    overhead,
)

#: The standard's pre-consumption timeout is this or the connection's own, whichever is longer.
FIRST_PACKET_SECONDS = 10.0
#: The interval is the mean over this many packets, up to twice as many.
_MEASURED_OVER = 16
#: Until so many have come the RPI stands in for it, since a few may have been read together.
_FEWEST_MEASURED = 4
#: A sequence number that is ahead by this or more counts as behind.
_HALF_OF_THE_SEQUENCE = 0x8000_0000
_MODE = COUNTED_HEAD.size  # the header's first byte holds the run bit
_SEQUENCE = PACKET_HEAD.span("to.sequence")
_COUNT = COUNTED_HEAD.span("counted.count")
# Looking a member up in its enum would cost a tenth of a packet.
_ESTABLISHED = ConnectionState.ESTABLISHED
_RUN = Mode.RUN


class _Layout(NamedTuple):
    """Of an output packet that has the agreed size."""

    has_header: bool
    data_start: int
    #: The head of its data item.
    item: bytes
    #: Gives the sequence number, the head of the item, the count, the header and the data.
    unpack: Callable[..., tuple[Any, ...]]


@lru_cache(256)
def _layout(size: int, output_size: int) -> _Layout:
    has_header = size - output_size == overhead(True)
    item = PACKET_HEAD.pack(*PREAMBLE, 0, 0, DATA_ITEM, size)[_SEQUENCE.stop :]
    sizes = (len(item), COUNT_SIZE, HEADER_SIZE * has_header, max(size - overhead(has_header), 0))
    fields = Struct(f"<{_SEQUENCE.start}xI" + "".join(f"{each}s" for each in sizes))
    return _Layout(has_header, PACKET_HEAD.size + overhead(has_header), item, fields.unpack_from)


class Table(Protocol):
    """The table of the module that a connection goes to."""

    #: None for the head.
    slot: int | None

    def time_out(self, connection: Connection) -> None: ...

    def end(self, connection: Connection) -> None: ...


class Connection:
    kind = "class 3"

    def __init__(
        self, node: NodeView, table: Table, request: OpenRequest, o_to_t_connection_id: int
    ) -> None:
        self.node = node
        self.table = table
        self.request = request
        self.o_to_t_connection_id = o_to_t_connection_id
        self.peer = sys.intern(request.origin.peer)  # it is compared for each packet
        self.state = ConnectionState.PRE_CONSUMPTION
        rpi = request.o_to_t.rpi / 1e6
        self.watchdog = Watchdog(
            node.timers, self._time_out, stall=rpi, grace=2 * rpi, drain=self._drain
        )
        if request.o_to_t.used:  # else nothing will ever come, and it ends with its session
            self.watchdog.start(max(request.timeout, FIRST_PACKET_SECONDS))

    @property
    def to_slot(self) -> str:
        """For a line in the log."""
        return "" if self.table.slot is None else f" to slot {self.table.slot}"

    def enter(self, state: ConnectionState) -> None:
        if state not in TRANSITIONS[self.state]:
            raise RuntimeError(f"a connection cannot go from {self.state.name} to {state.name}")
        self.state = state

    def establish(self) -> None:
        """The first packet has come."""
        self.enter(ConnectionState.ESTABLISHED)
        self.watchdog.start(self.request.timeout)

    def end(self) -> None:
        try:
            self.enter(ConnectionState.NON_EXISTENT)
        finally:
            self.watchdog.close()

    def _drain(self) -> None:
        """A failure here would cost the watchdog its verdict."""
        carry_out(self.node.journal, "reading queued packets", self.node.network.drain)

    def _time_out(self) -> None:
        self.table.time_out(self)


class ExplicitConnection(Connection):
    def __init__(
        self,
        node: NodeView,
        table: Table,
        request: OpenRequest,
        o_to_t_connection_id: int,
        router: MessageRouter,
    ) -> None:
        super().__init__(node, table, request, o_to_t_connection_id)
        self.router = router
        #: A repeated count gets the stored reply, and is not carried out again.
        self.replies = SequencedReplies()

    def note_request(self) -> None:
        if self.state is ConnectionState.PRE_CONSUMPTION:
            self.establish()
        else:
            self.watchdog.feed()

    def end(self) -> None:
        try:
            super().end()
        finally:
            self.request.origin.cache.clear()


class _ThroughAssembly(NamedTuple):
    """Takes a buffer's place where the assembly has a say in a write."""

    assembly: Assembly

    def write(self, offset: int, data: bytes) -> None:
        self.assembly.write(data)


class IoConnection(Connection):
    # What each packet needs lies in the object itself, so a plant's take less of the cache.
    __slots__ = (
        "_count",
        "_data",
        "_header",
        "_item",
        "_mark_at",
        "_sequence",
        "_target",
        "_unpack",
        "watchdog",
    )
    producer: Producer | None = None

    def __init__(
        self,
        node: NodeView,
        table: Table,
        request: OpenRequest,
        o_to_t_connection_id: int,
        match: Match,
        dropped_in_node: Counter[Drop],
    ) -> None:
        super().__init__(node, table, request, o_to_t_connection_id)
        self.match = match
        self.role = match.role
        self.kind = match.role.value
        self.outputs = match.offer.output if self.role is Role.EXCLUSIVE_OWNER else None
        self.mode = Mode.WAITING if request.o_to_t.used else Mode.RUN
        self.lost = 0
        self.drops = Drops()
        self._dropped_in_node = dropped_in_node
        #: For two of the last packets: when it came, and its sequence number less the lost ones.
        self._marks: tuple[tuple[float, int], ...] = ((0, 0),)
        self._mark_at = 0
        self._now = node.timers.now
        self.size = request.o_to_t.size
        layout = _layout(self.size, match.output_size)
        self._has_header, self._start, self._item, self._unpack = layout
        self._sequence = 0
        self._count = b""
        self._data = b""
        #: The run/idle header that `consume_next` expects; None while it expects no packet.
        self._header: bytes | None = None
        #: Where the data goes; None unless an owner is in run mode.
        self._target: Buffer | _ThroughAssembly | None = None
        if outputs := self.outputs:
            self._guarded(partial(outputs.claim, self.peer))

    def end(self) -> None:
        self._header = None
        if self.outputs:
            self._guarded(self.outputs.release, self.outputs.data_buffer.abandon)
        super().end()

    def consume(self, sequence: int, size: int, packet: bytes) -> None:
        if size != self.size and not self._tolerates(size):
            return
        if self.state is _ESTABLISHED:
            step = (sequence - self._sequence) & 0xFFFF_FFFF
            if step != 1:
                if step == 0 or step >= _HALF_OF_THE_SEQUENCE:
                    self.drop(Drop.OLD_SEQUENCE)
                    return
                self.lost += step - 1
            self.watchdog.last_received = self._now()
        else:
            self.establish()
            self._marks = ()
            self._mark_at = sequence
        self._sequence = sequence
        if not 0 < self._mark_at - sequence <= _MEASURED_OVER:  # also when the sequence wraps
            self._mark()
        self._header = packet[_MODE : self._start] if size == self.size else None
        if self.outputs is None:
            self.mode = _RUN
        elif packet[_MODE] & RUN if self._has_header else self._carries_data(size):
            target = self._target
            if target is None:
                target = self._run(self.outputs)
            data = packet[self._start :]
            if (count := packet[_COUNT]) != self._count:
                self._count = count
                self._data = data
                try:
                    target.write(0, data)
                except Exception as error:
                    self._report(error)
            elif data != self._data:
                self.drop(Drop.STALE_COUNT, CAUSES[Drop.STALE_COUNT])
        elif self.mode is not Mode.IDLE:
            self.mode = Mode.IDLE
            self._target = None
            self._count = b""
            self._guarded(self.outputs.idle, self.outputs.data_buffer.abandon)

    def consume_next(self, memory: mmap, start: int, now: float) -> bool:
        """Header prediction: `consume` for a packet that is like the last, and newer."""
        sequence, item, count, header, data = self._unpack(memory, start)
        if header != self._header or item != self._item:
            return False
        if (step := sequence - self._sequence) != 1:
            if not 0 < step < _HALF_OF_THE_SEQUENCE:
                return False
            self.lost += step - 1
        self._sequence = sequence
        self.watchdog.last_received = now
        if sequence >= self._mark_at:
            self._mark()
        if count == self._count:
            if data != self._data:
                self.drop(Drop.STALE_COUNT, CAUSES[Drop.STALE_COUNT])
        elif (target := self._target) is not None:
            self._count = count
            self._data = data
            try:
                target.write(0, data)
            except Exception as error:
                self._report(error)
        return True

    @property
    def has_ended(self) -> bool:
        return self.state is ConnectionState.NON_EXISTENT

    @property
    def interval(self) -> float:
        """The mean time between recent packets, in seconds."""
        time, taken = self._marks[0]
        packets = (self._sequence - self.lost - taken) & 0xFFFF_FFFF
        if packets < _FEWEST_MEASURED:
            return self.request.o_to_t.rpi / 1e6
        return (self.watchdog.last_received - time) / packets

    def _run(self, outputs: Assembly) -> Buffer | _ThroughAssembly:
        self.mode = _RUN
        self._target = outputs.data_buffer if outputs.writes_plainly else _ThroughAssembly(outputs)
        return self._target

    def _mark(self) -> None:
        mark = (self.watchdog.last_received, self._sequence - self.lost)
        self._marks = (*self._marks[-1:], mark)
        self._mark_at = self._sequence + _MEASURED_OVER

    def drop(self, reason: Drop, warning: str = "") -> None:
        """What a sound network can cause, such as a duplicate, has no warning."""
        self.drops.count(reason, self.watchdog.last_received)
        self._dropped_in_node[reason] += 1
        if warning:
            text = f"ignoring output packets of {self.peer}: {warning}"
            self.node.journal.warn(text, key=(self.peer, reason))

    def _guarded(self, *changes: Callable[[], None]) -> None:
        assert self.outputs
        what = f"a watcher of assembly {self.outputs.instance_id}"
        carry_out(self.node.journal, what, *changes)

    def _report(self, error: Exception) -> None:
        assert self.outputs
        self.node.journal.failed(f"a watcher of assembly {self.outputs.instance_id}", error)

    def _carries_data(self, size: int) -> bool:
        """Without a header, a packet with no data means idle."""
        return size > overhead(False) or not self.match.output_size

    def _tolerates(self, size: int) -> bool:
        """Heartbeats come in any size, and variable or idle packets may be short."""
        least = overhead(self._has_header)
        if self.outputs is None or (size == least and not self._has_header):
            return True
        if self.request.o_to_t.variable and least <= size < self.size:
            return True
        warning = f"they have {size} bytes, and its connection was opened for {self.size}"
        self.drop(Drop.WRONG_SIZE, warning)
        return False
