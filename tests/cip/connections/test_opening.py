import pytest

from cip.connections import matching
from cip.connections.capacity import Limits
from tests.support.bench import Bench
from tests.support.enip import (
    INPUT_ONLY,
    LISTEN_ONLY,
    MULTICAST,
    NULL,
    OWNER,
    ROUTER,
    UNICAST,
    class3,
    forward_close,
    forward_open,
    h,
    sockaddr,
)


def keyed(key):
    return forward_open(h("3404" + key) + OWNER)


ACCEPTED = {
    "the generic module's zero key": keyed("0000 0000 0000 00 00"),
    "an exact key": keyed("e502 0c00 0090 01 01"),
    "any minor revision": keyed("e502 0c00 0090 01 00"),
    "a compatible key": keyed("e502 0c00 0090 81 01"),
    "the server bit": forward_open(transport=0x81),
    "another configuration instance": forward_open(h("2004 2401 2c02 2c01")),
    "no configuration instance": forward_open(h("2004 2c02 2c01")),
    "instances for points": forward_open(h("2004 2403 2402 2401")),
    "the class repeated": forward_open(h("2004 2403 2004 2402 2004 2401")),
    "the data attribute": forward_open(h("2004 2402 3003 2004 2401 3003")),
    "wide segments": forward_open(h("2100 0400 2500 0300 2d00 0200 2e00 01000000")),
    "slot 0": forward_open(h("0100") + OWNER),
    "Logix Emulate": forward_open(h("2100 fc04 2c01") + OWNER),
    "empty configuration data": forward_open(OWNER + h("8000")),
    "variable sizes": forward_open(flags=(0x0A00, 0x0A00)),
    "large": forward_open(large=True),
    "the shortest RPI": forward_open(rpi=250),
    "the longest RPI": forward_open(rpi=10_000_000),
    "a heartbeat of 0": forward_open(INPUT_ONLY, 0),
    "a heartbeat of 2": forward_open(INPUT_ONLY, 2),
    "a heartbeat of 6": forward_open(INPUT_ONLY, 6),
    "no outputs": forward_open(h("2004 2401"), 0, casts=(NULL, UNICAST)),
    "no outputs, with a configuration": forward_open(h("2004 2403 2c01"), 0, casts=(NULL, UNICAST)),
    "no inputs": forward_open(h("2004 2402"), 16, 0, casts=(UNICAST, NULL)),
    "class 3 of 4002 bytes": class3(4002, large=True, path=h("0100") + ROUTER),
}

REFUSED = [
    (forward_open(ROUTER), (0x0103,), "use class 3"),
    (class3(path=OWNER), (0x0103,), "use class 1"),
    (class3(4), (0x0109,), "too small"),
    (forward_open(rpi=249), (0x0112, 0x0202, 250, 0, 250, 0), "between 0.25 and 10000 ms"),
    (forward_open(input_rpi=10_000_001), (0x0112, 0x0300, 10_000, 0, 0x9680, 0x98), "RPI"),
    (keyed("0100 0c00 0090 01 01"), (0x0114,), "vendor 1, ours is 741"),
    (keyed("e502 0c00 0100 01 01"), (0x0114,), "product code 1, ours is 36864"),
    (keyed("e502 0b00 0090 01 01"), (0x0115,), "device type 11, ours is 12"),
    (keyed("e502 0c00 0090 02 01"), (0x0116,), "Revision to 1.1"),
    (keyed("e502 0c00 0090 01 02"), (0x0116,), "revision 1.2"),
    (keyed("e502 0c00 0090 81 02"), (0x0116,), "revision 1.2"),
    (keyed("e502 0c00 0090 81 00"), (0x0116,), "revision 1.0"),
    (forward_open(h("2070 2401 2c02 2c01")), (0x0117,), "class 0x70"),
    (forward_open(LISTEN_ONLY, 2), (0x0119,), "input-only"),
    (forward_open(h("430b") + OWNER, transport=0x11), (0x011B,), "11000 µs"),
    (forward_open(transport=0x00), (0x011C,), "class 0"),
    (forward_open(transport=0x31), (0x011D,), "trigger 3"),
    (class3(transport=0x23), (0x011E,), "0xA3"),
    (forward_open(casts=(MULTICAST, UNICAST)), (0x0123,), "point to point"),
    (forward_open(casts=(UNICAST, 3)), (0x0124,), "neither"),
    (class3(casts=(UNICAST, MULTICAST)), (0x0124,), "point to point"),
    (forward_open(OWNER + h("8001 0000")), (0x0126, 0), "Configuration Size to 0"),
    (forward_open(output=14), (0x0127, 16),
     "8 output bytes, this adapter has 10; set Output Size to 10 SINT or 5 INT"),
    (forward_open(output=12), (0x0127, 16), "header on"),
    (forward_open(INPUT_ONLY, 16), (0x0127, 2), "Output Size to 0"),
    (forward_open(input=11), (0x0128, 12), "set Input Size to 10 SINT"),
    (forward_open(input=16), (0x0128, 12), "header off"),
    (forward_open(h("2070 2401"), casts=(NULL, NULL)), (0x0129,), "no configuration"),
    (forward_open(h("2004 2403 2c96 2c01")), (0x012A,), "Instance to 2, or 198 for input only"),
    (forward_open(h("2004 2403 2c02 2c64")), (0x012B,), "Input Assembly Instance to 1"),
    (forward_open(h("9103 546167 00")), (0x012E,), "'Tag'"),
    (forward_open(multiplier=8), (0x0133,), "multiplier is 8"),
    (forward_open(h("0300") + OWNER), (0x0311,), "port 3"),
    (forward_open(h("0102") + OWNER), (0x0312,), "slot 2"),
    (forward_open(h("ff00") + OWNER), (0x0315,), "bad segment"),
    (forward_open(b"", casts=(NULL, NULL)), (0x0315,), "names no object"),
    (forward_open(h("2004")), (0x0315,), "0 connection points"),
]  # fmt: skip


