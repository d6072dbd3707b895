"""A shortcut for the digital wires that run from one byte to another, with no delay.

Where nothing watches the inputs, such a ribbon drives them all in one step. In any other case its
wires go to the `Spread` with all the others that the write has touched, in their bytes' order.
"""

from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from operator import attrgetter
from typing import Protocol

from adapter.image.channel import Channel
from adapter.image.spread import Carrier
from cip.runtime.buffer import Buffer
from cip.runtime.field_watch import FieldWatch

#: Every write to a buffer visits all of its ribbons, so more are better left to a `FieldWatch`.
MOST_OF_A_BUFFER = 8

_place = attrgetter("source.field.first_byte", "number")


class Strand(Carrier, Protocol):
    source: Channel
    target: Channel
    invert: bool
    #: Its place in its file.
    number: int

    @property
    def fits_a_ribbon(self) -> bool: ...

    def forget_level(self) -> None:
        """The next `carry` is to drive the input, whatever the last one did."""


def bundled(wires: Iterable[Strand]) -> Collection[list[Strand]]:
    """The wires of each ribbon that some wires from one buffer could form."""
    ribbons: dict[object, list[Strand]] = {}
    for wire in wires:
        if wire.fits_a_ribbon:
            target = wire.target
            to = (target.area, target.field.first_byte, target.supply)
            ribbons.setdefault((wire.source.field.first_byte, to), []).append(wire)
    return ribbons.values()


@lru_cache(256)
def _table(strands: tuple[tuple[int, int, bool], ...]) -> bytes:
    """For each value of the source byte, the bits that the wires set in the target byte."""
    return bytes(
        sum(to for from_, to, invert in strands if bool(byte & from_) != invert)
        for byte in range(256)
    )


class _Ribbon:
    __slots__ = ("from_", "levels", "powered", "supply", "table", "target", "to", "wires")

    def __init__(self, wires: list[Strand]) -> None:
        source = wires[0].source
        target = wires[0].target
        self.wires = wires
        self.from_ = source.field.first_byte
        self.target = target.area
        self.to = target.field.first_byte
        self.supply = target.supply
        self.table = _table(
            tuple((w.source.field.first_bit, w.target.field.first_bit, w.invert) for w in wires)
        )
        self.powered = self.bits_with_power()
        #: What the wires last gave, as bits of the target byte.
        self.levels = self.table[source.area.data[self.from_] & self.powered]

    def bits_with_power(self) -> int:
        sources = (wire.source for wire in self.wires)
        return sum({source.field.first_bit for source in sources if source.supply.is_on})

    def hand_over(self, flips: int) -> list[Strand]:
        wires = [wire for wire in self.wires if wire.target.field.first_bit & flips]
        for wire in wires:
            wire.forget_level()
        return wires


class Harness:
    """Watches a buffer for its ribbons, and for its `others`: the wires that are in none."""

    __slots__ = ("_follow", "_others", "_ribbons", "_source", "_touched", "_unwatch")

    def __init__(
        self,
        source: Buffer,
        ribbons: Iterable[list[Strand]],
        others: Iterable[Strand],
        follow: Callable[[Collection[Carrier]], None],
    ) -> None:
        self._source = source
        self._follow = follow
        self._ribbons = tuple(map(_Ribbon, ribbons))
        self._touched: list[Strand] = []
        # This one is told of a change first, and `_changed` then takes what it has found.
        self._others: FieldWatch[Strand] = FieldWatch(source, self._touched.extend)
        self._unwatch = source.watch_spans(self._changed)
        for wire in others:
            self._others.add(wire.source.field, wire)
        if not self._others:
            self._others.close()

    def close(self) -> None:
        self._ribbons = ()
        self._others.close()
        self._unwatch()

    def _changed(self, start: int, end: int, means_other: bool) -> None:
        for ribbon in self._ribbons:
            if means_other:
                ribbon.powered = ribbon.bits_with_power()
            levels = ribbon.table[self._source.data[ribbon.from_] & ribbon.powered]
            if flips := levels ^ ribbon.levels:
                ribbon.levels = levels
                target = ribbon.target
                if target.tell or target.pins or not ribbon.supply.is_on:
                    self._touched += ribbon.hand_over(flips)
                else:
                    target.data[ribbon.to] = (target.data[ribbon.to] & ~flips) | (levels & flips)
        if self._touched:
            wires = sorted(self._touched, key=_place)
            self._touched.clear()
            self._follow(wires)
