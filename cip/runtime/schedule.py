"""When each stream of cyclic packets is sent.

- Deadlines are absolute, so an interval does not drift. A missed one is skipped, never made up.
- A few streams each keep a deadline of their own.
- In a crowd, streams of one interval are spread over the ticks of a common grid, and those of a
  tick leave together. Waking up costs more than sending, so this lets a core carry a plant.
- When the core cannot keep up, the groups take turns, so each stream loses the same share.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from cip.runtime.overload import Overload
from cip.runtime.timers import TICK, Timers

#: This many streams are a crowd. One device has fewer.
CROWD = 17
LARGEST_GROUP = 128
#: The longest wait for a stream's first packet, in ticks.
_LONGEST_WAIT = 20


class Stream(Protocol):
    #: It keeps its size and its place in memory.
    packet: bytearray
    send: Callable[[bytes], None]

    @staticmethod
    def refresher(streams: Sequence[Any]) -> Callable[[], None]:
        """A function that makes `packet` the next one, in each of some streams of this class."""


#: Gives a function that sends the packet of each of these streams.
MakeBatch = Callable[[Sequence[Stream]], Callable[[], None]]


def one_by_one(streams: Sequence[Stream]) -> Callable[[], None]:
    def send() -> None:
        for stream in streams:
            stream.send(bytes(stream.packet))

    return send


class Schedule:
    def __init__(
        self,
        timers: Timers,
        make_batch: MakeBatch = one_by_one,
        warn: Callable[[str], None] = lambda text: None,
        first_wait: float = 0,
    ) -> None:
        """A stream outside a crowd starts after `first_wait`, or its interval if that is less."""
        self._first_wait = first_wait
        self.timers = timers
        self.make_batch = make_batch
        self.overload = Overload(timers.now, warn)
        #: Told when the streams become a crowd, and when they cease to be one.
        self.on_crowd: Callable[[bool], None] = lambda is_crowd: None
        self._groups: dict[float, list[_Group]] = {}
        self._group_of: dict[Stream, _Group] = {}

    def add(self, stream: Stream, interval: float) -> Callable[[], None]:
        """Send the stream from now on, until the returned function is called."""
        self.overload.demand += 1 / interval
        if len(self._group_of) == CROWD - 1:
            self._move_onto_grid()
            self.on_crowd(True)
        self._join(stream, self._group_for(interval))
        return lambda: self._remove(stream)

    def _remove(self, stream: Stream) -> None:
        self.overload.demand -= 1 / self._group_of[stream].interval
        self._leave(stream)
        if len(self._group_of) == CROWD - 1:
            self.on_crowd(False)

    def _move_onto_grid(self) -> None:
        first_at: dict[tuple[float, int], _Group] = {}
        for stream, group in list(self._group_of.items()):
            tick = math.floor(group.due / TICK + 1e-3)  # one that is on the grid stays there
            first = first_at.setdefault((group.interval, tick), group)
            if first is not group:
                self._leave(stream)
                self._join(stream, first)
        for (_, tick), group in first_at.items():
            group.move_to(tick * TICK)

    def _join(self, stream: Stream, group: "_Group") -> None:
        self._group_of[stream] = group
        group.add(stream)

    def _leave(self, stream: Stream) -> None:
        group = self._group_of.pop(stream)
        group.remove(stream)
        if not group.streams:
            self._groups[group.interval].remove(group)
            if not self._groups[group.interval]:
                del self._groups[group.interval]

    def _group_for(self, interval: float) -> "_Group":
        groups = self._groups.setdefault(interval, [])
        due = self.timers.now()
        if len(self._group_of) >= CROWD - 1:
            first = math.ceil(due / TICK)
            period = max(1, round(interval / TICK))
            phases = [(round(each.due / TICK) - first) % period for each in groups]
            load: Counter[int] = Counter()
            for phase, each in zip(phases, groups, strict=True):
                load[phase] += len(each.streams)
            lightest = min(range(min(period, _LONGEST_WAIT)), key=load.__getitem__)
            for phase, each in zip(phases, groups, strict=True):
                if phase == lightest and len(each.streams) < LARGEST_GROUP:
                    return each
            due = (first + lightest) * TICK
        else:
            due += min(interval, self._first_wait)
        groups.append(_Group(self, interval, due))
        return groups[-1]


class _Group:
    """Streams that have one deadline."""

    def __init__(self, schedule: Schedule, interval: float, due: float) -> None:
        self.streams: tuple[Stream, ...] = ()
        self.interval = interval
        self.due = due
        self._schedule = schedule
        self._timers = schedule.timers
        self._timer = self._timers.call_at(due, self._tick, cyclic=True)
        self._send: Callable[[], None] | None = None

    def add(self, stream: Stream) -> None:
        self.streams += (stream,)
        self._send = None

    def remove(self, stream: Stream) -> None:
        if len(self.streams) == 1:
            self._timer.cancel()
        self.streams = tuple(each for each in self.streams if each is not stream)
        self._send = None

    def move_to(self, due: float) -> None:
        self._timer.cancel()
        self.due = due
        self._timer = self._timers.call_at(self.due, self._tick, cyclic=True)

    def _tick(self) -> None:
        try:
            if self._send is None:
                self._refresh = self.streams[0].refresher(self.streams)
                self._send = self._schedule.make_batch(self.streams)
            self._refresh()
            self._send()
        finally:
            self.due += self.interval
            if (late := self._timers.now() - self.due) >= 0:
                skipped = late // self.interval + 1
                self.due += skipped * self.interval
                self._schedule.overload.note(skipped * len(self.streams))
            self._timers.repeat_at(self.due, self._timer)
