"""Follows emerge's output to say what is being built, and how long the rest will take."""

import re
import time
from collections.abc import Callable, Mapping

from useflagtui.report import text

_EVENT = re.compile(r">>> (Emerging|Completed)(?: binary)? \(\d+ of \d+\) ([^\s:]+)")


class BuildClock:
    """The time spent on an apply, and the time left according to each package's last build."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now, self._began = now, now()
        self._left: dict[str, int | None] = {}
        self._building: dict[str, float] = {}

    def expect(self, seconds: Mapping[str, int | None]) -> None:
        self._left = dict(seconds)

    def read(self, output: str) -> None:
        """Note a line of emerge that begins or completes a package."""
        if event := _EVENT.match(output):
            # A binary package has its build number after its version.
            cpv = next(
                (c for c in (event[2], event[2].rpartition("-")[0]) if c in self._left), event[2]
            )
            # The tables are replaced and not changed, because another thread reads them.
            if event[1] == "Emerging":
                self._building = {**self._building, cpv: self._now()}
            else:
                self._building = {c: began for c, began in self._building.items() if c != cpv}
                self._left = {c: seconds for c, seconds in self._left.items() if c != cpv}

    @property
    def building(self) -> list[str]:
        return list(self._building)

    @property
    def part_done(self) -> float:
        """How much of the packages that are being built is done, counted in packages."""
        now, left = self._now(), self._left
        shares = ((now - began, left.get(cpv)) for cpv, began in self._building.items())
        return sum(min(0.95, spent / expected) for spent, expected in shares if expected)

    def describe(self) -> str:
        """Return the times, such as "3m 10s spent, about 1h 5m left"."""
        now, left, building = self._now(), self._left, self._building
        spent = f"{text.duration(int(now - self._began))} spent"
        known = [max(0, s - now + building.get(c, now)) for c, s in left.items() if s is not None]
        unknown = len(left) - len(known)
        if not known:
            return f"{spent}, time left unknown" if unknown else spent
        more = f" and {text.count(unknown, 'package')} never built before" * bool(unknown)
        return f"{spent}, about {text.duration(round(sum(known)))} left{more}"
