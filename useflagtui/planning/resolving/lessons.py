"""What one attempt at resolving teaches the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from useflagtui.planning.changes import FlagChange
from useflagtui.system.package import Package, Slot

T = TypeVar("T")


@dataclass
class Lessons:
    """`count` rises with each lesson that makes the current attempt stale."""

    chosen: Mapping[Slot, Mapping[str, bool]]  # the user's own flags, which nothing may undo
    chosen_globally: frozenset[str]
    named: frozenset[Slot]  # changed by name, and so neither moved to another version nor put off
    required: dict[Slot, dict[str, FlagChange]] = field(default_factory=dict)
    pinned: dict[Slot, Package] = field(default_factory=dict)
    excluded: set[Package] = field(default_factory=set)
    avoided: dict[Package, set[Package]] = field(default_factory=dict)
    rebuilt: dict[Slot, str] = field(default_factory=dict)  # switches that cannot be, and why
    postponed: dict[Slot, str] = field(default_factory=dict)  # changes left for later, and why
    count: int = 0

    def flags(self, place: Slot) -> Mapping[str, bool]:
        required = self.required.get(place)
        chosen = self.chosen.get(place, {})
        return (
            {**{f: bool(c.enabled) for f, c in required.items()}, **chosen} if required else chosen
        )

    def is_settled(self, place: Slot, flag: str) -> bool:
        return flag in self.chosen.get(place, ()) or flag in self.required.get(place, ())

    def require(self, place: Slot, change: FlagChange) -> None:
        self.required.setdefault(place, {})[change.flag] = change

    def learn(self, lesson: dict[Slot, T], place: Slot, value: T) -> bool:
        if place in lesson:
            return False
        lesson[place] = value
        self.count += 1
        return True

    def allows(self, package: Package) -> bool:
        if package in self.excluded:
            return False
        return not self.pinned or self.pinned.get(package.place, package) is package
