"""Many datagrams in one system call, by Linux's sendmmsg and recvmmsg.

The calls go through PyDLL, which keeps the GIL. They never block, and beside a busy thread each
release of the GIL would cost a switch interval.
"""

import ctypes
import mmap
import socket
import struct
import sys
from collections.abc import Iterable
from ctypes import addressof, c_char, c_int, c_size_t, c_uint, c_void_p, sizeof
from functools import cache

from cip.runtime.interfaces import IP_PKTINFO, PKTINFO

MOST_AT_ONCE = 64
_ROOM = 1 << 16
SOCKET_ADDRESS = struct.Struct("=H2s4s8x")
_CONTROL_HEAD = struct.Struct("@Nii")
_INTEGER = struct.Struct("@i")
DONT_WAIT = 0x40
_REMEMBERED_SENDERS = 4096


class _Vector(ctypes.Structure):
    _fields_ = (("data", c_void_p), ("size", c_size_t))


class Header(ctypes.Structure):
    _fields_ = (
        ("name", c_void_p),
        ("name_size", c_uint),
        ("vectors", c_void_p),
        ("vector_count", c_size_t),
        ("control", c_void_p),
        ("control_size", c_size_t),
        ("flags", c_int),
    )


class _Message(ctypes.Structure):
    _fields_ = (("header", Header), ("size", c_uint))


@cache
def _libc() -> ctypes.PyDLL:
    return ctypes.PyDLL(None)


def _control(kind: int, data: bytes) -> bytes:
    message = _CONTROL_HEAD.pack(_CONTROL_HEAD.size + len(data), socket.IPPROTO_IP, kind) + data
    return message + bytes(-len(message) % sizeof(c_size_t))


class Outgoing:
    """A datagram that is sent again and again. It carries its own source address, DSCP and TTL."""

    def __init__(
        self, packet: bytearray, peer: tuple[str, int], local: str, dscp: int, ttl: int | None
    ) -> None:
        control = _control(IP_PKTINFO, PKTINFO.pack(0, socket.inet_aton(local), b""))
        control += _control(socket.IP_TOS, _INTEGER.pack(dscp << 2))
        if ttl is not None:
            control += _control(socket.IP_TTL, _INTEGER.pack(ttl))
        name = SOCKET_ADDRESS.pack(socket.AF_INET, peer[1].to_bytes(2), socket.inet_aton(peer[0]))
        # The message holds only the addresses of these, so they are kept here.
        self._packet = (c_char * len(packet)).from_buffer(packet)
        vector = bytes(_Vector(addressof(self._packet), len(packet)))
        self._parts = ctypes.create_string_buffer(vector + name + control)
        start = addressof(self._parts)
        header = Header(
            name=start + len(vector),
            name_size=len(name),
            vectors=start,
            vector_count=1,
            control=start + len(vector) + len(name),
            control_size=len(control),
        )
        self.message = bytes(_Message(header))


class Outbox:
    def __init__(self, datagrams: Iterable[Outgoing]) -> None:
        self._datagrams = list(datagrams)
        self._messages = ctypes.create_string_buffer(b"".join(d.message for d in self._datagrams))
        self._sendmmsg = _libc().sendmmsg

    def send(self, descriptor: int) -> list[int]:
        """Gives the places of the datagrams that the system did not take."""
        count = len(self._datagrams)
        done = max(self._sendmmsg(descriptor, self._messages, count, DONT_WAIT), 0)
        refused = []
        while done < count:
            refused.append(done)
            done += 1
            rest = ctypes.byref(self._messages, done * sizeof(_Message))
            done += max(self._sendmmsg(descriptor, rest, count - done, DONT_WAIT), 0)
        return refused


class Inbox:
    """Room for the datagrams of one call. Its parts are public, for the loop that reads a plant."""

    #: How many items of `sizes` belong to each message, and which of them is its size.
    SIZE_STRIDE = sizeof(_Message) // sizeof(c_uint)
    FIRST_SIZE = _Message.size.offset // sizeof(c_uint)
    FIRST_SENDER = slice(2, 8)

    def __init__(self) -> None:
        # Slicing a map gives bytes in one step, and the pages that no packet reaches cost nothing.
        self.data = mmap.mmap(-1, MOST_AT_ONCE * _ROOM)
        self.names = mmap.mmap(-1, MOST_AT_ONCE * SOCKET_ADDRESS.size)
        data = addressof(c_char.from_buffer(self.data))
        names = addressof(c_char.from_buffer(self.names))
        self._vectors = (_Vector * MOST_AT_ONCE)()
        messages = (_Message * MOST_AT_ONCE)()
        for index in range(MOST_AT_ONCE):
            self._vectors[index] = _Vector(data + index * _ROOM, _ROOM)
            messages[index].header = Header(
                name=names + index * SOCKET_ADDRESS.size,
                name_size=SOCKET_ADDRESS.size,
                vectors=addressof(self._vectors[index]),
                vector_count=1,
            )
        self.sizes = memoryview(messages).cast("B").cast("I")
        self.messages = ctypes.byref(messages)
        self.senders = _Senders()
        self.recvmmsg = _libc().recvmmsg

    def fill(self, descriptor: int) -> int:
        """How many datagrams it has read; -1 for none."""
        count: int = self.recvmmsg(descriptor, self.messages, MOST_AT_ONCE, DONT_WAIT, None)
        return count

    def parts(self, part: slice) -> list[slice]:
        """Where this part of each datagram lies in `data`."""
        starts = range(0, MOST_AT_ONCE * _ROOM, _ROOM)
        return [slice(start + part.start, start + part.stop) for start in starts]

    def datagram(self, index: int) -> tuple[bytes, tuple[str, int]]:
        start = index * _ROOM
        size = self.sizes[self.FIRST_SIZE + index * self.SIZE_STRIDE]
        name = index * SOCKET_ADDRESS.size
        return self.data[start : start + size], self.senders[self.names[name + 2 : name + 8]]


class _Senders(dict[bytes, tuple[str, int]]):
    """From a port and an address as the system gives them, to Python's form."""

    def __missing__(self, key: bytes) -> tuple[str, int]:
        if len(self) >= _REMEMBERED_SENDERS:
            self.clear()
        self[key] = (sys.intern(socket.inet_ntoa(key[2:])), int.from_bytes(key[:2]))
        return self[key]
