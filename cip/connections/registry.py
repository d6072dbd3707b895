"""All the connections of a node, whichever module they go to.

Triads, connection ids and multicast groups belong to the node, since a packet names no module.
Class 3 connections end with their session. Class 1 connections outlive it, unless they have no
O->T direction: then the session is the only sign that their scanner is still there.
"""

import random
from collections import Counter
from functools import partial
from ipaddress import IPv4Address
from itertools import count
from typing import NamedTuple, Protocol

from cip.connections import rules
from cip.connections.connection import Connection, ExplicitConnection, IoConnection
from cip.connections.drops import CAUSES
from cip.connections.explanations import explain_end_with_session
from cip.connections.matching import Match
from cip.connections.open_request import OpenRequest
from cip.connections.producer import Producer
from cip.objects.assembly import Assembly
from cip.objects.host import NodeView
from cip.objects.request import Origin
from cip.objects.tcp_ip import TcpIpInterface
from cip.runtime.addresses import is_this_computer
from cip.runtime.buffer import call_all
from cip.runtime.drops import Drop
from cip.wire.cyclic import CONNECTION_ID, DATA_ITEM, IO_PORT, PACKET_HEAD, PREAMBLE
from cip.wire.forward_open import Priority, Triad
from cip.wire.status import CipError, ExtendedStatus, Status, refusal

_unpack_head = PACKET_HEAD.unpack_from
_HEAD_SIZE = PACKET_HEAD.size
_TRAFFIC = {priority.value: priority.words for priority in Priority}


class SendingNode(NodeView, Protocol):
    tcp_ip: TcpIpInterface

    def dscp(self, traffic: str) -> int: ...


class Refusal(NamedTuple):
    """A fault that a user sets: the next Forward_Opens get this status."""

    #: An extended status, or below 0x100 a general one.
    status: int
    #: None for every one.
    times: int | None


