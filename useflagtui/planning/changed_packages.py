"""The packages that a request changes: what becomes of each, and whether its flags are allowed."""

from useflagtui.planning.decisions import Decision
from useflagtui.planning.plan import INSTALL, Offer, Step, Unmet
from useflagtui.planning.request import Request
from useflagtui.planning.required_use import offer_fixes, requirements_of
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed


class ChangedPackages:
    def __init__(self, request: Request) -> None:
        self._request, self._decider = request, request.decider
        self._system, self._changes = request.system, request.changes
        self.violations: list[Unmet] = []
        self.offers: list[Offer] = []
        self.unknown: list[str] = []
        self._left_for_later: dict[Package, str] = {}

    def new_constraints(self) -> Constraints:
        request = self._request
        return Constraints(
            request.chosen, frozenset(f for f, _ in self._changes.global_flags), request.named
        )

    def decision_for(self, package: Package, constraints: Constraints) -> Decision:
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
        # Another package's need of a runtime flag is no reason to rebuild over older differences.
        in_place = (
            bool(own)
            and slot_key not in constraints.named | constraints.rebuilt.keys()
            and self._decider.runtime_flags(package).issuperset(flags)
            and not self._system.unreduced(package).conditionals(flags).why_not
        )
        decision = self._decider.decide(
            package, flags, never_rebuild=in_place, why_not=constraints.rebuilt.get(slot_key, "")
        )
        # One package that has left the tree does not hold up a change to all the others.
        return (
            decision
            if own or not decision.problem
            else decision._replace(note=decision.problem, problem="")
        )

    def check(self, package: Package) -> None:
        """REQUIRED_USE must hold for the requested flags, and for any mixed state written."""
        decision = self.decision_for(package, self.new_constraints())
        step = decision.step
        if step and not decision.deferred:
            self._holds(package, step.package, step.use)
        elif not decision.deferred:
            self._holds(package, package, decision.requested)
        else:
            # A package that is merely pending can wait whole for the rebuild that it needs anyway.
            may_wait = package.cpv in self._changes.pending and not self._changes.of(package.cpv)
            if (
                self._holds(package, self._system.subject(package), decision.requested, may_wait)
                and step
            ):
                self._holds(package, package, step.use, may_wait, mixed=True)

    def _holds(
        self,
        package: Package,
        holder: Package,
        use: frozenset[str],
        may_wait: bool = False,
        *,
        mixed: bool = False,
    ) -> bool:
        requirements = requirements_of(self._system, holder)
        if requirements.unknown:
            self.unknown.append(f"REQUIRED_USE of {holder}: {requirements.unknown}")
        violations = requirements.violations(use)
        if violations and may_wait:
            self._left_for_later[package] = violations[0].message
        elif violations:
            prefix = "until it is rebuilt, " * mixed
            self.violations += [
                Unmet(package.cpv, v._replace(message=prefix + v.message)) for v in violations
            ]
            runtime = self._decider.runtime_flags(package)
            chosen = {
                *self._request.chosen.get(package.slot_key, ()),
                *dict(self._changes.global_flags),
            }
            state = self._decider.policy.use(self._system.subject(holder))
            changeable = runtime if mixed else holder.iuse
            self.offers.append(
                offer_fixes(
                    package.cpv, requirements.rules, use, state, changeable, chosen, runtime
                )
            )
        return not violations
