"""Sends the packets of many devices in one system call, on Linux.

Each datagram names its own source address, so the socket of any one device can carry them all.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

from cip.runtime.addresses import is_multicast
from cip.runtime.buffer import call_all
from cip.runtime.mmsg import Outbox, Outgoing
from cip.runtime.schedule import Stream, one_by_one
from cip.runtime.udp import Address, DatagramPort


class Route:
    """Where a stream goes. Calling it sends one packet."""

    def __init__(self, port: DatagramPort, peer: Address, local: str, dscp: int, ttl: int) -> None:
        self.port = port
        self.gate = port.gate
        self._details = (peer, local, dscp, ttl)
        self._outgoing: Outgoing | None = None

    @cached_property
    def send(self) -> Callable[[bytes], None]:
        """A stream that leaves in batches may never need it."""
        return self.port.sender(*self._details)

    def __call__(self, data: bytes) -> None:
        self.send(data)

    def outgoing(self, packet: bytearray) -> Outgoing:
        """A route serves one stream, so `packet` is the same each time."""
        if not self._outgoing:
            peer, local, dscp, ttl = self._details
            group_ttl = ttl if is_multicast(peer[0]) else None
            self._outgoing = Outgoing(packet, peer, local, dscp, group_ttl)
        return self._outgoing


def together(streams: Sequence[Stream]) -> Callable[[], None]:
    if len(streams) == 1:  # building a batch would only slow its Forward_Open
        return one_by_one(streams)
    by_source_port: dict[int, list[tuple[Stream, Route]]] = {}
    for stream in streams:
        if not isinstance(stream.send, Route):
            return one_by_one(streams)
        by_source_port.setdefault(stream.send.port.port, []).append((stream, stream.send))
    batches = [_Batch(members).send for members in by_source_port.values()]
    return batches[0] if len(batches) == 1 else partial(call_all, batches)


class _Batch:
    """Streams that leave from the same port number."""

    def __init__(self, members: list[tuple[Stream, Route]]) -> None:
        self._members = members
        self._gate_changes = members[0][1].gate.changes
        self._unimpaired: list[bool] = []
        self._sort()

    def send(self) -> None:
        if self._gate_changes.count != self._gate_changes_seen:
            self._sort()
        if self._batched:
            # What the shared socket refuses may still leave by its own: its queue may be the cause.
            for index in self._outbox.send(self._batched[0][1].port.descriptor()):
                stream, route = self._batched[index]
                route.send(bytes(stream.packet))
        self._send_impaired()

    def _sort(self) -> None:
        """A stream with a packet fault takes the ordinary way, where the faults are applied."""
        self._gate_changes_seen: int = self._gate_changes.count
        unimpaired = [route.gate.unimpaired for _, route in self._members]
        if unimpaired == self._unimpaired:
            return
        self._unimpaired = unimpaired
        pairs = list(zip(self._members, unimpaired, strict=True))
        self._batched = [member for member, is_sound in pairs if is_sound]
        self._outbox = Outbox(route.outgoing(stream.packet) for stream, route in self._batched)
        self._send_impaired = one_by_one(
            [stream for (stream, _), is_sound in pairs if not is_sound]
        )
