"""What stands between a device and its network: who may talk to it, and faults on the cable."""

import random
from collections.abc import Callable, Iterable
from functools import lru_cache
from ipaddress import IPv4Address, IPv4Network

from cip.runtime.capture import Capture
from cip.runtime.journal import Journal
from cip.runtime.timers import Timers

DELAYED_PACKETS = 10_000


class Changes:
    """Counts the changes to all the gates of a runtime, so that a plant need not ask each gate."""

    def __init__(self, timers: Timers) -> None:
        self.count = 0


class Gate:
    def __init__(
        self,
        timers: Timers,
        journal: Journal,
        allow: Iterable[str] = (),
        capture: Capture | None = None,
    ) -> None:
        self.capture = capture
        self._timers = timers
        self._journal = journal
        networks = tuple(IPv4Network(net, strict=False) for net in allow)
        self._networks = networks
        self._listed = lru_cache(256)(lambda ip: any(IPv4Address(ip) in n for n in networks))
        self._link_up = True
        self._delayed = 0
        #: Seconds by which each reply over TCP is late.
        self.reply_delay = 0.0
        self.changes = timers.shared(Changes)
        self.impair()

    @property
    def link_up(self) -> bool:
        return self._link_up

    @link_up.setter
    def link_up(self, up: bool) -> None:
        self._link_up = up
        self.impair(self.drop, self.delay, self.duplicate)

    def impair(self, drop: float = 0, delay: float = 0, duplicate: float = 0) -> None:
        """Lose or double this fraction of UDP packets, and delay each by seconds, both ways."""
        self.drop = drop
        self.delay = delay
        self.duplicate = duplicate
        #: Packets that go out need no `apply_impairments`. A capture too is on that slow path.
        self.unimpaired: bool = self._link_up and not (drop or delay or duplicate or self.capture)
        #: Packets that come in need neither `allows` nor `apply_impairments`.
        self.open: bool = self.unimpaired and not self._networks
        self.changes.count += 1

    def allows(self, ip: str) -> bool:
        if self._networks and not self._listed(ip):
            self._journal.warn(f"refused {ip}: not an allowed address; add --allow {ip}")
            return False
        return self._link_up

    def apply_impairments(self, deliver: Callable[[], object]) -> bool:
        """Deliver one UDP packet, late or twice if the faults say so. False if they lose it."""
        if not self._link_up or (self.drop and random.random() < self.drop):
            return False
        if self.delay and self._delayed >= DELAYED_PACKETS:
            return False
        for _ in range(2 if self.duplicate and random.random() < self.duplicate else 1):
            if not self.delay:
                deliver()
            elif self._delayed < DELAYED_PACKETS:
                self._delayed += 1
                self._timers.call_later(self.delay, lambda: self._arrive(deliver))
        return True

    def _arrive(self, deliver: Callable[[], object]) -> None:
        self._delayed -= 1
        if self._link_up:
            deliver()
