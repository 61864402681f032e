"""The graph that says which steps of a plan wait for which, and how much that matters."""

from collections.abc import Iterator, Sequence
from enum import IntEnum, auto
from typing import NamedTuple

from useflagtui.lazy import Cache, lazy
from useflagtui.planning.plan import KEEP, SWITCH, Step
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.clashes import STRONG, clashes, ended_blockers
from useflagtui.planning.resolving.cycles import Edges, demands_of_first_build
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, RUNTIME_KEYS, holds, needs_in
from useflagtui.system.package import SlotKey


class Wait(IntEnum):
    """Why one step waits for another. In a circle, the reason that comes last gives way.

    A hard dependency is satisfied by nothing that is installed. A soft one is satisfied now, by a
    package that is being replaced. An indirect one leads through packages that are not built.
    """

    HARD_BUILD = auto()
    BLOCKER = auto()
    WEAK_BLOCKER = auto()  # emerge can merge one on top of the other, but only within one run.
    SWITCH_NEEDS = auto()
    HARD_RUNTIME = auto()
    SOFT_BUILD = auto()
    INDIRECT_BUILD = auto()
    SOFT_RUNTIME = auto()
    INDIRECT_RUNTIME = auto()
    POST = auto()  # emerge merges a PDEPEND after its package, in the same run at the latest.
    BREAKS = auto()  # The step breaks the installed package that the other one replaces.
    SHARED_FILES = auto()  # This is a weak blocker, seen from the update that ends it.


# These say which run a step belongs in, and nothing about its place in that run.
ONLY_BETWEEN_RUNS = (Wait.POST, Wait.BREAKS, Wait.SHARED_FILES)


class Edge(NamedTuple):
    """Step number `node` waits for step number `other`. Edges sort by importance."""

    wait: Wait
    node: int
    other: int


