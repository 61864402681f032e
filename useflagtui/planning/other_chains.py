"""Finds the further chains that lead to an obstacle, so that one plan teaches the search them all.

A step records only the first dependency that asked for it. Where a global change reaches a package
by many chains, cutting that one alone would leave the obstacle standing, plan after plan.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import Cause, Step
from useflagtui.planning.remedies import explain
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import Need

_MOST_CHAINS = 40
_ENDED_BY_CUTTING = (Kind.BREAKS, Kind.RULED_OUT, Kind.SLOT_CONFLICT)


def by_other_chains(obstacle: Obstacle, attempt: Attempt) -> Iterator[Obstacle]:
    """Yield the obstacle once for each changed package that leads to it, with its own remedies."""
    if obstacle.kind not in _ENDED_BY_CUTTING:
        return
    # In a slot conflict, the other demands only show who else uses the slot.
    demands, steps = obstacle.demands[:1], obstacle.steps
    variants = [
        replace(obstacle, demands=(demand._replace(step=step),))
        for demand in demands
        for step in islice(_reached_from_each_root(demand.step, attempt), _MOST_CHAINS)
    ]
    variants += [
        replace(obstacle, demands=demands, steps=(step,))
        for holder in steps
        for step in islice(_reached_from_each_root(holder, attempt), _MOST_CHAINS)
    ]
    yield from (explain(variant, attempt.candidates) for variant in variants)


def _reached_from_each_root(target: Step, attempt: Attempt) -> Iterator[Step]:
    """Yield the step with the shortest chain from each changed package that pulls it in."""
    ahead: list[tuple[Step, list[tuple[Step, Cause]]]] = [(target, [])]
    seen = {target.package}
    for step, links in ahead:
        # A root that flips no flag offers no remedy, and would make the chain look uncuttable.
        if links and not step.cause and step.flipped:
            yield _joined(step, links)
        for cause in _causes(step, attempt):
            if cause.parent.package not in seen:
                seen.add(cause.parent.package)
                ahead.append((cause.parent, [(step, cause), *links]))


def _joined(root: Step, links: list[tuple[Step, Cause]]) -> Step:
    """Return the last step of a chain, with causes that lead back to the root."""
    last = root
    for step, cause in links:
        # The chain needs this build, so keeping its installed flags must not count as a remedy.
        last = step._replace(cause=cause._replace(parent=last), replaces=None)
    return last


def _causes(step: Step, attempt: Attempt) -> Iterator[Cause]:
    """Yield the causes of which each alone would bring the step."""
    if step.cause:
        yield step.cause
    if attempt.planned.step_of(step.package):
        now = PlannedSystem(attempt.system, attempt.system.policy)
        for demand in attempt.served.get(step.package.slot_key, ()):
            if not now.is_met(demand.need.atom) and _has_no_alternative(demand, attempt):
                yield demand.cause


def _has_no_alternative(demand: Demand, attempt: Attempt) -> bool:
    clauses = (attempt.planned.dependencies(demand.step) or {}).get(demand.key, ())
    return any(isinstance(clause, Need) and clause == demand.need for clause in clauses)
