"""What a Forward_Open asks for, whichever way its path is spelt."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cip.connections.paths import ConnectionPath, Point
from cip.objects.request import Exchange, Origin
from cip.wire.codec import derive
from cip.wire.cpf import ItemType, SocketAddress
from cip.wire.cyclic import IO_PORT
from cip.wire.forward_open import (
    FORWARD_OPEN_START,
    ConnectionType,
    LargeParameters,
    Parameters,
    Transport,
    Triad,
    timeout_seconds,
)
from cip.wire.status import ExtendedStatus, refusal

_SOCKET_ADDRESS = derive(SocketAddress)
#: Where the fields of a Forward_Open that follow its triad begin.
_TERMS = len(FORWARD_OPEN_START.fields)
_INPUTS_ADDRESS = ItemType.T_TO_O_SOCKADDR_INFO.value
_PORT = _SOCKET_ADDRESS.fields.index("port")


@dataclass(slots=True, frozen=True)
class Direction:
    rpi: int
    size: int
    connection_type: int
    priority: int
    variable: bool
    redundant_owner: bool
    used: bool
    is_point_to_point: bool


@dataclass(slots=True)
class OpenRequest:
    origin: Origin
    triad: Triad
    o_to_t_connection_id: int
    t_to_o_connection_id: int
    #: Equal in requests that differ only in who asks, and in the numbers that name the connection.
    terms: object
    o_to_t: Direction
    t_to_o: Direction
    timeout_multiplier: int
    timeout: float  # seconds
    transport_class: int
    trigger: int
    server: bool
    #: The UDP port at which the scanner wants unicast inputs.
    port: int
    key: Any
    inhibit: int | None  # µs
    points: tuple[Point, ...]
    config_data: bytes

    @classmethod
    def of(cls, fields: tuple[Any, ...], path: ConnectionPath, exchange: Exchange) -> OpenRequest:
        """`fields` are those of FORWARD_OPEN or LARGE_FORWARD_OPEN. Raises PathError."""
        _, _, o_to_t_id, t_to_o_id, serial, vendor, originator = fields[:_TERMS]
        terms = fields[_TERMS:]
        return cls(
            exchange.origin,
            Triad(serial, vendor, originator),
            o_to_t_id,
            t_to_o_id,
            (terms, path),
            *_read_terms(terms),
            _input_port(exchange),
            *path.application,
        )

    @property
    def inhibit_time(self) -> int:
        return self.t_to_o.rpi // 4 if self.inhibit is None else self.inhibit

    def config_output_input(self) -> tuple[Point | None, Point | None, Point | None]:
        """Which point is which. One that is left out, or of a null direction, is None."""
        both = self.o_to_t.used and self.t_to_o.used
        config: Point | None
        match self.points:
            case [config, output, input_]:
                pass
            case [output, input_] if both and not self.config_data:
                config = None
            case [config, output]:
                input_ = output
            case [output]:
                config = output if self.config_data else None
                input_ = output
            case _:
                reason = f"its path has {len(self.points)} connection points, not 1 to 3"
                raise refusal(ExtendedStatus.INVALID_PATH_SEGMENT, reason)
        return config, output if self.o_to_t.used else None, input_ if self.t_to_o.used else None


@lru_cache(1024)
def _read_terms(terms: tuple[Any, ...]) -> tuple[Direction, Direction, int, float, int, int, bool]:
    multiplier, o_to_t_rpi, o_to_t, t_to_o_rpi, t_to_o, transport, _ = terms
    return (
        Direction(o_to_t_rpi, *_parameters(o_to_t)),
        Direction(t_to_o_rpi, *_parameters(t_to_o)),
        multiplier,
        timeout_seconds(o_to_t_rpi, multiplier),
        *_transport(transport),
    )


@lru_cache(1024)
def _parameters(packed: bytes) -> tuple[int, int, int, bool, bool, bool, bool]:
    """The rest of a Direction, from its network connection parameters."""
    bits = (Parameters if len(packed) == Parameters.sizeof() else LargeParameters).parse(packed)
    kind = bits.connection_type
    used = kind != ConnectionType.NULL
    is_unicast = kind == ConnectionType.POINT_TO_POINT
    return bits.size, kind, bits.priority, bits.variable, bits.redundant_owner, used, is_unicast


@lru_cache(256)
def _transport(packed: bytes) -> tuple[int, int, bool]:
    bits = Transport.parse(packed)
    return bits.transport_class, bits.trigger, bits.server


def _input_port(exchange: Exchange) -> int:
    for kind, data in exchange.items:
        if kind == _INPUTS_ADDRESS:
            if len(data) < _SOCKET_ADDRESS.size:
                code = ExtendedStatus.UNCONNECTED_PARAMETER_ERROR
                raise refusal(code, "its socket address item is cut short")
            return int(_SOCKET_ADDRESS.unpack_from(data)[_PORT]) or IO_PORT
    return IO_PORT
