"""A UDP port of one device.

A reply leaves from the address that its request reached, also when the device is bound to
0.0.0.0. Linux tells us that address (IP_PKTINFO); elsewhere there is a socket per interface, and
those come and go with the interfaces.
"""

import errno
import socket
import sys
from asyncio import AbstractEventLoop
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from mmap import mmap
from typing import Protocol

from cip.runtime import same_host
from cip.runtime.addresses import is_loopback, is_multicast, is_this_computer
from cip.runtime.drops import Drop
from cip.runtime.gate import Gate
from cip.runtime.interfaces import ANY, IP_PKTINFO, PKTINFO, Interface, find_interface, interfaces
from cip.runtime.loop import Runtime
from cip.runtime.sockets import BindError, bind
from cip.runtime.winsock import DestinationReader

Address = tuple[str, int]


class Consumer(Protocol):
    """Takes the packets of one stream."""

    @property
    def has_ended(self) -> bool: ...

    def consume_next(self, memory: mmap, start: int, now: float) -> bool:
        """Take the packet at `start` if it is the one expected. Else change nothing.

        It has the size, the sender and the stream key of the packet that named this consumer.
        """


#: Takes the data, the sender, and our own address as the sender knows it. It may name a consumer.
Receive = Callable[[bytes, Address, str], Consumer | None]

BROADCASTS_REACH_UNICAST_PORTS = sys.platform == "win32"
PACKETS_PER_TURN = 32
LARGEST = 0xFFFF
BUFFER = 1 << 20
_DRAIN_TURNS = 128


def want_destinations(sock: socket.socket) -> None:
    sock.setsockopt(socket.IPPROTO_IP, IP_PKTINFO, 1)


def read_with_destinations(sock: socket.socket) -> Iterator[tuple[bytes, Address, int, str, str]]:
    """Each waiting packet: data, sender, interface index, our address, and its destination."""
    if sys.platform != "linux":
        raise NotImplementedError
    for _ in range(PACKETS_PER_TURN):
        try:
            data, extras, _, peer = sock.recvmsg(LARGEST, socket.CMSG_SPACE(PKTINFO.size))
        except OSError:
            return
        if extras:
            index, local, destination = PKTINFO.unpack(extras[0][2])
            yield data, peer, index, socket.inet_ntoa(local), socket.inet_ntoa(destination)


class Reader(Protocol):
    """Has a port's sockets read when packets come."""

    def add(self, port: "DatagramPort", sock: socket.socket, host: str) -> None: ...

    def remove(self, sock: socket.socket) -> None: ...


class AtOnce:
    """Reads each packet as soon as it comes."""

    def __init__(self, loop: AbstractEventLoop) -> None:
        self._loop = loop

    def add(self, port: "DatagramPort", sock: socket.socket, host: str) -> None:
        self._loop.add_reader(sock.fileno(), port.read, sock, host)

    def remove(self, sock: socket.socket) -> None:
        self._loop.remove_reader(sock.fileno())


