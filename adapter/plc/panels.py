"""What the page shows of the PLC, and what its buttons do."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from datetime import datetime
from ipaddress import IPv4Address
from pathlib import Path

from adapter.plc.application import MOST_ROWS, MOST_STEPS
from adapter.plc.controller import Plc
from adapter.plc.st import literals
from adapter.plc.st.types import NAME_MARK
from adapter.plc.st.variables import Variable
from adapter.plc.tasks import Task
from adapter.protocol.panels import Action, Panel
from cip.objects.memory import once_stored

#: Once the strings shown have this many characters, the rest are cut short.
MOST_CHARACTERS = 40_000
SHORT_STRING = 80


def plc_panel(plc: Plc) -> Panel:
    rows = [
        ("Status", plc.status),
        ("Switch", "RUN" if plc.switch_on else "STOP"),
        ("Error", str(plc.error or "")),
        ("Program", Path(plc.config.program or "").name),
        ("Loaded", f"{plc.loaded_at:%Y-%m-%d %H:%M:%S}" if plc.loaded_at else ""),
        ("Reload", plc.reload_note),
        ("Clock", f"{plc.clock.now():%Y-%m-%d %H:%M:%S}"),
        *((f"Task {task.plan.name}", _in_words(task)) for task in plc.application.tasks),
    ]
    actions = [
        Action("run", "Run"),
        Action("stop", "Stop"),
        Action("reset", "Reset and stop"),
        *([Action("reload", "Reload the program")] if plc.config.program else []),
        Action("erase", "Erase program and RETAIN", confirm=True),
        Action("factory-reset", "Factory reset", confirm=True),
        Action("clock", "Set the clock", "text", "now"),
    ]
    return Panel("PLC", [(key, text) for key, text in rows if text], actions)


def variables_panel(plc: Plc) -> Panel:
    leaves = plc.application.shown
    with plc.image.access():
        rows = list(_rows(plc.rack.timers.in_slices(leaves[:MOST_ROWS])))
    if len(leaves) > MOST_ROWS:
        rows.append(("...", f"only the first {MOST_ROWS} values are shown"))
    return Panel("Variables", rows, [Action("set", "Write", "text", hint="name := value")])


def steps_panel(plc: Plc) -> Panel:
    """A row for each program or block that has an active step."""
    steps = plc.application.steps
    active: dict[str, list[str]] = {}
    for step in steps[:MOST_STEPS]:
        if step.is_active_step:
            owner, _, name = step.path.rpartition(".")
            active.setdefault(owner, []).append(name.rpartition(NAME_MARK)[2])
    rows = [(owner, ", ".join(names)) for owner, names in active.items()]
    if len(steps) > MOST_STEPS:
        rows.append(("...", f"only the first {MOST_STEPS} steps are looked at"))
    return Panel("Active steps", rows)


def network_panel(plc: Plc) -> Panel:
    rack = plc.rack
    stored = plc.rack.stored
    network = rack.network
    wanted = f"{stored.address} {stored.mask} {stored.gateway}"
    rows = [
        ("IP address", f"{network.address} ({network.source})"),
        ("Subnet mask", network.mask),
        ("Gateway", network.gateway),
        ("MAC address", rack.mac.hex(":").upper()),
    ]
    label = "Store address, mask and gateway, and restart"
    return Panel("Network", rows, [Action("address", label, "text", wanted)])


def _rows(leaves: Iterable[Variable]) -> Iterator[tuple[str, str]]:
    left = MOST_CHARACTERS
    for leaf in leaves:
        value = leaf.value
        cut = ""
        if isinstance(value, str):
            if len(value) > max(left, SHORT_STRING):
                value = value[:SHORT_STRING]
                cut = "..."
            left -= len(value)
        yield leaf.path, literals.spell(leaf.scalar, value) + cut


def _in_words(task: Task) -> str:
    start = f"on {task.event.path}" if task.event else f"every {task.interval_ms} ms"
    if task.status:
        start += f" while {task.status.path}"
    times = f"last {task.last * 1000:.2f} ms, longest {task.longest * 1000:.2f} ms"
    return f"{start}; {task.scans} scans, {task.skipped} skipped; {times}"


def _write(plc: Plc, text: str) -> None:
    path, sign, value = text.replace(":=", "=", 1).partition("=")
    if not sign:
        raise ValueError("give a name and a value, such as main.speed := 10")
    if plc.busy:
        raise ValueError("the PLC is being reset or changed; try again in a moment")
    variable = plc.program.find(path.strip())
    value = value.strip().removesuffix(";")
    with plc.image.access():
        old = variable.single().value
        flags = _flags(plc)
        variable.set_text(value)
        new = variable.value

    def undo_if_refused(write: Future[None]) -> None:
        if write.exception():
            with plc.image.access():
                if variable.value == new:  # or the program has changed it since
                    variable.value = old

    is_retained = variable.retain or _flags(plc) != flags
    if is_retained and plc.config.state and (write := plc.save_now()):
        write.add_done_callback(undo_if_refused)


def _flags(plc: Plc) -> bytes:
    return bytes(plc.image.memory.areas["M"][: plc.limits.retain_bytes])


def _stop(plc: Plc, text: str) -> None:
    plc.set_switch(False)
    plc.rack.eeprom.confirm()  # RETAIN may be on its way to the disk from an earlier save


def _reset(plc: Plc, text: str) -> None:
    plc.press_reset()
    plc.rack.eeprom.confirm()


def _set_clock(plc: Plc, text: str) -> None:
    """The word "now" is the computer's local time; a time zone in the text is dropped."""
    try:
        moment = datetime.now() if text == "now" else datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("give a time such as 2026-03-23 15:40:16, or now") from None
    plc.clock.set(moment.replace(tzinfo=None))


def _set_address(plc: Plc, text: str) -> None:
    try:
        address, mask, gateway = (str(IPv4Address(part)) for part in text.split())
    except ValueError:
        raise ValueError("give three addresses: 192.168.1.20 255.255.255.0 192.168.1.1") from None
    write = plc.rack.eeprom.store_network(address=address, mask=mask, gateway=gateway)
    once_stored(write, plc.rack.request_reset)


ACTIONS: dict[str, Callable[[Plc, str], None]] = {
    "run": lambda plc, text: plc.set_switch(True),
    "stop": _stop,
    "reset": _reset,
    "reload": lambda plc, text: plc.reload(),
    "erase": lambda plc, text: plc.erase(),
    "factory-reset": lambda plc, text: plc.factory_reset(),
    "clock": _set_clock,
    "set": _write,
    "address": _set_address,
}
