"""What `--fix` does: accepts a plan's best offers until none is left."""

from collections.abc import Callable, Collection
from dataclasses import replace

from useflagtui.planning.changes import Changes, Target
from useflagtui.planning.editing.use_lines import atom_of
from useflagtui.planning.plan import OK, Plan
from useflagtui.pms.version import split_version
from useflagtui.system.lookup import best_ebuild, package_by_cpv
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System

Planner = Callable[[Changes], Plan]
_MOST_ROUNDS = 20


def fix(system: System, changes: Changes, plan_of: Planner, allow: Collection[str]) -> Plan:
    """Return the plan for the changes with all fixes added, and unlocks of the `allow`ed kinds."""
    first = plan_of(changes if changes.update else with_targets(system, changes))
    results = [_follow_offers(first, plan_of, allow)]
    # The best fix for REQUIRED_USE may lead to a package that cannot be installed.
    others = first.offers[0].fixes[1:] if len(first.offers) == 1 and not first.global_fixes else ()
    for other in others:
        if _cost(results[-1], first) == (False, 0):
            break
        results.append(_follow_offers(plan_of(first.changes.with_flags(other)), plan_of, allow))
    best = min(results, key=lambda plan: _cost(plan, first))
    return _without_idle_fixes(best, first.changes, plan_of)


def _cost(plan: Plan, first: Plan) -> tuple[bool, int]:
    is_dead_end = plan.verdict != OK and (plan.is_stuck or not plan.unlocks)
    unlocks = len(plan.changes.unlocks) + len(plan.unlocks)
    return is_dead_end, 0 if is_dead_end else max(
        0, unlocks - len(first.changes.unlocks) - len(first.unlocks)
    )


def with_targets(system: System, changes: Changes) -> Changes:
    """Return the changes with each changed package that is not installed made a target."""
    names = {split_version(target.package) for target in changes.targets}
    have = {parts[0] for parts in names if parts}
    named = [package_by_cpv(system, c.package) for c in changes.flags if not c.needed_by]
    atoms = (atom for atom in map(atom_of, changes.lines) if not atom.has_wildcard)
    named += filter(None, (best_ebuild(system, a) for a in atoms if not system.vdb.matching(a)))
    for package in named if not changes.undo else ():
        if isinstance(package, Ebuild) and package.name not in have:
            changes = changes.with_target(Target(package.cpv, f"{package.name}:{package.slot}"))
    return changes


def _follow_offers(plan: Plan, plan_of: Planner, allow: Collection[str]) -> Plan:
    for _ in range(_MOST_ROUNDS):
        fixed = _accept(plan, allow)
        if fixed == plan.changes:
            break
        plan = plan_of(fixed)
    return plan


def _accept(plan: Plan, allow: Collection[str]) -> Changes:
    """Return the plan's changes with its next offers. Each kind may change what later ones need."""
    changes = plan.changes
    if plan.global_fixes:
        for line in plan.global_fixes:
            prefix = f"{line.group.lower()}_"
            others = tuple(c for c in changes.global_flags if not c.flag.startswith(prefix))
            changes = replace(changes.with_line(line), global_flags=others)
        return changes
    if plan.violations:
        return changes.with_flags(plan.best_offer)
    changes = changes.with_unlocks(unlock for unlock in plan.unlocks if unlock.kind in allow)
    return replace(
        changes.with_flags(plan.needs),
        merges=tuple(dict.fromkeys((*changes.merges, *plan.merges))),
        break_cycles=changes.break_cycles or plan.can_break_cycles,
    )


def _without_idle_fixes(plan: Plan, asked: Changes, plan_of: Planner) -> Plan:
    """Return the plan without the fixes for packages that a later round has dropped from it."""
    changes = plan.changes
    steps = (*plan.steps, *plan.trial, *plan.world_update)
    present = {step.package.cpv for step in steps}
    names = {step.package.name for step in steps}

    def is_of_use(cpv: str) -> bool:
        return cpv in plan.system.vdb.by_cpv or (split_version(cpv) or "-")[0] in names

    lean = replace(
        changes,
        flags=tuple(c for c in changes.flags if c in asked.flags or is_of_use(c.package)),
        unlocks=tuple(
            unlock
            for unlock in changes.unlocks
            if unlock in asked.unlocks
            or unlock.package in present
            or unlock.package in plan.deferred
        ),
    )
    if plan.verdict == OK and lean != changes and (leaner := plan_of(lean)).verdict == OK:
        return leaner
    return plan
