"""What `--match-binary` does: queues the flags that lead to the nearest binary package."""

from useflagtui.errors import InputError
from useflagtui.planning.binaries.matching import by_distance, reachable
from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import SWITCH, Plan
from useflagtui.planning.request import Request
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def with_binary_flags(system: System, changes: Changes) -> Changes:
    """Return the changes with each named package's flags set as in its nearest binary.

    The flags that the user has chosen stay. Raise InputError if a package has no such binary.
    """
    request = Request(system, changes, lambda: None)
    decider = request.decider
    named = [request.packages[cpv] for cpv in changes.packages] + list(request.wanted)
    if not named:
        raise InputError("--match-binary needs the name of a package")
    for package in dict.fromkeys(named):
        ebuild = decider.successor(package) if isinstance(package, Installed) else package
        chosen = request.chosen.get(package.slot_key, {})
        binaries = reachable(PlannedSystem(system, decider.policy), ebuild) if ebuild else []
        near = by_distance(binaries, ebuild, decider.use(ebuild, chosen)) if ebuild else []
        best = next((found for found in near if chosen.keys().isdisjoint(found.changes)), None)
        if best is None:
            why = "with the flags that you chose" if near else "that emerge could take"
            raise InputError(f"there is no binary of {ebuild or package} {why}")
        changes = changes.with_flags(
            FlagChange(package.cpv, f, on) for f, on in best.changes.items()
        )
    return changes


def insisting_on_binaries(plan: Plan) -> Plan:
    """Return the plan, blocked if a named package would be built from source after all."""
    if not plan.system.emerge.usepkg:
        return plan
    changes = plan.changes
    named = {*changes.pending, *(target.package for target in changes.targets)}
    named |= {change.package for change in changes.flags if not change.needed_by}
    obstacles = [
        Obstacle(Kind.UNUSABLE_BINARY, step.package, steps=(step,))
        for step in (*plan.steps, *plan.trial)
        if (step.replaces or step.package).cpv in named
        and step.action != SWITCH
        and not step.binary
    ]
    return plan.blocked_by(*obstacles)
