"""The plan, which describes what would happen if the changes were applied."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import Changes, FileEdit, FlagChange, Merge, Unlock, UseLine
from useflagtui.pms.required_use import Violation
from useflagtui.pms.version import split_version
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import BinaryPackage
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import

SWITCH, REBUILD, INSTALL, UPDATE = "switch", "rebuild", "install", "update"
KEEP = "keep"  # A world update follows the dependencies of such a package, and builds nothing.
OK, REQUIRED_USE, NEEDS_FLAGS, BLOCKED = "ok", "required-use", "needs-flags", "blocked"


def with_brackets(package: Package, flags: Iterable[str]) -> str:
    """Return `category/name-version[flag,flag]`, without the brackets if there are no flags."""
    listed = ",".join(flags)
    return f"{package}[{listed}]" if listed else package.cpv


class Cause(NamedTuple):
    """The reason why a package that the user did not change is in the plan."""

    parent: "Step"
    # This is the parent's dependency key. It is empty if the package is rebuilt because the parent
    # changes.
    key: str = ""
    flags: tuple[str, ...] = ()  # These flags of the parent ask for the package.
    remark: str = ""


class Step(NamedTuple):
    """One package to switch or to build."""

    action: str
    package: Package  # This is the VDB entry for a switch, and the ebuild otherwise.
    use: frozenset[str]
    replaces: Installed | None
    cause: Cause | None = None
    # These flags differ from the configuration, in a first build that breaks a cycle.
    temporary: tuple[str, ...] = ()
    binary: BinaryPackage | None = None  # emerge merges this instead of building the ebuild.

    @property
    def flipped(self) -> dict[str, bool]:
        """The flags that differ from the installed ones, each with its new state."""
        old = self.replaces
        flags = (old.use ^ self.use) & (old.iuse | self.package.iuse) if old else frozenset()
        return {flag: flag in self.use for flag in sorted(flags)}

    @property
    def root(self) -> "Step":
        """The step of the changed package that caused this step. It may be this step itself."""
        return self.cause.parent.root if self.cause else self

    @property
    def chain(self) -> list[str]:
        """The packages and flags that caused this step, starting with the changed package."""
        if not self.cause:
            return []
        parent = self.cause.parent
        return [*parent.chain, with_brackets(parent.package, self.cause.flags)]


@unpacks_as(2)
class Stage(NamedTuple):
    """A group of steps: either one run of emerge, or switches that can be written together."""

    steps: tuple[Step, ...]
    # Some of their dependencies come later, or emerge would not find their order.
    ignore_dependencies: bool = False
    is_partial: bool = False  # This run breaks installed packages, which a later stage mends.


class Unmet(NamedTuple):
    """One violation of the REQUIRED_USE of a package."""

    package: str
    violation: Violation


class Offer(NamedTuple):
    """The smallest sets of flag changes that satisfy the REQUIRED_USE of one package.

    The best fix comes first. If there is no fix, `obstacle` says why.
    """

    package: str
    fixes: tuple[tuple[FlagChange, ...], ...]
    obstacle: str = ""


class Caution(NamedTuple):
    """One thing to know before an apply. `subject` is a package or a file."""

    kind: str
    subject: str
    message: str


@dataclass(frozen=True)
class Plan:
    """The result of planning: the file edits, the steps, and what prevents or follows them."""

    system: System = field(repr=False)
    changes: Changes
    edits: tuple[FileEdit, ...] = ()
    steps: tuple[Step, ...] = ()
    stages: tuple[Stage, ...] = ()
    has_backtracked: bool = False  # The first choice of versions did not work.
    violations: tuple[Unmet, ...] = ()
    offers: tuple[Offer, ...] = ()
    needs: tuple[FlagChange, ...] = ()
    breaks: tuple[str, ...] = ()  # Installed packages would lose these dependencies.
    problems: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    orphans: tuple[Installed, ...] = ()
    removals: tuple[Installed, ...] = ()  # emerge uninstalls these blocked, unneeded packages.
    deferred: tuple[str, ...] = ()  # The rebuild of these packages is left for later.
    overrides: tuple[str, ...] = ()  # These packages keep their own setting of a global flag.
    # Emerging the changed packages that are not installed would add these steps.
    trial: tuple[Step, ...] = ()
    imports: tuple[tuple[Step, tuple[Import, ...]], ...] = ()
    cautions: tuple[Caution, ...] = ()
    unlocks: tuple[Unlock, ...] = ()  # These lines would lift the masks that are in the way.
    global_fixes: tuple[UseLine, ...] = ()  # These leave one value on in a pick-one group.
    merges: tuple[Merge, ...] = ()  # These versions must be built as they are configured.
    first_builds: tuple[Step, ...] = ()  # These break cycles, and are built again in `steps`.
    can_break_cycles: bool = False
    # An unlock, or building a package twice, would remove these of the problems.
    soluble: tuple[str, ...] = ()
    # For each package with a violation, this says where each flag in it is set.
    origins: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    trial_needs_fixing: bool = False  # A package whose flags are only saved is not installable.
    world_update: tuple[Step, ...] = ()  # `emerge -uDN @world` would merge these.
    refusals: tuple[str, ...] = ()  # These of the problems are locks, which emerge cannot overrule.
    emerge_said: tuple[str, ...] | None = None  # This is the output of emerge, if it was asked.
    is_from_emerge: bool = False  # The steps are emerge's, and not the resolver's.
    binhosts: tuple[str, ...] = ()  # These sentences say how old the cached indexes are.
    alternatives: tuple[tuple[str, ...], ...] = ()  # These changes would free a package too.

    @property
    def verdict(self) -> str:
        """The first of REQUIRED_USE, BLOCKED, NEEDS_FLAGS and OK that applies to the plan."""
        if self.violations:
            return REQUIRED_USE
        return BLOCKED if self.problems else NEEDS_FLAGS if self.needs or self.merges else OK

    @property
    def is_empty(self) -> bool:
        """Whether the plan has no file edits, no steps, and nothing for the world file."""
        return not (self.edits or self.steps or any(t.install for t in self.changes.targets))

    @property
    def has_nothing_to_apply(self) -> bool:
        """Whether the plan is empty and is not an undo.

        An empty undo is still applied, because it goes into the history.
        """
        return self.is_empty and not self.changes.undo

    @property
    def best_offer(self) -> tuple[FlagChange, ...]:
        """The flag changes to propose next: the best REQUIRED_USE fixes, or else `needs`.

        REQUIRED_USE comes first, because its fix may change what other packages need.
        """
        if self.violations:
            return tuple(c for offer in self.offers if offer.fixes for c in offer.fixes[0])
        return self.needs

    @property
    def is_stuck(self) -> bool:
        """Whether there is a problem that no fix and no unlock would remove."""
        return self.verdict == BLOCKED and not set(self.problems) <= set(self.soluble)

    @property
    def can_be_fixed(self) -> bool:
        """Whether there is something to propose, and no problem that would remain."""
        offers = (self.best_offer, self.global_fixes, self.merges, self.unlocks)
        return (
            any(offers) or self.can_break_cycles or self.trial_needs_fixing
        ) and not self.is_stuck

    @property
    def may_ask_emerge(self) -> bool:
        """Whether the resolver refuses builds that emerge, which has not been asked, might do."""
        is_open = self.verdict in (BLOCKED, NEEDS_FLAGS) and self.emerge_said is None
        return is_open and bool(self.steps) and not self.refusals and bool(self.system.config)

    @property
    def touched_names(self) -> frozenset[str]:
        """The names of the packages that are switched or built, or whose flags are changed."""
        changed = (split_version(cpv) for cpv in (*self.changes.packages, *self.deferred))
        return frozenset(s.package.name for s in self.steps) | {c[0] for c in changed if c}

    def doing(self, action: str) -> list[Step]:
        """Return the steps that have this action, such as SWITCH or REBUILD."""
        return [step for step in self.steps if step.action == action]
