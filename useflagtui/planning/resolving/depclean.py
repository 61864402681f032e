"""The packages that @world needs, as `emerge --depclean` would find them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH
from useflagtui.planning.resolving.any_of import Chooser, is_deferred
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    DEPENDENCY_KEYS,
    RUNTIME_KEYS,
    Clause,
    Need,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Extra = Mapping[SlotKey, Sequence[Clause]]


class _Group(NamedTuple):
    """The any-of groups and virtuals of one dependency key."""

    clauses: list[Clause]
    names: frozenset[str]
    candidates: frozenset[Package]  # These could be chosen, as the system is now.


class _Edges(NamedTuple):
    """The dependencies of one package, prepared so that a walk has little left to do."""

    atoms: dict[str, list[Atom]]  # These are the plain atoms, by name.
    children: list[Package]  # These satisfy the plain atoms, as the system is now.
    groups: list[_Group]


class _Unchanged:
    """Cached answers for packages that no step changes, shared by all walks of one system."""

    def __init__(self, system: System) -> None:
        self.now = PlannedSystem(system, system.policy)
        self.needed: set[SlotKey] | None = None
        self.edges: dict[object, _Edges] = {}

    def prepare(self, strings: Sequence[Sequence[Clause]]) -> _Edges:
        atoms: dict[str, list[Atom]] = {}
        children: dict[Package, None] = {}
        groups = []
        for clauses in strings:
            deferred = []
            for clause in clauses:
                if is_deferred(clause):
                    deferred.append(clause)
                elif isinstance(clause, Need) and not clause.atom.blocker:
                    atoms.setdefault(clause.atom.name, []).append(clause.atom)
                    children.update(dict.fromkeys(self.now.satisfying(clause.atom)[:1]))
            if deferred:
                options = [need.atom for need in needs_in(deferred)]
                found = frozenset(p for atom in options for p in self.now.satisfying(atom))
                groups.append(_Group(deferred, frozenset(atom.name for atom in options), found))
        return _Edges(atoms, list(children), groups)


class _Walk:
    """One walk over the dependencies of @world. It is also the `Market` of its own Chooser."""

    def __init__(
        self,
        planned: PlannedSystem,
        extra: Extra,
        checkpoint: Callable[[], None],
        *,
        as_mended: bool = False,
        keeps_build_tools: bool = True,
    ) -> None:
        """With `as_mended`, a dependency that the steps have broken still keeps its package."""
        self._as_mended, self._keeps_build_tools = as_mended, keeps_build_tools
        self._planned, self._extra, self._checkpoint = planned, extra, checkpoint
        self._unchanged = planned.system.derived(_Unchanged)
        self._serving = planned.satisfying
        self._changed = {name for name, _ in planned.steps}
        self._kept: set[Package] = set()
        self._ahead: list[Package] = []
        # This holds the package through which each one was first reached, or None for @world.
        self.reached_from: dict[Package, Package | None] = {}

    def run(self, roots: Iterable[Atom] | None = None) -> set[SlotKey]:
        """Return the slots that the `roots` need. The default is @world."""
        system = self._planned.system
        chooser = Chooser(self, system.vdb)
        deferred: list[tuple[Package, _Group]] = []
        for atom in self._planned.world if roots is None else roots:
            names = {e.name for e in system.vdb.matching(atom)} if "*" in atom.name else [atom.name]
            self._keep((atom._replace(name=name) for name in names), None)
        while self._ahead or deferred:
            if self._ahead:
                self._checkpoint()
                parent = self._ahead.pop()
                edges = self._edges(parent)
                self._follow(edges, parent)
                deferred += [(parent, group) for group in edges.groups]
                continue
            parent, group = deferred.pop()
            if not self._is_settled(group):
                needs = chooser.choose(group.clauses)
                self._keep((need.atom for need in needs if not need.atom.blocker), parent)
        return {package.slot_key for package in self._kept}

    def _follow(self, edges: _Edges, parent: Package) -> None:
        changed = self._changed
        for child in edges.children:
            if child not in self._kept and child.name not in changed:
                self._reach(child, parent)
        if not changed.isdisjoint(edges.atoms):
            for name in (name for name in edges.atoms if name in changed):
                self._keep(edges.atoms[name], parent)

    def _is_settled(self, group: _Group) -> bool:
        """Return whether every candidate is already kept, so that the choice does not matter."""
        if self._changed.isdisjoint(group.names):
            return group.candidates <= self._kept
        atoms = (need.atom for need in needs_in(group.clauses))
        return all(self._kept.issuperset(self._serving(atom)) for atom in atoms)

    def _keep(self, atoms: Iterable[Atom], parent: Package | None) -> None:
        for atom in atoms:
            found = self._serving(atom)
            if not found and self._as_mended and (old := self._unchanged.now.best(atom)):
                found = self._planned.matching(Atom(old.name, slot=old.slot))
            if found and found[0] not in self._kept:
                self._reach(found[0], parent)

    def _reach(self, package: Package, parent: Package | None) -> None:
        self._kept.add(package)
        self.reached_from[package] = parent
        self._ahead.append(package)

    def _edges(self, package: Package) -> _Edges:
        step, extra = self._planned.step_of(package), self._extra.get(package.slot_key, ())
        has_tools = self._keeps_build_tools or not isinstance(package, Installed)
        key = (package, has_tools, step and (step.action, step.use), *extra)
        edges = self._unchanged.edges.get(key)
        if edges is None:
            strings = clauses_by_key(self._planned, package)
            strings = strings if has_tools else strings[: len(RUNTIME_KEYS)]
            edges = self._unchanged.edges[key] = self._unchanged.prepare([*strings, extra])
        return edges

    def peek(self, atom: Atom) -> Package | None:
        return next(iter(self._serving(atom)), None)

    def is_chosen(self, atom: Atom) -> bool:
        return not self._kept.isdisjoint(self._serving(atom))

    def can_unlock(self, atom: Atom) -> bool:
        return False

    def is_provided(self, atom: Atom) -> bool:
        return not atom.blocker and self._planned.policy.provides(atom)

    def is_locked_against(self, atom: Atom, package: Package) -> bool:
        return False

    def is_downgrade(self, package: Package) -> bool:
        return False

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        return [
            (atom._replace(slot=virtual.slot), clauses_by_key(self._planned, virtual)[0])
            for virtual in self._serving(atom)
        ]


def keeping_keys(system: System) -> tuple[str, ...]:
    """Return the keys by which an installed package keeps others from `emerge --depclean`."""
    return RUNTIME_KEYS if system.emerge.switch("with-bdeps") is False else DEPENDENCY_KEYS


def clauses_by_key(planned: PlannedSystem, package: Package) -> list[tuple[Clause, ...]]:
    """Return a package's dependencies in the planned system, by key, with RDEPEND first."""
    step = planned.step_of(package)
    try:
        new = dict((planned.dependencies(step._replace(binary=None)) if step else None) or {})
    except InputError:
        new = {}
    if not isinstance(package, Installed):
        return [new.get(key, ()) for key in DEPENDENCY_KEYS]
    if step and step.action == SWITCH:
        unreduced = planned.system.unreduced(package)
        unreduced_text = unreduced.conditionals(step.flipped).strings["RDEPEND"]
        new["RDEPEND"] = (*new.get("RDEPEND", ()), *unreduced.additions("RDEPEND", unreduced_text))
    return [
        new[key] if key in new else package.clauses(key) for key in keeping_keys(planned.system)
    ]


