"""Digital wires that are carried together act as they do one by one."""

from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapter.image import wires
from adapter.image.overrides import Overrides
from adapter.image.ribbons import Harness
from tests.adapter.rack.racks import make_rack

MODULES = ("GT-1238", "GT-1238", "GT-2328", "GT-2328")
INPUTS = [f"{slot}.{bit}" for slot in (1, 2) for bit in range(4)]
OUTPUTS = [f"{slot}.{bit}" for slot in (3, 4) for bit in range(4)]
#: For each input, how it is driven. A source that is an input comes before it, so there is no loop.
WIRING = st.tuples(
    *(st.tuples(st.sampled_from(OUTPUTS + INPUTS[:n]), st.booleans()) for n in range(len(INPUTS)))
)
STEPS = st.one_of(
    st.tuples(st.just("write"), st.binary(min_size=2, max_size=2)),
    st.tuples(st.just("pull"), st.integers(0, 3)),
    st.tuples(st.just("break"), st.sets(st.sampled_from(INPUTS + OUTPUTS), max_size=2)),
    st.tuples(st.sampled_from(["force", "release"]), st.sampled_from(INPUTS)),
    st.tuples(st.just("watch"), st.none()),
)


class Rig:
    def __init__(self, wiring):
        tables = [
            {"from": source, "to": target, "invert": invert}
            for target, (source, invert) in zip(INPUTS, wiring, strict=True)
        ]
        self.rack = make_rack(*MODULES, wire=tables)
        self.overrides = Overrides()
        self.seen = []
        self._unwatch = None

    def take(self, step, what):
        rack = self.rack
        if step == "write":
            rack.outputs.write(0, what)
        elif step == "pull":
            rack.slots[what].pulled = not rack.slots[what].pulled
        elif step == "break":
            for switch in self.overrides.switches([rack.channels[each] for each in sorted(what)]):
                switch()
        elif step == "force":
            self.overrides.force(rack.channels[what], True)
        elif step == "release":
            self.overrides.release(rack.channels[what])
        elif self._unwatch:
            self._unwatch = self._unwatch()
        else:
            self._unwatch = rack.inputs.watch(self._look)

    def _look(self):
        self.seen.append(bytes(self.rack.inputs.data))


@given(WIRING, st.lists(STEPS, min_size=5, max_size=25))
def test_ribbons_give_the_inputs_that_single_wires_give(wiring, steps):
    rig = Rig(wiring)
    with patch.object(wires, "MOST_OF_A_BUFFER", 0):
        plain = Rig(wiring)
    assert isinstance(rig.rack.outputs._watchers[-1].__self__, Harness)
    assert not isinstance(plain.rack.outputs._watchers[-1].__self__, Harness)
    for step in steps:
        rig.take(*step)
        plain.take(*step)
        assert (rig.rack.inputs.data, rig.seen) == (plain.rack.inputs.data, plain.seen)


@pytest.mark.parametrize("strobe_comes_first", [False, True])
def test_a_watcher_sees_analog_and_digital_wires_in_the_order_of_their_bytes(strobe_comes_first):
    outputs = ["GT-2328", "GT-4114"] if strobe_comes_first else ["GT-4114", "GT-2328"]
    strobe, value = ("3.0", "4.0") if strobe_comes_first else ("4.0", "3.0")
    tables = [{"from": strobe, "to": "1.0"}, {"from": value, "to": "2.0"}]
    rack = make_rack("GT-1238", "GT-3114", *outputs, wire=tables)
    seen = []
    rack.inputs.watch(lambda: seen.append([bool(rack.channels[n].value) for n in ("1.0", "2.0")]))
    rack.outputs.write(0, b"\1" * len(rack.outputs))
    assert seen == [[strobe_comes_first, not strobe_comes_first], [True, True]]


def test_a_write_to_many_wires_is_one_change_for_a_watcher():
    tables = [{"from": f"{s + 2}.{n}", "to": f"{s}.{n}"} for s in (1, 2) for n in range(24)]
    rack = make_rack("GT-12FA", "GT-12FA", "GT-22BA", "GT-22BA", wire=tables)
    seen = []
    rack.inputs.watch(lambda: seen.append(rack.inputs.data.hex()))
    rack.outputs.write(0, b"\xff" * 8)
    assert seen == ["ffffff00ffffff00"]
