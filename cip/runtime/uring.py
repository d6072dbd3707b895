"""The datagrams of many sockets in one system call, by the io_uring of Linux 6.1 and later.

A socket has a standing request, a multishot RECVMSG, which puts each datagram into a buffer of a
common pool. The kernel does that work only within our calls, so no memory changes behind our back.
"""

import ctypes
import mmap
import os
import struct
import sys
from collections.abc import Callable
from contextlib import ExitStack
from ctypes import addressof, c_char, c_long

from cip.runtime.fork import keep_from_children
from cip.runtime.mmsg import SOCKET_ADDRESS, Header

#: The flags of a completion: it has a buffer, and its request goes on.
BUFFER = 1
MORE = 2
#: A request's completions carry its tag. The one that is all zeros is not a socket's.
TAG_SIZE = 8
_NO_TAG = bytes(TAG_SIZE)
#: With so many, the queue has room for every completion that they can have at one time.
MOST_SOCKETS = 3072
#: Enough for an overloaded plant, where each socket has many datagrams in its turn.
BUFFERS = 1024

#: The tag, how much of the buffer is used, and the flags.
OUTCOME = struct.Struct(f"<{TAG_SIZE}siH")
#: An outcome, and the number of its buffer.
Completion = tuple[bytes, int]

_COMPLETIONS = 8192
# The largest datagram fits, and the odd part spreads the buffers over the processor's cache.
_STRIDE = (1 << 16) + 192
# Within a buffer, where the sender's port and address lie, and where the datagram starts.
_SENDER = 18
_DATAGRAM = 32

_SETUP = 425
_ENTER = 426
_REGISTER = 427
_SETUP_FLAGS = 1 << 3 | 1 << 12 | 1 << 13  # CQSIZE, SINGLE_ISSUER, DEFER_TASKRUN
_REQUESTS_OFFSET = 0x1000_0000
_REGISTER_BUFFER_RING = 22
_GET_EVENTS = 1
_WITH_TIMEOUT = 8
_RECVMSG = 10
_ASYNC_CANCEL = 14
_SELECT_BUFFER = 1 << 5
_MULTISHOT = 2

# Each of these is a structure of linux/io_uring.h, with the fields that are used.
#: io_uring_params: cq_entries, flags; sq_off.tail; cq_off.head, cq_off.tail, cq_off.cqes.
_PARAMETERS = struct.Struct("=4xII28x 4xI32x II12xI16x")
#: io_uring_sqe: opcode, flags, ioprio, fd, addr, user_data.
_REQUEST = struct.Struct("=BBHi8xQ8x8s24x")
#: io_uring_cqe: user_data, res and the lower half of flags, and then their upper half.
_COMPLETION = struct.Struct(f"<{OUTCOME.size}sH")
#: io_uring_buf_reg: ring_addr, ring_entries.
_BUFFER_RING = struct.Struct("=QI28x")
#: io_uring_buf: addr, len, bid.
_BUFFER = struct.Struct("=QIH2x")
#: io_uring_getevents_arg: ts.
_WAIT = struct.Struct("=16xQ")
_FLAGS = slice(12, None, _COMPLETION.size)
_WITHOUT_BUFFER = bytes(flags for flags in range(256) if not flags & BUFFER)
_POOL_TAIL = 7  # in 16-bit words


def _address(memory: mmap.mmap) -> int:
    return addressof(c_char.from_buffer(memory))


def _checked(function: Callable[..., int], *numbers: int) -> int:
    result = function(*map(c_long, numbers))
    if result == -1:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


