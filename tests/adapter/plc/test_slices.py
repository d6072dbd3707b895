"""Large programs and values are handled in slices, and nothing is lost between two of them."""

import gc
import json
import weakref

import pytest

from adapter.plc import panels
from adapter.plc.st import variables
from adapter.store.contents import decode
from tests.adapter.plc.benches import Offline, online, program
from tests.adapter.plc.st.running import Running
from tests.cip.runtime.test_catching_up import count_turns
from tests.support.waiting import wait_until

LAST = 400_000
LARGE = program(
    f"a : ARRAY[0..{LAST}] OF INT; q AT %QX0.2 : BOOL := TRUE; END_VAR VAR RETAIN kept : INT;",
    "motor := TRUE;",
)
RETAINING = program("END_VAR VAR RETAIN a : ARRAY[0..16000] OF BYTE;", "motor := TRUE;")


@pytest.fixture
def large(tmp_path):
    bench = Offline(tmp_path, LARGE).run(100)
    bench[f"a[{LAST}]"] = 5
    bench["kept"] = 7
    assert (bench.plc.status, bench["motor"], bench["%QX0.2"]) == ("run", True, True)
    return bench


def test_a_reset_makes_the_outputs_safe_first_and_runs_when_it_is_done(large):
    large.plc.restart()
    assert (large.plc.status, large["motor"], large[f"a[{LAST}]"]) == ("stop", False, 5)
    with pytest.raises(ValueError, match="being reset or changed"):
        panels.ACTIONS["set"](large.plc, "kept := 1")
    large.run(100)
    assert (large.plc.status, large["kept"], large[f"a[{LAST}]"]) == ("run", 7, 0)
    assert large["%QX0.2"] is True


def test_a_reset_or_a_stop_within_a_reset_keeps_retain_and_flags(large):
    large.plc.restart()
    large.run(0.5)["%MW3"] = 9
    assert large.plc.busy
    large.plc.restart()
    large.plc.set_switch(False)
    large.run(100)
    assert (large.plc.status, large["kept"], large["%MW3"]) == ("stop", 7, 9)
    assert (large["motor"], large["%QX0.2"]) == (False, False)


@pytest.mark.parametrize(
    ("meanwhile", "status", "values"),
    [
        (lambda plc: None, "run", [5, 7]),
        (lambda plc: plc.set_switch(False), "stop", [5, 7]),
        (lambda plc: plc.press_reset(), "stop", [0, 7]),
        (lambda plc: plc.restart(), "run", [0, 7]),
        (lambda plc: plc.erase(), "run", [0, 0]),
    ],
    ids=["nothing", "stop", "reset", "restart", "erase"],
)
def test_an_online_change_outlasts_what_comes_between_its_slices(large, meanwhile, status, values):
    large.change(LARGE.replace("a :", "added : INT := 3; a :"))
    assert large.plc.busy
    assert large["motor"] is True
    meanwhile(large.plc)
    large.run(200)
    assert [large[f"a[{LAST}]"], large["kept"]] == values
    assert (large.plc.status, large["added"], large["motor"]) == (status, 3, status == "run")


def test_the_reply_to_a_reset_waits_for_its_last_slice(tmp_path):
    with online(tmp_path, LARGE, 'state = "plc.state"') as plc:
        plc.act("set", "kept := 7")
        plc.act("reset")
        assert plc.panel("Variables")["main.kept"] == "7"


def test_saving_and_resetting_convert_no_value(tmp_path, monkeypatch):
    bench = Offline(tmp_path, RETAINING).run(200)
    bench["a[16000]"] = 9
    with monkeypatch.context() as patch:
        patch.setattr("adapter.plc.snapshot.plain_of", None)
        patch.setattr(variables.Variable, "element", None)
        bench.plc.press_reset()
    assert (bench.plc.status, bench.plc.busy, bench["a[16000]"]) == ("stop", None, 9)


def test_a_large_retain_array_is_on_disk_when_a_write_is_acknowledged(tmp_path):
    with online(tmp_path, RETAINING, 'state = "plc.state"') as plc:
        plc.act("set", "a[16000] := 9")
        data = (tmp_path / "plc.state").read_bytes()
    stored = decode(data).extra["retain"]
    assert (len(stored), stored["MAIN.A[16000]"]) == (16001, 9)
    assert data == json.dumps(json.loads(data), indent=2).encode() + b"\n"
    with online(tmp_path, RETAINING, 'state = "plc.state"') as plc:
        plc.act("set", "a[0] := 1")
    assert decode((tmp_path / "plc.state").read_bytes()).extra["retain"]["MAIN.A[16000]"] == 9


