"""A GN-9372 with long programs, as much RETAIN as it has room for, and OPC UA both ways."""

import json
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path

from bench.lab import Lab
from bench.results import Failed, Row
from bench.suites.stalls import common
from bench.suites.stalls.subject import Subject, metered, slots

RETAIN_BYTES = 16_001
EXPORT_BYTES = 64 << 20
#: Each with an array as long as a node can be.
OPC_UA_ARRAYS = 4
OPC_UA_NODES = 900
_ADAPTER = "/api/adapters/plc"


def _statements(lines: int) -> str:
    return "".join(f"v{n % 1000} := v{(n + 1) % 1000} / 2 + {n};\n" for n in range(lines))


def _program(lines: int) -> str:
    names = "".join(f"v{number} : DINT;\n" for number in range(1000))
    return (
        f"PROGRAM main\nVAR\n{names}END_VAR\n"
        f"VAR RETAIN\nkept : ARRAY[1..{RETAIN_BYTES}] OF BYTE;\nEND_VAR\n"
        f"kept[1] := kept[1] + 1;\n{_statements(lines)}END_PROGRAM\n"
    )


def _export(lines: int) -> str:
    """The same statements as PLCopen XML, with a comment that makes it as large as is allowed."""
    names = "".join(f'<variable name="v{n}"><type><DINT/></type></variable>' for n in range(1000))
    return (
        '<project xmlns="http://www.plcopen.org/xml/tc6_0200">'
        f"<!--{' ' * (EXPORT_BYTES - 1_000_000) if lines > 1 else ''}-->"
        '<types><pous><pou name="main" pouType="program">'
        f"<interface><localVars>{names}</localVars></interface>"
        f'<body><ST><xhtml xmlns="http://www.w3.org/1999/xhtml">{_statements(lines)}</xhtml></ST>'
        "</body></pou></pous></types></project>"
    )


@contextmanager
def _plc(lab: Lab, in_program: bool) -> Iterator[tuple[Subject, Path]]:
    program = lab.file(".st", _program(1))
    work = "A PLC with 16,001 bytes of RETAIN"
    with _running(lab, work, program, lab.host(), in_program=in_program) as subject:
        yield subject, program


def _running(
    lab: Lab, work: str, program: Path, host: str, tables: str = "", in_program: bool = False
) -> AbstractContextManager[Subject]:
    keys = f'name = "plc"\nmodel = "GN-9372"\nprogram = "{program.name}"\n{tables}'
    file = lab.file(".toml", keys + slots("GT-12FA", "GT-22BA"))
    given = {"state": str(file.with_suffix(".json")), "enip_port": None}
    return metered(lab, work, file, host, in_program=in_program, **given)


def plc_in_a_program(lab: Lab) -> Iterator[Row]:
    with _plc(lab, in_program=True) as (subject, program):
        yield subject.row("page: the first visit", partial(subject.http, "GET", "/"), once=True)
        yield subject.row("reset", _act(subject, "reset"), _act(subject, "run"))
        yield _reload(subject, program, 2000)


def large_programs(lab: Lab) -> Iterator[Row]:
    with _plc(lab, in_program=False) as (subject, program):
        act = partial(_act, subject)
        yield from common.page(subject, "plc", "1.0", "served['1.1'] = True")
        yield subject.row("stop, which saves RETAIN, and run", act("stop"), act("run"))
        yield subject.row("write a RETAIN variable", act("set", "main.kept[9] := 9"), once=True)
        yield subject.row("reset", act("reset"), act("run"))
        yield from common.faults(subject, "plc", field_power=False, pulled=[1, 2])
        for lines in (2000, 5000):
            yield _reload(subject, program, lines)
        yield subject.row("erase", act("erase"), once=True)
        yield subject.row("factory reset", act("factory-reset"), once=True, wait=0.2)


def exported_program(lab: Lab) -> Iterator[Row]:
    program = lab.file(".xml", _export(1))
    with _running(lab, "A PLC with a PLCopen export", program, lab.host()) as subject:
        program.write_text(_export(5000))
        yield _reloaded(subject, "reload 5,000 lines in 63 MiB")


def opc_ua(lab: Lab) -> Iterator[Row]:
    """The PLC's client reads from its own server, and writes back, while every value changes."""
    singles = [f"v{n}" for n in range(OPC_UA_NODES)]
    names = singles + [f"a{n}" for n in range(OPC_UA_ARRAYS)]
    types = {name: "DINT" if name in singles else "ARRAY[0..4095] OF DINT" for name in names}
    declared = "".join(f"{name}, in_{name} : {type_};\n" for name, type_ in types.items())
    counters = (name if name in singles else f"{name}[0]" for name in names)
    body = "".join(f"{each} := {each} + 1;\n" for each in counters)
    program = lab.file(".st", f"PROGRAM main\nVAR\n{declared}END_VAR\n{body}END_PROGRAM\n")
    host = lab.host()
    read = ", ".join(f'"ns=2;s=main.{name}" = "main.in_{name}"' for name in names)
    written = ", ".join(f'"ns=2;s=main.in_{name}" = "main.{name}"' for name in names)
    tables = (
        f'[opcua]\n[[opcua_client]]\nhost = "{host}"\nonline = "%QX0.0"\n'
        f"read = {{ {read} }}\nwrite = {{ {written} }}\n"
    )
    with _running(lab, "A PLC with an OPC UA server and client", program, host, tables) as subject:
        is_online = "served.wait_for('2.0', True, 60)"
        yield subject.row("the client connects", is_online, once=True)
        yield subject.row(f"rounds of {2 * len(names):,} nodes", wait=3, once=True)
        yield _reloaded(subject, "reload the program")


def _act(subject: Subject, name: str, value: str = "") -> partial[bytes]:
    return partial(subject.http, "POST", f"{_ADAPTER}/actions/{name}", {"value": value})


def _reload(subject: Subject, program: Path, lines: int) -> Row:
    program.write_text(_program(lines))
    return _reloaded(subject, f"reload {lines:,} lines")


def _reloaded(subject: Subject, what: str) -> Row:
    steps = _act(subject, "reload"), partial(_wait_until_loaded, subject)
    return subject.row(what, *steps, once=True)


def _wait_until_loaded(subject: Subject) -> None:
    for _ in range(400):
        time.sleep(0.3)
        panels = json.loads(subject.http("GET", _ADAPTER))["panels"]
        note = next(dict(each["rows"]) for each in panels if each["title"] == "PLC").get("Reload")
        if note is None:
            return
        if note != "compiling":
            raise Failed(note)
    raise Failed("the program was not loaded in two minutes")