class Ring:
    """Only the thread that makes it may use it. OSError if the system has no io_uring for us."""

    #: Holds the buffers. `starts` says where the datagram of each begins.
    memory: mmap.mmap
    starts = tuple(range(_DATAGRAM, BUFFERS * _STRIDE, _STRIDE))

    def __init__(self) -> None:
        if sys.byteorder != "little" or ctypes.sizeof(c_long) != 8:
            raise OSError("these calls are those of a 64-bit, little-endian processor")
        # PyDLL keeps the GIL: beside a busy thread, each release costs a switch interval.
        self._libc = ctypes.PyDLL(None, use_errno=True)
        self._syscall = self._libc.syscall
        self._undo = ExitStack()
        parameters = ctypes.create_string_buffer(
            _PARAMETERS.pack(_COMPLETIONS, _SETUP_FLAGS, 0, 0, 0, 0)
        )
        self._descriptor = _checked(self._syscall, _SETUP, 1, addressof(parameters))
        self._undo.callback(os.close, self._descriptor)
        try:
            self._map_queues(*_PARAMETERS.unpack_from(parameters)[2:])
            self._provide_buffers()
        except OSError:
            self.close()
            raise
        self._header = Header(name_size=SOCKET_ADDRESS.size)
        self._poll = tuple(map(c_long, (_ENTER, self._descriptor, 0, 0, _GET_EVENTS, 0, 0)))
        #: The buffers of the completions that have been handed out.
        self._lent = 0
        keep_from_children(self)

    @classmethod
    def heads(cls, size: int) -> list[slice]:
        """For each buffer, where its sender and so many bytes of its datagram lie in `memory`."""
        return [slice(start - _DATAGRAM + _SENDER, start + size) for start in cls.starts]

    def datagram(self, buffer: int, used: int) -> tuple[bytes, bytes]:
        """The data, and the sender's port and address."""
        start = buffer * _STRIDE
        whole = self.memory[start : start + used]
        return whole[_DATAGRAM:], whole[_SENDER : _SENDER + 6]

    def fileno(self) -> int:
        return self._descriptor

    def close(self) -> None:
        self._descriptor = -1
        self._undo.close()

    def receive(self, descriptor: int, tag: bytes) -> None:
        """Until a completion without MORE, as when the buffers have run out."""
        header = addressof(self._header)
        self._submit(_RECVMSG, _SELECT_BUFFER, _MULTISHOT, descriptor, header, tag)

    def cancel(self, tag: bytes) -> None:
        self._submit(_ASYNC_CANCEL, 0, 0, -1, int.from_bytes(tag, "little"), _NO_TAG)

    def finish_work(self) -> None:
        """On return the kernel has let go of each socket whose request was cancelled."""
        # A call does all the work that waits only if it asks for that many completions.
        no_time = ctypes.create_string_buffer(16)
        wait = ctypes.create_string_buffer(_WAIT.pack(addressof(no_time)))
        how = (_COMPLETIONS, _GET_EVENTS | _WITH_TIMEOUT, addressof(wait), _WAIT.size)
        self._syscall(*map(c_long, (_ENTER, self._descriptor, 0, *how)))

    def work(self, enough: int) -> bool:
        """Have the kernel read the sockets. True if it stops because so many completions wait."""
        words = self._words
        head = words[self._head]
        seen = None
        while (tail := words[self._tail]) != seen and (tail - head) & 0xFFFF_FFFF < enough:
            seen = tail
            self._syscall(*self._poll)
        return tail != seen

    def completions(self) -> list[Completion]:
        """Their buffers stay as they are until `take_back`."""
        words = self._words
        tail = words[self._tail]
        first = words[self._head] % _COMPLETIONS * _COMPLETION.size
        end = tail % _COMPLETIONS * _COMPLETION.size
        queue = self._queue
        found = bytes(queue[first:end]) if first <= end else b"".join((queue[first:], queue[:end]))
        words[self._head] = tail
        self._lent += len(found[_FLAGS].translate(None, _WITHOUT_BUFFER))
        return list(_COMPLETION.iter_unpack(found))

    def take_back(self) -> None:
        """The kernel uses the buffers in turn, so the pool's list of them never changes."""
        self._pool[_POOL_TAIL] = (self._pool[_POOL_TAIL] + self._lent) & 0xFFFF
        self._lent = 0

    def _map_queues(self, request_tail: int, head: int, tail: int, queue: int) -> None:
        shared = self._map(queue + _COMPLETIONS * _COMPLETION.size, 0)
        self._request = self._undo.enter_context(self._map(_REQUEST.size, _REQUESTS_OFFSET))
        self._queue = self._undo.enter_context(shared[queue:])
        self._words = self._undo.enter_context(shared[:queue].cast("I"))
        self._request_tail = request_tail // 4
        self._head = head // 4
        self._tail = tail // 4

    def _map(self, size: int, offset: int) -> memoryview:
        """Python's own map would keep a second descriptor, which a forked child would inherit."""
        if sys.platform != "linux":
            raise NotImplementedError
        libc = self._libc
        libc.mmap.restype = c_long
        how = (mmap.PROT_READ | mmap.PROT_WRITE, mmap.MAP_SHARED, self._descriptor, offset)
        address = _checked(libc.mmap, 0, size, *how)
        self._undo.callback(_checked, libc.munmap, address, size)
        _checked(libc.madvise, address, size, mmap.MADV_DONTFORK)
        return memoryview((c_char * size).from_address(address)).cast("B")

    def _provide_buffers(self) -> None:
        self.memory = mmap.mmap(-1, BUFFERS * _STRIDE)
        pool = mmap.mmap(-1, BUFFERS * _BUFFER.size)
        for number in range(BUFFERS):
            pool.write(_BUFFER.pack(_address(self.memory) + number * _STRIDE, _STRIDE, number))
        self._pool = memoryview(pool).cast("H")
        self._pool[_POOL_TAIL] = BUFFERS
        request = ctypes.create_string_buffer(_BUFFER_RING.pack(_address(pool), BUFFERS))
        _checked(
            self._syscall, _REGISTER, self._descriptor, _REGISTER_BUFFER_RING, addressof(request), 1
        )

    def _submit(
        self, opcode: int, flags: int, options: int, descriptor: int, address: int, tag: bytes
    ) -> None:
        """One at a time, so the queue of requests has one place."""
        _REQUEST.pack_into(self._request, 0, opcode, flags, options, descriptor, address, tag)
        words = self._words
        words[self._request_tail] = (words[self._request_tail] + 1) & 0xFFFF_FFFF
        _checked(self._syscall, _ENTER, self._descriptor, 1, 0, 0, 0, 0)
