"""What devices and slots cost: CPU, memory and time to ready. Each round starts a new process."""

import math
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench.lab import HERE, Figures, Lab, Probe
from bench.ours import BUSY_WIRE, US, WIRE, Rack, Served, serve
from bench.results import NotRun, Row, Runs, Section, timeouts

COSTS = {"percent": "CPU, % of a core", "megabytes": "memory, MB", "ready": "ready, s"}
#: With 1,000 devices, about twice what one core carries.
OVERLOAD_RPI_US = 5000
#: An overloaded device may take just every second packet, and then `BUSY_WIRE` never moves.
SLOW_WIRE = WIRE.replace("1.0", "1.1")
SETTLING = 0.5  # seconds


def plant(lab: Lab) -> Section:
    run = partial(_loaded, lab, Rack(BUSY_WIRE))
    runs = lab.interleave(
        {
            "floor": partial(_floor, lab, 600, 10),
            "600": partial(run, 600, 10_000),
            "1,000": partial(run, 1000, 10_000),
            "overload": partial(_loaded, lab, Rack(BUSY_WIRE + SLOW_WIRE), 1000, OVERLOAD_RPI_US),
            "30": partial(run, 30, 20_000),
            "300": partial(run, 300, 20_000),
        }
    )
    middling = runs["300"]
    cost = runs["600"]["us_per_cycle"]
    floor = runs["floor"]["us_per_cycle"]
    rows = [
        Row("300 devices", COSTS["ready"], middling["ready"], "≤ 5"),
        Row("300 devices", COSTS["megabytes"], middling["megabytes"], "< 200"),
        *_delivery("300 devices, RPI 20 ms", middling, must=True),
        *_delivery("600 devices, RPI 10 ms", runs["600"], must=True),
        Row(
            "600 devices, RPI 10 ms",
            "CPU for a packet out and in ÷ the C floor",
            cost / floor,
            "≤ 2.5",
            "≤ 1.8",
            f"{cost} and {floor} µs",
        ),
        *_delivery("1,000 devices, RPI 10 ms", runs["1,000"], must=False),
        *_overload(f"1,000 devices, RPI {OVERLOAD_RPI_US / 1000:g} ms", runs["overload"]),
        *_growth("300 devices ÷ 30, RPI 20 ms", middling, runs["30"], 300 / 30),
    ]
    return Section("A plant on one core", rows)


def slots(lab: Lab) -> Section:
    runs = lab.interleave({n: partial(_loaded, lab, Rack(WIRE, n), 1, 1000) for n in (6, 63)})
    return Section("Slots", list(_growth("63 slots ÷ 6, RPI 1 ms", runs[63], runs[6], 63 / 6)))


def idle(lab: Lab) -> Section:
    def run() -> Figures:
        with serve(lab, Rack(WIRE)) as ours:
            time.sleep(SETTLING)
            return _with_costs(lab.probe("sleep", ours.host, watch=ours.process.pid), ours)

    runs = lab.interleave({US: run})[US]
    musts = {"ready": "≤ 0.6", "megabytes": "< 60", "percent": "< 1"}
    rows = [Row("One idle device", COSTS[key], runs[key], must) for key, must in musts.items()]
    return Section("At rest", rows)


def _loaded(lab: Lab, rack: Rack, devices: int, rpi_us: int) -> Figures:
    with serve(lab, rack, devices) as ours:
        figures = _with_costs(ours.scan(rpi_us), ours)  # before the page takes memory too
        unread = _datagrams_dropped(ours) + ours.passed_over()
        taken = 1 - unread / figures["packets_sent"]
        cycles_per_us = devices * figures["delivered"] / rpi_us
        return figures | {
            "taken": figures["sent"] * taken,
            "us_per_cycle": figures["cpu"] / cycles_per_us,
            "warned": "cannot keep up" in ours.log.read_text(),
        }


def _floor(lab: Lab, devices: int, rpi_ms: int) -> Figures:
    if not lab.isolated:
        raise NotRun("the C floor listens on every address, so it needs a network namespace")
    program = lab.compile("plantfloor", [HERE / "peers" / "plantfloor.c"], "-lm")
    load = [devices, rpi_ms, math.ceil(lab.seconds)]
    with (
        lab.started([program, "scanner", *load], lab.client_core),
        lab.started([program, "plant", *load], lab.server_core) as process,
    ):
        return Probe(process, lab.seconds).figures()


def _with_costs(figures: Figures, ours: Served) -> Figures:
    percent = 100 * figures["cpu"]
    return figures | {"percent": percent, "megabytes": ours.megabytes, "ready": ours.ready_seconds}


def _datagrams_dropped(ours: Served) -> int:
    """Those that the kernel threw away because the adapter had not read the ones before."""
    folder = Path("/proc", str(ours.process.pid))
    held = {link.resolve().name for link in (folder / "fd").iterdir()}
    sockets = [line.split() for line in (folder / "net/udp").read_text().splitlines()[1:]]
    return sum(int(fields[-1]) for fields in sockets if f"socket:[{fields[9]}]" in held)


def _delivery(work: str, runs: Runs, must: bool) -> Iterator[Row]:
    nearly_all, none = ((bound, "") if must else ("", bound) for bound in ("≥ 0.99", "≤ 0"))
    inputs = runs["delivered"]
    yield Row(work, "inputs delivered", inputs, *nearly_all)
    yield Row(work, "outputs read", runs["taken"], *nearly_all)
    yield timeouts(work, runs, *none)
    silence = runs["own_silence_us"] * 1e-3
    yield Row(work, "the scanner's own silence, worst round, ms", silence, summary=max)
    yield Row(work, "stall, worst round, ms", runs["stall_us"] * 1e-3, summary=max)
    yield Row(work, COSTS["percent"], runs["percent"])


def _overload(work: str, runs: Runs) -> Iterator[Row]:
    share = runs["least_delivered"] / runs["delivered"]
    yield Row(work, "inputs delivered", runs["delivered"])
    yield Row(work, "the least share ÷ the mean", share, "≥ 0.9")
    yield timeouts(work, runs, "≤ 0")
    yield Row(work, "stall, worst round, ms", runs["stall_us"] * 1e-3, summary=max)
    yield Row(work, COSTS["percent"], runs["percent"])
    yield Row(work, "warned of overload", runs["warned"], "≥ 1")


def _growth(work: str, large: Runs, small: Runs, linear: float) -> Iterator[Row]:
    for key, cost in COSTS.items():
        detail = f"{large[key]} and {small[key]}"
        yield Row(work, cost, large[key] / small[key], f"≤ {linear:g}", detail=detail)