@pytest.mark.parametrize("name", ACCEPTED)
def test_accepted(bench, name):
    assert bench.client().ask(ACCEPTED[name]).code == 0
    assert len(bench.device.connections.by_triad) == 1


@pytest.mark.parametrize(
    ("request_", "words", "advice"), REFUSED, ids=[hex(r[1][0]) for r in REFUSED]
)
def test_refused_with_the_triad_and_a_reason(bench, request_, words, advice):
    reply = bench.client().ask(request_)
    assert (reply.status, reply.words, reply.data) == (1, words, request_[16:24] + b"\0\0")
    assert bench.log.startswith("refused 192.168.1.5: ")
    assert bench.log.endswith(f"(0x{words[0]:04X})")
    assert advice in bench.log
    assert not bench.device.connections.by_triad


def test_the_reply(bench):
    reply = bench.client().open(forward_open(serial=5, rpi=10_000, input_rpi=20_000))
    assert reply.data[4:] == h("0500bc0a 0500 4d00 d2040000 10270000 204e0000 0000")
    assert reply.items == {0x8000: h("0002 08ae 00000000") + bytes(8)}
    assert bench.client().open(class3()).items == {}


def test_a_path_that_is_not_as_long_as_declared(bench):
    client = bench.client()
    assert client.ask(forward_open()[:-2]).status == 0x13
    assert client.ask(forward_open() + h("2c01")).status == 0x15


def test_inputs_go_to_the_port_in_the_socket_item_but_not_to_its_address(bench):
    client = bench.client()
    assert client.ask(forward_open(), (0x8001, b"short")).code == 0x0205
    client.open(forward_open(), (0x8001, sockaddr(40000, "192.168.1.99")))
    assert bench.sent[0].to == ("192.168.1.5", 40000)


def test_a_duplicate_and_a_second_owner_are_refused(bench):
    client = bench.client()
    client.open(forward_open(serial=1))
    assert client.ask(forward_open(serial=1)).code == 0x0100
    assert bench.client("192.168.1.6").ask(forward_open(serial=2)).code == 0x0106
    assert "refused 192.168.1.6: 192.168.1.5 already owns the outputs" in bench.log


def test_sixteen_connections_in_all(bench):
    client = bench.client()
    opened = [client.open(class3() if n % 2 else forward_open(INPUT_ONLY, 2)) for n in range(16)]
    assert client.ask(class3()).code == client.ask(forward_open()).code == 0x0113
    client.ask(forward_close(opened[0]))
    assert client.ask(forward_open()).code == 0


def test_forward_close(bench):
    client = bench.client()
    opened = client.open()
    assert bench.client("192.168.1.6").ask(forward_close(opened)).status == 0x0F
    assert bench.client().ask(forward_close(opened))[:4] == (0xCE, 0, (), opened.triad + b"\0\0")
    assert client.ask(forward_close(opened))[:4] == (0xCE, 1, (0x0107,), opened.triad + b"\0\0")


