from itertools import pairwise

import pytest

from cip.runtime.bits import BitField
from cip.runtime.buffer import Buffer


def test_watchers_hear_of_changes_alone():
    shared = bytearray(3)
    buffer = Buffer(shared)
    seen = []
    buffer.watch(lambda: seen.append((bytes(shared), buffer.epoch)))
    buffer.write(1, b"a")
    buffer.write(1, b"a")
    buffer.write_field(BitField(17), 1)
    buffer.reinterpret()
    assert seen == [(b"\0a\0", 0), (b"\0a\2", 0), (b"\0a\2", 1)]


def test_a_write_past_the_end_changes_nothing():
    buffer = Buffer(2)
    with pytest.raises(ValueError, match="2 bytes at 1 do not fit in 2"):
        buffer.write(1, b"ab")
    assert buffer.data == b"\0\0"


def test_unwatching_twice_ends_one_watch():
    buffer = Buffer(1)
    seen = [1, 2, 3]
    unwatch = buffer.watch(seen.pop)
    buffer.watch(seen.pop)
    unwatch()
    unwatch()
    buffer.notify()
    assert seen == [1, 2]


def test_every_watcher_runs_whatever_the_others_raise():
    buffer = Buffer(1)
    seen = []
    buffer.watch(lambda: 1 / 0)
    buffer.watch(lambda: seen.append(buffer.data[0]))
    with pytest.raises(ZeroDivisionError):
        buffer.write(0, b"\1")
    buffer.watch([].pop)
    with pytest.raises(ExceptionGroup) as caught:
        buffer.write(0, b"\2")
    assert [type(each) for each in caught.value.exceptions] == [ZeroDivisionError, IndexError]
    assert seen == [1, 2]


def test_bits_are_owned_until_their_holder_releases_them():
    buffer = Buffer(2)
    buffer.claim("low", "Ann", 0x000F)
    buffer.claim("high", "Bob", 0x0F00)
    fields = (BitField(3, 2), BitField(4, 4), BitField(7, 2))
    assert [buffer.owner_of(field) for field in fields] == ["Ann", None, "Bob"]
    assert (buffer.owner, buffer.bits_of_others("low")) == ("Ann", 0x0F00)
    buffer.release("low")
    assert (buffer.owner, buffer.owner_of(fields[0])) == ("Bob", None)
    buffer.release("high")
    assert buffer.owner is None


def test_steps_that_go_together_are_one_change_even_if_one_fails():
    buffer = Buffer(8)
    heard = []
    buffer.watch_spans(lambda *change: heard.append((*change, bytes(buffer.data))))
    steps = [lambda: buffer.write(5, b"b"), lambda: 1 / 0, lambda: buffer.write(2, b"a")]
    with pytest.raises(ZeroDivisionError):
        buffer.together(steps)
    assert heard == [(2, 6, False, b"\0\0a\0\0b\0\0")]
    buffer.write(7, b"c")
    assert heard[1][:2] == (7, 8)


def chain(length):
    buffers = [Buffer(1) for _ in range(length)]
    for source, target in pairwise(buffers):
        source.watch(lambda source=source, target=target: target.write(0, source.data))
    return buffers


def test_a_chain_of_callbacks_of_any_length_is_followed_before_the_write_returns():
    buffers = chain(5000)
    buffers[2500].watch(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        buffers[0].write(0, b"\7")
    assert {bytes(buffer.data) for buffer in buffers} == {b"\7"}


def test_a_callback_sees_the_effects_of_its_own_write():
    first, last = chain(2)
    trigger = Buffer(1)
    seen = []
    trigger.watch(lambda: (first.write(0, b"\7"), seen.append(last.data[0])))
    trigger.write(0, b"\1")
    assert seen == [7]


@pytest.mark.parametrize("length", [1, 3, 100])
def test_a_loop_of_callbacks_that_never_settles_is_cut_off(length):
    buffers = chain(length)
    unwatch = buffers[-1].watch(lambda: buffers[0].write(0, bytes([buffers[-1].data[0] ^ 1])))
    with pytest.raises(RecursionError, match="in a loop"):
        buffers[0].write(0, b"\1")
    unwatch()
    buffers[0].write(0, b"\7")
    assert buffers[-1].data == b"\7"


def test_watchers_may_come_and_go_while_changes_are_held_back():
    buffer = Buffer(2)
    told = []
    unwatch = buffer.watch(lambda: told.append("old"))
    buffer.together(
        [
            unwatch,
            lambda: buffer.watch(lambda: told.append("new")),
            lambda: buffer.write(0, b"a"),
            lambda: buffer.write(1, b"b"),
        ]
    )
    buffer.write(0, b"c")
    assert told == ["new", "new"]
