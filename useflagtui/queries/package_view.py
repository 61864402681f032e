"""The data that is shown about the flags of one package."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from useflagtui.errors import InputError, UseflagtuiError
from useflagtui.lazy import lazy
from useflagtui.planning.binaries.matching import NearBinary, by_distance, reachable
from useflagtui.planning.changes import Changes
from useflagtui.planning.decisions import Decider, with_flags
from useflagtui.planning.editing.edit import edit_shared
from useflagtui.planning.editing.package_flags import default_state, is_own
from useflagtui.planning.flag_news import CHANGED, GONE, NEW
from useflagtui.planning.plan import Offer
from useflagtui.planning.request import flags_of
from useflagtui.planning.required_use import Requirements, cheap_flags, offer_fixes, requirements_of
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import describe_clause
from useflagtui.pms.required_use import Violation
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.lookup import find_package
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import BinaryPackage
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class FlagView(NamedTuple):
    """The state of one flag of one package, and where that state comes from."""

    name: str
    installed: bool | None  # None means that the package is not installed.
    configured: bool | None  # None means that there is no configuration.
    default: bool | None  # This is the state without the package's own package.use entries.
    has_own_entry: bool
    locked: str | None
    runtime: str | None
    suggested: bool
    origin: str | None
    description: str
    group: str
    missing: tuple[str, ...]  # An enabled runtime flag still lacks these dependencies.
    # If the installed version has left the repository, this says how its successor differs in
    # this flag: "new", "gone" or "changed".
    upcoming: str | None = None


class Rulebook(NamedTuple):
    """The REQUIRED_USE of one version, and the flags that it is checked against."""

    requirements: Requirements
    state: UseState
    iuse: frozenset[str]


@dataclass(frozen=True)
class PackageView:
    """The flags of one package, with its REQUIRED_USE for a switch and for a rebuild.

    A view is slow to make, because that reads files. Its methods are fast, so that a toggle is
    answered at once.
    """

    package: Package
    flags: Mapping[str, FlagView]
    in_place: Rulebook  # A switch is checked against the rules of the VDB entry itself.
    rebuilt: Rulebook
    has_left: bool = False  # No repository has the installed version.
    successor: Package | None = None  # This is set only if the version has left.
    ebuild: Package | None = None  # A build would be of this version.
    binaries: Sequence[BinaryPackage] = ()  # emerge would take one of these, with the right flags.
    hidden_groups: Container[str] = ()  # These are in USE_EXPAND_HIDDEN.

    @lazy
    def longest_name(self) -> int:
        """The length of the longest flag name, without the prefix of its USE_EXPAND group."""
        return max(len(f.name) - len(f.group) - bool(f.group) for f in self.flags.values())

    @property
    def state(self) -> UseState:
        """The configured flags of the package, before its own queued changes."""
        return self.in_place.state

    def _with_changes(self, state: UseState, changes: Changes) -> frozenset[str]:
        wanted = {
            flag: bool(self.flags[flag].default) if change.enabled is None else change.enabled
            for flag, change in changes.of(self.package.cpv).items()
        }
        return with_flags(state.enabled, wanted)

    def requested(self, changes: Changes) -> frozenset[str]:
        """Return the USE of the package with its queued flag changes applied."""
        return self._with_changes(self.state, changes)

    def nearest_binary(self, changes: Changes) -> NearBinary | None:
        """Return the binary package that the fewest changes reach from the queued flags."""
        use = self._with_changes(self.rebuilt.state, changes)
        near = by_distance(self.binaries, self.ebuild, use) if self.ebuild else []
        return near[0] if near else None

    def runtime_flags(self, changes: Changes) -> frozenset[str]:
        """Return the flags that may be switched in place, including those queued as such."""
        known = (flag.name for flag in self.flags.values() if flag.runtime)
        return frozenset() if changes.no_switch else changes.marked(self.package.cpv).union(known)

    def _rulebook(self, changes: Changes) -> Rulebook:
        """Return `in_place` if only runtime flags would change, and `rebuilt` otherwise."""
        use = self.requested(changes)
        differing = {f.name for f in self.flags.values() if f.installed != (f.name in use)}
        return self.in_place if differing <= self.runtime_flags(changes) else self.rebuilt

    def requirements(self, changes: Changes) -> Requirements:
        """Return the REQUIRED_USE that applies: the VDB entry's, or the ebuild's for a rebuild."""
        return self._rulebook(changes).requirements

    def violations(self, changes: Changes) -> tuple[Violation, ...]:
        """Return the violations of REQUIRED_USE that the package has with the queued changes."""
        requirements, state, _ = self._rulebook(changes)
        return requirements.violations(self._with_changes(state, changes))

    def offer(self, changes: Changes) -> Offer:
        """Return the smallest fixes for REQUIRED_USE that undo none of the queued changes."""
        requirements, state, iuse = self._rulebook(changes)
        chosen = {*changes.of(self.package.cpv), *dict(changes.global_flags)}
        use = self._with_changes(state, changes)
        preferred = cheap_flags(self.package, use, self.runtime_flags(changes))
        return offer_fixes(
            self.package.cpv, requirements.rules, use, state, iuse, chosen, preferred
        )


def view_queued(system: System, package: Installed | str, changes: Changes) -> PackageView:
    """Return the view of a package with the global changes of the queue applied.

    A name stands for its best version. A damaged VDB entry raises InputError.
    """
    if isinstance(package, Installed) and (problem := package.find_problem()):
        raise InputError(f"its VDB entry is damaged: {problem}")
    found = find_package(system, package) if isinstance(package, str) else package
    try:
        queued = edit_shared(system.config, changes) if system.config else None
    except UseflagtuiError:
        queued = None  # The plan reports the change that cannot be written.
    return view_package(system, found, queued)


def view_package(
    system: System, package: Package, queued: Configuration | None = None
) -> PackageView:
    """Return the view of an installed package or an ebuild.

    `queued` is the configuration with the queued global changes. Toggles then start from it.
    """
    subject = system.subject(package)
    policy = queued or system.policy
    state, now = policy.use(subject), system.policy.use(subject)
    entry = package if isinstance(package, Installed) else None
    kinds = system.runtime(entry).kinds if entry and package.iuse else {}
    suggested = system.runtime(entry).suggested if entry and package.iuse else frozenset()
    missing = PlannedSystem(system, policy).missing_for_flags(entry) if entry and kinds else {}
    config = queued or system.config
    news: dict[str, str] = {}
    if upcoming := system.upcoming(package):
        news = dict.fromkeys(package.iuse - upcoming.iuse, GONE)
        news |= dict.fromkeys(upcoming.iuse - package.iuse, NEW)
        changed = (state.enabled ^ policy.use(upcoming).enabled) & package.iuse & upcoming.iuse
        news |= dict.fromkeys(changed, CHANGED)
    from_upcoming = upcoming.iuse.difference(kinds) if upcoming else frozenset()
    if upcoming:
        state = _blend(state, policy.use(upcoming), from_upcoming)
        now = _blend(now, system.policy.use(upcoming), from_upcoming)
    flags = {}
    for flag in sorted(flags_of(system, package), key=lambda f: (system.group_of(f), f.lower())):
        holder = upcoming if upcoming and flag in from_upcoming else subject
        setting = state.deciding(flag)
        default = flag in state.enabled
        has_own_entry = bool(setting and is_own(setting))
        if config and has_own_entry:
            default = default_state(config, holder, flag)
        unset = "default" if flag in holder.iuse else "gone from the ebuild"
        flags[flag] = FlagView(
            flag,
            flag in entry.use if entry else None,
            flag in now.enabled if config else None,
            default,
            has_own_entry,
            state.lock_kind(flag),
            kinds.get(flag),
            flag in suggested,
            (str(setting.origin) if setting else unset) if config else None,
            system.descriptions.of(package, flag),
            system.group_of(flag),
            tuple(map(describe_clause, missing.get(flag, ()))),
            news.get(flag),
        )
    successor = Decider(system, policy, Changes()).successor(entry) if entry and flags else None
    own = rebuilt = Rulebook(
        requirements_of(system, package) if flags else Requirements(), state, package.iuse
    )
    if successor:
        rebuilt = Rulebook(
            requirements_of(system, successor), policy.use(successor), successor.iuse
        )
    has_left = bool(entry and subject is entry and system.repositories.usable)
    hidden = config.variables.incremental("USE_EXPAND_HIDDEN") if config else ()
    ebuild = successor if entry else package
    uses_binaries = ebuild and flags and system.emerge.usepkg
    binaries = reachable(PlannedSystem(system, policy), ebuild) if ebuild and uses_binaries else []
    return PackageView(package, flags, own, rebuilt, has_left, upcoming, ebuild, binaries, hidden)


def _blend(base: UseState, other: UseState, flags: frozenset[str]) -> UseState:
    """Return a state that takes `flags` from `other`, and the rest from `base`."""

    def mixed(ours: Mapping[str, Setting], theirs: Mapping[str, Setting]) -> dict[str, Setting]:
        kept = {flag: setting for flag, setting in ours.items() if flag not in flags}
        return kept | {flag: theirs[flag] for flag in flags if flag in theirs}

    return UseState(
        (base.enabled - flags) | (other.enabled & flags),
        mixed(base.decided, other.decided),
        mixed(base.masked, other.masked),
        mixed(base.forced, other.forced),
        (base.stable_masked - flags) | (other.stable_masked & flags),
    )
