"""GLEP 62's decision for one package: switch it in place, rebuild it, or leave it."""

from collections.abc import Mapping
from typing import NamedTuple

from useflagtui.planning.changes import Changes
from useflagtui.planning.plan import REBUILD, SWITCH, Step
from useflagtui.system.config.policy import Policy, why_masked_as_configured
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Flags = Mapping[str, bool]


class Decision(NamedTuple):
    step: Step | None
    requested: frozenset[str]
    deferred: bool = False  # some of the requested flags wait for a later rebuild
    note: str = ""
    problem: str = ""


def with_flags(use: frozenset[str], flags: Flags) -> frozenset[str]:
    if not flags:
        return use
    return use.difference(flags) | {flag for flag, enabled in flags.items() if enabled}


class Decider:
    def __init__(self, system: System, policy: Policy, changes: Changes) -> None:
        self.system, self.policy, self.changes = system, policy, changes

    def use(self, package: Package, flags: Flags) -> frozenset[str]:
        """The configured flags, with these on top where the package has them."""
        subject = self.system.subject(package)
        own = {flag: enabled for flag, enabled in flags.items() if flag in subject.iuse}
        return with_flags(self.policy.use(subject).enabled, own)

    def differing(self, entry: Installed, use: frozenset[str]) -> frozenset[str]:
        return (entry.use ^ use) & (entry.iuse | self.system.subject(entry).iuse)

    def runtime_flags(self, package: Package) -> frozenset[str]:
        if self.changes.no_switch or not isinstance(package, Installed):
            return frozenset()
        return self.changes.marked(package.cpv).union(self.system.runtime(package).kinds)

    def successor(self, entry: Installed) -> Package | None:
        """What a rebuild would build: the same version, else the best one in its slot."""
        ebuilds = self.system.repositories.ebuilds(entry.name)
        for ebuild in sorted(ebuilds, key=lambda ebuild: ebuild.version != entry.version):
            fits = ebuild.version == entry.version or ebuild.slot == entry.slot
            if fits and not why_masked_as_configured(self.policy, ebuild):
                return ebuild
        # A VDB copy can still say what its own entry would need.
        return None if self.system.config else entry

    def decide(
        self, entry: Installed, flags: Flags, *, never_rebuild: bool = False, why_not: str = ""
    ) -> Decision:
        """`why_not` is a reason against a switch that only resolving has brought to light."""
        requested = self.use(entry, flags)
        differing = self.differing(entry, requested)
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
        if successor := self.successor(entry):
            return self.replace(entry, successor, flags, note)
        gone = f"it {self._state(entry)}, and no other version in its slot can be installed"
        return Decision(None, requested, problem=f"{entry} cannot be rebuilt: {gone}")

    def replace(
        self, entry: Installed, successor: Package, flags: Flags, note: str = ""
    ) -> Decision:
        if successor.version != entry.version:
            verb = "an update" if successor.order > entry.order else "a downgrade"
            note = f"{entry} {self._state(entry)}, so rebuilding it means {verb}"
            note += f" to {successor.version}"
            if lost := sorted(set(flags) - successor.iuse):
                note += f", which has no {', '.join(lost)} flag"
        step = Step(REBUILD, successor, self.use(successor, flags), entry)
        return Decision(step, self.use(entry, flags), note=note)

    def _state(self, entry: Installed) -> str:
        for ebuild in self.system.repositories.ebuilds(entry.name):
            if ebuild.version == entry.version:
                masked = why_masked_as_configured(self.policy, ebuild)
                return f"is {masked}" if masked else "does not suit another package"
        return "has left the repository"
