"""The connections to one module.

- Output data has one owner at a time, through whichever assembly it is reached.
- Those who want an input by multicast share one stream, which ends with the last of them.
- Listen-only connections end with the last other connection to their input.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple, Protocol

from cip.connections import matching, rules
from cip.connections.agreement import Agreement
from cip.connections.capacity import Limits, check_room
from cip.connections.connection import Connection, ExplicitConnection, IoConnection
from cip.connections.explanations import explain_open, explain_redundant_owner, explain_timeout
from cip.connections.offer import Offer, Role
from cip.connections.open_request import OpenRequest
from cip.connections.paths import Point
from cip.connections.producer import Producer
from cip.connections.registry import Registry
from cip.connections.state import ConnectionState, Mode
from cip.objects.assembly import Assembly
from cip.objects.identity import Identity
from cip.objects.keying import check_key
from cip.objects.message_router import MessageRouter
from cip.runtime.buffer import call_all
from cip.runtime.steps import carry_out
from cip.wire.cpf import Item, ItemType, SocketAddress
from cip.wire.cyclic import IO_PORT
from cip.wire.forward_open import ConnectionType, Triad
from cip.wire.status import ExtendedStatus, refusal

CONNECTIONS = 16
_PING = Point(0x01, 1)


class Granted(NamedTuple):
    o_to_t_connection_id: int
    t_to_o_connection_id: int
    items: tuple[Item, ...] = ()


class Learner(Protocol):
    """For a module that does not know all of its connections."""

    def consider(self, request: OpenRequest) -> None:
        """Add an offer that fits, if this is the first request for such a connection."""

    def take_configuration(self, request: OpenRequest) -> None: ...


class Connections:
    #: The limit on all connections together.
    capacity = CONNECTIONS
    limits = Limits()
    learner: Learner | None = None
    slot: int | None = None

    def __init__(
        self, registry: Registry, identity: Identity, router: MessageRouter, offers: list[Offer]
    ) -> None:
        self.registry = registry
        self.offers = offers
        self.by_triad: dict[Triad, Connection] = {}
        self.io: list[IoConnection] = []
        #: An I/O connection has timed out, and none has opened since.
        self.timed_out = False
        self._node = registry.node
        self._identity = identity
        self._router = router
        self._agreement: Agreement | None = None
        self._has_met_redundant_owner = False

    def has_io(self) -> bool:
        return bool(self.io)

    def is_running(self) -> bool:
        return any(each.mode is Mode.RUN for each in self.io)

    def has_owner(self) -> bool:
        return bool(self.io) and any(each.outputs for each in self.io)

    def open(self, request: OpenRequest) -> Granted:
        if self.registry.refusal:
            raise self.registry.refuse()
        if request.key:
            check_key(request.key, self._identity)
        if not (request.o_to_t.used or request.t_to_o.used):
            return self._open_null(request)
        if request.triad in self.registry.by_triad:
            reason = "that connection is already open; close it, or let it time out"
            raise refusal(ExtendedStatus.DUPLICATE_FORWARD_OPEN, reason)
        last = self._agreement
        if last and last.holds_for(request, self.offers, self._node):
            return self._open_io(request, last.match)
        rules.check(rules.EVERY_CONNECTION, request)
        if request.transport_class != 1:
            return self._open_explicit(request)
        rules.check(rules.CYCLIC, request)
        if self.learner:
            self.learner.consider(request)
        self._agreement = Agreement(request, self.offers, self._node)
        return self._open_io(request, self._agreement.match)

    def time_out(self, connection: Connection) -> None:
        if self.by_triad.get(connection.request.triad) is not connection:
            return
        self.timed_out |= isinstance(connection, IoConnection)
        carry_out(
            self._node.journal,
            "ending a connection",
            partial(connection.enter, ConnectionState.TIMED_OUT),
            partial(self.end, connection),
            partial(explain_timeout, connection),
            partial(self._close_idle_session, connection),
        )

    def end(self, connection: Connection) -> None:
        if self.by_triad.get(connection.request.triad) is not connection:
            return
        del self.by_triad[connection.request.triad]
        steps: list[Callable[[], None]]
        steps = [partial(self.registry.remove, connection), connection.end]
        if isinstance(connection, IoConnection):
            self.io.remove(connection)
            steps += [partial(self._stop_producer, connection), self._end_lone_listeners]
        carry_out(self._node.journal, "ending a connection", *steps)

    def clear(self) -> None:
        self.timed_out = False
        call_all([partial(self.end, each) for each in self.by_triad.values()])

    def _close_idle_session(self, connection: Connection) -> None:
        if not self.registry.opened_by(origin := connection.request.origin):
            origin.close()  # the scanner is probably gone, and would never close it

    def _stop_producer(self, connection: IoConnection) -> None:
        if connection.producer and connection.producer not in self.registry.streams():
            connection.producer.stop()

    def _end_lone_listeners(self) -> None:
        for each in list(self.io):
            source = each.match.offer.input
            if each.role is Role.LISTEN_ONLY and not self._has_non_listen_only(source):
                self.end(each)

    def _open_null(self, request: OpenRequest) -> Granted:
        """A ping or a configuration, which makes no connection."""
        if not request.points:
            raise refusal(
                ExtendedStatus.INVALID_PATH_SEGMENT, "its null Forward_Open names no object"
            )
        point = request.points[0]
        offers = self.offers
        if self.learner and not offers:
            self.learner.take_configuration(request)
        elif point != _PING or request.config_data:
            if point.class_id != Assembly.class_id or not offers:
                reason = f"class 0x{point.class_id:02X} takes no configuration"
                raise refusal(ExtendedStatus.INVALID_CONFIGURATION_PATH, reason)
            offer = matching.with_config(request, point, offers, self._node.timers.in_slices)[0]
            self._configure(request, offer.config, matching.config_data(request, offer))
        return Granted(request.o_to_t_connection_id, request.t_to_o_connection_id)

    def _open_explicit(self, request: OpenRequest) -> Granted:
        rules.check(rules.EXPLICIT, request)
        rules.check_rpi(request, self._node.network.shortest_rpi, rules.ANY_RPI, rules.ANY_RPI)
        check_room(len(self.by_triad), self.capacity, "connections")
        check_room(len(self.by_triad) - len(self.io), self.limits.explicit, "class 3 connections")
        connection_id = self.registry.new_id()
        self._add(ExplicitConnection(self._node, self, request, connection_id, self._router))
        return Granted(connection_id, request.t_to_o_connection_id)

    def _add(self, connection: IoConnection | ExplicitConnection) -> None:
        self.registry.add(connection)
        self.by_triad[connection.request.triad] = connection

    def _open_io(self, request: OpenRequest, match: matching.Match) -> Granted:
        registry = self.registry
        offer = match.offer
        self._check_role(match)
        source = offer.input if request.t_to_o.used else None
        multicast = (
            source is not None and request.t_to_o.connection_type == ConnectionType.MULTICAST
        )
        shared = registry.shared_stream(request, source) if multicast else None
        group = (shared.group if shared else registry.free_group(request)) if multicast else None
        self._check_io_room(shared)
        self._configure(request, offer.config, match.config_data)

        connection = IoConnection(
            self._node, self, request, registry.new_id(), match, registry.dropped
        )
        self._add(connection)
        self.io.append(connection)
        self.timed_out = False
        t_to_o_connection_id = request.t_to_o_connection_id
        if source:
            connection.producer = shared or registry.produce(request, match, source, group)
            t_to_o_connection_id = connection.producer.connection_id
        explain_open(connection)
        if request.o_to_t.redundant_owner and not self._has_met_redundant_owner:
            self._has_met_redundant_owner = True
            explain_redundant_owner(connection)
        items = _socket_items(self._node.network.io_port, group)
        return Granted(connection.o_to_t_connection_id, t_to_o_connection_id, items)

    def _check_io_room(self, shared: Producer | None) -> None:
        check_room(len(self.by_triad), self.capacity, "connections")
        check_room(len(self.io), self.limits.io, "I/O connections")
        if shared:
            consumers = sum(each.producer is shared for each in self.io)
            check_room(consumers, self.limits.consumers_per_multicast, "places in the multicast")

    def _check_role(self, match: matching.Match) -> None:
        offer = match.offer
        if match.role is Role.EXCLUSIVE_OWNER and offer.output and offer.output.owner:
            raise refusal(
                ExtendedStatus.OWNERSHIP_CONFLICT,
                f"{offer.output.owner} already owns the outputs; "
                "close that connection, or use an input-only one",
            )
        if match.role is Role.LISTEN_ONLY and not self._has_non_listen_only(offer.input):
            reason = "it asks to listen, but nobody else is connected; use an input-only connection"
            raise refusal(ExtendedStatus.NON_LISTEN_ONLY_CONNECTION_NOT_OPENED, reason)

    def _has_non_listen_only(self, source: Assembly | None) -> bool:
        return any(
            each.match.offer.input is source and each.role is not Role.LISTEN_ONLY
            for each in self.io
        )

    def _configure(self, request: OpenRequest, config: Assembly | None, data: bytes) -> None:
        if not (config and data) or config.data.startswith(data):
            return
        for each in self.io:
            if each.match.offer.config is config and each.request.triad != request.triad:
                reason = f"its configuration differs from the one that {each.peer} is using"
                raise refusal(ExtendedStatus.OWNERSHIP_CONFLICT, reason)
        config.write(data)


@lru_cache(256)
def _socket_items(port: int, group: str | None) -> tuple[Item, ...]:
    """Where the outputs are to go, and where multicast inputs will."""
    places = {ItemType.O_TO_T_SOCKADDR_INFO: {"address": "0.0.0.0", "port": port}}
    if group:
        places[ItemType.T_TO_O_SOCKADDR_INFO] = {"address": group, "port": IO_PORT}
    return tuple((kind, SocketAddress.build(place)) for kind, place in places.items())