def test_a_null_forward_open_makes_no_connection(bench):
    client = bench.client()
    null = {"casts": (NULL, NULL), "rpi": 0}
    assert client.ask(forward_open(h("2001 2401"), 0, 0, **null)).code == 0
    assert client.ask(forward_open(h("2004 2403"), 0, 0, **null)).code == 0
    assert client.ask(forward_open(h("2004 2403 8001 0000"), 0, 0, **null)).code == 0x0126
    assert not bench.device.connections.by_triad


def test_the_largest_image_and_a_direction_with_no_data():
    custom = {"module": "custom", "input_bytes": 100, "output_bytes": 100}
    bench = Bench(slot=[custom] * 63)
    opened = bench.client().open(forward_open(output=6306, input=6302, large=True))
    bench.output(opened, 1, b"\7" * 6300)
    assert (len(bench.sent[0].packet.data), bench.rack.outputs.data) == (6300, b"\7" * 6300)
    assert Bench(modules=["GT-1238"]).client().ask(forward_open(output=6, input=3)).code == 0
    assert Bench(modules=["GT-2328"]).client().ask(forward_open(output=7, input=2)).code == 0


def test_the_portable_pacer_refuses_what_it_cannot_keep(bench):
    bench.shortest_rpi = 2000
    assert bench.client().ask(forward_open(rpi=1000)).words == (0x0112, 0x0202, 2000, 0, 2000, 0)


def test_a_redundant_owner_is_an_exclusive_owner_and_is_logged_once(bench):
    client = bench.client()
    redundant = {"flags": (0x8800, 0x8800)}
    for _ in range(2):
        opened = client.open(forward_open(**redundant))
        bench.output(opened, 1, b"\1" * 10)
        assert bench.rack.outputs.data == b"\1" * 10
        assert client.ask(forward_open(**redundant)).code == 0x0106
        client.ask(forward_close(opened))
        bench.timers.advance(20)
    assert bench.log.count("redundant-owner bit") == 1


def test_inputs_without_data_need_room_for_their_count():
    bench = Bench(slot=[{"module": "GT-2328"}])
    client = bench.client()
    for size in (0, 1):
        assert client.ask(forward_open(output=7, input=size)).words == (0x0128, 2)
        assert f"size is {size}, which leaves out the sequence count; set it to 2" in bench.log
    client.open(forward_open(output=7, input=2))
    assert bench.sent[0].packet.data == b""


@pytest.mark.parametrize(
    ("limits", "make", "words"),
    [
        (Limits(io=2), lambda: forward_open(INPUT_ONLY, 2), "all 2 I/O connections"),
        (Limits(explicit=2), class3, "all 2 class 3 connections"),
        (
            Limits(consumers_per_multicast=2),
            lambda: forward_open(INPUT_ONLY, 2, casts=(UNICAST, MULTICAST)),
            "all 2 places in the multicast",
        ),
    ],
)
def test_each_kind_of_connection_may_have_a_limit_of_its_own(bench, limits, make, words):
    bench.device.connections.limits = limits
    client = bench.client()
    client.open(forward_open() if limits.io is None else class3())
    first = client.open(make())
    client.open(make())
    assert client.ask(make()).code == 0x0113
    assert words in bench.log
    client.ask(forward_close(first))
    client.open(make())


def shrink_the_inputs(bench):
    bench.device.offers[0].input.data = bytearray(4)


def withdraw_the_offer(bench):
    del bench.device.offers[0]


def slow_the_pacer(bench):
    bench.shortest_rpi = 20_000


@pytest.mark.parametrize(
    ("change", "code"),
    [(shrink_the_inputs, 0x0128), (withdraw_the_offer, 0x012A), (slow_the_pacer, 0x0112)],
)
def test_terms_that_were_granted_are_checked_again_after_a_change(bench, change, code):
    client = bench.client()
    for _ in range(2):
        opened = client.open()
        assert client.ask(forward_open()).code == 0x0106
        assert client.ask(forward_close(opened)).status == 0
    change(bench)
    assert client.ask(forward_open()).code == code


def test_only_the_same_terms_for_the_same_path_are_spared_the_search(bench, monkeypatch):
    searches = []
    search = matching.match
    monkeypatch.setattr(matching, "match", lambda *args: searches.append(args) or search(*args))
    client = bench.client()
    for _ in range(3):
        assert client.ask(forward_close(client.open())).status == 0
    assert len(searches) == 1
    assert client.ask(forward_open(OWNER[:-1] + b"\x63")).code == 0x012B
    assert client.ask(forward_open(input=14)).code == 0x0128