class Registry:
    def __init__(self, node: SendingNode) -> None:
        self.node = node
        self.by_triad: dict[Triad, Connection] = {}
        #: These two are by O->T connection id.
        self.io: dict[int, IoConnection] = {}
        self.explicit: dict[int, ExplicitConnection] = {}
        #: The class 1 packets that were not used, since the last restart.
        self.dropped: Counter[Drop] = Counter()
        self.refusal: Refusal | None = None
        # A random start, so that packets from before a restart do not match a new connection.
        self._ids = count(random.randrange(1, 1 << 15) << 16)

    def new_id(self) -> int:
        return next(self._ids)

    def add(self, connection: IoConnection | ExplicitConnection) -> None:
        self.by_triad[connection.request.triad] = connection
        if isinstance(connection, IoConnection):
            self.io[connection.o_to_t_connection_id] = connection
        else:
            self.explicit[connection.o_to_t_connection_id] = connection

    def remove(self, connection: Connection) -> None:
        del self.by_triad[connection.request.triad]
        self.io.pop(connection.o_to_t_connection_id, None)
        self.explicit.pop(connection.o_to_t_connection_id, None)

    def clear(self) -> None:
        """Forget any connection whose end failed, so that its triad is free after a restart."""
        self.by_triad.clear()
        self.io.clear()
        self.explicit.clear()
        self.dropped.clear()

    def opened_by(self, origin: Origin) -> bool:
        return any(each.request.origin is origin for each in self.by_triad.values())

    def receive(self, packet: bytes, peer: tuple[str, int], local: str) -> IoConnection | None:
        """A class 1 packet. Its source port means nothing: some scanners send from any."""
        if len(packet) >= _HEAD_SIZE:
            head = _unpack_head(packet)
            _, _, _, connection_id, sequence, item, size = head
            connection = self.io.get(connection_id)
            if (
                connection
                and connection.peer == peer[0]
                and size == len(packet) - _HEAD_SIZE
                and item == DATA_ITEM
                and head[:3] == PREAMBLE
            ):
                connection.consume(sequence, size, packet)
                return connection if size == connection.size else None
        self._reject(packet, peer[0])
        return None

    def drop(self, reason: Drop, packet: bytes, peer: str) -> None:
        """Count a packet for the connection that it names, or else suspect all of its sender's."""
        if connection := self.io.get(int.from_bytes(packet[CONNECTION_ID], "little")):
            connection.drop(reason)
            return
        self.dropped[reason] += 1
        for each in self.io.values():
            if each.peer == peer:
                each.drops.suspect(reason, each.watchdog.last_received)

    def passed_over(self, count: int) -> None:
        self.dropped[Drop.OVERLOAD] += count

    def _reject(self, packet: bytes, peer: str) -> None:
        head = _unpack_head(packet.ljust(_HEAD_SIZE, b"\xff"))
        _, _, _, connection_id, _, item, size = head
        carried = len(packet) - _HEAD_SIZE
        if carried < 0 or item != DATA_ITEM or head[:3] != PREAMBLE:
            self.drop(Drop.MALFORMED, packet, peer)
        elif not (connection := self.io.get(connection_id)):
            self.drop(Drop.UNKNOWN_CONNECTION, packet, peer)
        elif connection.peer != peer:
            connection.drop(Drop.WRONG_SENDER, f"{CAUSES[Drop.WRONG_SENDER]}, not to {peer}")
        else:
            warning = f"their data item announces {size} bytes and carries {carried}"
            connection.drop(Drop.WRONG_LENGTH, warning)

    def refuse(self) -> CipError:
        assert self.refusal
        status, times = self.refusal
        if times is not None:
            self.refusal = Refusal(status, times - 1) if times > 1 else None
        statuses = (Status.CONNECTION_FAILURE, status) if status > 0xFF else (status,)
        return CipError(*statuses, reason="a fault is set to refuse its Forward_Open")

    def close(self, triad: Triad, peer: str) -> None:
        connection = self.by_triad.get(triad)
        if connection is None:
            raise CipError(Status.CONNECTION_FAILURE, ExtendedStatus.CONNECTION_NOT_FOUND)
        if connection.peer != peer:
            reason = f"it tries to close a connection that {connection.peer} opened"
            raise CipError(Status.PRIVILEGE_VIOLATION, reason=reason)
        connection.table.end(connection)
        if isinstance(connection, IoConnection):
            self.node.journal.info(
                f"{peer} closed its {connection.kind} connection{connection.to_slot}",
                keep_repeats=True,
            )

    def unwatched(self, origin: Origin) -> list[IoConnection]:
        """The session's class 1 connections that consume nothing, and so have no watchdog."""
        opened = (each for each in self.io.values() if each.request.origin is origin)
        return [each for each in opened if not each.request.o_to_t.used]

    def session_ended(self, origin: Origin) -> None:
        explicit = [each for each in self.explicit.values() if each.request.origin is origin]
        unwatched = self.unwatched(origin)
        ends = [partial(each.table.end, each) for each in (*explicit, *unwatched)]
        call_all((*ends, *(partial(explain_end_with_session, each) for each in unwatched)))

    def streams(self) -> list[Producer]:
        return [each.producer for each in self.io.values() if each.producer]

    def shared_stream(self, request: OpenRequest, source: Assembly | None) -> Producer | None:
        local = request.origin.local
        peer = request.origin.peer
        tcp_ip = self.node.tcp_ip
        must_be_near = tcp_ip.ttl_in_use == 1 and not is_this_computer(peer, local)
        if must_be_near and IPv4Address(peer) not in (subnet := tcp_ip.subnet(local)):
            reason = f"multicast does not leave our subnet {subnet}; use a unicast connection"
            raise refusal(ExtendedStatus.MULTICAST_FROM_ANOTHER_SUBNET, reason)
        for stream in self.streams():
            if stream.group and stream.source is source and stream.request.origin.local == local:
                rules.check_shared(request, stream.request)
                return stream
        return None

    def free_group(self, request: OpenRequest) -> str:
        """Streams may share a group when they must, since their ids tell them apart."""
        groups = self.node.tcp_ip.groups(request.origin.local)
        taken = self.streams()
        return min(groups, key=[stream.group for stream in taken].count)

    def produce(
        self, request: OpenRequest, match: Match, source: Assembly, group: str | None
    ) -> Producer:
        send = self.node.network.sender(
            (group, IO_PORT) if group else (request.origin.peer, request.port),
            request.origin.local,
            self.node.dscp(_TRAFFIC[request.t_to_o.priority]),
            self.node.tcp_ip.ttl_in_use,
        )
        connection_id = self.new_id() if group else request.t_to_o_connection_id
        return Producer(
            self.node.network.schedule, request, match, source, connection_id, send, group
        )