def test_the_collector_visits_no_value_and_the_old_program_goes_without_it(large):
    values = large.plc.program.find("a").value
    old = weakref.ref(large.plc.program)
    assert not gc.is_tracked(values)
    gc.disable()
    try:
        large.change(LARGE)
        large.run(200)
        assert old() is None
        wait_until(lambda: not values)
    finally:
        gc.enable()
    assert large[f"a[{LAST}]"] == 5


def test_a_variable_keeps_its_old_program_whole(tmp_path):
    bench = Offline(tmp_path, program("a : ARRAY[0..1] OF INT := [1, 2];"))
    held = bench.plc.program.find("a[1]")
    bench.change(program("b : INT;"))
    gc.collect()
    assert held.value == 2


def test_long_strings_are_cut_once_the_panel_is_full(tmp_path):
    bench = Offline(tmp_path, program("a, b : STRING(30000); c : STRING := 'end';"))
    bench["a"] = "x" * 30000
    bench["b"] = "y" * 30000
    texts = [text for _, text in panels.variables_panel(bench.plc).rows]
    assert texts == [f"'{'x' * 30000}'", f"'{'y' * 80}'...", "'end'"]


@pytest.mark.parametrize(
    ("declared", "body", "least"),
    [
        ("s : STRING; t : TIME;", "FOR n := 1 TO 1000 DO s := TIME_TO_STRING(t); END_FOR", 4),
        ("s : STRING(32000);", "FOR n := 1 TO 1000 DO s := CONCAT(s, s); END_FOR", 50),
        ("a, b : ARRAY[0..999999] OF INT;", "a := b;", 10),
        ("END_VAR VAR_TEMP a : ARRAY[0..999999] OF INT;", "", 10),
    ],
)
def test_slow_statements_give_way(declared, body, least):
    assert Running(f"n : INT; {declared}", body).scan().pauses >= least


def test_a_large_argument_is_a_fresh_copy_in_each_call():
    grid = "ARRAY[1..300, 1..300] OF INT"
    outside = f"""FUNCTION f : INT VAR_INPUT g : {grid}; END_VAR
        g[300, 300] := g[300, 300] + 1; f := g[300, 300]; END_FUNCTION"""
    body = "a[300, 300] := 4; FOR i := 1 TO 2 DO n := n + f(a) + f(a); END_FOR"
    running = Running(f"i, n : INT; a : {grid};", body, outside).scan()
    assert (running["n"], running["a[300, 300]"]) == (20, 4)


@pytest.mark.parametrize(
    ("middle", "expected"), [("", 600), ("RETURN;", 150), ("EXIT;", 150), ("CONTINUE;", 300)]
)
def test_a_long_run_of_statements_gives_way_and_keeps_its_jumps(monkeypatch, middle, expected):
    monkeypatch.setattr("adapter.plc.st.statements._LONG_BODY", 40)
    monkeypatch.setattr("adapter.plc.st.program.FUEL", 100)
    half = "f := f + 1;" * 150
    outside = f"""FUNCTION f : INT VAR i : INT; END_VAR
        FOR i := 1 TO 2 DO {half} {middle} {half} END_FOR END_FUNCTION"""
    running = Running("n : INT;", "n := f();", outside).scan()
    assert running["n"] == expected
    assert running.pauses >= expected // 150


def test_many_short_programs_give_way(tmp_path, monkeypatch):
    monkeypatch.setattr("adapter.plc.st.program.FUEL", 10)
    source = "".join(f"PROGRAM p{k} %MW0 := %MW0 + 1; END_PROGRAM " for k in range(20))
    bench = Offline(tmp_path, source).run(0.1)
    assert 0 < bench["%MW0"] < 20
    assert bench.run(5)["%MW0"] == 20


def test_a_long_list_of_variables_offers_class_1_its_turns(tmp_path):
    bench = Offline(tmp_path, program("".join(f"v{n} : REAL;" for n in range(1000)), ""))
    turns = count_turns(bench.timers)
    assert len(panels.variables_panel(bench.plc).rows) >= 1000
    assert len(turns) >= 10
