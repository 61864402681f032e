"""Finds build-time cycles, and breaks each by building one package first with other flags."""

from collections.abc import Iterator, Sequence

from useflagtui.errors import InputError
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import KEEP, SWITCH, Step
from useflagtui.planning.required_use import offer_fixes, requirements_of
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import BUILD_KEYS, Clause, Need, holds
from useflagtui.system.package import SlotKey

Cycle = list[tuple[SlotKey, Demand]]
Edges = dict[SlotKey, list[tuple[SlotKey, Demand]]]


def waits(attempt: Attempt) -> Edges:
    """Return the hard edges: for the slot of each step, the steps that it cannot do without.

    An edge is a needed slot and the demand for it, which no installed package satisfies now.
    """
    steps = attempt.planned.steps
    before = PlannedSystem(attempt.system, attempt.planned.policy)
    edges: Edges = {slot_key: [] for slot_key in steps}
    for slot_key in steps:
        for demand in attempt.served.get(slot_key, []):
            is_binding = demand.step.action != KEEP and not demand.is_optional
            if is_binding and not before.satisfying(demand.need.atom):
                edges[demand.step.package.slot_key].append((slot_key, demand))
    return edges


def needed_first(start: Sequence[SlotKey], edges: Edges) -> Edges:
    """Return the part of the edges that must be merged before these slots can be used."""
    found: Edges = {}
    ahead = list(start)
    for slot_key in ahead:
        if slot_key not in found:
            outgoing = edges.get(slot_key, [])
            found[slot_key] = [edge for edge in outgoing if edge[1].key != "PDEPEND"]
            ahead += [needed for needed, _ in found[slot_key]]
    return found


def find_cycle(edges: Edges) -> Cycle:
    """Return the edges of a cycle that no merge order can satisfy, or [] if there is none.

    The first edge is a build-time dependency, and no edge is a PDEPEND.
    """
    return next(find_cycles(edges), [])


def find_cycles(edges: Edges) -> Iterator[Cycle]:
    """Yield short cycles, until each build-time dependency that is in a cycle has been in one."""
    edges = _without_dead_ends(edges)
    seen: set[int] = set()
    for start, outgoing in edges.items():
        for first in outgoing:
            if first[1].key in BUILD_KEYS and id(first) not in seen:
                cycle = _path_back(edges, first, start)
                seen.update(map(id, cycle))
                if cycle:
                    yield cycle


def _without_dead_ends(edges: Edges) -> Edges:
    """Return the edges without each PDEPEND, and without those that can lead into no cycle."""
    binding = {key: [e for e in found if e[1].key != "PDEPEND"] for key, found in edges.items()}
    waiting = {key: {needed for needed, _ in found} for key, found in binding.items()}
    needers: dict[SlotKey, list[SlotKey]] = {}
    for key, needed in waiting.items():
        for other in needed:
            needers.setdefault(other, []).append(key)
    free = [key for key, needed in waiting.items() if not needed]
    for key in free:
        for needer in needers.get(key, ()):
            waiting[needer].remove(key)
            if not waiting[needer]:
                free.append(needer)
    return {
        key: [edge for edge in found if edge[0] in waiting[key]]
        for key, found in binding.items()
        if waiting[key]
    }


def _path_back(edges: Edges, first: tuple[SlotKey, Demand], start: SlotKey) -> Cycle:
    paths, ahead = {first[0]: [first]}, [first[0]]
    for slot_key in ahead:
        if slot_key == start:
            return paths[slot_key]
        for edge in edges[slot_key]:
            if edge[0] not in paths:
                paths[edge[0]] = [*paths[slot_key], edge]
                ahead.append(edge[0])
    return []


def cycle_obstacle(cycle: Cycle, first_builds: Sequence[Step] = ()) -> Obstacle:
    """Return the obstacle for a cycle. Its steps are the first builds that would break it."""
    demands = tuple(demand for _, demand in cycle)
    return Obstacle(Kind.CYCLE, demands[0].step.package, demands=demands, steps=tuple(first_builds))


def break_cycles(attempt: Attempt, edges: Edges) -> tuple[Step, ...]:
    """Return a first build for each cycle, or none at all if some cycle has no flag to break it.

    A first build has temporary flags. It needs nothing but what is installed or planned, meets its
    REQUIRED_USE, and serves the package before it in the cycle. The package keeps its own step,
    which builds it as configured.
    """
    built = PlannedSystem(attempt.system, attempt.planned.policy)
    while cycle := find_cycle(edges):
        options = _first_builds(attempt, cycle, built)
        first = next((s for s in options if _can_come_first(attempt, s, edges, built)), None)
        if first is None:
            return ()
        built.add(first)
        edges = {
            slot_key: [edge for edge in outgoing if not built.satisfying(edge[1].need.atom)]
            for slot_key, outgoing in edges.items()
        }
    return tuple(built.steps.values())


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


def _can_come_first(attempt: Attempt, first: Step, edges: Edges, built: PlannedSystem) -> bool:
    """Return whether all that a first build needs can be merged before it."""
    try:
        dependencies = attempt.planned.dependencies(first) or {}
    except InputError:
        return False
    clauses = [c for key, found in dependencies.items() if key != "PDEPEND" for c in found]
    # What it needs must hold after the plan too, since those packages may be merged before it.
    if not all(holds(clause, attempt.planned.is_met) for clause in clauses):
        return False
    missing = [clause for clause in clauses if not holds(clause, built.is_met)]
    served = (pair for clause in missing for pair in _serving(attempt.planned, clause))
    earlier = needed_first([slot_key for slot_key, _ in served], edges)
    return first.package.slot_key not in earlier and not find_cycle(earlier)


def demands_of_first_build(attempt: Attempt, first: Step) -> list[tuple[SlotKey, Demand]]:
    """Return what a first build needs, each demand with the slot that satisfies it."""
    before = PlannedSystem(attempt.system, attempt.planned.policy)
    demands = []
    for key, clauses in (attempt.planned.dependencies(first) or {}).items():
        for clause in clauses:
            served = _serving(before, clause) or _serving(attempt.planned, clause)
            demands += [(slot_key, Demand(first, key, need)) for slot_key, need in served]
    return demands


def _serving(planned: PlannedSystem, clause: Clause) -> list[tuple[SlotKey, Need]]:
    """Return the needs by which a clause is satisfied, with their slots. It may have none."""
    if isinstance(clause, Need):
        package = None if clause.atom.blocker else planned.best(clause.atom)
        return [(package.slot_key, clause)] if package else []
    for option in clause.options:
        if all(holds(part, planned.is_met) for part in option):
            return [pair for part in option for pair in _serving(planned, part)]
    return []
