"""What `recover --except-failed` asks of the fix search: a plan that avoids some builds."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from useflagtui.planning.changes import Changes
from useflagtui.planning.fixing.search import Search
from useflagtui.planning.obstacles import Flag, Kind, Obstacle
from useflagtui.planning.plan import Plan
from useflagtui.planning.planner import make_plan
from useflagtui.planning.remedies import explain
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.system.system import System


def keep_as_installed(system: System, changes: Changes, failed: Collection[str]) -> Plan:
    """Return the plan that keeps the fewest flags as installed, and builds none of `failed`."""

    def is_back_to_installed(flag: Flag) -> bool:
        entry = system.vdb.in_slot(flag.package.slot_key)
        return bool(entry and (flag.name in entry.use) != flag.enabled)

    def failing(plan: Plan) -> Iterator[Obstacle]:
        baseline = search.knowledge.baseline
        decider = baseline.request.decider
        candidates = Candidates(
            PlannedSystem(system, decider.policy), decider, baseline.constraints
        )
        for step in plan.steps:
            if step.package.cpv in failed:
                yield explain(Obstacle(Kind.OTHER, step.package, steps=(step,)), candidates)

    search = Search(
        system, changes, lambda phase: None, may_flip=is_back_to_installed, more_obstacles=failing
    )
    fixed = search.run().plan.changes
    # The reason above these lines is the failed build, and not another package.
    flags = tuple(change._replace(needed_by="") for change in fixed.flags)
    return make_plan(system, replace(fixed, flags=flags))
