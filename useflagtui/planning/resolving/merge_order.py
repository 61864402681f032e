"""Puts the steps of an attempt in one order, and cuts it into runs of emerge and switches."""

from collections.abc import Iterable, Sequence

from useflagtui.planning.plan import REBUILD, SWITCH, Stage, Step
from useflagtui.planning.required_use import requirements_of
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.cycles import Edges
from useflagtui.planning.resolving.order_graph import ONLY_BETWEEN_RUNS, Edge, OrderGraph, Wait
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.planning.resolving.precedence import Precedence
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, holds
from useflagtui.system.repos.repository import Ebuild

_BUILD = "build"
# An ebuild that differs from its installed package in one of these needs a plan of its own.
_DECIDING_KEYS = ("SLOT", "IUSE", "EAPI")


def stages(attempt: Attempt, edges: Edges, first_builds: Sequence[Step] = ()) -> tuple[Stage, ...]:
    """Return the steps of an attempt, grouped into stages in the order in which to run them.

    Input: an attempt with all its steps, its hard edges from `cycles.waits`, and the first builds
    that break its build-time cycles. Nothing is recorded on the attempt or the constraints.

    These invariants hold:

    - Each step is in one stage. A stage has only switches, only builds, or one first build.
    - A step comes after those that it waits for. In a circle, the least important edge gives way
      (see `order_graph.Wait`). A circle of builds stays in one run, where emerge breaks it.
    - A run that emerge cannot resolve yet, or would put in the wrong order, ignores dependencies.
      It then needs no blocker solved: if it would, the switches are written before their RDEPEND.
    - A switch of a package with no phases becomes a rebuild where that lets emerge do more at once.
    """
    remerged: list[Step] = []
    best = layout = _Layout(OrderGraph(attempt, edges, first_builds))
    while layout.is_split:
        more = [_remerge(attempt, step) for step in layout.switches_in_the_way()]
        if not any(more):
            break
        remerged += filter(None, more)
        layout = _Layout(OrderGraph(attempt, edges, first_builds, remerged))
        best = min(best, layout, key=lambda candidate: candidate.cost)
    if best.hides_blockers:
        best = _Layout(best.graph, switches_first=True)
    return tuple(best.stages)


