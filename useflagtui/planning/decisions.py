"""The GLEP 62 decision for one package: switch it in place, rebuild it, or leave it."""

from collections.abc import Mapping
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import Changes
from useflagtui.planning.obstacles import Flag, Kind, Obstacle
from useflagtui.planning.plan import REBUILD, SWITCH, Note, Step
from useflagtui.system.config.policy import Policy, why_masked_as_configured
from useflagtui.system.config.version_choice import version_to_build
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Flags = Mapping[str, bool]


@unpacks_as(5)
class Decision(NamedTuple):
    """The step for one package, if it gets one, and the flags that were requested for it."""

    step: Step | None
    requested: frozenset[str]
    deferred: bool = False  # Some of the requested flags wait for a later rebuild.
    note: str = ""
    problem: str = ""  # This is the obstacle in words.
    obstacle: Obstacle | None = None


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
        self._visible_as_configured: dict[Ebuild, bool] = {}

    def is_visible(self, ebuild: Ebuild, flags: Flags) -> bool:
        """Return whether emerge would take an ebuild with its configured USE plus `flags`."""
        is_visible = None if flags else self._visible_as_configured.get(ebuild)
        if is_visible is None:
            is_visible = (
                self.policy.has_keyword(ebuild)
                and not self.system.emerge.excludes(ebuild)
                and not self.policy.why_masked(ebuild, self.use(ebuild, flags))
            )
            if not flags:
                self._visible_as_configured[ebuild] = is_visible
        return is_visible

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
        fitting = (e for e in ebuilds if e.version == entry.version or e.slot == entry.slot)
        found = version_to_build(self.policy, fitting, keeping=entry.version)
        # On a copy of a VDB with no configuration, the entry still says what it would need.
        return found or (None if self.system.config else entry)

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
            return _refused(Kind.EXCLUDED, entry, requested)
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
        return _refused(Kind.NO_EBUILD, entry, requested, self._state(entry))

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
            elif verb == "an update" and self.system.subject(entry) is entry:
                note = Note.about(entry, "departed", note)
        step = Step(REBUILD, successor, self.use(successor, flags), entry)
        return Decision(step, self.use(entry, flags), note=note)

    def _state(self, entry: Installed) -> str:
        """Return the reason why the installed version is not the one that gets built."""
        for ebuild in self.system.repositories.ebuilds(entry.name):
            if ebuild.version == entry.version:
                masked = why_masked_as_configured(self.policy, ebuild)
                return f"is {masked}" if masked else "does not suit another package"
        return "has left the repository"


def _refused(kind: Kind, entry: Installed, requested: frozenset[str], why: str = "") -> Decision:
    """Return the decision that an installed package cannot get the flags that it should have."""
    flipped = sorted((entry.use ^ requested) & entry.iuse)
    flags = tuple(Flag(entry, flag, flag in requested) for flag in flipped)
    obstacle = Obstacle(kind, entry, flags, quoted=why)
    return Decision(None, requested, problem=str(obstacle), obstacle=obstacle)
