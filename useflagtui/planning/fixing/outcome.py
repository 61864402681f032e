"""What a plan makes of the admin's wishes: where they hold, the exceptions, and the losses."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.fixing.ranking import Baseline, Effect
from useflagtui.planning.plan import Kept, Loss, Plan
from useflagtui.planning.request import subject_for
from useflagtui.planning.resolving.chains import PlainChains
from useflagtui.planning.resolving.depclean import clauses_by_key, keeping_keys
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import RUNTIME_KEYS, needs_in
from useflagtui.pms.version import name_of
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed

_MOST_PACKAGES_TRIED = 200


def with_outcome(plan: Plan, baseline: Baseline, freed: Iterable[Installed] = ()) -> Plan:
    """Return the plan with its exceptions and losses. `baseline` is without the fix's flags."""
    system, behind = plan.system, _WorldBehind(plan)
    exceptions, losses = [], []
    for change in (change for change in plan.changes.flags if change.needed_by):
        named = package_by_cpv(system, change.package)
        flag = baseline.flag(subject_for(system, named, change.flag), change.flag)
        effect = baseline.effect_of_flipping(flag) if flag.enabled != change.enabled else None
        if effect == Effect.EXCEPTION:
            exceptions.append(Kept(named, change, behind.of(named, change)))
        elif effect == Effect.LOSS:
            losses.append(Loss(named, change))
    going = dict.fromkeys((*freed, *plan.removals)) if losses else freed
    losses += [Loss(entry) for entry in going]
    return replace(plan, exceptions=tuple(exceptions), losses=tuple(losses))


class _WorldBehind:
    """Finds the packages of @world for whose sake a package keeps a flag."""

    def __init__(self, plan: Plan) -> None:
        self._system = system = plan.system
        self._after = PlannedSystem(system, system.policy)
        for step in plan.steps:
            self._after.add(step)
        now = PlannedSystem(system, system.policy)
        self._ways = PlainChains(now), PlainChains(now, keeping_keys(system))

    def of(self, package: Package, change: FlagChange) -> tuple[str, ...]:
        needer = self._system.vdb.named(name_of(change.needed_by.partition("[")[0]))
        askers = [*self._askers(package, change)] or needer
        return tuple(sorted({name for asker in askers if (name := self._in_world_above(asker))}))

    def _askers(self, package: Package, change: FlagChange) -> Iterator[Installed]:
        """Yield the installed packages that will still ask for the flag after the plan."""
        for entry in self._system.vdb.mentioning(package.name, RUNTIME_KEYS):
            step = self._after.steps.get(entry.slot_key)
            if step:
                strings = clauses_by_key(self._after, step.package)
                clauses = [clause for string in strings for clause in string]
            else:
                clauses = list(entry.clauses_in(RUNTIME_KEYS))
            atoms = (need.atom for need in needs_in(clauses) if need.atom.matches(package))
            items = (item for atom in atoms if not atom.blocker for item in atom.use)
            if any((item.flag, item.wants_on) == (change.flag, change.enabled) for item in items):
                yield entry

    def _in_world_above(self, entry: Installed) -> str:
        for way in self._ways:
            if chain := way.cheapest(entry, lambda link: 1, _MOST_PACKAGES_TRIED):
                return chain[0].child.name
        return ""
