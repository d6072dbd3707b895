"""Reads a crowd's ports on Linux without a system call for each, where io_uring is to be had.

- A socket moves from epoll to the ring once it has had a packet in a crowd. It moves back when its
  request ends: with the crowd, or because a backlog has used up the ring's buffers.
- A packet that begins like an earlier one goes straight to that one's consumer.
"""

import socket
from collections import Counter
from contextlib import suppress
from itertools import count, starmap
from mmap import mmap

from cip.runtime import uring
from cip.runtime.drops import Drop
from cip.runtime.gate import Changes
from cip.runtime.loop import Runtime
from cip.runtime.poller import ON_ARRIVAL, PORTS_AT_ONCE, EpollPoller
from cip.runtime.udp import Address, Consumer, DatagramPort
from cip.runtime.uring import BUFFER, MORE, OUTCOME, TAG_SIZE, Completion, Ring

_FETCHED_AT_ONCE = 128


class _Member:
    """A socket that the ring reads."""

    __slots__ = ("descriptor", "keys", "port", "tag")

    def __init__(self, port: DatagramPort, descriptor: int, tag: bytes) -> None:
        self.port = port
        self.tag = tag
        self.descriptor = descriptor
        #: Under which key each of its consumers is known.
        self.keys: dict[Consumer, bytes] = {}