class DatagramPort:
    """Receives unicast only. `cip.runtime.broadcast` receives the rest.

    A port for cyclic packets has a `reader` of its own. Windows's broadcasts pass for unicasts
    there, which is quicker.
    """

    def __init__(
        self,
        runtime: Runtime,
        gate: Gate,
        address: Address,
        receive: Receive,
        reader: Reader | None = None,
    ) -> None:
        self.host, self.port = address
        #: Gets the broadcasts that the system gives to this port, as Windows does.
        self.on_broadcast: Receive | None = None
        #: Is told of each packet that the gate stops, and of its sender.
        self.on_drop: Callable[[Drop, bytes, str], None] = lambda reason, data, peer: None
        #: Is told how many packets an overloaded reader has left out for newer ones.
        self.on_passed_over: Callable[[int], None] = lambda count: None
        self.gate = gate
        self.receive = receive
        #: Cyclic packets are what the others give way to.
        self._give_way: Callable[[], None] = (lambda: None) if reader else runtime.timers.catch_up
        self.is_wildcard = self.host == ANY and not runtime.portable
        self._reader = reader if reader and not self.is_wildcard else AtOnce(runtime.loop)
        self._per_interface = self.host == ANY and runtime.portable
        self._destinations: DestinationReader | None = None
        if BROADCASTS_REACH_UNICAST_PORTS and reader is None:
            if DestinationReader not in runtime.shared:
                runtime.shared[DestinationReader] = DestinationReader()
            self._destinations = runtime.shared[DestinationReader]
        self.sockets: dict[str, socket.socket] = {}
        self._shares_with_scanners = reader is not None and same_host.can_share()
        #: What all the runtime's ports have bound.
        self._ours: set[Address] = runtime.shared.setdefault(DatagramPort, set())
        #: The DSCP, TTL and multicast source that each socket is set to, by its address.
        self._options: dict[str, tuple[int, int, str]] = {}
        self._is_open = True
        for host in {i.address for i in interfaces()} if self._per_interface else {self.host}:
            try:
                self._bind(host)
            except BindError as error:
                # Windows lists the addresses of unplugged interfaces, and cannot bind them.
                if not (self._per_interface and error.errno == errno.EADDRNOTAVAIL):
                    self.close()
                    raise

    def send(self, data: bytes, peer: Address, local: str = "") -> None:
        self.sender(peer, local or self.host)(data)

    def sender(
        self, peer: Address, local: str, dscp: int = 0, ttl: int = 1
    ) -> Callable[[bytes], None]:
        """A function that sends to one peer or multicast group, made once for a stream."""
        host = self._socket_for(local)
        sockets = self.sockets
        gate = self.gate
        current = self._options
        options = (dscp, ttl, local)
        wildcard = self.is_wildcard
        source = [(socket.IPPROTO_IP, IP_PKTINFO, PKTINFO.pack(0, socket.inet_aton(local), b""))]

        def send(data: bytes, impaired: bool = False) -> None:
            if not (gate.unimpaired or impaired):
                gate.apply_impairments(partial(send, data, True))
                return
            try:
                if current.get(host) != options:
                    self._configure(host, *options)
                if sys.platform == "linux" and wildcard:
                    sockets[host].sendmsg([data], source, 0, peer)
                else:
                    sockets[host].sendto(data, peer)
            except (OSError, KeyError):
                # A full queue, a lost route or a lost interface is packet loss, which the peer's
                # timeout judges. The options name an interface, which may come back as another.
                current.pop(host, None)
                return
            if impaired and gate.capture:
                gate.capture.note((local, self.port), peer, data)

        return send

    def way_to(self, peer: Address, local: str) -> Address:
        """Where to send a stream, so that its scanner gets it also if that is on this computer."""
        own = self._socket_for(local)  # the scanner's outputs may come before our first packet
        if not self._shares_with_scanners:
            return peer
        host, port = peer
        is_group = is_multicast(host)
        may_be_contested = port == self.port and (is_group or is_this_computer(host, local))
        if self.is_wildcard and may_be_contested and local not in self.sockets:
            # Of two sockets on 0.0.0.0 the later gets everything, the scanner's own outputs too.
            with suppress(BindError):
                self._bind(local)
        sock = self.sockets.get(own)
        if sock and is_group and is_loopback(local):
            same_host.join_on_loopback(sock, host, local)
        return (same_host.SPARE_LOOPBACK, port) if peer in self._ours else peer

    def descriptor(self) -> int:
        """That of its one socket; -1 once it is closed."""
        return self.sockets[self.host].fileno() if self.host in self.sockets else -1

    def interfaces_changed(self, known: list[Interface]) -> None:
        """Raises BindError if a new address cannot be served."""
        self._options.clear()
        if not self._per_interface:
            return
        for host in list(self.sockets):
            if not find_interface(host, known):
                self._unbind(host)
        for host in {each.address for each in known} - self.sockets.keys():
            try:
                self._bind(host)
            except BindError as error:
                if error.errno != errno.EADDRNOTAVAIL:
                    raise

    def drain(self) -> None:
        """Read what is queued, as a timeout must before it blames the peer."""
        for host, sock in list(self.sockets.items()):
            for _ in range(_DRAIN_TURNS):
                if not self.read(sock, host):
                    break

    def close(self) -> None:
        self._is_open = False
        for host in list(self.sockets):
            self._unbind(host)

    def _socket_for(self, local: str) -> str:
        if not self._per_interface:
            return self.host
        if local == ANY:
            return next(iter(self.sockets), ANY)
        if local not in self.sockets and self._is_open:
            with suppress(BindError):  # a client may find a new address before we do
                self._bind(local)
        return local

    def _bind(self, host: str) -> None:
        sock = self._new_socket(host)
        self.sockets[host] = sock
        self.port = sock.getsockname()[1]
        self._ours.add((host, self.port))
        if sys.platform == "linux":
            # Set after binding, so that a second adapter still fails to bind here, while our
            # broadcast listeners, and a scanner bound to 0.0.0.0, can share the port.
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        with suppress(OSError):
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER)
            if sys.platform == "darwin":  # it sends no datagram larger than this, 9 KiB at first
                sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, BUFFER)
        if self.is_wildcard:
            want_destinations(sock)
        if self._destinations:
            self._destinations.prepare(sock)
        self._reader.add(self, sock, host)

    def _new_socket(self, host: str) -> socket.socket:
        try:
            return bind(socket.SOCK_DGRAM, host, self.port)
        except BindError as error:
            # A scanner on 0.0.0.0 may have come first, or have outlasted our power cycle.
            may_share = self._shares_with_scanners and error.errno == errno.EADDRINUSE
            if not (may_share and same_host.is_bound_on_any_alone(host, self.port)):
                raise
        return bind(socket.SOCK_DGRAM, host, self.port, share=True)

    def _unbind(self, host: str) -> None:
        self._ours.discard((host, self.port))
        self._options.pop(host, None)
        with self.sockets.pop(host) as sock:
            self._reader.remove(sock)

    def _configure(self, host: str, dscp: int, ttl: int, local: str) -> None:
        sock = self.sockets[host]
        sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        # Linux goes by the source address, and this socket may carry other devices' packets.
        if sys.platform != "linux":
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(local))
        with suppress(OSError):  # Windows leaves marking to its QoS policies
            sock.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
        self._options[host] = (dscp, ttl, local)

    def read(self, sock: socket.socket, host: str) -> bool:
        """True if more may be waiting."""
        receive = self.receive if self.gate.open else self.through_gate
        if self.is_wildcard:
            packets = list(read_with_destinations(sock))
            for data, peer, _, local, destination in packets:
                if local == destination:
                    self._give_way()
                    receive(data, peer, local)
            return len(packets) == PACKETS_PER_TURN
        for _ in range(PACKETS_PER_TURN):
            self._give_way()
            sent_to = None
            try:
                if self._destinations:
                    data, peer, sent_to = self._destinations.read(sock)
                else:
                    data, peer = sock.recvfrom(LARGEST)
            except ConnectionResetError:
                continue  # Windows reports here that an earlier packet found no listener
            except OSError:
                return False
            if sent_to is None or sent_to == host:
                receive(data, peer, host)
            elif self.on_broadcast and not is_multicast(sent_to):
                self.through_gate(data, peer, host, self.on_broadcast)
        return True

    def through_gate(
        self, data: bytes, peer: Address, local: str, receive: Receive | None = None
    ) -> None:
        gate = self.gate
        if gate.capture and gate.link_up:
            gate.capture.note(peer, (local, self.port), data)
        if not gate.allows(peer[0]):
            self.on_drop(Drop.NOT_ALLOWED if gate.link_up else Drop.LINK_DOWN, data, peer[0])
        elif not gate.apply_impairments(partial(receive or self.receive, data, peer, local)):
            self.on_drop(Drop.PACKET_FAULT, data, peer[0])
