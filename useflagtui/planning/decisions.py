"""The GLEP 62 decision for one package: switch it in place, rebuild it, or leave it."""

from collections.abc import Mapping
from typing import NamedTuple

from useflagtui.planning.changes import Changes
from useflagtui.planning.plan import REBUILD, SWITCH, Step
from useflagtui.planning.unlocks import unlocks_for
from useflagtui.system.config.policy import Policy, why_masked_as_configured
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Flags = Mapping[str, bool]


class Decision(NamedTuple):
    """The step for one package, if it gets one, and the flags that were requested for it."""

    step: Step | None
    requested: frozenset[str]
    deferred: bool = False  # Some of the requested flags wait for a later rebuild.
    note: str = ""
    problem: str = ""


def with_flags(use: frozenset[str], flags: Flags) -> frozenset[str]:
    """Return `use` with each of `flags` turned on or off."""
    if not flags:
        return use
    return use.difference(flags) | {flag for flag, enabled in flags.items() if enabled}


class Decider:
    """The rules that decide how a package gets its requested flags.

    `policy` is the configuration with the queued edits. A decider looks at one package at a time
    and does not follow dependencies.
    """

    def __init__(self, system: System, policy: Policy, changes: Changes) -> None:
        self.system, self.policy, self.changes = system, policy, changes

    def use(self, package: Package, flags: Flags) -> frozenset[str]:
        """Return the configured USE of a package, overridden by those `flags` that it has."""
        subject = self.system.subject(package)
        if not flags:
            return self.policy.use(subject).enabled
        own = {flag: enabled for flag, enabled in flags.items() if flag in subject.iuse}
        return with_flags(self.policy.use(subject).enabled, own)

    def differing(self, entry: Installed, use: frozenset[str]) -> frozenset[str]:
        """Return the flags in IUSE whose state in `use` differs from that in the VDB entry."""
        return (entry.use ^ use) & (entry.iuse | self.system.subject(entry).iuse)

    def wanted(self, entry: Installed, flags: Flags) -> tuple[frozenset[str], frozenset[str]]:
        """Return the USE that an installed package should have, and the flags that differ from it.

        If its version has left the repository, the version that would be built counts, unless the
        difference can be switched in place.
        """
        requested = self.use(entry, flags)
        differing = self.differing(entry, requested)
        upcoming = self.system.upcoming(entry)
        if upcoming is None:
            return requested, differing
        if flags:
            gained = (upcoming.iuse - entry.iuse).intersection(flags)
            return with_flags(requested, {f: flags[f] for f in gained}), differing | gained
        if differing and differing <= self.runtime_flags(entry):
            return requested, differing
        requested = self.use(upcoming, flags)
        return requested, (entry.use & entry.iuse) ^ (requested & upcoming.iuse)

    def newuse(self, built: Package, ebuild: Package, use: frozenset[str]) -> frozenset[str]:
        """Return the flags for which `emerge --newuse` prefers an ebuild to a built package."""
        state = self.policy.use(ebuild)
        came_or_went = (built.iuse ^ ebuild.iuse).difference(state.masked, state.forced)
        had = built.iuse.intersection(built.get("USE").split())
        return came_or_went | (had ^ (use & ebuild.iuse))

    def runtime_flags(self, package: Package) -> frozenset[str]:
        """Return the flags that may be switched in place, including those queued as such."""
        if self.changes.no_switch or not isinstance(package, Installed):
            return frozenset()
        return self.changes.marked(package.cpv).union(self.system.runtime(package).kinds)

    def successor(self, entry: Installed) -> Package | None:
        """Return the ebuild for a rebuild: the same version, or else the best one in the slot.

        If there is no such ebuild, return None, or the entry itself on a system that has no
        configuration.
        """
        ebuilds = self.system.repositories.ebuilds(entry.name)
        same_first = sorted(ebuilds, key=lambda ebuild: ebuild.version != entry.version)
        # A version that a keyword or a licence would unmask is better than none.
        for is_usable in (self._is_visible, self._is_unlockable):
            for ebuild in same_first:
                fits = ebuild.version == entry.version or ebuild.slot == entry.slot
                if fits and is_usable(ebuild):
                    return ebuild
        # On a copy of a VDB with no configuration, the entry still says what it would need.
        return None if self.system.config else entry

    def _is_visible(self, ebuild: Ebuild) -> bool:
        return not why_masked_as_configured(self.policy, ebuild)

    def _is_unlockable(self, ebuild: Ebuild) -> bool:
        return bool(unlocks_for(self.policy, ebuild, self.policy.use(ebuild).enabled))

    def decide(
        self, entry: Installed, flags: Flags, *, never_rebuild: bool = False, why_not: str = ""
    ) -> Decision:
        """Return the decision that gives an installed package its configured USE plus `flags`.

        With `never_rebuild`, the flags that cannot be switched in place are deferred. `why_not` is
        a reason against a switch that was found only while resolving dependencies.
        """
        requested, differing = self.wanted(entry, flags)
        if not differing:
            return Decision(None, requested)
        never_rebuild = never_rebuild or self.changes.no_rebuild
        in_place, note = differing & self.runtime_flags(entry), ""
        if in_place and (
            why_not := why_not or self.system.unreduced(entry).conditionals(in_place).why_not
        ):
            note = f"{entry} cannot be switched in place: {why_not}. It takes a rebuild"
            in_place = frozenset()
        if in_place == differing or never_rebuild:
            step = Step(SWITCH, entry, entry.use ^ in_place, entry) if in_place else None
            return Decision(step, requested, in_place != differing, note)
        if self.system.emerge.excludes(entry):
            excluded = f"{entry} cannot be rebuilt: emerge's --exclude option rules it out"
            return Decision(None, requested, problem=excluded)
        if successor := self.successor(entry):
            decision = self.replace(entry, successor, flags, note)
            asked = differing.intersection((*flags, *dict(self.changes.global_flags)))
            if asked and asked <= in_place:
                drift = (
                    f"{entry} is rebuilt only because {', '.join(sorted(differing - in_place))}"
                    f" differed already; --no-rebuild would switch {', '.join(sorted(asked))} now"
                )
                return decision._replace(note=". ".join(filter(None, (decision.note, drift))))
            return decision
        gone = f"it {self._state(entry)}, and no other version in its slot can be installed"
        return Decision(None, requested, problem=f"{entry} cannot be rebuilt: {gone}")

    def replace(
        self, entry: Installed, successor: Package, flags: Flags, note: str = ""
    ) -> Decision:
        """Return the decision to rebuild `entry` as `successor`, noting any change of version."""
        if successor.version != entry.version:
            verb = "an update" if successor.order > entry.order else "a downgrade"
            note = f"{entry} {self._state(entry)}, so rebuilding it means {verb}"
            note += f" to {successor.version}"
            if lost := sorted(set(flags) - successor.iuse):
                note += f", which has no {', '.join(lost)} flag"
        step = Step(REBUILD, successor, self.use(successor, flags), entry)
        return Decision(step, self.use(entry, flags), note=note)

    def _state(self, entry: Installed) -> str:
        """Return the reason why the installed version is not the one that gets built."""
        for ebuild in self.system.repositories.ebuilds(entry.name):
            if ebuild.version == entry.version:
                masked = why_masked_as_configured(self.policy, ebuild)
                return f"is {masked}" if masked else "does not suit another package"
        return "has left the repository"
