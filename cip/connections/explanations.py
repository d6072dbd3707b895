"""What the user is told when a connection opens or ends."""

from functools import lru_cache

from cip.connections.connection import Connection, IoConnection
from cip.connections.drops import CAUSES
from cip.connections.state import Mode
from cip.runtime.addresses import is_this_computer
from cip.wire.forward_open import Trigger


def explain_open(connection: IoConnection) -> None:
    request = connection.request
    producer = connection.producer
    rpi = (request.t_to_o if producer else request.o_to_t).rpi
    group = producer.group if producer else None
    details = _details(rpi, request.trigger, group, len(connection.match.config_data))
    text = f"{connection.peer} connected{connection.to_slot} as {connection.kind}: {details}"
    connection.node.journal.info(text, keep_repeats=True)


@lru_cache(256)
def _details(rpi: int, trigger: int, group: str | None, configuration_size: int) -> str:
    details = [f"RPI {rpi / 1000:g} ms"]
    if trigger != Trigger.CYCLIC:
        details.append(Trigger.describe(trigger))
    if group:
        details.append(f"multicast to {group}")
    if configuration_size:
        details.append(f"{configuration_size} configuration bytes")
    return ", ".join(details)


def explain_redundant_owner(connection: IoConnection) -> None:
    connection.node.journal.info(
        f"{connection.peer} sets the redundant-owner bit, which is ignored: the outputs have one "
        "owner at a time. A real device may refuse it with 0x0125"
    )


def explain_timeout(connection: Connection) -> None:
    request = connection.request
    port = connection.node.network.io_port
    what = f"the {connection.kind} connection of {connection.peer}{connection.to_slot} timed out"
    if not isinstance(connection, IoConnection):
        why = f"it sent no request for {request.timeout:g} s"
    elif dropped := _dropped(connection):
        why = dropped
    elif connection.mode is not Mode.WAITING:
        why = (
            f"no packet for {request.timeout * 1000:g} ms; check the cable and the scanner, "
            "or raise the RPI or the timeout multiplier"
        )
    elif is_this_computer(connection.peer, request.origin.local):
        why = (
            f"it never got an output packet; a scanner on this computer may have failed to bind "
            f"UDP {port}, or taken it from us. `gn9289 run` gives it a host of its own"
        )
    else:
        why = f"it never got an output packet; let UDP {port} in through this computer's firewall"
    connection.node.journal.warn(f"{what}: {why} (0x0203)", keep_repeats=True)


def explain_end_with_session(connection: IoConnection) -> None:
    connection.node.journal.info(
        f"the {connection.kind} connection of {connection.peer} ended with its TCP session, "
        "since it sends no packets that would show that the scanner is still there"
    )


def _dropped(connection: IoConnection) -> str | None:
    """The packets that came in the silence, if they explain it."""
    recent = connection.drops.since(connection.watchdog.last_received)
    # One stray packet after a good one, such as its duplicate, says nothing about the silence.
    least = 1 if connection.mode is Mode.WAITING else 2
    if not recent or recent[0][1] < least:
        return None
    counts = ", ".join(f"{count} {reason}" for reason, count in recent)
    return f"its packets were dropped ({counts}): {CAUSES[recent[0][0]]}"
