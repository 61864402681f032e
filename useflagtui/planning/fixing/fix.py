"""What `--fix` does: adds to the admin's changes the cheapest ones that make the plan work."""

from collections.abc import Collection
from dataclasses import replace

from useflagtui.planning.changes import Changes, Target
from useflagtui.planning.editing.use_lines import atom_of
from useflagtui.planning.fixing.cheapest import GaveUpError
from useflagtui.planning.fixing.groups import lines_for_many, with_lines
from useflagtui.planning.fixing.outcome import with_outcome
from useflagtui.planning.fixing.ranking import Effect
from useflagtui.planning.fixing.search import Result, Search
from useflagtui.planning.obstacles import OK, Flag
from useflagtui.planning.plan import INSTALL, Plan
from useflagtui.planning.planner import Progress
from useflagtui.pms.version import name_of
from useflagtui.system.lookup import best_ebuild, package_by_cpv
from useflagtui.system.package import SlotKey
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Struck = Collection[tuple[SlotKey, str]]
_MOST_GLOBAL_ROUNDS = 3


def fix(
    system: System,
    changes: Changes,
    progress: Progress,
    allow: Collection[str],
    struck: Struck = (),
    *,
    compare: bool = False,
) -> Plan:
    """Return the plan for the changes with their fix, and with other ways if there are any.

    The flags of earlier fixes are chosen anew. A flag in `struck` gets no exception. After a
    long search, other ways are sought only if the admin wants to `compare` them.
    """
    asked = changes.without_fixes()
    if not asked.update:
        asked = with_targets(system, asked)
    search, result = search_with_groups(system, asked, progress, allow, struck)
    first = search.plan_of(frozenset())
    if search.has_worked_long and not compare:
        return finished(search, result)
    if _new_packages(result.plan) > _new_packages(first) or first.violations:
        result = search.rivals(result, Effect.ADDED_FLAG, Effect.SWAP, Effect.LOSS)[0]
    other = search.other_order(result)
    ways = (finished(search, other),) if other else ()
    return replace(finished(search, result), other_ways=ways)


def finished(search: Search, result: Result) -> Plan:
    """Return a result's plan, with its exceptions and losses."""
    freed = search.knowledge.subjects(result.moves, Effect.LOST_PACKAGE)
    plan = replace(result.plan, cpu_flags=search.to_accept(result))
    entries = [entry for entry in freed if isinstance(entry, Installed)]
    return with_outcome(plan, search.knowledge.baseline, entries)


def search_with_groups(
    system: System, asked: Changes, progress: Progress, allow: Collection[str], struck: Struck = ()
) -> tuple[Search, Result]:
    """Search with one global line for each group that holds for the machine, where that works."""

    def may_flip(flag: Flag) -> bool:
        return (flag.package.slot_key, flag.name) not in struck

    searches = [Search(system, asked, progress, allow, may_flip=may_flip)]
    for _ in range(_MOST_GLOBAL_ROUNDS):
        wider = _with_global_lines(searches[-1], asked)
        if wider == searches[-1].knowledge.baseline.request.changes:
            break
        searches.append(Search(system, wider, progress, allow, may_flip=may_flip))
    results = []
    for search in reversed(searches):
        result = search.run()
        if result.plan.verdict == OK and not search.knowledge.subjects(result.moves, Effect.LOSS):
            return search, result
        results.append((search, result))
    return min(results, key=lambda pair: (pair[1].plan.gave_up, pair[0].cost(pair[1])))


def _with_global_lines(search: Search, asked: Changes) -> Changes:
    first, knowledge = search.plan_of(frozenset()), search.knowledge
    if first.global_fixes:
        return with_lines(first.changes, first.global_fixes)
    search.learn_from(first)
    try:
        subjects = knowledge.subjects(knowledge.best(), *Effect)
    except GaveUpError:
        return first.changes
    flags = [subject for subject in subjects if isinstance(subject, Flag)]
    return with_lines(first.changes, lines_for_many(first.system, asked, flags))


def _new_packages(plan: Plan) -> int:
    return sum(step.action == INSTALL for step in (*plan.steps, *plan.trial, *plan.world_update))


def with_targets(system: System, changes: Changes) -> Changes:
    """Return the changes with each changed package that is not installed made a target."""
    if changes.undo:
        return changes
    have = {name_of(target.package) for target in changes.targets}
    named = [package_by_cpv(system, change.package) for change in changes.flags]
    atoms = (atom for atom in map(atom_of, changes.lines) if not atom.has_wildcard)
    named += filter(None, (best_ebuild(system, a) for a in atoms if not system.vdb.matching(a)))
    for package in named:
        if isinstance(package, Ebuild) and package.name not in have:
            changes = changes.with_target(Target(package.cpv, f"{package.name}:{package.slot}"))
    return changes
