"""What would happen."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.planning.changes import Changes, FileEdit, FlagChange
from useflagtui.pms.required_use import Violation
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import

SWITCH, REBUILD, INSTALL, UPDATE = "switch", "rebuild", "install", "update"
OK, REQUIRED_USE, NEEDS_FLAGS, BLOCKED = "ok", "required-use", "needs-flags", "blocked"


def with_brackets(package: Package, flags: Iterable[str]) -> str:
    listed = ",".join(flags)
    return f"{package}[{listed}]" if listed else package.cpv


class Cause(NamedTuple):
    """Why a package is in the plan."""

    parent: "Step"
    key: str = ""  # the parent's dependency key; empty if it is rebuilt for the parent's sake
    flags: tuple[str, ...] = ()  # the parent's flags that ask for it
    remark: str = ""


class Step(NamedTuple):
    """One package to switch or to build."""

    action: str
    package: Package  # the VDB entry for a switch, else the ebuild
    use: frozenset[str]
    replaces: Installed | None
    cause: Cause | None = None

    @property
    def flipped(self) -> dict[str, bool]:
        """The flags that differ from the installed ones."""
        old = self.replaces
        flags = (old.use ^ self.use) & (old.iuse | self.package.iuse) if old else frozenset()
        return {flag: flag in self.use for flag in sorted(flags)}

    @property
    def root(self) -> "Step":
        """The changed package that leads here."""
        return self.cause.parent.root if self.cause else self

    @property
    def chain(self) -> list[str]:
        """The packages and flags that lead here, from the changed package on."""
        if not self.cause:
            return []
        parent = self.cause.parent
        return [*parent.chain, with_brackets(parent.package, self.cause.flags)]


class Stage(NamedTuple):
    """One run of emerge, or switches that can be written."""

    steps: tuple[Step, ...]
    ignore_dependencies: bool = False  # emerge would trip over a switch that has to come later


class Unmet(NamedTuple):
    package: str
    violation: Violation


class Offer(NamedTuple):
    """The smallest ways to satisfy one package's REQUIRED_USE, best first, or why there is none."""

    package: str
    fixes: tuple[tuple[FlagChange, ...], ...]
    obstacle: str = ""


@dataclass(frozen=True)
class Plan:
    system: System = field(repr=False)
    changes: Changes
    edits: tuple[FileEdit, ...] = ()
    steps: tuple[Step, ...] = ()
    stages: tuple[Stage, ...] = ()
    has_backtracked: bool = False  # the first choice of versions did not work out
    violations: tuple[Unmet, ...] = ()
    offers: tuple[Offer, ...] = ()
    needs: tuple[FlagChange, ...] = ()
    breaks: tuple[str, ...] = ()  # what installed packages would be left without
    problems: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    orphans: tuple[Installed, ...] = ()
    removals: tuple[Installed, ...] = ()  # blocked and unneeded: emerge uninstalls these
    deferred: tuple[str, ...] = ()  # packages whose rebuild is left for later
    overrides: tuple[str, ...] = ()  # packages that keep their own setting of a global flag
    trial: tuple[Step, ...] = ()  # what emerging the packages that are not installed would add
    imports: tuple[tuple[Step, tuple[Import, ...]], ...] = ()

    @property
    def verdict(self) -> str:
        if self.violations:
            return REQUIRED_USE
        return BLOCKED if self.problems else NEEDS_FLAGS if self.needs else OK

    @property
    def is_empty(self) -> bool:
        return not self.edits and not self.steps

    @property
    def has_nothing_to_apply(self) -> bool:
        """An empty undo still goes into the history."""
        return self.is_empty and not self.changes.undo

    @property
    def best_offer(self) -> tuple[FlagChange, ...]:
        """REQUIRED_USE comes first, since its fix may change what other packages need."""
        if self.violations:
            return tuple(c for offer in self.offers if offer.fixes for c in offer.fixes[0])
        return self.needs

    @property
    def can_be_fixed(self) -> bool:
        return bool(self.best_offer) and self.verdict != BLOCKED

    def doing(self, action: str) -> list[Step]:
        return [step for step in self.steps if step.action == action]
