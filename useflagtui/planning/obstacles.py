"""Obstacles: what keeps a plan from being applied, with its cause and its remedies."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, NamedTuple

from useflagtui.planning.changes import NO_CHANGES, Changes, FlagChange
from useflagtui.pms.dependencies import Clause
from useflagtui.pms.required_use import Violation
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed

if TYPE_CHECKING:
    from useflagtui.planning.plan import Offer, Step
    from useflagtui.planning.profiles.hazards import Hazard
    from useflagtui.planning.resolving.chains import Chain
    from useflagtui.planning.resolving.demands import Demand

OK, REQUIRED_USE, NEEDS_FLAGS, BLOCKED = "ok", "required-use", "needs-flags", "blocked"
# These may have decided a flag. DEFAULT is the ebuild's IUSE, or nothing at all.
ADMIN, CONFIGURATION, PROFILE, FIX, DEFAULT = "admin", "configuration", "profile", "fix", "default"


class Kind(StrEnum):
    """The kinds of obstacle. docs/command-line.md says what each one means."""

    # The change itself cannot be made, whatever emerge would do.
    LOCKED_FLAG = "locked-flag"
    GONE_FLAG = "gone-flag"
    OVERRIDDEN_FLAG = "overridden-flag"
    UNEDITABLE = "uneditable"
    UNSAFE_PROFILE = "unsafe-profile"
    BAD_PROFILE = "bad-profile"
    OWN_PROFILE = "own-profile"
    # Flags do not suit.
    REQUIRED_USE = "required-use"
    USE_DEPENDENCY = "use-dependency"
    BREAKS = "breaks"
    STABLE_MASK = "stable-mask"
    # No version can be taken.
    MASKED = "masked"
    MISSING = "missing"
    NO_REPOSITORY = "no-repository"
    RULED_OUT = "ruled-out"
    EXCLUDED = "excluded"
    NO_EBUILD = "no-ebuild"
    NO_BINARY = "no-binary"
    UNUSABLE_BINARY = "unusable-binary"
    # Packages do not go together.
    SLOT_CONFLICT = "slot-conflict"
    HIGHER_SLOT = "higher-slot"
    STALEMATE = "stalemate"
    BLOCKER = "blocker"
    BLOCKER_ORDER = "blocker-order"
    CYCLE = "cycle"
    LATER_CYCLE = "later-cycle"
    # A package must be built.
    NEEDS_BUILD = "needs-build"
    TAKES_REBUILD = "takes-rebuild"
    BUILD_FORBIDDEN = "build-forbidden"
    NO_SWITCH = "no-switch"
    # A package's metadata is at fault.
    INVALID = "invalid"
    UNKNOWN_DEPENDENCIES = "unknown-dependencies"
    OWN_PROVIDER = "own-provider"
    EMPTY_CHOICE = "empty-choice"
    # These do not come from the resolver.
    STILL_NEEDED = "still-needed"
    NO_WORLD = "no-world"
    EMERGE_REFUSES = "emerge-refuses"
    OTHER = "other"


_REFUSALS = (
    Kind.LOCKED_FLAG,
    Kind.GONE_FLAG,
    Kind.OVERRIDDEN_FLAG,
    Kind.UNEDITABLE,
    Kind.UNSAFE_PROFILE,
    Kind.BAD_PROFILE,
    Kind.OWN_PROFILE,
)


class Flag(NamedTuple):
    """The state that a flag of one package has in an obstacle, and who decided it."""

    package: Package
    name: str
    enabled: bool
    by: str = ""  # This is ADMIN, CONFIGURATION, PROFILE, FIX or DEFAULT.
    setting: Setting | None = None  # This is the word that decides it, if one does.
    needed_by: str = ""  # A fix has set it for this package.
    is_wish: bool = False  # The admin has set it for all packages, so it may have exceptions.
    lock: str = ""  # This is "masked" or "forced".


@dataclass(frozen=True, eq=False)
class Obstacle:
    """One thing in the way of a plan. The resolver says what it is; `remedies.explain` adds why.

    An obstacle with `assumed` changes did not stop the resolver, which went on as if they had been
    made. Each of the `remedies` ends the obstacle, and may well lead to the next one.
    """

    kind: Kind
    package: Package | None = None  # This one is in the way, or lacks something.
    flags: tuple[Flag, ...] = ()  # These flags of it take part. The one that is stuck comes first.
    demands: tuple["Demand", ...] = ()  # These dependencies take part. Each has its chain.
    steps: tuple["Step", ...] = ()  # These steps take part, besides those that make the demands.
    verdict: str = BLOCKED
    assumed: Changes = NO_CHANGES
    clause: Clause | None = None  # An installed package would lose this dependency.
    violations: tuple[Violation, ...] = ()
    offer: "Offer | None" = None
    masks: tuple[tuple[Package, str], ...] = ()  # These versions are masked, each with the reason.
    hazard: "Hazard | None" = None
    quoted: str = ""  # This is what another part has said, such as a parser. No code reads it.
    conditions: tuple[Flag, ...] = ()  # These flags of the chain lead to it.
    remedies: tuple[Changes, ...] = ()
    could_go: tuple[Installed, ...] = ()  # It would also end if one of these were not needed.
    kept_by: "Chain" = ()  # Through this chain @world needs the package that would have to go.
    other_chains: "tuple[Obstacle, ...]" = ()  # Each of these needs a remedy of its own.

    def __str__(self) -> str:
        from useflagtui.report.obstacle_sentences import describe_obstacle

        return describe_obstacle(self)

    @property
    def lost_dependency(self) -> str:
        """What an installed package or a set needs and would lose, as `a/b-1 needs c/d[x]`."""
        from useflagtui.report.obstacle_sentences import describe_lost_dependency

        return describe_lost_dependency(self)

    @property
    def key(self) -> tuple[object, ...]:
        """What tells it from other obstacles, in the same plan or in another one."""
        demands = [(demand.step.package, demand.need.atom) for demand in self.demands]
        flags = [(flag.name, flag.enabled) for flag in self.flags]
        steps = [step.package for step in self.steps]
        own = self.kind, self.verdict, self.package, self.hazard, self.quoted
        return *own, *demands, *flags, *steps

    @property
    def is_refusal(self) -> bool:
        """Whether it is a change that cannot be made, which emerge cannot overrule."""
        return self.kind in _REFUSALS


def assumed_flags(obstacles: Iterable[Obstacle]) -> tuple[FlagChange, ...]:
    """Return the flag changes that the obstacles assume, one for each flag of a package."""
    changes: dict[tuple[str, str], FlagChange] = {}
    for obstacle in obstacles:
        for change in obstacle.assumed.flags:
            changes.setdefault(change.key, change)
    return tuple(changes.values())
