"""The order of steps: build-time cycles, and when each switch may be written."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from useflagtui.planning.plan import SWITCH, Stage, Step
from useflagtui.planning.resolving.attempt import Attempt, Demand
from useflagtui.planning.resolving.outlook import Outlook
from useflagtui.pms.dependencies import BUILD_KEYS
from useflagtui.system.package import Slot

Cycle = list[tuple[Slot, Demand]]
Edges = dict[Slot, list[tuple[Slot, Demand]]]


def waits(attempt: Attempt) -> Edges:
    """For each step, the steps that it needs because nothing installed will do."""
    steps = attempt.outlook.steps
    before = Outlook(attempt.system, attempt.outlook.policy)
    edges: Edges = {place: [] for place in steps}
    for place in steps:
        for demand in attempt.served.get(place, []):
            if not before.satisfying(demand.need.atom):
                edges[demand.step.package.place].append((place, demand))
    return edges


def find_cycle(edges: Edges) -> Cycle:
    """A circle with a build-time dependency in it, which no order can satisfy."""
    for start, outgoing in edges.items():
        for first in (edge for edge in outgoing if edge[1].key in BUILD_KEYS):
            paths, ahead = {first[0]: [first]}, [first[0]]
            for place in ahead:
                if place == start:
                    return paths[place]
                for edge in edges[place]:
                    if edge[0] not in paths and edge[1].key != "PDEPEND":
                        paths[edge[0]] = [*paths[place], edge]
                        ahead.append(edge[0])
    return []


def describe_cycle(attempt: Attempt, cycle: Cycle) -> str:
    links = [
        f"{d.asker} needs {d.need.atom}" + " to build" * (d.key in BUILD_KEYS) for _, d in cycle
    ]
    ways = []
    for _, demand in cycle:
        package = demand.step.package
        state = attempt.targets.policy.use(attempt.system.subject(package))
        for condition in demand.need.conditions:
            flag = condition.lstrip("!")
            if flag in package.iuse and not state.lock(flag):
                change = f"{package} {'+' if condition[0] == '!' else '-'}{flag}"
                ways.append((attempt.lessons.is_settled(package.place, flag), change))
    way_out = f"building {min(ways)[1]} first breaks it" if ways else "no flag breaks it"
    return f"a build-time cycle: {', and '.join(links)}; {way_out}"


def stages(attempt: Attempt, edges: Edges) -> tuple[Stage, ...]:
    """A switch is written after its RDEPEND is installed, and before its PDEPEND."""
    steps = attempt.outlook.steps
    after: dict[Slot, set[Slot]] = {place: set() for place in steps}
    for place, outgoing in edges.items():
        for needed, demand in outgoing:
            if steps[place].action == SWITCH and demand.key == "PDEPEND":
                after[needed].add(place)
            elif needed != place:
                after[place].add(needed)
    for place, step in steps.items():
        if step.cause and not step.cause.key and step.action != SWITCH:
            after[place].add(step.cause.parent.package.place)
    for place, outgoing in edges.items():
        # A runtime flag serves another switch only once its PDEPEND is there too.
        for needed, _ in outgoing if steps[place].action == SWITCH else ():
            for late, demand in edges[needed] if steps[needed].action == SWITCH else ():
                if demand.key == "PDEPEND" and place not in _dependencies_first([late], after):
                    after[place].add(late)
    # emerge reads the entries of what a build needs, so those are switched first where possible.
    for needed in (place for place, step in steps.items() if step.action == SWITCH):
        for place in (demand.step.package.place for demand in attempt.served.get(needed, [])):
            if steps[place].action != SWITCH and place not in _dependencies_first([needed], after):
                after[place].add(needed)
    found: list[Stage] = []
    left = {place: steps[place] for place in _dependencies_first(steps, after)}
    while left:
        switches = [place for place, step in left.items() if step.action == SWITCH]
        ready = [place for place in switches if after[place].isdisjoint(left)]
        ready = ready or _not_waiting_for(switches, left, after)
        entangled = not ready
        ready = ready or _break_circle(left, edges, switches)
        found.append(Stage(tuple(left.pop(place) for place in ready), entangled))
    return tuple(found)


def _dependencies_first(start: Iterable[Slot], after: dict[Slot, set[Slot]]) -> list[Slot]:
    ordered: list[Slot] = []
    seen: set[Slot] = set()
    ahead = [(place, False) for place in start][::-1]
    while ahead:
        place, is_ready = ahead.pop()
        if is_ready:
            ordered.append(place)
        elif place not in seen:
            seen.add(place)
            ahead += [(place, True), *((needed, False) for needed in sorted(after[place]))]
    return ordered


def _not_waiting_for(
    switches: list[Slot], left: Iterable[Slot], after: dict[Slot, set[Slot]]
) -> list[Slot]:
    waiting = set(switches)
    while more := {place for place in left if place not in waiting and after[place] & waiting}:
        waiting |= more
    return [place for place in left if place not in waiting]


def _break_circle(left: dict[Slot, Step], edges: Edges, switches: list[Slot]) -> list[Slot]:
    """A switch needs packages that need the flag at run time: install them first, unchecked."""
    needed, ahead = set(), list(switches)
    while ahead:
        for place, demand in edges[ahead.pop()]:
            if place in left and place not in needed and demand.key != "PDEPEND":
                needed.add(place)
                ahead.append(place)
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
