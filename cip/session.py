"""One TCP connection on port 44818: encapsulation commands in, replies out.

- A request with a non-zero status or options is dropped in silence.
- Any other malformed request gets its status. The header gives every frame's length, so the
  stream itself can always be trusted.
- A session handle, and the class 3 connections opened with it, work on their own socket only.
"""

import random
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from cip.connections.connection import ExplicitConnection
from cip.connections.state import ConnectionState
from cip.discovery import LISTS
from cip.errors import Error
from cip.node import Node
from cip.objects.message_router import failure_reply, split_request
from cip.objects.request import Exchange
from cip.runtime.conversation import Conversation
from cip.runtime.reply_cache import NOTHING, Echo, ReplyCache
from cip.runtime.steps import carry_out
from cip.trace import describe_exchange
from cip.wire import encapsulation as wire
from cip.wire.codec import derive
from cip.wire.cpf import SEQUENCE_COUNT
from cip.wire.encapsulation import HEADER, Command, EncapsulationStatus
from cip.wire.messages import reply
from cip.wire.send_data import pack_rr_data, pack_unit_data, unpack_rr_data, unpack_unit_data
from cip.wire.status import Status

CACHED_REQUESTS = 256

_CONTEXT = HEADER.span("context")
_COUNT = derive(wire.ConnectedHead).span("counted.count")
_CONTEXT_ECHO = Echo(_CONTEXT, _CONTEXT.start)
_COUNT_ECHO = Echo(_COUNT, _COUNT.start)
_HEADER_SIZE = HEADER.size
_unpack_header = HEADER.unpack_from
# Looking a member up in its enum costs as much as a call.
_SEND_RR_DATA = Command.SEND_RR_DATA.value
_SEND_UNIT_DATA = Command.SEND_UNIT_DATA.value

_SEND_DATA = derive(wire.SendData)
_REGISTRATION = derive(wire.Registration)
_VERSION = _REGISTRATION.pack(wire.PROTOCOL_VERSION, 0)


class Refused(Error):
    """Carries the encapsulation status."""


