"""The full report, as Markdown for the terminal and as JSON."""

import importlib.metadata
import platform
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from bench.results import Row, Section, number

COLUMNS = ("Work", "Measure", "Figure", "Spread", "Must", "Aim", "Verdict", "Behind it")
MULTIPLIERS = [4 << n for n in range(8)]
RPIS_MS = (0.25, 1, 2, 5, 10, 20, 50)
LOGIX_TIMEOUT_MS = 100
#: A short run does not meet the worst stall of a day.
MARGIN = 2


def conditions(rounds: int, seconds: float) -> str:
    """Call it before the run: it also looks at how busy the machine is with other work."""
    cpu = re.search(r"model name\s*: (.*)", cpu_info := Path("/proc/cpuinfo").read_text())
    kind = "virtual cores" if "hypervisor" in cpu_info else "cores"
    if clock := re.search(r"cpu MHz\s*: (.*)", cpu_info):
        kind += f" at {float(clock[1]) / 1000:.1f} GHz"
    kernel = ".".join(platform.release().split(".")[:2])
    versions = [f"Linux {kernel}", f"Python {platform.python_version()}"]
    for package in ("uvloop", "cpppo", "pymodbus"):
        with suppress(importlib.metadata.PackageNotFoundError):
            versions.append(f"{package} {importlib.metadata.version(package)}")
    return (
        f"Measured on {time.strftime('%Y-%m-%d')} with `--rounds {rounds} --seconds {seconds:g}`: "
        f"{cpu[1] if cpu else platform.machine()}, {psutil.cpu_count()} {kind}, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {', '.join(versions)}. "
        f"Other work kept the machine {psutil.cpu_percent(1):.0f} % busy just before the run."
    )


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = [[" ".join(cell.replace("|", "\\|").split()) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(columns, *cells, strict=True)]
    lines = [columns, ["-" * width for width in widths], *cells]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def section_text(section: Section) -> str:
    above = ["", *(row.work for row in section.rows)]
    return f"### {section.title}\n\n{table(COLUMNS, map(cells, section.rows, above))}"


def cells(row: Row, work_above: str) -> list[str]:
    figure = ""
    spread = ""
    detail = str(row.series.trouble)
    if row.figure is not None:
        figure = number(row.figure)
        detail = row.detail
        spread = f"{number(min(row.series.values))} to {number(max(row.series.values))}"
    work = "" if row.work == work_above else row.work
    return [work, row.measure, figure, spread, row.must, row.aim, row.verdict, detail]


def least_multiplier(rpi_ms: float, timeout_ms: float) -> int | None:
    return next((each for each in MULTIPLIERS if each * rpi_ms >= timeout_ms), None)


def stall_text(sections: Sequence[Section]) -> str:
    """The worst stalls, and the timeouts that outlast them. Empty if none was measured."""
    if not (stalls := _stalls(sections)):
        return ""
    parts = [
        "### Stalls and safe timeouts",
        table(("Load", "Worst stall, ms"), [(load, number(ms)) for load, ms in stalls.items()]),
        safe_timeouts(sections),
    ]
    return "\n\n".join(parts)


def safe_timeouts(sections: Sequence[Section]) -> str:
    if not (stalls := _stalls(sections)):
        return ""
    worst = max(stalls.values())
    columns = ("RPI, ms", "Least multiplier", "Logix chooses", "Is that enough")
    return (
        f"The longest stall with one device was {number(worst)} ms. "
        f"These multipliers outlast {MARGIN} times that:\n\n{table(columns, _advice(worst))}"
    )


def _stalls(sections: Sequence[Section]) -> dict[str, float]:
    return {
        load: max(series.values)
        for section in sections
        for load, series in section.stalls.items()
        if series.values
    }


def _advice(stall_ms: float) -> Iterator[list[str]]:
    for rpi in RPIS_MS:
        least = least_multiplier(rpi, rpi + MARGIN * stall_ms)
        logix = least_multiplier(rpi, LOGIX_TIMEOUT_MS)
        enough = least and logix and logix >= least
        yield [f"{rpi:g}", str(least or "none"), str(logix), "yes" if enough else "no"]


def as_json(conditions: str, sections: Sequence[Section]) -> dict[str, Any]:
    rows = [
        {
            "section": section.title,
            "work": row.work,
            "measure": row.measure,
            "figure": row.figure,
            "rounds": row.series.values,
            "must": row.must,
            "aim": row.aim,
            "verdict": row.verdict,
            "detail": str(row.series.trouble or row.detail),
        }
        for section in sections
        for row in section.rows
    ]
    stalls = {load: series.values for each in sections for load, series in each.stalls.items()}
    return {"conditions": conditions, "rows": rows, "stalls_ms": stalls}
