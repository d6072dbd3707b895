"""Bytes that several parties share: the one copy of them, their owners and their watchers.

Anyone may read `data`. Every change goes through `write`, which is on the cyclic path: bytes that
are already there cost one comparison. To watch only some of the bits, use a `FieldWatch`.
"""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from struct import Struct
from typing import NamedTuple

from cip.runtime.bits import BitField
from cip.runtime.callbacks import Callback, Watcher, as_one
from cip.runtime.callbacks import call_all as call_all
from cip.runtime.pins import Pins

ALL_BITS = -1
_WHOLE = slice(None)

#: Takes the start and end of the bytes that may have changed, and whether their meaning has.
SpanWatcher = Callable[[int, int, bool], object]


class _Claim(NamedTuple):
    who: str
    bits: int


def _tell_all(watchers: tuple[SpanWatcher, ...], start: int, end: int, means_other: bool) -> None:
    """This is `call_all` written out, since it runs for every packet."""
    failures: tuple[Exception, ...] = ()
    for watcher in watchers:
        try:
            watcher(start, end, means_other)
        except Exception as error:
            failures += (error,)
    if failures:
        raise as_one(failures)


class Buffer:
    __slots__ = (
        "_claims",
        "_untold",
        "_watchers",
        "data",
        "epoch",
        "on_abandoned",
        "owner",
        "pins",
        "tell",
    )

    def __init__(self, data: int | bytearray) -> None:
        """`data` is a size in bytes, or a bytearray to use in place."""
        self.data = bytearray(data) if isinstance(data, int) else data
        #: Who owns any of the bits. `write` does not ask, so others must before they call it.
        self.owner: str | None = None
        #: Counts the times that the same bytes came to mean something else.
        self.epoch = 0
        #: Set while any bits are pinned. `write` does not ask here either.
        self.pins: Pins | None = None
        #: These are told when whoever drove the data has gone idle or is lost.
        self.on_abandoned: tuple[Watcher, ...] = ()
        #: Tells all the watchers of a change. None while there is no watcher.
        self.tell: SpanWatcher | None = None
        self._claims: dict[object, _Claim] = {}
        self._watchers: tuple[SpanWatcher, ...] = ()
        #: During `together`, the changes that the watchers have yet to hear of.
        self._untold: list[tuple[int, int, bool]] | None = None

    def __len__(self) -> int:
        return len(self.data)

    def write(self, offset: int, data: bytes | bytearray | memoryview) -> None:
        held = self.data
        end = offset + len(data)
        if not offset and end == len(held):  # as in a packet, which can then do without a slice
            if held == data:
                return
            held[_WHOLE] = data
        elif held[offset:end] == data:
            return
        elif end > len(held):
            raise ValueError(f"{len(data)} bytes at {offset} do not fit in {len(held)}")
        else:
            held[offset:end] = data
        if tell := self.tell:
            tell(offset, end, False)

    def write_field(self, field: BitField, value: int) -> None:
        self.write(field.span.start, field.merged(self.data, value))

    def write_bit(self, field: BitField, on: object) -> None:
        """`write_field` for the first bit alone, which is quicker."""
        index = field.first_byte
        old = self.data[index]
        new = old | field.first_bit if on else old & ~field.first_bit
        if new != old:
            self.data[index] = new
            if tell := self.tell:
                tell(index, index + 1, False)

    def write_number(self, field: BitField, layout: Struct, number: int) -> None:
        """`write_field` for a field of whole bytes, which is quicker."""
        start = field.first_byte
        if layout.unpack_from(self.data, start)[0] != number:
            layout.pack_into(self.data, start, number)
            if tell := self.tell:
                tell(start, start + layout.size, False)

    def notify(self) -> None:
        """Tell the watchers of a change that was made to `data` itself."""
        if tell := self.tell:
            tell(0, len(self.data), False)

    def reinterpret(self, start: int = 0, end: int = sys.maxsize) -> None:
        """Tell the watchers that values changed though bytes may not have: a range, or power."""
        self.epoch += 1
        if tell := self.tell:
            tell(start, end, True)

    def together(self, steps: Iterable[Watcher]) -> None:
        """`call_all`, but the watchers hear of all that the steps write as one change."""
        if self._untold is not None or not self._watchers:
            return call_all(steps)
        untold: list[tuple[int, int, bool]] = []
        self._untold = untold
        self.tell = lambda *change: untold.append(change)
        try:
            call_all(steps)
        finally:
            self._untold = None
            self._set_watchers(self._watchers)
            if untold:
                starts, ends, meanings = zip(*untold, strict=True)
                _tell_all(self._watchers, min(starts), max(ends), any(meanings))

    def watch(self, callback: Watcher) -> Callable[[], None]:
        """Call `callback` after each change, until the returned function is called."""
        return self.watch_spans(Callback(callback).call)

    def watch_spans(self, watcher: SpanWatcher, first: bool = False) -> Callable[[], None]:
        """`watch` for a watcher that is told where the change is."""
        self._set_watchers((watcher, *self._watchers) if first else (*self._watchers, watcher))

        def unwatch() -> None:
            self._set_watchers(tuple(each for each in self._watchers if each is not watcher))

        return unwatch

    def _set_watchers(self, watchers: tuple[SpanWatcher, ...]) -> None:
        self._watchers = watchers
        if self._untold is not None:
            return
        if len(watchers) > 1:
            self.tell = partial(_tell_all, watchers)
        else:
            self.tell = watchers[0] if watchers else None

    def claim(self, holder: object, who: str, bits: int = ALL_BITS) -> None:
        """`who` owns the bits of this mask, until `release` is called with the same holder."""
        self._claims[holder] = _Claim(who, bits)
        self._name_owner()

    def release(self, holder: object) -> None:
        self._claims.pop(holder, None)
        self._name_owner()

    def abandon(self) -> None:
        call_all(self.on_abandoned)

    def owner_of(self, field: BitField) -> str | None:
        for claim in self._claims.values():
            if claim.bits >> field.offset & field.mask:
                return claim.who
        return None

    def bits_of_others(self, holder: object) -> int:
        """The mask of what is owned through any other holder."""
        bits = 0
        for other, claim in self._claims.items():
            if other is not holder:
                bits |= claim.bits
        return bits

    def _name_owner(self) -> None:
        self.owner = next(iter(self._claims.values())).who if self._claims else None
