"""What one attempt at resolving teaches the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from useflagtui.planning.changes import FlagChange
from useflagtui.system.package import Package, SlotKey

T = TypeVar("T")


@dataclass
class Constraints:
    """`revision` rises with each table that makes the current attempt stale."""

    chosen: Mapping[SlotKey, Mapping[str, bool]]  # the user's own flags, which nothing may undo
    chosen_globally: frozenset[str]
    named: frozenset[
        SlotKey
    ]  # changed by name, and so neither moved to another version nor put off
    required: dict[SlotKey, dict[str, FlagChange]] = field(default_factory=dict)
    pinned: dict[SlotKey, Package] = field(default_factory=dict)
    excluded: set[Package] = field(default_factory=set)
    avoided: dict[Package, set[Package]] = field(default_factory=dict)
    rebuilt: dict[SlotKey, str] = field(default_factory=dict)  # switches that cannot be, and why
    postponed: dict[SlotKey, str] = field(default_factory=dict)  # changes left for later, and why
    revision: int = 0

    def flags(self, slot_key: SlotKey) -> Mapping[str, bool]:
        required = self.required.get(slot_key)
        chosen = self.chosen.get(slot_key, {})
        return (
            {**{f: bool(c.enabled) for f, c in required.items()}, **chosen} if required else chosen
        )

    def is_settled(self, slot_key: SlotKey, flag: str) -> bool:
        return flag in self.chosen.get(slot_key, ()) or flag in self.required.get(slot_key, ())

    def require(self, slot_key: SlotKey, change: FlagChange) -> None:
        self.required.setdefault(slot_key, {})[change.flag] = change

    def learn(self, table: dict[SlotKey, T], slot_key: SlotKey, value: T) -> bool:
        if slot_key in table:
            return False
        table[slot_key] = value
        self.revision += 1
        return True

    def allows(self, package: Package) -> bool:
        if package in self.excluded:
            return False
        return not self.pinned or self.pinned.get(package.slot_key, package) is package
