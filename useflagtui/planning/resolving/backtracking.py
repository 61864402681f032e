"""The resolver's outer loop: make attempts until one works or no alternative is left.

Each round has these steps. All of them read the attempt; the first two also add to it.

1. `Attempt.run` follows the dependencies of the changed packages, and adds steps.
2. `add_imports`, `rebuild_importers` and `mend_dependants` look at each new step's effect on
   installed packages, and may add steps, which leads back to 1. If either step has recorded a
   constraint, the attempt is out of date and the round starts again.
3. `merge_order.find_cycle` reports a build-time cycle.
4. `settle_blockers` reports blockers, and returns the packages that emerge will uninstall.
5. `merge_order.stages` puts the steps in order.

A round with problems excludes the versions and choices that led to them, and the next one begins.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.decisions import Decider
from useflagtui.planning.plan import Stage, Step
from useflagtui.planning.resolving import merge_order
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.blockers import settle_blockers
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.dependants import mend_dependants
from useflagtui.planning.resolving.exports import add_imports, rebuild_importers
from useflagtui.system.vdb.entries import Installed

_MOST_BACKTRACKS = 10


class Resolution(NamedTuple):
    """The result of resolving: an attempt, and what was worked out from it.

    `needs` holds the flag changes that the user must still accept. `removals` holds the blocked
    packages that emerge will uninstall.
    """

    attempt: Attempt
    needs: tuple[FlagChange, ...]
    has_backtracked: bool
    stages: tuple[Stage, ...] = ()
    removals: tuple[Installed, ...] = ()


def resolve(
    decider: Decider,
    constraints: Constraints,
    roots: Callable[[], list[Step]],
    checkpoint: Callable[[], None],
) -> Resolution:
    """Return the first resolution that works, or else the first failure.

    `roots` returns the steps of the changed packages under the current constraints, and is called
    for each attempt. `constraints` is changed in place. A resolution with a dead end and needed
    flags is returned only if no other version does better.
    """
    first: Resolution | None = None
    for _ in range(_MOST_BACKTRACKS):
        attempt = _settle(decider, constraints, roots, checkpoint)
        edges = merge_order.waits(attempt)
        if cycle := merge_order.find_cycle(edges):
            attempt.report_problem(merge_order.describe_cycle(attempt, cycle))
        resolution = Resolution(attempt, _needs(attempt), bool(constraints.excluded))
        if not attempt.problems:
            learnt = constraints.revision
            removals = tuple(settle_blockers(attempt, checkpoint))
            if constraints.revision != learnt:
                continue
            resolution = resolution._replace(
                stages=merge_order.stages(attempt, edges), removals=removals
            )
            if not attempt.problems and not (attempt.dead_ends and resolution.needs):
                return resolution
        # If no other version or choice helps, the first failure is the one to explain.
        if first is None or (first.attempt.problems and not attempt.problems):
            first = resolution
        if not _backtrack(attempt, cycle):
            break
    return first or resolution


def _settle(
    decider: Decider,
    constraints: Constraints,
    roots: Callable[[], list[Step]],
    checkpoint: Callable[[], None],
) -> Attempt:
    """Repeat steps 1 and 2 until an attempt stays up to date, and return that attempt."""
    breaks: Collection[str] = ()
    while True:
        learnt = constraints.revision
        attempt = Attempt(decider, constraints, checkpoint, breaks)
        for step in roots():
            attempt.add(step)
        done = 0
        while True:
            attempt.run()
            new = list(attempt.planned.steps.values())[done:]
            if not new:
                break
            done += len(new)
            for step in new:
                checkpoint()
                add_imports(attempt, step)
                rebuild_importers(attempt, step)
                mend_dependants(attempt, step)
        if constraints.revision == learnt:
            return attempt
        breaks = attempt.breaks


def _backtrack(attempt: Attempt, cycle: merge_order.Cycle) -> bool:
    """Exclude the dead ends and avoid the cycle, and return whether any of that is new.

    The required flags and the pins are cleared, because they followed from the old choices.
    """
    constraints = attempt.constraints
    progress = bool(attempt.dead_ends - constraints.excluded)
    constraints.excluded |= attempt.dead_ends
    for slot_key, demand in cycle:
        avoided = constraints.avoided.setdefault(demand.step.package, set())
        package = attempt.planned.steps[slot_key].package
        progress = progress or package not in avoided
        avoided.add(package)
    constraints.required.clear()
    constraints.pinned.clear()
    return progress


def _needs(attempt: Attempt) -> tuple[FlagChange, ...]:
    """Return the required flags that the configuration does not set yet."""
    needs = []
    for slot_key, required in attempt.constraints.required.items():
        if step := attempt.planned.steps.get(slot_key):
            configured = attempt.decider.use(
                step.package, attempt.constraints.chosen.get(slot_key, {})
            )
            cpv = (step.replaces or step.package).cpv
            needs += [
                c._replace(package=cpv)
                for f, c in required.items()
                if (f in configured) != c.enabled
            ]
    return tuple(needs)
