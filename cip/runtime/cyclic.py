"""What the devices of one runtime share for their cyclic packets: a schedule and a poller."""

from cip.runtime.batch import together
from cip.runtime.loop import Runtime
from cip.runtime.poller import Poller, SelectorPoller
from cip.runtime.ring_poller import RingPoller
from cip.runtime.schedule import Schedule, one_by_one
from cip.runtime.timers import TICK


class Cyclic:
    def __init__(self, runtime: Runtime, stream_key: slice) -> None:
        journal = runtime.journal("")
        self.schedule = Schedule(
            runtime.timers,
            one_by_one if runtime.portable else together,
            lambda text: journal.warn(text, key=Schedule),
            first_wait=TICK,  # the scanner can read the Forward_Open's reply before any packet
        )
        kind = SelectorPoller if runtime.portable else RingPoller
        self.poller: Poller = kind(runtime, stream_key)
        self.schedule.on_crowd = self.poller.set_crowd
        runtime.timers.read_cyclic = self.poller.catch_up
        runtime.at_stop.append(self.poller.close)

    @classmethod
    def of(cls, runtime: Runtime, stream_key: slice) -> "Cyclic":
        """`stream_key` is where a packet says which stream it belongs to."""
        if cls not in runtime.shared:
            runtime.shared[cls] = cls(runtime, stream_key)
        found: Cyclic = runtime.shared[cls]
        return found