class OrderGraph:
    """The steps of an attempt, numbered, and the edges between them.

    `steps` starts with the first builds. `remerged` holds builds that take the place of switches.
    """

    def __init__(
        self,
        attempt: Attempt,
        hard: Edges,
        first_builds: Sequence[Step] = (),
        remerged: Sequence[Step] = (),
    ) -> None:
        self._attempt, self._planned = attempt, attempt.planned
        self._before = self.installed_now()
        final = attempt.planned.steps | {step.package.slot_key: step for step in remerged}
        self.steps = [*first_builds, *final.values()]
        self._first = {step.package.slot_key: node for node, step in enumerate(first_builds)}
        self._final = {slot_key: node for node, slot_key in enumerate(final, len(first_builds))}
        # For each step, its demands, each with the slot that satisfies it.
        self.demands = [demands_of_first_build(attempt, step) for step in first_builds]
        self.demands += [[] for _ in final]
        for slot_key, demands in attempt.served.items():
            for demand in demands:
                if demand.step.action != KEEP:
                    self.demands[self._node(demand.step)].append((slot_key, demand))
        self._hard = {demand.need.atom for outgoing in hard.values() for _, demand in outgoing}
        for demands_of_first in self.demands[: len(first_builds)]:
            atoms = (demand.need.atom for _, demand in demands_of_first)
            self._hard.update(atom for atom in atoms if not self._before.satisfying(atom))
        self._runtime_slots = Cache(self._find_runtime_slots)

    def installed_now(self) -> PlannedSystem:
        """Return the system before any step, to which the caller may add steps."""
        return PlannedSystem(self._attempt.system, self._planned.policy)

    def _node(self, step: Step) -> int:
        return self._final[step.package.slot_key]

    def is_switch(self, node: int) -> bool:
        return self.steps[node].action == SWITCH

    @lazy
    def dependency_edges(self) -> list[Edge]:
        """The edges for the dependencies that the steps have on each other."""
        edges = [Edge(Wait.HARD_BUILD, self._final[s], node) for s, node in self._first.items()]
        for node, demands in enumerate(self.demands):
            for slot_key, demand in demands:
                if slot_key in self._final:
                    edges += self._edges_for(node, slot_key, demand)
            cause = self.steps[node].cause
            if cause and not cause.key and not self.is_switch(node):
                # It is built again for the sake of that step, as an importer is.
                parent = self._final.get(cause.parent.package.slot_key)
                if parent is not None and not self.is_switch(parent):
                    edges.append(Edge(Wait.SOFT_BUILD, node, parent))
        return edges

    def _edges_for(self, node: int, slot_key: SlotKey, demand: Demand) -> Iterator[Edge]:
        final, atom = self._final[slot_key], demand.need.atom
        is_build = demand.key in BUILD_KEYS
        needed = self._earliest_with(atom, slot_key) if atom in self._hard else None
        if self.is_switch(node):
            if needed is not None and demand.key != "PDEPEND":
                yield Edge(Wait.SWITCH_NEEDS, node, needed)
                yield from self._edges_to_post_dependencies(node, needed)
        elif demand.key == "PDEPEND":
            if needed is not None:
                yield Edge(Wait.POST, node, needed)
        else:
            if needed is not None:
                yield Edge(Wait.HARD_BUILD if is_build else Wait.HARD_RUNTIME, node, needed)
            # A switch changes no file, but emerge reads a virtual's entry to find its providers.
            if not self.is_switch(final) or self.steps[final].package.is_virtual:
                yield Edge(Wait.SOFT_BUILD if is_build else Wait.SOFT_RUNTIME, node, final)

    def _earliest_with(self, atom: Atom, slot_key: SlotKey) -> int:
        """Return the slot's first build if that satisfies the atom, and else its own step."""
        if slot_key in self._first:
            first = self.steps[self._first[slot_key]]
            if not self._planned.unmet(atom, first.package, first.use):
                return self._first[slot_key]
        return self._final[slot_key]

    def _edges_to_post_dependencies(self, node: int, other: int) -> Iterator[Edge]:
        """Yield the edges by which a runtime flag counts only once its PDEPEND is there too."""
        if self.is_switch(other):
            for slot_key, demand in self.demands[other]:
                is_missing = demand.need.atom in self._hard and slot_key in self._final
                if demand.key == "PDEPEND" and is_missing:
                    yield Edge(Wait.POST, node, self._final[slot_key])

    @lazy
    def blocker_edges(self) -> list[Edge]:
        """The edges from each step to the updates and switches that end its blockers."""
        edges = []
        for update, other, atom in ended_blockers(self._attempt):
            ending, node = self._node(update), self._node(other)
            if atom.blocker == STRONG or self.is_switch(ending) or self.is_switch(node):
                edges.append(Edge(Wait.BLOCKER, node, ending))
            else:
                edges.append(Edge(Wait.WEAK_BLOCKER, node, ending))
                edges.append(Edge(Wait.SHARED_FILES, ending, node))
            first = self._first.get(other.package.slot_key)
            if first is not None:
                edges.append(Edge(Wait.BLOCKER, first, ending))
        return edges

    @lazy
    def _uninstalled_by(self) -> dict[SlotKey, int]:
        """For each installed package that emerge uninstalls, the step that it gives way to."""
        found = {}
        for clash in clashes(self._attempt):
            for built, entry in ((clash.blocker, clash.blocked), (clash.blocked, clash.blocker)):
                if self._planned.step_of(built) and not self._planned.step_of(entry):
                    found[entry.slot_key] = self._final[built.slot_key]
        return found

    @lazy
    def blocked(self) -> set[int]:
        """The steps that emerge must see the blockers of, to move files or to uninstall."""
        weak = (edge for edge in self.blocker_edges if edge.wait == Wait.WEAK_BLOCKER)
        return {edge.node for edge in weak}.union(self._uninstalled_by.values())

    @lazy
    def breaking_edges(self) -> list[Edge]:
        """The edges from each build to the steps whose installed packages it breaks."""
        edges = []
        for other in self._final.values():
            old = self.steps[other].replaces
            if old is None:
                continue
            for clause in old.clauses_in(RUNTIME_KEYS):
                is_lost = not holds(clause, self._planned.is_met)
                for need in needs_in([clause]):
                    if need.atom.blocker or not (is_lost or self._uninstalled_by):
                        continue
                    for entry in self._before.satisfying(need.atom):
                        node = self._uninstalled_by.get(entry.slot_key)
                        if node is None and is_lost:
                            node = self._final.get(entry.slot_key)
                        if node is not None and not self.is_switch(node):
                            edges.append(Edge(Wait.BREAKS, node, other))
        return edges

    @lazy
    def indirect_edges(self) -> list[Edge]:
        """The edges from each build to the builds that its unbuilt dependencies need to run."""
        edges = []
        for node, demands in enumerate(self.demands):
            if self.is_switch(node):
                continue
            tools = [slot_key for slot_key, demand in demands if demand.key in BUILD_KEYS]
            others = [slot_key for slot_key, demand in demands if demand.key != "PDEPEND"]
            seen: set[SlotKey] = set()
            for wait, start in ((Wait.INDIRECT_BUILD, tools), (Wait.INDIRECT_RUNTIME, others)):
                edges += [Edge(wait, node, other) for other in self._builds_behind(start, seen)]
        return edges

    def _builds_behind(self, start: Sequence[SlotKey], seen: set[SlotKey]) -> Iterator[int]:
        ahead = [slot_key for slot_key in start if not self._is_built(slot_key)]
        for slot_key in ahead:
            if slot_key in seen:
                continue
            seen.add(slot_key)
            if self._is_built(slot_key):
                yield self._final[slot_key]
            else:
                ahead += self._runtime_slots[slot_key]

    def _is_built(self, slot_key: SlotKey) -> bool:
        return slot_key in self._final and not self.is_switch(self._final[slot_key])

    def _find_runtime_slots(self, slot_key: SlotKey) -> list[SlotKey]:
        """Return the slots that a package which is switched or left alone needs to run."""
        if slot_key in self._final:
            demands = self.demands[self._final[slot_key]]
            return [needed for needed, demand in demands if demand.key != "PDEPEND"]
        entry = self._attempt.system.vdb.in_slot(slot_key)
        if entry is None:
            return []
        atoms = (need.atom for need in needs_in(entry.clauses("RDEPEND")))
        packages = (self._planned.best(atom) for atom in atoms if not atom.blocker)
        return [package.slot_key for package in packages if package]
