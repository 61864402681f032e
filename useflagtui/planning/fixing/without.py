"""What `--without` does: finds the fewest flag changes after which nothing needs a package."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from useflagtui.planning.changes import Changes, GlobalChange
from useflagtui.planning.feature_notes import how_to_deselect
from useflagtui.planning.fixing.groups import global_line, is_machine_wide, with_lines
from useflagtui.planning.fixing.knowledge import Reason
from useflagtui.planning.fixing.ranking import Effect
from useflagtui.planning.fixing.search import Result, Search
from useflagtui.planning.obstacles import OK, Flag, Kind, Obstacle
from useflagtui.planning.plan import Plan
from useflagtui.planning.planner import Progress, make_plan
from useflagtui.planning.resolving.chains import Chains
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Ways(NamedTuple):
    """The plans that free the packages, the best first, or else what is in the way."""

    plans: list[Plan]
    obstacles: tuple[Obstacle, ...] = ()


def plan_without(
    system: System,
    changes: Changes,
    entries: Sequence[Installed],
    progress: Progress = lambda phase: None,
) -> Plan:
    """Return the best plan that frees these packages, with the others as its alternatives."""
    plans, obstacles = find_ways(system, changes, entries, progress)
    if plans:
        others = tuple(tuple(plan.changes.summary()) for plan in plans[1:])
        return replace(plans[0], alternatives=others)
    plan = make_plan(system, changes)
    if obstacles:
        return plan.blocked_by(*obstacles)
    note = f"nothing needs {', '.join(map(str, entries))}, so `emerge --depclean` would remove it"
    return replace(plan, notes=(*plan.notes, note))


def find_ways(
    system: System, changes: Changes, entries: Sequence[Installed], progress: Progress
) -> Ways:
    """Return plans for the changes plus the flags that free the packages. Each has been checked."""
    if not system.world:
        return Ways([], (Obstacle(Kind.NO_WORLD, entries[0]),))
    chains = Chains(PlannedSystem(system, system.policy))
    targets = [entry for entry in entries if chains.is_needed(entry)]
    if not targets:
        return Ways([])

    def freeing(asked: Changes) -> _Freeing:
        return _Freeing(system, asked, progress, chains, targets)

    # An old interpreter goes with its target, which is set for the whole machine.
    if lines := list(_targets_of(system, chains, targets)):
        plans = freeing(with_lines(changes, (global_line(*line) for line in lines))).plans()
        if plans:
            return Ways(plans)
    by_package = freeing(changes)
    plans = by_package.plans()
    if not plans:
        return Ways([], by_package.obstacles())
    wider = changes
    for change in by_package.flipped_for_several():
        wider = wider.with_global(change)
    shorter = freeing(wider).plans(most=1) if wider != changes else []
    return Ways([plan for plan in shorter if len(plan.changes) < len(plans[0].changes)] + plans)


def _targets_of(
    system: System, chains: Chains, entries: Sequence[Installed]
) -> Iterator[tuple[str, str, bool]]:
    """Yield the group, the flag and False for each target that stands for one of these slots."""
    for entry in entries if system.config else ():
        if all(other in entries for other in system.vdb.named(entry.name)):
            continue
        digits = "".join(filter(str.isdecimal, entry.slot))
        flags = {condition for link in chains.links_to(entry) for condition in link.conditions}
        for flag in sorted(flags):
            group = system.group_of(flag)
            if is_machine_wide(group) and "".join(filter(str.isdecimal, flag)) == digits:
                yield group, flag, False


class _Freeing:
    """The fix search, with the further requirement that nothing needs some packages."""

    def __init__(
        self,
        system: System,
        changes: Changes,
        progress: Progress,
        chains: Chains,
        targets: Sequence[Installed],
    ) -> None:
        self._system, self._chains, self._targets = system, chains, targets
        self._search = Search(system, changes, progress)
        self._knowledge = knowledge = self._search.knowledge
        knowledge.known_chains = chains
        for entry in targets:
            knowledge.require([frozenset([knowledge.freeing(entry)])], Reason(None, {}))
        self._result = self._checked(self._search.run)

    def _is_freed(self, plan: Plan) -> bool:
        return plan.verdict == OK and set(self._targets) <= {*plan.orphans, *plan.removals}

    def _checked(self, run: Callable[[], Result]) -> Result:
        """Search again while an any-of group picks something that it had no need to pick before."""
        result, earlier = run(), None
        while result.plan.verdict == OK and not self._is_freed(result.plan) and result != earlier:
            after = PlannedSystem(self._system, self._system.policy)
            for step in result.plan.steps:
                after.add(step)
            self._chains.learn_from(after)
            result, earlier = run(), result
        return result

    def plans(self, most: int = 3) -> list[Plan]:
        """Return the plans that free the packages, the best first."""
        if not self._is_freed(self._result.plan):
            return []
        results = self._search.rivals(self._result, Effect.LOSS) if most > 1 else [self._result]
        return [result.plan for result in results if self._is_freed(result.plan)]

    def flipped_for_several(self) -> list[GlobalChange]:
        """Return a global change for each flag that the best way turns off in several packages."""
        flags = self._knowledge.subjects(self._result.moves, Effect.LOSS)
        votes = Counter(GlobalChange(f.name, not f.enabled) for f in flags if isinstance(f, Flag))
        return [change for change, count in votes.items() if count > 1]

    def obstacles(self) -> tuple[Obstacle, ...]:
        """Return why the packages cannot be freed: a chain with no way to cut it, or what fails."""
        plan, found = self._result.plan, []
        for entry in self._targets:
            if chain := self._knowledge.uncut_chain(entry):
                advice = how_to_deselect(self._system, entry) if len(chain) == 1 else ""
                return (Obstacle(Kind.STILL_NEEDED, entry, kept_by=chain, quoted=advice),)
            found.append(Obstacle(Kind.STILL_NEEDED, entry))
        return (*found[:1], *plan.obstacles[:1])
