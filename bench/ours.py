"""`gn9289 serve`, started as a user starts it, with inputs that move."""

import asyncio
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import aiohttp
import psutil

from bench.lab import Figures, Lab, live
from bench.results import Failed

US = "gn9289"
#: OpENer takes 44818 on every address, so all the others stand aside.
ENIP_PORT = 44819
MODBUS_PORT = 5020
HTTP_PORT = 8080
#: An analog input that takes a new value every 10 ms.
RAMP = '[[signal]]\nto = "3.0"\nkind = "ramp"\n'
#: An input that follows the probe's outputs, which flip it every eighth packet.
WIRE = '[[wire]]\nfrom = "2.3"\nto = "1.0"\n'
#: The same for the output that flips in every packet.
BUSY_WIRE = '[[wire]]\nfrom = "2.0"\nto = "1.0"\n'
_LONGEST_START = 120


@dataclass(frozen=True)
class Rack:
    """16 digital inputs and 16 outputs, then four analog inputs and four outputs by turns."""

    moved_by: str = RAMP
    slots: int = 4

    @property
    def text(self) -> str:
        modules = ["GT-123F", "GT-222F", *["GT-3114", "GT-4114"] * self.slots][: self.slots]
        slots = "".join(f'[[slot]]\nmodule = "{module}"\n' for module in modules)
        return f'name = "rack"\nmodbus_connections = 32\n{slots}{self.moved_by}'

    @property
    def sizes(self) -> dict[str, int]:
        analog = self.slots - 2
        return {"input_bytes": 2 + 8 * ((analog + 1) // 2), "output_bytes": 2 + 8 * (analog // 2)}


@dataclass(frozen=True)
class Served:
    lab: Lab
    host: str
    process: psutil.Process
    log: Path
    ready_seconds: float
    #: What the probe's scanner needs to know of it.
    layout: dict[str, int]

    @property
    def megabytes(self) -> float:
        return self.process.memory_info().rss / 1e6

    def scan(self, rpi_us: int, **options: float) -> Figures:
        options |= {"rpi_us": rpi_us, "watch": self.process.pid, **self.layout}
        return live(self.lab.probe("scan", self.host, **options))

    def passed_over(self) -> int:
        """The output packets that an overloaded plant has left out for newer ones."""

        def get(path: str) -> Any:
            connection.request("GET", f"/api/adapters{path}")
            return json.load(connection.getresponse())

        with closing(HTTPConnection(self.host, HTTP_PORT, timeout=30)) as connection:
            return sum(get(f"/{each['name']}")["dropped"].get("overload", 0) for each in get(""))

    def with_pages(self, count: int, work: Callable[[], Figures]) -> Figures:
        """Does the work while so many pages follow the live stream."""
        try:
            return asyncio.run(self._with_pages(count, work))
        except aiohttp.ClientError as error:
            raise Failed(f"a page could not connect: {error}") from None

    async def _with_pages(self, count: int, work: Callable[[], Figures]) -> Figures:
        url = f"http://{self.host}:{HTTP_PORT}/api/adapters/rack/stream"
        updates = [0] * count

        async def follow(page: int, stream: aiohttp.ClientWebSocketResponse) -> None:
            async for message in stream:
                updates[page] += bool(message.json().get("values"))

        async with aiohttp.ClientSession() as http, AsyncExitStack() as stack:
            streams = [await stack.enter_async_context(http.ws_connect(url)) for _ in updates]
            pages = [asyncio.create_task(follow(*each)) for each in enumerate(streams)]
            figures = await asyncio.to_thread(work)
            if any(page.done() for page in pages) or not all(updates):
                raise Failed("a page lost its stream, or saw no input change")
        return figures


@contextmanager
def serve(lab: Lab, rack: Rack, devices: int = 1, portable: bool = False) -> Iterator[Served]:
    host = lab.host(devices)
    file = lab.file(".toml", rack.text)
    if devices > 1:
        table = f'[[adapter]]\nrack = "{file.name}"\nhost = "{host}"\ncount = {devices}\n'
        file = lab.file(".toml", table)
    ports = ["--enip-port", ENIP_PORT, "--modbus-port", MODBUS_PORT, "--http-port", HTTP_PORT]
    command = [sys.executable, "-m", "adapter", "serve", file, "--host", host, *ports]
    environment = os.environ | {"GN9289_PORTABLE": str(int(portable))}
    log = lab.file(".log")
    start = time.perf_counter()
    with (
        log.open("w") as errors,
        lab.started(command, lab.server_core, stderr=errors, env=environment) as process,
    ):
        give_up = threading.Timer(_LONGEST_START, process.kill)
        give_up.start()
        try:
            ready = any(line.startswith("ready") for line in process.stdout or ())
        finally:
            give_up.cancel()
        if not ready:
            raise Failed(f"gn9289 serve did not start: {log.read_text().strip()[-300:]}")
        seconds = time.perf_counter() - start
        layout = {"port": ENIP_PORT, "devices": devices, **rack.sizes}
        yield Served(lab, host, psutil.Process(process.pid), log, seconds, layout)
