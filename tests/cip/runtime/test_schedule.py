"""When cyclic packets leave: alone, in a crowd, and on a core that cannot keep up."""

from collections import Counter
from itertools import pairwise

import pytest

from cip.runtime.callbacks import call_all
from cip.runtime.schedule import CROWD, Schedule
from tests.support.clock import FakeTimers


class Stream:
    def __init__(self, timers, cost=0):
        self.packet = bytearray(1)
        self.times = []
        self._timers = timers
        self._cost = cost

    def refresh(self):
        self._timers.time += self._cost

    @staticmethod
    def refresher(streams):
        return lambda: call_all(each.refresh for each in streams)

    def send(self, packet):
        self.times.append(self._timers.time)

    @property
    def gaps(self):
        return [later - sooner for sooner, later in pairwise(self.times)]


class Plant:
    def __init__(self):
        self.timers = FakeTimers()
        self.warnings = []
        self.crowds = []
        self.schedule = Schedule(self.timers, warn=self.warnings.append)
        self.schedule.on_crowd = self.crowds.append
        self.endings = []

    def add(self, count, interval, cost=0):
        streams = [Stream(self.timers, cost) for _ in range(count)]
        for stream in streams:
            self.timers.time += 0.000_013
            self.endings.append(self.schedule.add(stream, interval))
        return streams

    def run(self, seconds):
        """Unlike `advance`, it ends although the work takes all of the time."""
        end = self.timers.time + seconds
        while self.timers.time < end:
            self.timers.stall(max(self.timers.next_deadline() - self.timers.time, 0))


@pytest.fixture
def plant():
    return Plant()


@pytest.mark.parametrize("interval", [0.000_25, 0.001_3, 0.01])
def test_a_lone_stream_keeps_its_exact_deadline(plant, interval):
    [stream] = plant.add(1, interval)
    start = plant.timers.time
    plant.timers.advance(100.5 * interval)
    assert stream.times == pytest.approx([start + n * interval for n in range(101)], abs=1e-9)


def test_a_crowd_is_spread_evenly_over_the_ticks(plant):
    streams = plant.add(600, 0.01)
    plant.timers.advance(0.02)
    for stream in streams:
        stream.times.clear()
    plant.timers.advance(0.1)
    ticks = Counter(round(time * 1e6) for stream in streams for time in stream.times)
    assert len(ticks) == 100
    assert all(tick % 1000 == 0 for tick in ticks)
    assert set(ticks.values()) == {60}


@pytest.mark.parametrize("interval", [0.000_25, 0.002_5, 0.007, 0.5])
def test_a_stream_in_a_crowd_keeps_its_interval_and_starts_soon(plant, interval):
    plant.add(40, 0.01)
    stream = plant.add(40, interval)[-1]
    start = plant.timers.time
    plant.timers.advance(0.021 + 5 * interval)
    assert stream.times[0] - start <= 0.021
    assert stream.gaps[-4:] == pytest.approx([interval] * 4, abs=1e-9)


def test_ended_streams_are_silent_and_leave_no_timer(plant):
    ended, *others = plant.add(CROWD + 3, 0.01)
    plant.endings.pop(0)()
    plant.timers.advance(0.1)
    assert not ended.times
    assert all(len(stream.times) >= 9 for stream in others)
    for end in plant.endings:
        end()
    assert (len(plant.timers), plant.crowds) == (0, [True, False])


def test_under_twice_the_load_each_gets_the_same_share_and_the_user_is_told(plant):
    streams = plant.add(1000, 0.01, cost=20e-6)
    plant.run(2.2)
    counts = [len(stream.times) for stream in streams]
    assert min(counts) >= 100
    assert max(counts) - min(counts) <= 0.05 * max(counts)
    assert max(max(stream.gaps) for stream in streams) < 0.05
    [warning] = plant.warnings
    assert "100,000 input packets a second" in warning
    assert "Make the RPIs 2.5 times as long" in warning


def test_one_stall_is_no_overload_and_is_not_made_up_for(plant):
    streams = plant.add(100, 0.01)
    for _ in range(3):
        plant.timers.advance(1.5)
        plant.timers.stall(1)
    assert not plant.warnings
    assert all(len(stream.times) <= 3 * 152 for stream in streams)


@pytest.mark.parametrize(("interval", "wait"), [(0.01, 0.001), (0.000_25, 0.000_25)])
def test_a_lone_stream_may_wait_for_its_first_packet(plant, interval, wait):
    plant.schedule = Schedule(plant.timers, first_wait=0.001)
    [stream] = plant.add(1, interval)
    start = plant.timers.time
    plant.timers.advance(wait + 1.5 * interval)
    assert stream.times == pytest.approx([start + wait, start + wait + interval], abs=1e-9)


def test_the_first_streams_of_a_crowd_leave_together_with_the_others_of_their_tick():
    plant = Plant()
    batches = []
    plant.schedule.make_batch = lambda streams: lambda: batches.append(len(streams))
    plant.add(CROWD + 3, 0.001)
    plant.timers.advance(0.002)
    batches.clear()
    plant.timers.advance(0.003)
    assert batches == [CROWD + 3] * 3
    for end in plant.endings:
        end()
    assert (plant.crowds, len(plant.timers)) == ([True, False], 0)
