"""Keeping the garbage collector from stalling the devices.

A full collection visits every object with the GIL held, which for a large plant takes longer than
a scanner waits. `ShortCollections` is for a process of our own, and `settling` for any other.
"""

import gc
import sys
import time
from collections.abc import Iterator, Sized
from contextlib import contextmanager
from operator import sub
from typing import Any

#: Every fourth collection is a full one, so that none has many new objects to visit. It may have
#: several times as many as this suggests: each object that is freed takes one off Python's count.
THRESHOLDS = (700, 1, 0)
#: When more objects than this survive a full collection, later ones pass them over.
MOST_SURVIVORS = 3000
#: The same if it took this long, since a few large tables also take time.
LONGEST_SECONDS = 0.004
_OLDEST = 2
_MUCH_MORE = 1.125


class ShortCollections:
    """Freezes the survivors whenever they are many, so that a full collection stays short.

    Reference counting still frees a frozen object. Frozen cycles wait for `thaw`.
    """

    def __init__(self) -> None:
        self._began = (0.0, 0.0)
        #: The memory blocks that were in use after the last thaw.
        self._blocks = 0

    def __enter__(self) -> "ShortCollections":
        self._thresholds = gc.get_threshold()
        gc.set_threshold(*THRESHOLDS)
        gc.callbacks.append(self._on_collection)
        self.settle()
        return self

    def __exit__(self, *failure: object) -> None:
        gc.callbacks.remove(self._on_collection)
        gc.set_threshold(*self._thresholds)

    def settle(self) -> None:
        """Take all that exists now as lasting."""
        gc.freeze()
        gc.collect()  # Python times the next full collection by the size of the last
        self._blocks = sys.getallocatedblocks()

    @property
    def has_doubled(self) -> bool:
        """Memory has grown so much that frozen garbage may be the cause."""
        return sys.getallocatedblocks() > 2 * self._blocks

    def thaw(self) -> None:
        """Collect everything. This stalls, so it is for a time when nobody is connected."""
        gc.unfreeze()
        gc.collect()
        self.settle()

    def _on_collection(self, phase: str, details: dict[str, Any]) -> None:
        if details["generation"] != _OLDEST:
            return
        if phase == "start":
            self._began = _clocks()
            return
        # One clock is coarse on Windows, and the other counts time in which others ran.
        seconds = min(map(sub, _clocks(), self._began))
        was_long = seconds > LONGEST_SECONDS and not details["collected"]
        if was_long or len(gc.get_objects()) > MOST_SURVIVORS:
            gc.freeze()


def _clocks() -> tuple[float, float]:
    return time.thread_time(), time.perf_counter()


@contextmanager
def settling(others: Sized) -> Iterator[None]:
    """Around a start. If it adds many objects, the full collection that they bring on is done now.

    Python then starts no other until the process has a quarter more. No setting is changed, and
    nothing is done while `others`, the runs in this process that it would stall, has any.
    """
    blocks = sys.getallocatedblocks()
    yield
    if gc.isenabled() and not others and sys.getallocatedblocks() > blocks * _MUCH_MORE:
        gc.collect()
