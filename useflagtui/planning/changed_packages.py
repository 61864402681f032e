"""The decision for each package that a request changes, and the check of its REQUIRED_USE."""

from collections.abc import Collection
from dataclasses import replace

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.decisions import Decision
from useflagtui.planning.obstacles import Obstacle
from useflagtui.planning.plan import INSTALL, REBUILD, SWITCH, Offer, Plan, Step, Unmet
from useflagtui.planning.request import Request
from useflagtui.planning.required_use import (
    cheap_flags,
    offer_fixes,
    requirements_of,
    unmet_required_use,
)
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.pms.atom import parse_atom
from useflagtui.system.config.version_choice import version_to_build
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed


class ChangedPackages:
    """The packages that a request changes directly, before dependencies are resolved.

    `check` collects its results in `obstacles` and `unknown`.
    """

    def __init__(self, request: Request) -> None:
        self._request, self._decider = request, request.decider
        self._system, self._changes = request.system, request.changes
        self.obstacles: list[Obstacle] = []
        self.unknown: list[str] = []
        self._left_for_later: dict[Package, str] = {}

    @property
    def violations(self) -> list[Unmet]:
        return list(Plan(self._system, self._changes, obstacles=tuple(self.obstacles)).violations)

    @property
    def offers(self) -> list[Offer]:
        return [obstacle.offer for obstacle in self.obstacles if obstacle.offer]

    def new_constraints(self) -> Constraints:
        """Return new constraints that hold only the choices of the user."""
        request = self._request
        return Constraints(request.chosen, request.chosen_globally, request.named)

    def decision_for(self, package: Package, constraints: Constraints) -> Decision:
        """Return whether to install, switch, rebuild or leave a package under the constraints."""
        slot_key, flags = package.slot_key, constraints.flags(package.slot_key)
        if not isinstance(package, Installed):
            use = self._decider.use(package, flags)
            return Decision(Step(INSTALL, package, use, None), use)
        if why := self._left_for_later.get(package) or constraints.postponed.get(slot_key):
            return Decision(
                None, self._decider.use(package, flags), True, f"{package} is left for later: {why}"
            )
        if slot_key in constraints.pinned:
            return self._decider.replace(package, constraints.pinned[slot_key], flags)
        own = self._changes.of(package.cpv).values()
        if self._only_configures(own) and self._decider.differing(
            package, self._decider.use(package, flags)
        ):
            return Decision(None, self._decider.use(package, flags), True)
        # A runtime flag that another package needs is switched in place. Older differences in other
        # flags are no reason to rebuild.
        in_place = (
            bool(own)
            and slot_key not in constraints.named | constraints.rebuilt.keys()
            and self._decider.runtime_flags(package).issuperset(flags)
            and not self._system.unreduced(package).conditionals(flags).why_not
        )
        decision = self._decider.decide(
            package, flags, never_rebuild=in_place, why_not=constraints.rebuilt.get(slot_key, "")
        )
        # One package that has left the repository must not block a change to all the others.
        if decision.obstacle and not own and slot_key not in constraints.named:
            return Decision(None, decision.requested, note=decision.problem)
        return decision

    def _only_configures(self, own: Collection[FlagChange]) -> bool:
        """Return whether these changes only prepare for a package that emerge installs later."""
        changes = self._changes
        for_later = changes.no_rebuild and any(not target.install for target in changes.targets)
        return bool(for_later and own and all(change.needed_by for change in own))

    def version_for(self, package: Package, constraints: Constraints) -> Package:
        """Return the version to try for a package that is not installed.

        For a target it is the highest visible one that has not failed, or else one to unlock.
        """
        target = self._request.wanted.get(package)
        if target is None:
            return package
        atom, policy, chosen = parse_atom(target.atom), self._decider.policy, constraints.chosen
        needed = {flag for flag, on in chosen.get(package.slot_key, {}).items() if on}
        needed &= {flag for flag, c in self._changes.of(package.cpv).items() if not c.needed_by}
        # The user's flags are written for one slot, and may be missing in another version.
        fitting = [
            ebuild
            for ebuild in self._system.repositories.ebuilds(atom.name)
            if atom.matches(ebuild)
            and constraints.allows(ebuild)
            and (not needed or (ebuild.slot == package.slot and needed <= ebuild.iuse))
        ]

        def use_of(ebuild: Package) -> frozenset[str]:
            return self._decider.use(ebuild, constraints.flags(ebuild.slot_key))

        return version_to_build(policy, fitting, use_of=use_of) or package

    def with_merges(self, steps: list[Step], constraints: Constraints) -> list[Step]:
        """Return the steps with a build added for each package that must be merged in any case."""
        by_slot = {step.package.slot_key: step for step in steps}
        for asked in self._request.merges:
            ebuild = constraints.pinned.get(asked.slot_key, asked)
            present = by_slot.get(ebuild.slot_key)
            if present is None or present.action == SWITCH:
                old = self._system.vdb.in_slot(ebuild.slot_key)
                use = self._decider.use(ebuild, constraints.flags(ebuild.slot_key))
                by_slot[ebuild.slot_key] = Step(REBUILD if old else INSTALL, ebuild, use, old)
        return list(by_slot.values())

    def check(self, package: Package) -> None:
        """Check the REQUIRED_USE of a package, and record the violations and the offered fixes.

        It must hold for the requested flags. If some flags are switched now and others wait for a
        rebuild, it must also hold for that mixed state, because that state is written to the VDB.
        """
        decision = self.decision_for(package, self.new_constraints())
        step = decision.step
        if step and not decision.deferred:
            self._holds(package, step.package, step.use, step=step)
        elif not decision.deferred:
            self._holds(package, package, decision.requested)
        else:
            # A package that is only pending needs a rebuild anyway, so all its flags can wait.
            may_wait = package.cpv in self._changes.pending and not self._changes.of(package.cpv)
            if (
                self._holds(package, self._system.subject(package), decision.requested, may_wait)
                and step
            ):
                self._holds(package, package, step.use, may_wait, mixed=True)

    def check_configured(self, ebuild: Package, step: Step | None = None) -> None:
        """Check the REQUIRED_USE of an ebuild with its configured flags, before any fix."""
        chosen = self._request.chosen.get(ebuild.slot_key, {})
        installed = self._system.vdb.in_slot(ebuild.slot_key)
        if not isinstance(ebuild, Installed):
            self._holds(installed or ebuild, ebuild, self._decider.use(ebuild, chosen), step=step)

    def _holds(
        self,
        package: Package,
        holder: Package,
        use: frozenset[str],
        may_wait: bool = False,
        *,
        mixed: bool = False,
        step: Step | None = None,
    ) -> bool:
        """Return whether `use` satisfies the REQUIRED_USE of `holder`, a version of `package`.

        A violation is recorded with its fixes. With `may_wait`, the package is postponed instead.
        """
        requirements = requirements_of(self._system, holder)
        if requirements.unknown:
            self.unknown.append(f"REQUIRED_USE of {holder}: {requirements.unknown}")
        violations = requirements.violations(use)
        if violations and may_wait:
            self._left_for_later[package] = violations[0].message
        elif violations:
            if mixed:
                violations = tuple(
                    v._replace(message=f"until it is rebuilt, {v.message}") for v in violations
                )
            runtime = self._decider.runtime_flags(package)
            chosen = {
                *self._request.chosen.get(package.slot_key, ()),
                *self._request.chosen_globally,
            }
            state = self._decider.policy.use(self._system.subject(holder))
            changeable = runtime if mixed else holder.iuse
            preferred = cheap_flags(package, use, runtime)
            offer = offer_fixes(
                package.cpv, requirements.rules, use, state, changeable, chosen, preferred
            )
            obstacle = unmet_required_use(holder, use, violations, offer)
            self.obstacles.append(replace(obstacle, steps=(step,) if step else ()))
        return not violations