class _Layout:
    """The stages for one graph. With `switches_first`, no switch waits for a build."""

    def __init__(self, graph: OrderGraph, *, switches_first: bool = False) -> None:
        self.graph = graph
        self._kinds = [_kind_of(step) for step in graph.steps]
        edges = graph.dependency_edges + graph.blocker_edges
        self._breaks: list[Edge] = []
        self._hidden: list[Edge] = []
        if len(set(self._kinds)) > 1:
            self._breaks = graph.breaking_edges
            edges += [edge for edge in self._breaks if not graph.is_switch(edge.other)]
        if switches_first:
            edges = [edge for edge in edges if not graph.is_switch(edge.node)]
        self._cut(edges)
        # One run that sees everything finds the indirect edges itself, and they are slow to find.
        if self.is_split:
            self._hidden = [
                edge
                for edge in graph.indirect_edges
                if edge.wait == Wait.INDIRECT_BUILD and not self._runs.waits(edge.node, edge.other)
            ]
            self._cut(edges + graph.indirect_edges)

    def _cut(self, edges: Iterable[Edge]) -> None:
        by_importance = sorted(set(edges))
        self._runs = Precedence(self._kinds)
        for _, node, other in by_importance:
            self._runs.add(node, other)
        firsts = [kind for kind in self._kinds if kind not in (SWITCH, _BUILD)]
        self._groups = self._runs.in_groups([SWITCH, *firsts, _BUILD])
        self._stage_of = {node: at for at, group in enumerate(self._groups) for node in group}
        order = Precedence(range(len(self._kinds)))
        within = [
            e for e in by_importance if self._is_within(e) and e.wait not in ONLY_BETWEEN_RUNS
        ]
        # Within a run, a weak blocker gives way to every dependency.
        for _, node, other in sorted(within, key=lambda edge: edge.wait == Wait.WEAK_BLOCKER):
            order.add(node, other)
        place = {node: at for at, node in enumerate(order.in_order())}
        done = self.graph.installed_now()
        self.stages = [self._stage(sorted(g, key=place.__getitem__), done) for g in self._groups]

    def _is_within(self, edge: Edge) -> bool:
        return self._stage_of[edge.node] == self._stage_of[edge.other]

    def _stage(self, nodes: list[int], done: PlannedSystem) -> Stage:
        """Return the stage of these nodes, and add its steps to `done`."""
        graph, at = self.graph, self._stage_of[nodes[0]]
        steps = tuple(graph.steps[node] for node in nodes)
        if at == len(self._groups) - 1:
            return Stage(steps)
        for step in steps:
            done.add(step)
        demands = [demand for node in nodes for _, demand in graph.demands[node]]
        if graph.is_switch(nodes[0]):
            demands = [demand for demand in demands if demand.key != "PDEPEND"]
        lacks_something = not all(done.is_met(demand.need.atom) for demand in demands)
        is_partial = bool(steps[0].temporary and steps[0].replaces) or any(
            self._stage_of[edge.node] == at < self._stage_of[edge.other] for edge in self._breaks
        )
        # In a partial run, emerge does not look behind the packages that stay installed.
        needs_our_order = is_partial and any(
            self._stage_of[edge.node] == at and self._is_within(edge) for edge in self._hidden
        )
        return Stage(steps, lacks_something or needs_our_order, is_partial)

    @property
    def cost(self) -> tuple[int, int]:
        """The number of runs, and how many of them lack some of emerge's checks."""
        runs = [stage for stage in self.stages if stage.steps[0].action != SWITCH]
        return len(runs), sum(run.ignore_dependencies or run.is_partial for run in runs)

    @property
    def is_split(self) -> bool:
        """Whether the builds take anything else than one run with all of emerge's checks."""
        return self.cost > (1, 0)

    @property
    def hides_blockers(self) -> bool:
        """Whether a blocker would have to be solved by a run that cannot do so."""
        if not self.is_split:
            return False
        stages = (self.stages[self._stage_of[node]] for node in self.graph.blocked)
        return any(stage.ignore_dependencies or stage.is_partial for stage in stages) or any(
            self._stage_of[edge.node] < self._stage_of[edge.other]
            for edge in self.graph.blocker_edges
        )

    def switches_in_the_way(self) -> list[Step]:
        """Return the switches that come after a run, although a build needs or breaks them."""
        graph = self.graph
        edges = (*graph.dependency_edges, *graph.blocker_edges, *self._breaks)
        awaited = {edge.other for edge in edges if not graph.is_switch(edge.node)}
        late = (node for node in sorted(awaited) if self._stage_of[node] > 0)
        return [graph.steps[node] for node in late if graph.is_switch(node)]


def _kind_of(step: Step) -> str:
    """Return a word that is the same for steps which can share a stage."""
    if step.temporary:
        return step.package.cpv  # Its flags are given to emerge for the whole run.
    return SWITCH if step.action == SWITCH else _BUILD


def _remerge(attempt: Attempt, switch: Step) -> Step | None:
    """Return a rebuild that has the result of a switch and builds nothing, or None."""
    entry, candidates, changes = switch.package, attempt.candidates, attempt.decider.changes
    ebuild = attempt.system.subject(entry)
    if changes.no_rebuild or (changes.undo and changes.undo.switches):
        return None
    if not isinstance(ebuild, Ebuild) or ebuild.get("SRC_URI") or ebuild.get("IMPORT_RDEPEND"):
        return None
    if any(package.get("DEFINED_PHASES") != "-" for package in (entry, ebuild)):
        return None
    if any(set(entry.get(key).split()) != set(ebuild.get(key).split()) for key in _DECIDING_KEYS):
        return None
    use = candidates.use(ebuild)
    if (use ^ switch.use) & ebuild.iuse or not candidates.is_visible(ebuild):
        return None
    if requirements_of(attempt.system, ebuild).violations(use):
        return None
    clauses = candidates.clauses_of(ebuild, DEPENDENCY_KEYS)

    def is_settled(atom: Atom) -> bool:
        if atom.blocker:
            return not attempt.planned.satisfying(atom)
        return attempt.planned.is_met(atom)

    if not all(holds(clause, is_settled) for clause in clauses):
        return None
    step = Step(REBUILD, ebuild, use, switch.replaces, switch.cause)
    binary = candidates.binary_for(step)
    if attempt.system.emerge.usepkgonly and not binary:
        return None
    return step._replace(binary=binary)
