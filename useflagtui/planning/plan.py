"""The plan, which describes what would happen if the changes were applied."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

from useflagtui.compat.plan_arguments import with_released_arguments
from useflagtui.compat.tuples import unpacks_as
from useflagtui.lazy import lazy
from useflagtui.planning.changes import (
    NO_CHANGES,
    Changes,
    FileEdit,
    FlagChange,
    LinkEdit,
    Merge,
    Unlock,
    UseLine,
)
from useflagtui.planning.obstacles import BLOCKED as BLOCKED
from useflagtui.planning.obstacles import NEEDS_FLAGS as NEEDS_FLAGS
from useflagtui.planning.obstacles import OK as OK
from useflagtui.planning.obstacles import REQUIRED_USE as REQUIRED_USE
from useflagtui.planning.obstacles import Kind, Obstacle, assumed_flags
from useflagtui.pms.required_use import Violation
from useflagtui.pms.version import split_version
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import BinaryPackage
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import

if TYPE_CHECKING:
    from useflagtui.planning.profiles.comparison import ProfileComparison

SWITCH, REBUILD, INSTALL, UPDATE = "switch", "rebuild", "install", "update"
KEEP = "keep"  # A world update follows the dependencies of such a package, and builds nothing.


def with_brackets(package: Package, flags: Iterable[str]) -> str:
    """Return `category/name-version[flag,flag]`, without the brackets if there are no flags."""
    listed = ",".join(flags)
    return f"{package}[{listed}]" if listed else package.cpv


@unpacks_as(4)
class Cause(NamedTuple):
    """The reason why a package that the user did not change is in the plan."""

    parent: "Step"
    # This is the parent's dependency key. It is empty if the package is rebuilt because the parent
    # changes.
    key: str = ""
    flags: tuple[str, ...] = ()  # These flags of the parent ask for the package.
    remark: str = ""
    is_unseen: bool = False  # emerge would not look for this dependency.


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


@unpacks_as(3)
class Offer(NamedTuple):
    """The smallest sets of flag changes that satisfy the REQUIRED_USE of one package.

    The best fix comes first. If there is no fix, `obstacle` says why.
    """

    package: str
    fixes: tuple[tuple[FlagChange, ...], ...]
    obstacle: str = ""
    stuck: tuple[str, ...] = ()  # A fix would have to change these flags, and may not.


class Caution(NamedTuple):
    """One thing to know before an apply. `subject` is a package or a file."""

    kind: str
    subject: str
    message: str


class Kept(NamedTuple):
    """An exception to a global change: a package that keeps a flag, for packages of @world."""

    package: Package
    change: FlagChange
    world: tuple[str, ...]


class Loss(NamedTuple):
    """A feature that a fix takes from a package. Without a `change`, the package itself goes."""

    package: Package
    change: FlagChange | None = None


class Note(str):
    """A sentence about one package. Many notes on the same `topic` are shown as one."""

    topic: str
    package: str

    @classmethod
    def about(cls, package: Package | str, topic: str, sentence: str) -> "Note":
        note = cls(sentence)
        note.package, note.topic = str(package), topic
        return note


@with_released_arguments
@dataclass(frozen=True)
class Plan:
    """The result of planning: the file edits, the steps, and what prevents or follows them."""

    system: System = field(repr=False)
    changes: Changes
    edits: tuple[FileEdit, ...] = ()
    steps: tuple[Step, ...] = ()
    stages: tuple[Stage, ...] = ()
    has_backtracked: bool = False  # The first choice of versions did not work.
    obstacles: tuple[Obstacle, ...] = ()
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
    # These would stop emerge from installing a package whose flags are only saved.
    trial_obstacles: tuple[Obstacle, ...] = ()
    global_fixes: tuple[UseLine, ...] = ()  # These leave one value on in a pick-one group.
    first_builds: tuple[Step, ...] = ()  # These break cycles, and are built again in `steps`.
    world_update: tuple[Step, ...] = ()  # `emerge -uDN @world` would merge these.
    emerge_said: tuple[str, ...] | None = None  # This is the output of emerge, if it was asked.
    is_from_emerge: bool = False  # The steps are emerge's, and not the resolver's.
    binhosts: tuple[str, ...] = ()  # These sentences say how old the cached indexes are.
    alternatives: tuple[tuple[str, ...], ...] = ()  # These changes would free a package too.
    exceptions: tuple[Kept, ...] = ()
    losses: tuple[Loss, ...] = ()
    other_ways: tuple["Plan", ...] = ()  # These fixes would work too, at another cost.
    cpu_flags: tuple[FlagChange, ...] = ()  # The fix would turn these on if it were allowed to.
    gave_up: bool = False  # The search for a fix has reached its limit.
    link: LinkEdit | None = None
    profile: "ProfileComparison | None" = None

    @property
    def verdict(self) -> str:
        """The first of REQUIRED_USE, BLOCKED, NEEDS_FLAGS and OK that applies to the plan."""
        verdicts = {obstacle.verdict for obstacle in self.obstacles}
        return next((v for v in (REQUIRED_USE, BLOCKED, NEEDS_FLAGS) if v in verdicts), OK)

    def obstacles_with(self, *verdicts: str) -> list[Obstacle]:
        """Return the obstacles that lead to one of these verdicts."""
        return [obstacle for obstacle in self.obstacles if obstacle.verdict in verdicts]

    @lazy
    def offers(self) -> tuple[Offer, ...]:
        """The fixes for each changed package that violates its REQUIRED_USE."""
        return tuple(o.offer for o in self.obstacles_with(REQUIRED_USE) if o.offer)

    @lazy
    def violations(self) -> tuple[Unmet, ...]:
        """The constraints in REQUIRED_USE that the changed packages violate."""
        return tuple(
            Unmet(obstacle.offer.package, violation)
            for obstacle in self.obstacles_with(REQUIRED_USE)
            if obstacle.offer
            for violation in obstacle.violations
        )

    @lazy
    def needs(self) -> tuple[FlagChange, ...]:
        """The flags of other packages that the steps count on, and that are not queued yet."""
        return assumed_flags(self.obstacles)

    @lazy
    def problems(self) -> tuple[str, ...]:
        """A sentence for each obstacle that blocks the plan."""
        return tuple(dict.fromkeys(map(str, self.obstacles_with(BLOCKED))))

    @lazy
    def breaks(self) -> tuple[str, ...]:
        """A sentence for each dependency that an installed package would lose."""
        broken = (obstacle for obstacle in self.obstacles if obstacle.kind == Kind.BREAKS)
        return tuple(dict.fromkeys(obstacle.lost_dependency for obstacle in broken))

    @property
    def refusals(self) -> tuple[str, ...]:
        """Those of the problems that are locks, which emerge cannot overrule."""
        return tuple(str(obstacle) for obstacle in self.obstacles if obstacle.is_refusal)

    @property
    def merges(self) -> tuple[Merge, ...]:
        """The versions that must be built as they are configured, and are not queued yet."""
        return tuple(dict.fromkeys(m for o in self.obstacles for m in o.assumed.merges))

    @property
    def unlocks(self) -> tuple[Unlock, ...]:
        """The lines that would lift the masks that are in the way."""
        obstacles = (*self.obstacles, *self.trial_obstacles)
        unlocks = (unlock for obstacle in obstacles for unlock in obstacle.assumed.unlocks)
        return Changes().with_unlocks(unlocks).unlocks

    @property
    def can_break_cycles(self) -> bool:
        """Whether a cycle is in the way that building a package twice would break."""
        return any(obstacle.assumed.break_cycles for obstacle in self.obstacles)

    @property
    def is_empty(self) -> bool:
        """Whether the plan has no file edits, no steps, and nothing for the world file."""
        return not (
            self.edits or self.link or self.steps or any(t.install for t in self.changes.targets)
        )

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
        """Whether the resolver has found no way around an obstacle that blocks the plan."""
        return self.verdict == BLOCKED and any(
            obstacle.assumed == NO_CHANGES for obstacle in self.obstacles_with(BLOCKED)
        )

    @property
    def can_be_fixed(self) -> bool:
        """Whether there is something to propose, and a remedy for every obstacle."""
        if self.global_fixes:
            return True
        if any(not obstacle.remedies for obstacle in self.obstacles):
            return False
        return any(obstacle.remedies for obstacle in (*self.obstacles, *self.trial_obstacles))

    @property
    def may_ask_emerge(self) -> bool:
        """Whether the resolver refuses builds that emerge, which has not been asked, might do."""
        is_open = self.verdict in (BLOCKED, NEEDS_FLAGS) and self.emerge_said is None
        is_refused = any(obstacle.is_refusal for obstacle in self.obstacles)
        return is_open and bool(self.steps) and not is_refused and bool(self.system.config)

    @property
    def touched_names(self) -> frozenset[str]:
        """The names of the packages that are switched or built, or whose flags are changed."""
        changed = (split_version(cpv) for cpv in (*self.changes.packages, *self.deferred))
        return frozenset(s.package.name for s in self.steps) | {c[0] for c in changed if c}

    def blocked_by(self, *obstacles: Obstacle) -> "Plan":
        """Return the plan with more obstacles."""
        return replace(self, obstacles=(*self.obstacles, *obstacles))

    def doing(self, action: str) -> list[Step]:
        """Return the steps that have this action, such as SWITCH or REBUILD."""
        return [step for step in self.steps if step.action == action]