class RingPoller(EpollPoller):
    _memory: mmap
    _heads: list[slice]

    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        self._ring: Ring | None = None
        self._has_tried_ring = False
        #: By tag. A tag is never used again, since a descriptor's completions may outlast it.
        self._members: dict[bytes, _Member] = {}
        self._tags: dict[int, bytes] = {}
        self._new_tags = (number.to_bytes(TAG_SIZE, "little") for number in count(1))
        self._leaving: list[bytes] = []
        self._waiting: list[Completion] = []
        self._is_more = False
        #: By a completion's outcome, its sender, and its packet to the end of the stream key.
        self._consumers: dict[bytes, Consumer] = {}
        self._gate_changes = runtime.timers.shared(Changes)
        self._gate_changes_seen = 0
        super().__init__(runtime, stream_key)

    def remove(self, sock: socket.socket) -> None:
        if self._ring and (tag := self._tags.get(sock.fileno())):
            self._ring.cancel(tag)
            self._ring.finish_work()
            self._leave_ring(tag)
        super().remove(sock)

    def close(self) -> None:
        super().close()
        if self._ring:
            self._ring.close()
            self._ring = None

    def drain(self, port: DatagramPort) -> None:
        ring = self._ring
        if ring and (tag := self._tags.get(port.descriptor())):
            self._waiting += ring.completions()
            own = [each for each in self._waiting if each[0].startswith(tag)]
            self._waiting[:] = [each for each in self._waiting if not each[0].startswith(tag)]
            # All are copied first, since a delivery may let the tick use their buffers again.
            for _, datagram in list(filter(None, starmap(self._open, self._newest(own)))):
                port.through_gate(*datagram, port.host)
        super().drain(port)

    def set_crowd(self, is_crowd: bool) -> None:
        super().set_crowd(is_crowd)
        if self._members and not is_crowd:
            self._leaving = list(self._members)
            self._timers.call_at(self._timers.now(), self._empty_ring, cyclic=True)

    def _empty_ring(self) -> None:
        """After a crowd, move some sockets back to epoll, and read those that are still to go."""
        if self._ring and self._members and not self._timer:
            # This comes first, so that an error in a delivery does not leave the rest unread.
            self._timers.call_at(self._timers.now() + 1e-6, self._empty_ring, cyclic=True)
            if not self._waiting:
                for _ in range(min(len(self._leaving), PORTS_AT_ONCE)):
                    self._ring.cancel(self._leaving.pop())
                self._fetch(self._ring)
            self._deliver_some()

    def _read_some(self) -> bool:
        """Only cyclic timers read the ring. One never runs inside another, so no buffer is lost."""
        if not self._timer:
            return super()._read_some()
        if self._waiting:
            self._deliver_some()
        else:
            ready = self._read_ready()
            for descriptor, _ in ready:
                if self._timer:  # or one of these packets has ended the crowd
                    self._enter_ring(descriptor)
            is_more = self._fetch(self._ring) if self._ring else False
            self._is_more = is_more or len(ready) == PORTS_AT_ONCE
        return self._is_more or bool(self._waiting)

    def _fetch(self, ring: Ring) -> bool:
        """Once all that was waiting has been delivered. True if the ring may have more."""
        ring.take_back()
        is_more = ring.work(_FETCHED_AT_ONCE)
        found = ring.completions()
        self._waiting += self._newest(found) if self._timers.now() < self._behind_until else found
        return is_more

    def _deliver_some(self) -> None:
        """A fault that one of these packets leads to holds for those of the next call."""
        if self._gate_changes.count != self._gate_changes_seen:
            self._forget_impaired()
        batch = iter(self._waiting[:PORTS_AT_ONCE])
        del self._waiting[:PORTS_AT_ONCE]
        now = self._timers.now()
        memory = self._memory
        starts = Ring.starts
        heads = self._heads
        find = self._consumers.get
        try:
            for outcome, buffer in batch:
                consumer = find(outcome + memory[heads[buffer]])
                if not (consumer and consumer.consume_next(memory, starts[buffer], now)):
                    self._deliver_slowly(outcome, buffer)
        finally:
            self._waiting[:0] = batch  # what an error has left of it

    def _deliver_slowly(self, outcome: bytes, buffer: int) -> None:
        if not (found := self._open(outcome, buffer)):
            return
        member, (data, peer) = found
        port = member.port
        if not port.gate.unimpaired:
            port.through_gate(data, peer, port.host)
        elif not port.gate.allows(peer[0]):
            port.on_drop(Drop.NOT_ALLOWED, data, peer[0])
        elif (consumer := port.receive(data, peer, port.host)) and member.tag in self._members:
            self._learn(member, consumer, outcome + self._memory[self._heads[buffer]])

    def _open(self, outcome: bytes, buffer: int) -> tuple[_Member, tuple[bytes, Address]] | None:
        """A completion's socket and datagram, if it has one and the socket is still open."""
        tag, size, flags = OUTCOME.unpack(outcome)
        member = self._members.get(tag)
        if member and not flags & MORE:
            self._leave_ring(tag)
        if not (self._ring and member and flags & BUFFER):
            return None
        data, sender = self._ring.datagram(buffer, size)
        return member, (data, self._inbox.senders[sender])

    def _learn(self, member: _Member, consumer: Consumer, key: bytes) -> None:
        """Keys and consumers pair off. A new consumer clears away those that have ended."""
        if key in self._consumers:
            self._forget(member, [self._consumers[key]])
        if consumer in member.keys:
            self._forget(member, [consumer])
        else:
            self._forget(member, [each for each in member.keys if each.has_ended])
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

    def _newest(self, completions: list[Completion]) -> list[Completion]:
        """The last of each stream."""
        keys = [outcome + self._memory[self._heads[buffer]] for outcome, buffer in completions]
        newest = dict(zip(keys, completions, strict=True))
        if len(newest) < len(keys):
            for key, packets in Counter(keys).items():
                if packets > 1 and (member := self._members.get(key[:TAG_SIZE])):
                    member.port.on_passed_over(packets - 1)
        return list(newest.values())

    def _come_back_if_full(self, descriptor: int, count: int) -> None:
        if descriptor not in self._tags:  # else its request reads the rest
            super()._come_back_if_full(descriptor, count)

    def _enter_ring(self, descriptor: int) -> None:
        if not self._has_tried_ring:
            self._has_tried_ring = True
            with suppress(OSError):  # an old kernel, or a container that forbids it
                self._ring = Ring()
                self._memory = self._ring.memory
                self._heads = Ring.heads(self._stream_key.stop)
        port = self._ports.get(descriptor)
        if not (self._ring and port) or len(self._members) >= uring.MOST_SOCKETS:
            return
        tag = next(self._new_tags)
        self._ring.receive(descriptor, tag)
        self._epoll.unregister(descriptor)
        self._members[tag] = _Member(port, descriptor, tag)
        self._tags[descriptor] = tag

    def _leave_ring(self, tag: bytes) -> None:
        member = self._members.pop(tag)
        del self._tags[member.descriptor]
        self._forget(member, list(member.keys))
        self._epoll.register(member.descriptor, ON_ARRIVAL)