def needed_now(system: System, checkpoint: Callable[[], None] = lambda: None) -> set[SlotKey]:
    """Return the slots that @world needs on the system as it is. The result is cached."""
    memory = system.derived(_Unchanged)
    if memory.needed is None:
        memory.needed = _Walk(PlannedSystem(system, system.policy), {}, checkpoint).run()
    return memory.needed


def needed_with(system: System, extra: Extra, checkpoint: Callable[[], None]) -> set[SlotKey]:
    """Return the slots that @world needs now, if some packages also have `extra` dependencies."""
    if not extra:
        return needed_now(system, checkpoint)
    return _Walk(PlannedSystem(system, system.policy), extra, checkpoint).run()


def reached_from(planned: PlannedSystem) -> dict[Package, Package | None]:
    """Return each package that @world needs, with the one through which it was first reached."""
    walk = _Walk(planned, {}, lambda: None)
    needed = walk.run()
    if not planned.steps and planned.world is planned.system.world:
        planned.system.derived(_Unchanged).needed = needed
    return walk.reached_from


def is_needed(attempt: Attempt, entry: Installed, *, is_final: bool) -> bool:
    """Return whether @world or a step needs an installed package once the steps are done.

    emerge protects only such packages from a change. Unless the answer `is_final`, an earlier
    walk will do, which may miss what later steps need.
    """
    planned = attempt.planned
    count, needed = attempt.needed
    is_stale = is_final and entry.slot_key not in needed and count != len(planned.steps)
    if count < 0 or is_stale:
        roots = [*planned.world, *(Atom(name, slot=slot) for name, slot in planned.steps)]
        needed = _Walk(planned, {}, lambda: None, as_mended=True).run(roots)
        attempt.needed = len(planned.steps), needed
    return entry.slot_key in needed


def needed_after(
    attempt: Attempt,
    checkpoint: Callable[[], None],
    kept: Extra | None = None,
    *,
    keeps_build_tools: bool = True,
) -> set[SlotKey]:
    """Return the slots that @world needs after the steps of an attempt are done.

    `kept` holds extra dependencies of installed packages, which apply unless the slot is built.
    """
    planned = attempt.planned
    extra = {
        p: c
        for p, c in (kept or {}).items()
        if p not in planned.steps or planned.steps[p].action == SWITCH
    }
    for slot_key, records in attempt.imports.items():
        extra[slot_key] = reduce_dependencies(" ".join(r.dependencies for r in records), (), "8")
    return _Walk(planned, extra, checkpoint, keeps_build_tools=keeps_build_tools).run()
