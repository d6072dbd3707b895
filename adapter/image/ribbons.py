"""A shortcut for the digital wires that run from one byte to another, with no delay.

Where nothing watches the inputs, such a ribbon drives them all in one step. In any other case it
hands the wires whose sources have changed to the `Spread`, as a `FieldWatch` would.
"""

from collections.abc import Callable, Collection, Iterable
from functools import lru_cache
from typing import Protocol

from adapter.image.channel import Channel
from adapter.image.spread import Carrier
from cip.runtime.buffer import Buffer

#: Every write to a buffer calls all of its ribbons, so more are better left to a `FieldWatch`.
MOST_OF_A_BUFFER = 8


class Strand(Carrier, Protocol):
    source: Channel
    target: Channel
    invert: bool

    def forget_level(self) -> None:
        """The next `carry` is to drive the input, whatever the last one did."""


def bundled(wires: Iterable[Strand]) -> Collection[list[Strand]]:
    """The wires of each ribbon. They all come from one buffer."""
    ribbons: dict[object, list[Strand]] = {}
    for wire in wires:
        target = wire.target
        ends = (wire.source.field.first_byte, target.area, target.field.first_byte, target.supply)
        ribbons.setdefault(ends, []).append(wire)
    return ribbons.values()


@lru_cache(256)
def _table(strands: tuple[tuple[int, int, bool], ...]) -> bytes:
    """For each value of the source byte, the bits that the wires set in the target byte."""
    return bytes(
        sum(to for from_, to, invert in strands if bool(byte & from_) != invert)
        for byte in range(256)
    )


class Ribbon:
    __slots__ = (
        "_follow",
        "_from",
        "_levels",
        "_powered",
        "_source",
        "_supply",
        "_table",
        "_target",
        "_to",
        "_wires",
        "close",
    )

    def __init__(self, wires: list[Strand], follow: Callable[[Collection[Carrier]], None]) -> None:
        self._wires = wires
        self._follow = follow
        self._source: Buffer = wires[0].source.area
        self._from = wires[0].source.field.first_byte
        self._target: Buffer = wires[0].target.area
        self._to = wires[0].target.field.first_byte
        self._supply = wires[0].target.supply
        self._table = _table(
            tuple((w.source.field.first_bit, w.target.field.first_bit, w.invert) for w in wires)
        )
        self._powered = self._bits_with_power()
        self._levels = self._table[self._source.data[self._from] & self._powered]
        self.close = self._source.watch_spans(self._changed)

    def _changed(self, start: int, end: int, means_other: bool) -> None:
        if means_other:
            self._powered = self._bits_with_power()
        levels = self._table[self._source.data[self._from] & self._powered]
        if flips := levels ^ self._levels:
            self._levels = levels
            target = self._target
            if target.tell or target.pins or not self._supply.is_on:
                self._hand_over(flips)
            else:
                target.data[self._to] = target.data[self._to] & ~flips | levels & flips

    def _hand_over(self, flips: int) -> None:
        wires = [wire for wire in self._wires if wire.target.field.first_bit & flips]
        for wire in wires:
            wire.forget_level()
        self._follow(wires)

    def _bits_with_power(self) -> int:
        sources = (wire.source for wire in self._wires)
        return sum({source.field.first_bit for source in sources if source.supply.is_on})
