"""One step of a plan, in a form that the journal can store."""

from dataclasses import dataclass, field

from useflagtui.pms.version import split_version
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


@dataclass
class Task:
    """A step, in words that outlast the System that it was planned on."""

    action: str
    package: str
    slot: str
    repository: str
    stage: int
    flags: dict[str, bool]
    flipped: list[str]
    replaces: str = ""
    counter: str = ""  # of the entry that it replaces
    pulled_by: str = ""  # a package for whose sake emerge takes this one by itself
    ignore_dependencies: bool = False
    imports: list[list[str]] = field(default_factory=list)

    caught_up: list[str] = field(default_factory=list)  # flipped flags that were configured so

    def holder(self, system: System) -> Installed | None:
        """What is in its slot now."""
        name, _ = split_version(self.package) or ("", "")
        return system.vdb.by_cpv.get(self.package) or system.vdb.in_slot((name, self.slot))

    def is_overtaken(self, system: System) -> bool:
        """Whether someone has meanwhile installed a version that this task knows nothing of."""
        entry = self.holder(system)
        return entry is not None and entry.cpv not in (self.package, self.replaces)

    def is_done(self, system: System) -> bool:
        entry = self.holder(system)
        if entry is None or (entry.cpv != self.package and not self.is_overtaken(system)):
            return False
        flags = self.flipped if self.is_overtaken(system) else (*self.flags, *self.flipped)
        if any((flag in entry.use) != self.flags.get(flag, False) for flag in flags):
            return False
        is_new = entry.cpv != self.replaces or entry.get("COUNTER") != self.counter
        return is_new or bool(self.flipped)


def counter_of(entry: Installed) -> int:
    counter = entry.get("COUNTER")
    return int(counter) if counter.isdecimal() else 0