class Session(Conversation):
    def __init__(self, node: Node, peer: str, local: str) -> None:
        super().__init__(node.timers, peer, local, ReplyCache(CACHED_REQUESTS))
        self._node = node
        self._handle = 0
        self._has_asked = False
        node.sessions.add(self)
        self.set_idle_timeout(node.tcp_ip.inactivity_timeout)

    @property
    def is_working(self) -> bool:
        """Registering and the List commands do not count: any port scanner does as much."""
        return self._has_asked

    @property
    def is_needed(self) -> bool:
        """A scanner's session is quiet for as long as its class 1 connection runs."""
        return self._node.registry.opened_by(self)

    def frame_size(self, buffer: bytes | bytearray) -> int | None:
        if len(buffer) < _HEADER_SIZE:
            return None
        length: int = _unpack_header(buffer)[1]
        return _HEADER_SIZE + length

    def handle(self, frame: bytes) -> None:
        command, _, handle, status, context, options = _unpack_header(frame)
        if (status or options) and command != Command.UNREGISTER_SESSION:
            return
        try:
            if command not in (_SEND_RR_DATA, _SEND_UNIT_DATA):
                self._serve_command(command, handle, context, frame)
            elif not handle or handle != self._handle:
                raise Refused(EncapsulationStatus.INVALID_SESSION_HANDLE)
            elif command == _SEND_RR_DATA:
                self._unconnected(frame)
            else:
                self._connected(frame)
        except Refused as refused:
            self.send(wire.frame(command, b"", handle, refused.args[0], context))

    def write_failed(self, frame: bytes, note: Any, error: Exception) -> None:
        message, connection = note
        self.idle.feed()
        if connection:
            connection.note_request()
        answer = failure_reply(self._node.journal, self.peer, message, error)
        self._answer(frame, message, Exchange(self), connection, answer)

    def fell_silent(self) -> None:
        """Closing would end a stream that has no watchdog. TCP's keepalive watches its scanner."""
        if self._node.registry.unwatched(self):
            self.idle.start(self.idle.timeout)
        else:
            self.close()

    def ended(self) -> None:
        node = self._node
        node.sessions.discard(self)
        end_connections = partial(node.registry.session_ended, self)
        carry_out(node.journal, "closing a session", end_connections, self.cache.clear)

    def _serve_command(self, command: int, handle: int, context: bytes, frame: bytes) -> None:
        if command == Command.NOP:
            return
        if command == Command.UNREGISTER_SESSION:
            if not handle or handle != self._handle:
                raise Refused(EncapsulationStatus.INVALID_SESSION_HANDLE)
            self.close()
        elif command == Command.REGISTER_SESSION:
            status = self._register(frame[HEADER.size :])
            self.send(wire.frame(command, _VERSION, self._handle, status, context))
        elif command not in LISTS:
            raise Refused(EncapsulationStatus.INVALID_COMMAND)
        elif len(frame) > HEADER.size:
            raise Refused(EncapsulationStatus.INVALID_LENGTH)
        else:
            data = LISTS[command](self._node, self.local)
            self.send(wire.frame(command, data, handle, context=context))

    def _register(self, data: bytes) -> EncapsulationStatus:
        if len(data) != len(_VERSION):
            return EncapsulationStatus.INVALID_LENGTH
        if data != _VERSION:
            return EncapsulationStatus.UNSUPPORTED_PROTOCOL_REVISION
        if self._handle:
            return EncapsulationStatus.INVALID_COMMAND
        self._handle = random.randrange(1, 1 << 31)
        return EncapsulationStatus.SUCCESS

    def _unconnected(self, frame: bytes) -> None:
        try:
            message, items = unpack_rr_data(frame)
        except ValueError:
            raise _malformed(frame) from None
        exchange = Exchange(self)
        exchange.items = items
        self._route(frame, message, exchange, None)

    def _connected(self, frame: bytes) -> None:
        try:
            connection_id, message = unpack_unit_data(frame)
        except ValueError:
            raise _malformed(frame) from None
        connection = self._node.registry.explicit.get(connection_id)
        if connection is None or connection.request.origin is not self:
            raise Refused(EncapsulationStatus.INCORRECT_DATA)
        connection.note_request()
        if frame[_COUNT] == connection.replies.count:
            stored = connection.replies.reply
            self.send(stored[: _CONTEXT.start] + frame[_CONTEXT] + stored[_CONTEXT.stop :])
            return
        exchange = Exchange(self)
        exchange.reply_limit = connection.request.t_to_o.size - SEQUENCE_COUNT.size
        self._route(frame, message, exchange, connection)

    def _route(
        self,
        frame: bytes,
        message: bytes,
        exchange: Exchange,
        connection: ExplicitConnection | None,
    ) -> None:
        self._has_asked = True
        router = connection.router if connection else self._node.head.router
        answer = router.route(message, exchange)
        if isinstance(answer, bytes) and not (exchange.writes or exchange.afterwards):
            self._answer(frame, message, exchange, connection, answer)
            return
        send = partial(self._answer, frame, message, exchange, connection)
        if isinstance(answer, bytes):
            self._finish(send, exchange, answer)
        else:
            self.work(answer, partial(self._finish, send, exchange))

    def _finish(self, send: Callable[[bytes], None], exchange: Exchange, answer: bytes) -> None:
        """Send the answer once all that the request stored is on disk."""
        if not exchange.writes:
            send(answer)
            for action in exchange.afterwards:
                action()
            return

        def written(write: Future[None]) -> None:
            if write.exception():
                exchange.cacheable = False
                send(reply(answer[0], status=Status.STORE_FAILURE))
            else:
                self._finish(send, exchange, answer)

        self.hold(exchange.take_write(), written)

    def _answer(
        self,
        frame: bytes,
        message: bytes,
        exchange: Exchange,
        connection: ExplicitConnection | None,
        answer: bytes,
    ) -> None:
        context = frame[_CONTEXT]
        if connection:
            count = frame[_COUNT]
            connection_id = connection.request.t_to_o_connection_id
            sent = pack_unit_data(self._handle, context, connection_id, count, answer)
            self.send(sent)
            connection.replies.count = count
            connection.replies.reply = sent
        else:
            sent = pack_rr_data(self._handle, context, answer, exchange.reply_items)
            self.send(sent)
        if self._node.trace:
            self._node.journal.trace(f"{self.peer} {describe_exchange(message, answer)}")
        elif exchange.transfer and exchange.cacheable and not exchange.items:
            self._remember(frame, sent, exchange, connection)

    def _remember(
        self, frame: bytes, sent: bytes, exchange: Exchange, connection: ExplicitConnection | None
    ) -> None:
        transfer = exchange.transfer
        if not transfer or (connection and connection.state is not ConnectionState.ESTABLISHED):
            return
        values = NOTHING
        if transfer.target:
            size = len(split_request(exchange.message)[-1])
            if size != len(transfer.target.buffer):  # a watcher has resized it
                return
            end = len(frame) - exchange.trailer
            values = slice(end - size, end)
        self.cache.add(
            frame,
            sent,
            transfer,
            _CONTEXT_ECHO,
            _COUNT_ECHO if connection else None,
            values=values,
            watchdog=connection.watchdog if connection else None,
            sequence=connection.replies if connection else None,
            note=(exchange.message, connection),
        )


def _malformed(frame: bytes) -> Refused:
    if len(frame) < HEADER.size + _SEND_DATA.size:
        return Refused(EncapsulationStatus.INVALID_LENGTH)
    return Refused(EncapsulationStatus.INCORRECT_DATA)
