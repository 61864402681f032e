"""Resolve again and again, learning from each conflict, until nothing more is learnt."""

from collections.abc import Callable
from typing import NamedTuple

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.plan import Stage, Step
from useflagtui.planning.resolving import order
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.blockers import settle_blockers
from useflagtui.planning.resolving.dependants import mend_dependants
from useflagtui.planning.resolving.exports import add_imports, rebuild_importers
from useflagtui.planning.resolving.lessons import Lessons
from useflagtui.planning.targets import Targets
from useflagtui.system.vdb import Installed

_MOST_BACKTRACKS = 10


class Resolution(NamedTuple):
    attempt: Attempt
    needs: tuple[FlagChange, ...]
    has_backtracked: bool
    stages: tuple[Stage, ...] = ()
    removals: tuple[Installed, ...] = ()


def resolve(
    targets: Targets,
    lessons: Lessons,
    roots: Callable[[], list[Step]],
    checkpoint: Callable[[], None],
) -> Resolution:
    """`roots` gives the changed packages' steps, by the lessons so far."""
    first: Resolution | None = None
    for _ in range(_MOST_BACKTRACKS):
        attempt = _settle(targets, lessons, roots, checkpoint)
        edges = order.waits(attempt)
        if cycle := order.find_cycle(edges):
            attempt.problems[order.describe_cycle(attempt, cycle)] = None
        resolution = Resolution(attempt, _needs(attempt), bool(lessons.excluded))
        if not attempt.problems:
            learnt = lessons.count
            removals = tuple(settle_blockers(attempt, checkpoint))
            if lessons.count != learnt:
                continue
            resolution = resolution._replace(stages=order.stages(attempt, edges), removals=removals)
            if not attempt.problems and not (attempt.dead_ends and resolution.needs):
                return resolution
        # If no other version or choice helps, the first failure is the one to explain.
        if first is None or (first.attempt.problems and not attempt.problems):
            first = resolution
        if not _backtrack(attempt, cycle):
            break
    return first or resolution


def _settle(
    targets: Targets,
    lessons: Lessons,
    roots: Callable[[], list[Step]],
    checkpoint: Callable[[], None],
) -> Attempt:
    breaks: dict[str, None] = {}
    while True:
        learnt = lessons.count
        attempt = Attempt(targets, lessons, checkpoint)
        attempt.breaks = breaks
        for step in roots():
            attempt.add(step)
        done = 0
        while True:
            attempt.run()
            new = list(attempt.outlook.steps.values())[done:]
            if not new:
                break
            done += len(new)
            for step in new:
                checkpoint()
                add_imports(attempt, step)
                rebuild_importers(attempt, step)
                mend_dependants(attempt, step)
        if lessons.count == learnt:
            return attempt


def _backtrack(attempt: Attempt, cycle: order.Cycle) -> bool:
    lessons = attempt.lessons
    progress = bool(attempt.dead_ends - lessons.excluded)
    lessons.excluded |= attempt.dead_ends
    for place, demand in cycle:
        avoided = lessons.avoided.setdefault(demand.step.package, set())
        package = attempt.outlook.steps[place].package
        progress = progress or package not in avoided
        avoided.add(package)
    lessons.required.clear()
    lessons.pinned.clear()
    return progress


def _needs(attempt: Attempt) -> tuple[FlagChange, ...]:
    """The required flags that the configuration does not give yet."""
    needs = []
    for place, required in attempt.lessons.required.items():
        if step := attempt.outlook.steps.get(place):
            configured = attempt.targets.use(step.package, attempt.lessons.chosen.get(place, {}))
            cpv = (step.replaces or step.package).cpv
            needs += [
                c._replace(package=cpv)
                for f, c in required.items()
                if (f in configured) != c.enabled
            ]
    return tuple(needs)
