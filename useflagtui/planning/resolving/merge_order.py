"""The order of the steps: build-time cycles, and when each switch may be written."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

from useflagtui.planning.changes import signed
from useflagtui.planning.plan import KEEP, SWITCH, Stage, Step
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import BUILD_KEYS
from useflagtui.system.package import SlotKey

Cycle = list[tuple[SlotKey, Demand]]
Edges = dict[SlotKey, list[tuple[SlotKey, Demand]]]


def waits(attempt: Attempt) -> Edges:
    """Return, for the slot of each step, the steps that it must wait for.

    An edge is a needed slot and the demand for it. There is an edge only if no package that is
    installed now satisfies the demand.
    """
    steps = attempt.planned.steps
    before = PlannedSystem(attempt.system, attempt.planned.policy)
    edges: Edges = {slot_key: [] for slot_key in steps}
    for slot_key in steps:
        for demand in attempt.served.get(slot_key, []):
            if demand.step.action != KEEP and not before.satisfying(demand.need.atom):
                edges[demand.step.package.slot_key].append((slot_key, demand))
    return edges


def must_be_built_after(attempt: Attempt, step: Step, other: Step) -> bool:
    """Return whether building one step needs another, directly or through further steps."""
    edges = waits(attempt)
    after = {key: {n for n, d in found if d.key != "PDEPEND"} for key, found in edges.items()}
    tools = [needed for needed, d in edges[step.package.slot_key] if d.key in BUILD_KEYS]
    return other.package.slot_key in _dependencies_first(tools, after)


def find_cycle(edges: Edges) -> Cycle:
    """Return a cycle that has a build-time dependency in it, or [] if there is none.

    Input: the edges from `waits`.
    Output: the edges of the first cycle found, in order. No merge order can satisfy such a cycle.

    The first edge is a build-time dependency, and no edge is a PDEPEND. Nothing is recorded here:
    the caller reports the problem and fills `constraints.avoided`.
    """
    for start, outgoing in edges.items():
        for first in (edge for edge in outgoing if edge[1].key in BUILD_KEYS):
            paths, ahead = {first[0]: [first]}, [first[0]]
            for slot_key in ahead:
                if slot_key == start:
                    return paths[slot_key]
                for edge in edges[slot_key]:
                    if edge[0] not in paths and edge[1].key != "PDEPEND":
                        paths[edge[0]] = [*paths[slot_key], edge]
                        ahead.append(edge[0])
    return []


def describe_cycle(attempt: Attempt, cycle: Cycle, first_builds: Sequence[Step] = ()) -> str:
    """Return a message that lists a cycle, and a flag change that breaks it if there is one."""
    links = [
        f"{d.asker} needs {d.need.atom}" + " to build" * (d.key in BUILD_KEYS) for _, d in cycle
    ]
    return f"a build-time cycle: {', and '.join(links)}; {_way_out(first_builds)}"


def _way_out(first_builds: Sequence[Step]) -> str:
    firsts = (
        f"{step.package} {' '.join(signed(flag, flag in step.use) for flag in step.temporary)}"
        for step in first_builds
    )
    return (
        f"building {' and '.join(firsts)} first breaks it" if first_builds else "no flag breaks it"
    )


def stages(attempt: Attempt, edges: Edges) -> tuple[Stage, ...]:
    """Return the steps of an attempt, grouped into stages in the order in which to run them.

    Input: an attempt with all its steps, and its edges from `waits`, with no build-time cycle.
    Output: the stages. Nothing is recorded on the attempt or the constraints.

    These invariants hold:

    - Each step is in exactly one stage, and a stage has either only switches or only builds.
    - A switch is written after its RDEPEND is installed, and before its PDEPEND.
    - If a runtime cycle through a switch allows no such order, the stage that breaks the cycle has
      `ignore_dependencies` set.
    """
    steps = {slot_key: attempt.planned.steps[slot_key] for slot_key in edges}
    after: dict[SlotKey, set[SlotKey]] = {slot_key: set() for slot_key in steps}
    for slot_key, outgoing in edges.items():
        for needed, demand in outgoing:
            if steps[slot_key].action == SWITCH and demand.key == "PDEPEND":
                after[needed].add(slot_key)
            elif needed != slot_key:
                after[slot_key].add(needed)
    for slot_key, step in steps.items():
        if step.cause and not step.cause.key and step.action != SWITCH:
            after[slot_key] |= {step.cause.parent.package.slot_key} & steps.keys()
    for slot_key, outgoing in edges.items():
        # A runtime flag satisfies another switch only after its PDEPEND is installed too.
        for needed, _ in outgoing if steps[slot_key].action == SWITCH else ():
            for late, demand in edges[needed] if steps[needed].action == SWITCH else ():
                if demand.key == "PDEPEND" and slot_key not in _dependencies_first([late], after):
                    after[slot_key].add(late)
    # emerge reads the VDB entries of a build's dependencies, so switch those first if possible.
    for needed in (slot_key for slot_key, step in steps.items() if step.action == SWITCH):
        for slot_key in (demand.step.package.slot_key for demand in attempt.served.get(needed, [])):
            if (
                slot_key in steps
                and steps[slot_key].action != SWITCH
                and slot_key not in _dependencies_first([needed], after)
            ):
                after[slot_key].add(needed)
    found: list[Stage] = []
    left = {slot_key: steps[slot_key] for slot_key in _dependencies_first(steps, after)}
    while left:
        switches = [slot_key for slot_key, step in left.items() if step.action == SWITCH]
        ready = [slot_key for slot_key in switches if after[slot_key].isdisjoint(left)]
        ready = ready or _not_waiting_for(switches, left, after)
        entangled = not ready
        ready = ready or _break_circle(left, edges, switches)
        found.append(Stage(tuple(left.pop(slot_key) for slot_key in ready), entangled))
    return tuple(found)


def _dependencies_first(
    start: Iterable[SlotKey], after: dict[SlotKey, set[SlotKey]]
) -> list[SlotKey]:
    """Return the slots that are reachable from `start`, each after those that it waits for."""
    ordered: list[SlotKey] = []
    seen: set[SlotKey] = set()
    ahead = [(slot_key, False) for slot_key in start][::-1]
    while ahead:
        slot_key, is_ready = ahead.pop()
        if is_ready:
            ordered.append(slot_key)
        elif slot_key not in seen:
            seen.add(slot_key)
            ahead += [(slot_key, True), *((needed, False) for needed in sorted(after[slot_key]))]
    return ordered


def _not_waiting_for(
    switches: list[SlotKey], left: Iterable[SlotKey], after: dict[SlotKey, set[SlotKey]]
) -> list[SlotKey]:
    """Return the remaining builds that do not wait for a switch, directly or indirectly."""
    waiting = set(switches)
    while more := {
        slot_key for slot_key in left if slot_key not in waiting and after[slot_key] & waiting
    }:
        waiting |= more
    return [slot_key for slot_key in left if slot_key not in waiting]


def _break_circle(
    left: dict[SlotKey, Step], edges: Edges, switches: list[SlotKey]
) -> list[SlotKey]:
    """Return the slots to handle first when all remaining steps wait for each other.

    This happens when a switch needs packages that need its flag at run time. Those packages are
    installed first, without a check of their dependencies.
    """
    needed, ahead = set(), list(switches)
    while ahead:
        for slot_key, demand in edges[ahead.pop()]:
            if slot_key in left and slot_key not in needed and demand.key != "PDEPEND":
                needed.add(slot_key)
                ahead.append(slot_key)
    builds = needed.difference(switches)
    for keys in ((*BUILD_KEYS, "RDEPEND", "IDEPEND"), BUILD_KEYS):
        graph = {
            p: [q for q, d in edges[p] if q in builds and d.key in keys] for p in sorted(builds)
        }
        try:
            return list(TopologicalSorter(graph).static_order()) or switches
        except CycleError:
            continue
    return sorted(builds)
