"""Reads the cyclic ports of a runtime: at once while they are few, and on the tick in a crowd.

When packets come faster than they can be taken, reading gets as much time as all other work, the
ports take turns, and only the newest waiting packet of each stream is delivered.
"""

import math
import select
import selectors
import socket
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import Any

from cip.runtime.drops import Drop
from cip.runtime.loop import Runtime
from cip.runtime.mmsg import DONT_WAIT, MOST_AT_ONCE, Inbox
from cip.runtime.selector import BatchingSelector
from cip.runtime.timers import TICK, Timer
from cip.runtime.udp import LARGEST, Address, AtOnce, DatagramPort

#: A backlog that cannot be cleared in this time is overload, and not the remains of a stall.
BEHIND_SECONDS = 0.05
RECOVERY_SECONDS = 0.5
LONGEST_READING = 0.005
#: Ports that are read between two looks at the clock.
PORTS_AT_ONCE = 32
#: Packets that one port gives in its turn, and how many old ones may be passed over.
MOST_OF_A_PORT = 128
MOST_PASSED_OVER = 2048
#: EPOLLIN and EPOLLET. With an edge trigger, the kernel does not look at each socket a second time.
ON_ARRIVAL = 0x01 | 1 << 31


class Poller(ABC):
    """Packets to one port with the same bytes at `stream_key` are of one stream."""

    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        self._runtime = runtime
        self._timers = runtime.timers
        self._stream_key = stream_key
        self._timer: Timer | None = None
        self._read_at = 0.0
        self._strained_since = math.inf
        self._behind_until = -math.inf

    @abstractmethod
    def add(self, port: DatagramPort, sock: socket.socket, host: str) -> None: ...

    @abstractmethod
    def remove(self, sock: socket.socket) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Once every socket is removed."""

    def drain(self, port: DatagramPort) -> None:
        """Read what is queued, as a timeout must before it blames the peer."""
        if not self._timer or port.is_wildcard:
            port.drain()
            return
        # A crowd's timeouts come together, and taking every old packet would bring on more.
        for host, sock in list(port.sockets.items()):
            self._read_newest(port, sock, host)

    def set_crowd(self, is_crowd: bool) -> None:
        if self._timer:
            self._timer.cancel()
        now = self._timers.now()
        self._timer = self._timers.call_at(now, self._tick, cyclic=True) if is_crowd else None
        self._read_at = now
        self._strained_since = math.inf

    def catch_up(self) -> None:
        """Read what the event loop has not come to. A crowd has its tick for that."""
        if not self._timer:
            self._read_some()

    @abstractmethod
    def _read_some(self) -> bool:
        """True if more ports may be waiting."""

    def _read_newest(self, port: DatagramPort, sock: socket.socket, host: str) -> None:
        newest = {}
        read = 0
        with suppress(OSError):
            while read < MOST_PASSED_OVER:
                datagram = sock.recvfrom(LARGEST)
                newest[datagram[0][self._stream_key]] = datagram
                read += 1
        _deliver_newest(port, newest.values(), read, host)

    def _tick(self) -> None:
        timer = self._timer
        now = self._timers.now
        began = now()
        until = began + min(max(began - self._read_at, TICK), LONGEST_READING)
        is_more = False
        try:
            while (is_more := self._read_some()) and now() < until:
                pass
        finally:
            ended = now()
            self._judge(ended, is_more or ended - began > 2 * TICK)
            self._read_at = ended
            if timer and timer is self._timer:
                next_tick = (math.floor(ended / TICK) + 1) * TICK
                self._timers.repeat_at(ended + 1e-6 if is_more else next_tick, timer)

    def _judge(self, now: float, is_strained: bool) -> None:
        self._strained_since = min(self._strained_since, now) if is_strained else math.inf
        if now - self._strained_since > BEHIND_SECONDS:
            self._behind_until = now + RECOVERY_SECONDS

    def _is_behind(self, began: float) -> bool:
        return began < self._behind_until or self._timers.now() - began > 2 * LONGEST_READING


def _deliver(port: DatagramPort, datagrams: Iterable[tuple[bytes, Address]], host: str) -> None:
    receive = port.receive if port.gate.open else port.through_gate
    for data, peer in datagrams:
        receive(data, peer, host)


def _deliver_newest(
    port: DatagramPort, newest: Collection[tuple[bytes, Address]], read: int, host: str
) -> None:
    if read > len(newest):
        port.on_passed_over(read - len(newest))
    _deliver(port, newest, host)


class EpollPoller(Poller):
    """Linux."""

    _stream_keys: list[slice]
    _ports: dict[int, DatagramPort]
    _inbox: Inbox
    _epoll: Any  # the type exists on Linux alone

    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        if sys.platform != "linux":
            raise NotImplementedError
        super().__init__(runtime, stream_key)
        self._epoll = select.epoll()
        self._ports = {}
        self._inbox = Inbox()
        self._stream_keys = self._inbox.parts(stream_key)
        self.set_crowd(False)

    def add(self, port: DatagramPort, sock: socket.socket, host: str) -> None:
        self._epoll.register(sock.fileno(), ON_ARRIVAL)
        self._ports[sock.fileno()] = port

    def remove(self, sock: socket.socket) -> None:
        self._epoll.unregister(sock.fileno())
        del self._ports[sock.fileno()]

    def close(self) -> None:
        self.set_crowd(False)
        self._runtime.loop.remove_reader(self._epoll.fileno())
        self._epoll.close()

    def set_crowd(self, is_crowd: bool) -> None:
        super().set_crowd(is_crowd)
        if self._epoll.closed:
            return
        if is_crowd:
            self._runtime.loop.remove_reader(self._epoll.fileno())
        else:
            self._runtime.loop.add_reader(self._epoll.fileno(), self._read_some)

    def _read_some(self) -> bool:
        return len(self._read_ready()) == PORTS_AT_ONCE

    def _read_ready(self) -> Sequence[tuple[int, int]]:
        """Gives the descriptors that it has read, each with its events."""
        inbox = self._inbox
        recvmmsg = inbox.recvmmsg
        messages = inbox.messages
        data = inbox.data
        sizes = inbox.sizes
        names = inbox.names
        senders = inbox.senders
        size_at = inbox.FIRST_SIZE
        sender_at = inbox.FIRST_SENDER
        find_port = self._ports.get
        began = self._timers.now()
        ready = self._epoll.poll(0, PORTS_AT_ONCE) if self._ports else ()
        for descriptor, _ in ready:
            port = find_port(descriptor)
            if port is None:  # an earlier packet has led to its closing
                continue
            count = recvmmsg(descriptor, messages, MOST_AT_ONCE, DONT_WAIT, None)
            gate = port.gate
            if count == 1 and gate.unimpaired:
                peer = senders[names[sender_at]]
                if gate.open or gate.allows(peer[0]):
                    port.receive(data[: sizes[size_at]], peer, port.host)
                else:
                    port.on_drop(Drop.NOT_ALLOWED, data[: sizes[size_at]], peer[0])
            elif self._is_behind(began):
                self._take_newest(port, descriptor, count)
            else:
                _deliver(port, self._every(descriptor, count), port.host)
        return ready

    def _read_newest(self, port: DatagramPort, sock: socket.socket, host: str) -> None:
        descriptor = sock.fileno()
        self._take_newest(port, descriptor, self._inbox.fill(descriptor))

    def _every(self, descriptor: int, count: int) -> list[tuple[bytes, Address]]:
        """The inbox holds `count` packets, and the socket may hold more."""
        datagrams = list(map(self._inbox.datagram, range(count)))
        while count == MOST_AT_ONCE and len(datagrams) < MOST_OF_A_PORT:
            count = self._inbox.fill(descriptor)
            datagrams += map(self._inbox.datagram, range(count))
        self._come_back_if_full(descriptor, count)
        return datagrams

    def _take_newest(self, port: DatagramPort, descriptor: int, count: int) -> None:
        inbox = self._inbox
        newest = {}
        read = 0
        for turns_left in reversed(range(MOST_PASSED_OVER // MOST_AT_ONCE)):
            read += max(count, 0)
            keys = map(inbox.data.__getitem__, self._stream_keys)
            for key, index in dict(zip(keys, range(count), strict=False)).items():
                newest[key] = inbox.datagram(index)
            if count < MOST_AT_ONCE or not turns_left:
                break
            count = inbox.fill(descriptor)
        self._come_back_if_full(descriptor, count)
        _deliver_newest(port, newest.values(), read, port.host)

    def _come_back_if_full(self, descriptor: int, count: int) -> None:
        """Packets that are left behind bring no new edge, so the socket is watched anew."""
        if count == MOST_AT_ONCE:
            self._epoll.modify(descriptor, ON_ARRIVAL)


class SelectorPoller(Poller):
    """Anywhere. In a crowd the sockets leave the event loop for a selector of their own."""

    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        super().__init__(runtime, stream_key)
        self._at_once = AtOnce(runtime.loop)
        self._selector = (
            BatchingSelector(0) if sys.platform == "win32" else selectors.DefaultSelector()
        )
        self._ready: list[tuple[selectors.SelectorKey, int]] = []

    def add(self, port: DatagramPort, sock: socket.socket, host: str) -> None:
        self._selector.register(sock, selectors.EVENT_READ, (port, sock, host))
        if not self._timer:
            self._at_once.add(port, sock, host)

    def remove(self, sock: socket.socket) -> None:
        self._selector.unregister(sock)
        self._at_once.remove(sock)

    def close(self) -> None:
        super().set_crowd(False)
        self._ready.clear()
        self._selector.close()

    def set_crowd(self, is_crowd: bool) -> None:
        super().set_crowd(is_crowd)
        for key in (self._selector.get_map() or {}).values():
            if is_crowd:
                self._at_once.remove(key.data[1])
            else:
                self._at_once.add(*key.data)

    def _read_some(self) -> bool:
        if not self._ready and self._selector.get_map():
            self._ready = self._selector.select(0)
        began = self._timers.now()
        ready = self._ready[:PORTS_AT_ONCE]
        del self._ready[:PORTS_AT_ONCE]
        for key, _ in ready:
            port, sock, host = key.data
            if self._is_behind(began):
                self._read_newest(port, sock, host)
            else:
                port.read(sock, host)
        return len(ready) == PORTS_AT_ONCE
