"""One step of a plan, in a form that the journal can store."""

from dataclasses import dataclass, field

from useflagtui.pms.version import split_version
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


@dataclass
class Task:
    """One step of a plan, stored as plain values.

    It stays valid without the System that it was planned on.
    """

    action: str
    package: str
    slot: str
    repository: str
    stage: int
    flags: dict[str, bool]
    flipped: list[str]
    replaces: str = ""
    counter: str = ""  # This is the COUNTER of the VDB entry that the task replaces.
    # emerge pulls this package in by itself, as a dependency of the package named here.
    pulled_by: str = ""
    ignore_dependencies: bool = False
    imports: list[list[str]] = field(default_factory=list)

    # These flipped flags already had their new value in the configuration.
    caught_up: list[str] = field(default_factory=list)
    because_of: str = ""  # This is the package whose step put this one into the plan.
    # These flags differ from the configuration, in a first build that breaks a cycle.
    temporary: list[str] = field(default_factory=list)
    is_binary: bool = False
    seconds: int | None = None  # The last build took this long.
    is_partial: bool = False  # Its run breaks installed packages, which a later stage mends.

    def holder(self, system: System) -> Installed | None:
        """Return the package that is now installed in this task's slot, or None."""
        name, _ = split_version(self.package) or ("", "")
        return system.vdb.by_cpv.get(self.package) or system.vdb.in_slot((name, self.slot))

    def is_overtaken(self, system: System) -> bool:
        """Return whether the slot now holds a version that is neither the old nor the planned one.

        This happens when someone installs another version in the meantime.
        """
        entry = self.holder(system)
        return entry is not None and entry.cpv not in (self.package, self.replaces)

    def is_done(self, system: System) -> bool:
        """Return whether the VDB already shows the result of this task.

        If another version was installed in the meantime, only the flipped flags must match.
        """
        entry = self.holder(system)
        if entry is None or (entry.cpv != self.package and not self.is_overtaken(system)):
            return False
        flags = self.flipped if self.is_overtaken(system) else (*self.flags, *self.flipped)
        if any(
            (flag in entry.use) != self.flags.get(flag, False)
            for flag in {*flags} - {*self.temporary}
        ):
            return False
        is_new = entry.cpv != self.replaces or entry.get("COUNTER") != self.counter
        return is_new or bool({*self.flipped} - {*self.temporary})


def counter_of(entry: Installed) -> int:
    """Return the entry's COUNTER as a number, or 0 if it is missing or invalid."""
    counter = entry.get("COUNTER")
    return int(counter) if counter.isdecimal() else 0
