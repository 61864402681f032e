"""Breaks build-time cycles by building one package first with a flag turned the other way."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH, Stage, Step
from useflagtui.planning.required_use import offer_fixes, requirements_of
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.merge_order import Cycle, Edges, find_cycle
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import BUILD_KEYS, Clause, Need, holds
from useflagtui.system.package import SlotKey


class Bootstrap(NamedTuple):
    """The stages that break every cycle, and what the other steps must still wait for."""

    stages: tuple[Stage, ...]
    edges: Edges

    @property
    def first_builds(self) -> list[Step]:
        return [step for stage in self.stages for step in stage.steps if step.temporary]


def break_cycles(attempt: Attempt, edges: Edges) -> Bootstrap | None:
    """Return the builds that come before all others, or None if no flags break the cycles.

    Input: a finished attempt, and `merge_order.waits` of it. Neither is changed.
    Output: for each cycle, a stage with what one package needs, and a stage that builds that
    package with temporary flags. The package keeps its own step, which builds it as configured.

    A first build needs nothing but what is installed or planned, meets its REQUIRED_USE, and
    serves the package before it in the cycle.
    """
    built = PlannedSystem(attempt.system, attempt.planned.policy)
    stages: list[Stage] = []
    while cycle := find_cycle(edges):
        options = (
            (first, earlier)
            for first in _first_builds(attempt, cycle, built)
            if (earlier := _needed_before(attempt, first, edges, built)) is not None
        )
        if (found := next(options, None)) is None:
            return None
        first, earlier = found
        stages += [Stage(steps, True) for steps in (tuple(earlier), (first,)) if steps]
        for step in (*earlier, first):
            built.add(step)
        done = {step.package.slot_key for step in earlier}
        edges = {
            slot_key: [edge for edge in outgoing if not built.satisfying(edge[1].need.atom)]
            for slot_key, outgoing in edges.items()
            if slot_key not in done
        }
    return Bootstrap(tuple(stages), edges)


def _first_builds(attempt: Attempt, cycle: Cycle, built: PlannedSystem) -> Iterator[Step]:
    """Yield each step of a cycle with a flag flipped that removes its link to the next.

    Flags that nobody has asked for come first.
    """
    options = []
    for (_, incoming), (_, demand) in zip([cycle[-1], *cycle], cycle, strict=False):
        step = attempt.planned.steps[demand.step.package.slot_key]
        if step.action != SWITCH and not built.step_of(step.package):
            for flag in _flags_asking(demand):
                first = _with_flipped(attempt, step, flag)
                if first and not attempt.planned.unmet(incoming.need.atom, step.package, first.use):
                    options.append(first)
    settled = attempt.constraints.is_settled
    yield from sorted(
        options,
        key=lambda s: (any(settled(s.package.slot_key, f) for f in s.temporary), len(s.temporary)),
    )


def _flags_asking(demand: Demand) -> list[str]:
    passed_on = [item.flag for item in demand.need.written.use if item.suffix]
    return [condition.lstrip("!") for condition in reversed(demand.need.conditions)] + passed_on


def _with_flipped(attempt: Attempt, step: Step, flag: str) -> Step | None:
    """Return a step with one flag flipped, and whichever others REQUIRED_USE then asks for."""
    package = step.package
    state = attempt.decider.policy.use(package)
    if flag not in package.iuse or state.lock(flag):
        return None
    use, requirements = step.use ^ {flag}, requirements_of(attempt.system, package)
    if requirements.violations(use):
        offer = offer_fixes(package.cpv, requirements.rules, use, state, package.iuse, [flag], ())
        if not offer.fixes:
            return None
        use ^= {change.flag for change in offer.fixes[0]}
    return step._replace(use=use, temporary=tuple(sorted(use ^ step.use)), binary=None)


def _needed_before(
    attempt: Attempt, first: Step, edges: Edges, built: PlannedSystem
) -> list[Step] | None:
    """Return in order the steps that a first build waits for, or None if it cannot come first."""
    steps, own = attempt.planned.steps, first.package.slot_key
    try:
        dependencies = attempt.planned.dependencies(first) or {}
    except InputError:
        return None
    clauses = [c for key, found in dependencies.items() if key != "PDEPEND" for c in found]
    direct: set[SlotKey] = set()
    for clause in (clause for clause in clauses if not holds(clause, built.is_met)):
        if not holds(clause, attempt.planned.is_met):
            return None
        direct |= _steps_serving(attempt, clause)
    waits: dict[SlotKey, list[tuple[SlotKey, Demand]]] = {}
    ahead = sorted(direct)
    for slot_key in ahead:
        if slot_key == own or slot_key not in edges or steps[slot_key].action == SWITCH:
            return None
        if slot_key not in waits:
            waits[slot_key] = [edge for edge in edges[slot_key] if edge[1].key != "PDEPEND"]
            ahead += [needed for needed, _ in waits[slot_key]]
    if find_cycle(waits):
        return None
    # Packages that only need each other at run time may come in any order.
    for keys in ((*BUILD_KEYS, "RDEPEND", "IDEPEND"), BUILD_KEYS):
        graph = {key: [n for n, d in found if d.key in keys] for key, found in waits.items()}
        try:
            return [steps[slot_key] for slot_key in TopologicalSorter(graph).static_order()]
        except CycleError:
            continue
    return None


def _steps_serving(attempt: Attempt, clause: Clause) -> set[SlotKey]:
    """Return the slots of the planned packages with which the plan satisfies a clause."""
    planned = attempt.planned
    if isinstance(clause, Need):
        return {p.slot_key for p in planned.satisfying(clause.atom)[:1] if planned.step_of(p)}
    option = next(o for o in clause.options if all(holds(part, planned.is_met) for part in o))
    return {slot_key for part in option for slot_key in _steps_serving(attempt, part)}
