"""Reads a crowd's ports on Linux without a system call for each, where io_uring is to be had.

- A socket moves from epoll to the ring once it has had a packet in a crowd. It moves back when its
  request ends: with the crowd, or because a backlog has used up the ring's buffers.
- A packet that begins like an earlier one goes straight to that one's consumer.
"""

import socket
from collections import Counter
from contextlib import suppress
from functools import partial
from itertools import count

from cip.runtime import uring
from cip.runtime.callbacks import call_all
from cip.runtime.drops import Drop
from cip.runtime.gate import Changes
from cip.runtime.loop import Runtime
from cip.runtime.poller import ON_ARRIVAL, PORTS_AT_ONCE, EpollPoller
from cip.runtime.udp import Consumer, DatagramPort
from cip.runtime.uring import BUFFER, MORE, OUTCOME, TAG_SIZE, Completion, Ring

#: Packets that are delivered between two looks at the clock.
PACKETS_AT_ONCE = 64
#: Sockets with more packets at a time would soon use up the buffers, and epoll reads them cheaply.
_LONGEST_BACKLOG = 4


class _Member:
    """A socket that the ring reads."""

    __slots__ = ("descriptor", "keys", "port")

    def __init__(self, port: DatagramPort, descriptor: int) -> None:
        self.port = port
        self.descriptor = descriptor
        #: Under which key each of its consumers is known.
        self.keys: dict[Consumer, bytes] = {}


