"""A CREVIS head station with its rack of modules."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Self

from msgspec.structs import replace

from adapter.config.keys import RackConfig
from adapter.devices.models import find_model
from adapter.devices.models.model import HeadStation
from adapter.enip.device import eds_of
from adapter.enip.generic_module import setup_panel
from adapter.enip.server import EnipServer
from adapter.image.channel import Channel
from adapter.modbus.addresses import REGISTER
from adapter.modbus.server import ModbusServer
from adapter.protocol.interface import ENDPOINT_TITLES, NetworkInterface
from adapter.protocol.panels import Panel
from adapter.rack.rack import Rack
from adapter.station.addressing.addressing import Addressing
from adapter.station.hardware import AddressKeeper, Export, Hardware, SlotView
from adapter.station.leds import Led
from adapter.station.switches import FaultState
from cip.runtime.interfaces import find_interface
from cip.runtime.loop import Runtime

DIP_SWITCHES = 10
SOURCES = {"stored": "stored", "dip": "DIP switch", "bootp": "BOOTP", "dhcp": "DHCP"}
#: A longer panel, such as a program's variables, is left out of the start-up text.
BRIEF_ROWS = 20


class CrevisHardware(Hardware):
    def __init__(self, config: RackConfig, runtime: Runtime) -> None:
        super().__init__()
        if not config.mask and not config.manage_address and (own := find_interface(config.host)):
            config = replace(config, mask=own.mask)
        self.config = config
        self.interface = NetworkInterface(config, runtime)
        self.model = find_model(config.model)
        self.model_name = self.model.head.name
        self.has_address = self.model.ethernet
        self.has_eds = self.model.ethernet_ip
        journal = self.interface.journal
        self.rack = Rack(config, self.model.head, runtime.timers, journal, runtime.offload)
        self.rack.on_reset_request = lambda: self.on_reset_request()
        self.rack.on_readdress_request = lambda: self.on_readdress_request()
        self.areas = {"Inputs": self.rack.inputs, "Outputs": self.rack.outputs}
        self.channels = self.rack.channels
        self.servers = self.model.servers(self.rack, self.interface)
        self._head_station = HeadStation(self.rack, self.servers)

    def take_names(self, other: Self) -> None:
        pairs = zip(self.rack.slots, other.rack.slots, strict=True)
        for slot, renamed in self.interface.runtime.timers.in_slices(list(pairs)):
            slot.label = renamed.label
            for channel, like in zip(slot.channels, renamed.channels, strict=True):
                channel.show_like(like)
        self.channels.reindex()
        self.rack.inputs.reinterpret()
        self.rack.outputs.reinterpret()

    async def read_ahead(self) -> None:
        await self.rack.eeprom.read_ahead()

    def open(self) -> None:
        warnings = self.model.warnings(self.rack)
        if self.has_eds:  # its user may never use Modbus
            advice = list(REGISTER.warnings(self.rack))
            self._head_station.server(ModbusServer).responder.advice = advice
            warnings = [text for text in warnings if text not in advice]
        for warning in warnings:
            self.interface.journal.warn(warning)
        self.rack.start()

    def close(self) -> None:
        self.rack.close()

    def stored_by(self, action: Callable[[], object]) -> Future[None] | None:
        return self.rack.eeprom.stored_by(action)

    def address_keeper(self, move: Callable[[str], None]) -> AddressKeeper | None:
        return Addressing(self.rack, self.interface, move) if self.has_address else None

    @property
    def web_enabled(self) -> bool:
        """Register 0x1049, which the manual does not mark as waiting for a restart."""
        return self.rack.stored.web_enabled

    def set_power(self, on: bool) -> None:
        self.rack.powered = on

    def set_link(self, up: bool) -> None:
        self.rack.link_up = up

    def reset(self) -> None:
        self.rack.reset()

    def faults(self) -> dict[str, Any]:
        pulled = [slot.number for slot in self.rack.slots if slot.pulled]
        return {"field_power": self.rack.field_power, "pulled": pulled}

    def set_faults(self, wanted: FaultState) -> None:
        slots = self.rack.slots
        for number in wanted.pulled:
            if not 1 <= number <= len(slots):
                raise ValueError(f"there is no slot {number}; the rack has slots 1 to {len(slots)}")
        self.rack.field_power = wanted.field_power
        for slot in slots:
            self.rack.timers.catch_up()  # a module may have 32 wires, each with its watchers
            slot.pulled = slot.number in wanted.pulled

    def leds(self) -> dict[str, Led]:
        return {name: led(self._head_station) for name, led in self.model.leds.items()}

    def slots(self) -> list[SlotView]:
        return [
            SlotView(
                number=slot.number,
                module=slot.module.name,
                description=slot.module.description,
                input_offset=slot.input_offset,
                input_bytes=slot.module.input_bytes,
                output_offset=slot.output_offset,
                output_bytes=slot.module.output_bytes,
                channels=[channel.id for channel in slot.channels],
                label=slot.label,
            )
            for slot in self.rack.slots
        ]

    def locators(self) -> dict[str, Callable[[Channel], str]]:
        return {column.title: column.locator(self.rack) for column in self.model.columns}

    def setup(self) -> list[Panel]:
        head = Panel("Head station", list(self._facts()))
        return [setup_panel(self.rack, self.interface.host), head] if self.has_eds else [head]

    def setup_in_brief(self) -> list[Panel]:
        if self.has_eds:
            return [setup_panel(self.rack, self.interface.host)]
        panels = (panel for server in self.servers for panel in server.panels())
        return [panel for panel in panels if 0 < len(panel.rows) <= BRIEF_ROWS]

    def eds(self) -> bytes:
        return eds_of(self._head_station.server(EnipServer).device)

    def exports(self) -> dict[str, Export]:
        if not self.has_eds:
            return {}
        from adapter.logix.exports import exports_of

        return exports_of(self.rack, self.interface.host)

    def _facts(self) -> Iterator[tuple[str, str]]:
        """What the real head station's web server shows."""
        rack = self.rack
        yield "Product", rack.head.product_name
        if self.has_address:
            yield "IP address", f"{rack.network.address} ({SOURCES[rack.network.source]})"
            yield "Subnet mask", rack.network.mask
            yield "Gateway", rack.network.gateway
            yield "MAC address", rack.mac.hex(":").upper()
        switches = [str(bit + 1) for bit in range(DIP_SWITCHES) if rack.dip >> bit & 1]
        yield "DIP switches on", ", ".join(switches) or "none"
        for key, endpoint in dict(self.interface.endpoints).items():
            title = ENDPOINT_TITLES.get(key, key)
            yield title, f"port {endpoint}" if isinstance(endpoint, int) else endpoint
        date = f"{rack.firmware_date:08X}"
        yield (
            "Firmware",
            "{}.{:03} ".format(*rack.revision) + f"({date[:4]}-{date[4:6]}-{date[6:]})",
        )
        yield "Serial number", f"0x{rack.serial_number:08X}"
        yield "Modules", str(len(rack.slots))
        yield "Input size", f"{len(rack.inputs)} bytes"
        yield "Output size", f"{len(rack.outputs)} bytes"
        for warning in self.model.warnings(rack):
            yield "Note", warning
