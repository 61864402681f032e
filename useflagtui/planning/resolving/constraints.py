"""The constraints that one attempt of the resolver passes on to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.obstacles import Obstacle
from useflagtui.system.package import Package, SlotKey

T = TypeVar("T")


@dataclass
class Constraints:
    """The choices of the user, and what the attempts so far have found out.

    `required` holds the flags that other packages or REQUIRED_USE need. `pinned` holds the one
    version that a slot must use, and `excluded` holds the versions that failed. `avoided` holds,
    for each package, the dependencies that would close a build-time cycle.
    """

    chosen: Mapping[SlotKey, Mapping[str, bool]]  # Nothing may undo these flags of the user.
    chosen_globally: frozenset[str]
    # The user changed these slots by name, so they keep their version and are never postponed.
    named: frozenset[SlotKey]
    required: dict[SlotKey, dict[str, FlagChange]] = field(default_factory=dict)
    pinned: dict[SlotKey, Package] = field(default_factory=dict)
    excluded: set[Package] = field(default_factory=set)
    avoided: dict[Package, set[Package]] = field(default_factory=dict)
    # These slots must be rebuilt instead of switched. The value is the reason.
    rebuilt: dict[SlotKey, str] = field(default_factory=dict)
    # The changes to these slots are left for later. The value is the reason.
    postponed: dict[SlotKey, str] = field(default_factory=dict)
    count: int = 0  # Programs for release 0.1.0 may pass this, and it has no effect.
    may_unlock: bool = False  # A masked version may be taken if no visible one will do.
    movable: frozenset[str] = frozenset()  # These changed packages may take another version.
    # These new versions have caused flag changes or rebuilds that another version might not.
    suspects: dict[Package, None] = field(default_factory=dict)
    refused_binaries: set[Package] = field(default_factory=set)  # They lack a dependency.
    # A world update needs these before any version is ruled out. emerge stops there to ask.
    first_needs: tuple[Obstacle, ...] = ()
    is_hasty: bool = False  # A large plan gets no backtracking.
    # For each required flag of a slot, these are the obstacles that it gets around.
    reasons: dict[tuple[SlotKey, str], dict[object, Obstacle]] = field(default_factory=dict)
    # A world update rebuilds these held-back slots, for which emerge tries the highest version.
    tried_anew: set[SlotKey] = field(default_factory=set)
    stalemates: tuple[Obstacle, ...] = ()  # emerge gives up over that highest version.

    def copy(self) -> "Constraints":
        """Return constraints that can be changed without changing these."""
        return replace(
            self,
            required={slot_key: dict(flags) for slot_key, flags in self.required.items()},
            reasons={key: dict(obstacles) for key, obstacles in self.reasons.items()},
            pinned=dict(self.pinned),
            excluded=set(self.excluded),
            avoided={package: set(others) for package, others in self.avoided.items()},
            rebuilt=dict(self.rebuilt),
            postponed=dict(self.postponed),
            suspects=dict(self.suspects),
            refused_binaries=set(self.refused_binaries),
            tried_anew=set(self.tried_anew),
        )

    def restore(self, other: "Constraints") -> None:
        """Make these constraints equal to a copy that was taken earlier."""
        vars(self).update(vars(other.copy()))

    def flags(self, slot_key: SlotKey) -> Mapping[str, bool]:
        """Return the chosen and the required flags of a slot. The choice of the user wins."""
        required = self.required.get(slot_key)
        chosen = self.chosen.get(slot_key, {})
        return (
            {**{f: bool(c.enabled) for f, c in required.items()}, **chosen} if required else chosen
        )

    def is_settled(self, slot_key: SlotKey, flag: str) -> bool:
        """Return whether a flag of a slot is already chosen or required."""
        return flag in self.chosen.get(slot_key, ()) or flag in self.required.get(slot_key, ())

    def require(self, slot_key: SlotKey, change: FlagChange) -> None:
        """Record a required flag."""
        self.required.setdefault(slot_key, {})[change.flag] = change

    def learn(self, table: dict[SlotKey, T], slot_key: SlotKey, value: T) -> bool:
        """Add a value for a slot to one of the tables.

        Return False, and change nothing, if the table already has the slot.
        """
        if slot_key in table:
            return False
        table[slot_key] = value
        return True

    def refuse_binary(self, binary: Package) -> None:
        """Make the next attempt take another binary of that version, or build it."""
        self.refused_binaries.add(binary)

    def restricts_more_than(self, earlier: "Constraints") -> bool:
        """Return whether a version, a binary, a switch or a change has been ruled out since."""
        return (
            self.pinned != earlier.pinned
            or self.rebuilt != earlier.rebuilt
            or self.postponed != earlier.postponed
            or self.refused_binaries != earlier.refused_binaries
        )

    def allows(self, package: Package) -> bool:
        """Return whether a version is not excluded, and its slot is not pinned to another."""
        if package in self.excluded:
            return False
        return not self.pinned or self.pinned.get(package.slot_key, package) is package