class RingPoller(EpollPoller):
    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        self._ring: Ring | None = None
        self._has_tried_ring = False
        #: By tag. A tag is never used again, since a descriptor's completions may outlast it.
        self._members: dict[bytes, _Member] = {}
        self._tags: dict[int, bytes] = {}
        self._new_tags = (number.to_bytes(TAG_SIZE, "little") for number in count(1))
        self._backlogged: set[int] = set()
        self._waiting: list[Completion] = []
        #: By a completion's outcome, its sender, and its packet to the end of the stream key.
        self._consumers: dict[bytes, Consumer] = {}
        self._heads = Ring.heads(stream_key.stop)
        self._gate_changes = runtime.timers.shared(Changes)
        self._gate_changes_seen = 0
        super().__init__(runtime, stream_key)

    def remove(self, sock: socket.socket) -> None:
        if self._ring and (tag := self._tags.get(sock.fileno())):
            self._ring.cancel(tag)
            self._leave_ring(tag)
        super().remove(sock)

    def close(self) -> None:
        super().close()
        if self._ring:
            self._ring.close()
            self._ring = None
        self._members.clear()

    def set_crowd(self, is_crowd: bool) -> None:
        super().set_crowd(is_crowd)
        if self._ring and self._members and not is_crowd:
            self._ring.cancel()
            self._timers.call_at(self._timers.now(), self._empty_ring, cyclic=True)

    def _empty_ring(self) -> None:
        """The crowd's tick has ended, and the event loop knows nothing of the ring."""
        if self._members and not self._timer:
            self._timers.call_at(self._timers.now() + 1e-6, self._empty_ring, cyclic=True)
            self._read_some()

    def _read_some(self) -> bool:
        is_more = self._read_ring(self._ring) if self._ring and self._members else False
        ready = self._read_ready()
        if ready and self._timer:
            for descriptor, _ in ready:
                if descriptor not in self._backlogged:
                    self._enter_ring(descriptor)
        self._backlogged.clear()
        return is_more or len(ready) == PORTS_AT_ONCE

    def _read_ring(self, ring: Ring) -> bool:
        """True if more packets may be waiting."""
        now = self._timers.now()
        if self._gate_changes.count != self._gate_changes_seen:
            self._forget_impaired()
        waiting = self._waiting
        is_more = True
        if not waiting:
            ring.take_back()
            is_more = ring.work(PACKETS_AT_ONCE)
            waiting += ring.completions()
            if now < self._behind_until:
                waiting[:] = self._newest(ring, waiting)
        batch = iter(waiting[:PACKETS_AT_ONCE])
        del waiting[:PACKETS_AT_ONCE]
        memory = ring.memory
        starts = ring.starts
        heads = self._heads
        find = self._consumers.get
        try:
            for outcome, buffer in batch:
                consumer = find(outcome + memory[heads[buffer]])
                if not (consumer and consumer.consume_next(memory, starts[buffer], now)):
                    self._complete(ring, outcome, buffer)
        finally:
            waiting[:0] = batch  # after an error, a socket whose request has ended would be deaf
        return is_more or bool(waiting)

    def _complete(self, ring: Ring, outcome: bytes, buffer: int) -> None:
        tag, size, flags = OUTCOME.unpack(outcome)
        member = self._members.get(tag)
        if member is None:  # it has been closed
            return
        if not flags & MORE:
            self._leave_ring(tag)
        if not flags & BUFFER:
            return
        port = member.port
        data, sender = ring.datagram(buffer, size)
        peer = self._inbox.senders[sender]
        if not port.gate.unimpaired:
            port.through_gate(data, peer, port.host)
        elif not port.gate.allows(peer[0]):
            port.on_drop(Drop.NOT_ALLOWED, data, peer[0])
        elif (consumer := port.receive(data, peer, port.host)) and tag in self._members:
            self._learn(member, consumer, outcome + ring.memory[self._heads[buffer]])

    def _learn(self, member: _Member, consumer: Consumer, key: bytes) -> None:
        if consumer in member.keys:
            self._forget(member, [consumer])
        else:
            self._forget(member, [each for each in member.keys if each.has_ended])
        if key in self._consumers:
            self._forget(member, [self._consumers[key]])
        member.keys[consumer] = key
        self._consumers[key] = consumer

    def _forget(self, member: _Member, consumers: list[Consumer]) -> None:
        for consumer in consumers:
            del self._consumers[member.keys.pop(consumer)]

    def _forget_impaired(self) -> None:
        self._gate_changes_seen = self._gate_changes.count
        for member in self._members.values():
            if not member.port.gate.unimpaired:
                self._forget(member, list(member.keys))

    def _newest(self, ring: Ring, completions: list[Completion]) -> list[Completion]:
        """The last of each stream."""
        keys = [outcome + ring.memory[self._heads[buffer]] for outcome, buffer in completions]
        newest = dict(zip(keys, completions, strict=True))
        if len(newest) < len(keys):
            for key, packets in Counter(keys).items():
                if packets > 1 and (member := self._members.get(key[:TAG_SIZE])):
                    member.port.on_passed_over(packets - 1)
        return list(newest.values())

    def _read_newest(self, port: DatagramPort, sock: socket.socket, host: str) -> None:
        ring = self._ring
        if ring and (tag := self._tags.get(sock.fileno())):
            self._waiting += ring.completions()
            own = [each for each in self._waiting if each[0].startswith(tag)]
            self._waiting[:] = [each for each in self._waiting if not each[0].startswith(tag)]
            call_all([partial(self._complete, ring, *each) for each in self._newest(ring, own)])
        if sock.fileno() >= 0:
            super()._read_newest(port, sock, host)

    def _take_newest(self, port: DatagramPort, descriptor: int, count: int) -> None:
        if count > _LONGEST_BACKLOG:
            self._backlogged.add(descriptor)
        super()._take_newest(port, descriptor, count)

    def _enter_ring(self, descriptor: int) -> None:
        if not self._has_tried_ring:
            self._has_tried_ring = True
            with suppress(OSError):  # an old kernel, or a container that forbids it
                self._ring = Ring()
        port = self._ports.get(descriptor)
        if not (self._ring and port) or len(self._members) >= uring.MOST_SOCKETS:
            return
        tag = next(self._new_tags)
        self._ring.receive(descriptor, tag)
        self._epoll.unregister(descriptor)
        self._members[tag] = _Member(port, descriptor)
        self._tags[descriptor] = tag

    def _leave_ring(self, tag: bytes) -> None:
        member = self._members.pop(tag)
        del self._tags[member.descriptor]
        self._forget(member, list(member.keys))
        self._epoll.register(member.descriptor, ON_ARRIVAL)
