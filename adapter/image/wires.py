"""Wires: a channel drives an input, perhaps late, perhaps inverted.

Only wires whose own bits changed do any work. An input has one driver. A loop needs a delay; one
that no single file shows, because it runs through several devices, is slowed down by the `Spread`.
"""

import math
from collections.abc import Callable, Collection

from adapter.config.errors import BadValue, KeyPath
from adapter.config.keys import WireConfig
from adapter.image.channel import Channel, UnknownChannel, Value
from adapter.image.delays import DelayLine
from adapter.image.ribbons import MOST_OF_A_BUFFER, Harness, bundled
from adapter.image.spread import Carrier, Spread
from cip.runtime.buffer import Buffer
from cip.runtime.field_watch import FieldWatch
from cip.runtime.timers import Timers

Lookup = Callable[[str], Channel]

#: The changes that one delayed wire holds. Past that, the newest replaces the one before it.
MAX_IN_FLIGHT = 1024


def find(lookup: Lookup, key: str, path: KeyPath) -> Channel:
    try:
        channel = lookup(key)
    except UnknownChannel as error:
        raise BadValue(path, str(error)) from None
    if channel.is_text:
        raise BadValue(path, f"{key!r} is text; wires and signals carry numbers and bits")
    return channel


def find_input(lookup: Lookup, key: str, path: KeyPath) -> Channel:
    """An input that nothing drives yet. From now on it counts as driven."""
    channel = find(lookup, key, path)
    if channel.is_output:
        raise BadValue(path, f"{key!r} is an output; only an input can be driven")
    if channel.is_driven:
        raise BadValue(path, f"{key!r} is already driven by another wire or signal")
    if other := next((each for each in channel.overlaps if each.is_driven), None):
        raise BadValue(path, f"{key!r} shares bits with {other.label!r}, which is already driven")
    channel.is_driven = True
    return channel


def fraction(channel: Channel, level: float) -> float:
    """How far through the channel's range a level is, from 0 to 1."""
    low, high = channel.levels()
    return min(max(0.0, (level - low) / (high - low)), 1.0) if high > low else 0.0


def _carried(source: Channel, target: Channel, invert: bool) -> Value:
    """The level that arrives at `target`."""
    level = source.level
    if target.is_bool and not source.span:
        return bool(level) != invert
    # Without power even a 4-20 mA output gives nothing, and a REAL from the network may be NaN.
    if not source.supply.is_on or math.isnan(level):
        level = 0
    if invert:
        level = sum(source.levels()) - level
    if target.is_bool:
        return fraction(source, level) >= 0.5
    if source.is_bool or (source.span and target.span and source.span.unit != target.span.unit):
        low, high = target.levels()
        low = low if target.span else max(low, 0)
        return low + fraction(source, level) * (high - low)
    if source.span and not target.span:
        return source.span.raw(level)
    if target.span and not source.span:
        return target.span.level(level)
    return level


class _Wire:
    __slots__ = (
        "_bit",
        "_byte",
        "_drive",
        "_from",
        "_is_digital",
        "_last",
        "_line",
        "area",
        "invert",
        "is_on",
        "number",
        "source",
        "target",
    )

    def __init__(
        self, number: int, source: Channel, target: Channel, config: WireConfig, timers: Timers
    ) -> None:
        self.number = number
        self.source = source
        self.target = target
        self.area = target.area
        self.is_on = False
        self.invert = config.invert
        self._from = source.area
        self._byte = source.field.first_byte
        self._bit = source.field.first_bit
        self._is_digital = source.is_bool and target.is_bool and not source.span
        delay = config.delay_ms / 1000
        self._line = DelayLine(target, delay, MAX_IN_FLIGHT, timers) if delay else None
        self._drive = self._line.send if self._line else target.drive
        self._last: Value | None = None

    @property
    def fits_a_ribbon(self) -> bool:
        return self._is_digital and not (self._line or self.target.span)

    def forget_level(self) -> None:
        self._last = None

    def carry(self) -> None:
        level: Value
        if self._is_digital:
            is_set = self._from.data[self._byte] & self._bit != 0
            level = (is_set and self.source.supply.is_on) is not self.invert
        else:
            level = _carried(self.source, self.target, self.invert)
        if level != self._last and self.is_on:
            self._last = level
            self._drive(level)

    def start(self) -> None:
        """Begin as if the source had always been as it is, so a delay shows no start-up glitch."""
        self.is_on = True
        self._last = _carried(self.source, self.target, self.invert)
        self.target.drive(self._last)

    def stop(self) -> None:
        self.is_on = False
        if self._line:
            self._line.clear()


class Wires:
    """Building checks the wires, and raises BadValue with a path such as ("wire", 0, "to")."""

    def __init__(
        self,
        configs: Collection[WireConfig],
        lookup: Lookup,
        timers: Timers,
        is_absent: Callable[[str], bool] = lambda key: False,
    ) -> None:
        self._spread = timers.shared(Spread)
        self._wires: list[_Wire] = []
        self._watches: list[FieldWatch[Carrier] | Harness] = []
        upstream: dict[Channel, Channel] = {}
        self._in_slices = timers.in_slices
        for index, config in enumerate(timers.in_slices(configs)):
            if is_absent(config.from_) or is_absent(config.to):
                continue
            source = find(lookup, config.from_, ("wire", index, "from"))
            target = find_input(lookup, config.to, ("wire", index, "to"))
            if not config.delay_ms:
                origin = source
                while origin in upstream:
                    origin = upstream[origin]
                if origin is target:
                    raise BadValue(("wire", index), "closes a loop; give one wire a delay_ms")
                upstream[target] = origin
            self._wires.append(_Wire(index, source, target, config, timers))

    def start(self) -> None:
        self.stop()
        for wire in self._in_slices(self._wires):
            wire.start()
        by_source: dict[Buffer, list[_Wire]] = {}
        for wire in self._in_slices(self._wires):
            by_source.setdefault(wire.source.area, []).append(wire)
        for area, wires in self._in_slices(by_source.items()):
            self._watch(area, wires)
        # A wire may have started before the one that drives its source.
        self._spread.follow_to_the_end(self._wires)

    def _watch(self, area: Buffer, wires: list[_Wire]) -> None:
        ribbons = bundled(self._in_slices(wires))
        if 0 < len(ribbons) <= MOST_OF_A_BUFFER:
            others = (wire for wire in self._in_slices(wires) if not wire.fits_a_ribbon)
            self._watches.append(Harness(area, ribbons, others, self._spread.follow))
            return
        watch: FieldWatch[Carrier] = FieldWatch(area, self._spread.follow)
        self._watches.append(watch)
        for wire in self._in_slices(wires):
            watch.add(wire.source.field, wire)

    def stop(self) -> None:
        for wire in self._wires:
            wire.stop()
        while self._watches:
            self._watches.pop().close()

    def remove(self) -> None:
        """Stop for good, so that others may drive the inputs."""
        for wire in self._wires:
            wire.target.is_driven = False
        self.stop()
