"""Each fault, as pycomm3 and pymodbus see it. Codes are those of sections 2.3, 3.3 and 4."""

import contextlib
import socket
import time

import pytest
from pymodbus.exceptions import ModbusException

from adapter import Adapter
from tests.adapter.clients import FREE_PORTS, attribute, master, register
from tests.support.class1 import class1
from tests.support.hosts import free_host
from tests.support.waiting import wait_until

READ_STATUS = bytes.fromhex("0001 0000 0006 01 03 1119 0001")


@pytest.fixture
def rack():
    with Adapter(host=free_host(), modbus_port=0) as rack:
        rack["1.0"] = True
        rack["3.0"] = 20
        yield rack


@pytest.fixture
def udp(rack):
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.connect((rack.host, rack.modbus_port))
        udp.settimeout(20)
        yield udp


def status(rack):
    """Register 0x1119, Identity's fault code, FnBus Manager's bus status, and two inputs."""
    codes = attribute(rack, 1, 1, 100)[0], attribute(rack, 0x70, 1, 10)[0]
    return register(rack, 0x1119), *codes, attribute(rack, 4, 1, 3)[:4].hex()


def test_field_power(rack):
    assert register(rack, 0x110D) & 0x8000
    assert rack.leds["Field Power"] == "green"
    rack.faults.field_power = False
    assert status(rack) == (0x80, 0, 0, "00000000")
    assert not register(rack, 0x110D) & 0x8000
    assert rack.leds["Field Power"] == "off"
    rack.faults.field_power = True
    assert status(rack) == (0, 0, 0, "0100ff0f")


def test_a_pulled_module(rack):
    rack.faults.pull(3)
    assert status(rack) == (2, 2, 2, "01000000")
    assert int.from_bytes(attribute(rack, 1, 1, 5), "little") & 0x0F00
    assert rack.leds["IOS"] == "red"
    rack.faults.insert(3)
    assert status(rack) == (0, 0, 0, "0100ff0f")
    assert rack.leds["IOS"] == "green"


def test_class_1_gets_a_turn_between_modules_that_are_pulled_together(rack, monkeypatch):
    seen = set()
    slots = rack._station.hardware.rack.slots
    timers = rack._running.runtime.timers
    monkeypatch.setattr(timers, "catch_up", lambda: seen.add(sum(each.pulled for each in slots)))
    rack.faults.update({"pulled": [1, 2, 3, 4]})
    assert seen >= {1, 2, 3}


def test_link_down_times_the_owner_out(rack):
    with class1(rack.host, multiplier=4) as plc:
        plc.outputs = b"\x20"
        rack.wait_for("2.5", True, timeout=20)
        rack.faults.link = False
        assert rack.leds["LINK"] == "off"
        rack.wait_for("2.5", False, timeout=20)
        plc.connection.sock.close()
    with pytest.raises((ModbusException, OSError)):
        register(rack, 0x1119)
    assert rack.leds["ACTIVE"] == "flashing red"
    rack.faults.link = True
    assert rack.leds["LINK"] == "green"
    assert int.from_bytes(attribute(rack, 1, 1, 5), "little") >> 4 & 0xF == 2


def test_power_off_closes_the_ports_and_clears_the_outputs(rack):
    rack["2.3"] = True
    rack.faults.power_cycle(600)
    assert set(rack.leds.values()) == {"off"}
    assert rack["2.3"] is False
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((rack.host, rack.enip_port))


def test_power_returns_with_the_stored_settings(rack):
    with master(rack) as client:
        client.write_register(0x1041, 77)
    rack.faults.power_cycle(0.01)
    wait_until(lambda: rack.leds["MOD"] == "green")
    assert register(rack, 0x1041) == 77
    assert status(rack)[:3] == (0, 0, 0)


def test_drop(rack, udp):
    rack.faults.drop = 1
    udp.send(READ_STATUS)
    assert register(rack, 0x1119) == 0  # TCP is left alone, and the datagram has been read by now
    rack.faults.clear()
    udp.send(b"\0\2" + READ_STATUS[2:])
    assert udp.recv(99)[:2] == b"\0\2"


def test_delay_is_added_each_way(rack, udp):
    rack.faults.delay_ms = 100
    began = time.monotonic()
    udp.send(READ_STATUS)
    udp.recv(99)
    assert time.monotonic() - began >= 0.2


def test_duplicate_doubles_each_way(rack, udp):
    rack.faults.duplicate = 1
    udp.send(READ_STATUS)
    assert [udp.recv(99).hex() for _ in range(4)] == ["0001000000050103020000"] * 4


def test_state_and_clear(rack):
    sound = rack.faults.state()
    faulty = {"link": False, "drop": 0.5, "delay_ms": 7, "duplicate": 0.1}
    faulty |= {"field_power": False, "pulled": [1, 4]}
    rack.faults.update(faulty)
    assert rack.faults.state() == faulty
    assert rack.faults.delay_ms == 7
    rack.faults.clear()
    assert rack.faults.state() == sound


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"drop": 5}, "drop: .*<= 1"),
        ({"drop": float("nan")}, "drop: "),
        ({"link": "down"}, "link: .*bool"),
        ({"pulled": [5]}, "no slot 5; the rack has slots 1 to 4"),
        ({"pulled": [0]}, "no slot 0"),
        ({"power_cycle": -1}, "power_cycle: "),
        ({"fire": True}, "no fault 'fire'"),
    ],
)
def test_a_bad_update_changes_nothing(rack, change, cause):
    with pytest.raises(ValueError, match=cause):
        rack.faults.update({"field_power": False} | change)
    assert rack.faults.field_power


def test_misspelt_faults_are_errors(rack):
    with pytest.raises(AttributeError):
        rack.faults.feild_power = False
    with pytest.raises(ValueError, match="slot 9 has not been pulled"):
        rack.faults.insert(9)


def test_the_faults_of_a_stopped_adapter_say_that_it_is_not_running():
    with Adapter(**FREE_PORTS) as rack:
        pass
    with pytest.raises(RuntimeError, match="the adapter is not running"):
        rack.faults.clear()


def test_link_down_drops_a_master_that_is_connected(rack):
    with socket.create_connection((rack.host, rack.modbus_port), 10) as tcp:
        tcp.sendall(READ_STATUS)
        assert tcp.recv(99) == bytes.fromhex("0001 0000 0005 01 03 02 0000")
        rack.faults.link = False
        with contextlib.suppress(ConnectionResetError):
            assert tcp.recv(99) == b""
