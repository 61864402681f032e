"""Which packages @world needs, as `emerge --depclean` would find them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from weakref import WeakKeyDictionary

from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.choices import Chooser, is_deferred
from useflagtui.planning.resolving.outlook import Outlook
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    DEPENDENCY_KEYS,
    Clause,
    Need,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.package import Package, Slot
from useflagtui.system.system import System
from useflagtui.system.vdb import Installed

Extra = Mapping[Slot, Sequence[Clause]]


class _Memory:
    """What every walk over one system shares."""

    def __init__(self) -> None:
        self.edges: dict[Package, tuple[list[Atom], list[list[Clause]]]] = {}
        self.serving: dict[Atom, list[Package]] = {}
        self.needed: set[Slot] | None = None


_MEMORIES: WeakKeyDictionary[System, _Memory] = WeakKeyDictionary()


class _Walk:
    def __init__(self, outlook: Outlook, extra: Extra, checkpoint: Callable[[], None]) -> None:
        self._outlook, self._extra, self._checkpoint = outlook, extra, checkpoint
        self._memory = _MEMORIES.setdefault(outlook.system, _Memory())
        self._changed = {name for name, _ in outlook.steps}
        self._kept: set[Package] = set()
        self._ahead: list[Package] = []

    def run(self) -> set[Slot]:
        system = self._outlook.system
        chooser = Chooser(self, system.vdb)
        deferred: list[list[Clause]] = []
        for atom in system.world:
            names = {e.name for e in system.vdb.matching(atom)} if "*" in atom.name else [atom.name]
            self._keep(atom._replace(name=name) for name in names)
        while self._ahead or deferred:
            if self._ahead:
                self._checkpoint()
                atoms, groups = self._edges(self._ahead.pop())
                self._keep(atoms)
                deferred += groups
            elif not self._is_settled(clauses := deferred.pop()):
                self._keep(need.atom for need in chooser.choose(clauses) if not need.atom.blocker)
        return {package.place for package in self._kept}

    def _is_settled(self, clauses: list[Clause]) -> bool:
        """With every candidate kept already, it does not matter which is picked."""
        return all(self._kept.issuperset(self._serving(need.atom)) for need in needs_in(clauses))

    def _keep(self, atoms: Iterable[Atom]) -> None:
        for atom in atoms:
            found = self._serving(atom)
            if found and found[0] not in self._kept:
                self._kept.add(found[0])
                self._ahead.append(found[0])

    def _serving(self, atom: Atom) -> list[Package]:
        if atom.name in self._changed:
            return self._outlook.satisfying(atom)
        found = self._memory.serving.get(atom)
        if found is None:
            found = self._memory.serving[atom] = self._outlook.satisfying(atom)
        return found

    def _edges(self, package: Package) -> tuple[list[Atom], list[list[Clause]]]:
        shared = package.name not in self._changed and package.place not in self._extra
        if shared and package in self._memory.edges:
            return self._memory.edges[package]
        strings = [*clauses_by_key(self._outlook, package), self._extra.get(package.place, ())]
        plain = {
            c.atom: None for cs in strings for c in cs if isinstance(c, Need) and not is_deferred(c)
        }
        groups = ([clause for clause in clauses if is_deferred(clause)] for clauses in strings)
        edges = [atom for atom in plain if not atom.blocker], [group for group in groups if group]
        if shared:
            self._memory.edges[package] = edges
        return edges

    def peek(self, atom: Atom) -> Package | None:
        return next(iter(self._serving(atom)), None)

    def is_chosen(self, atom: Atom) -> bool:
        return not self._kept.isdisjoint(self._serving(atom))

    def is_provided(self, atom: Atom) -> bool:
        return not atom.blocker and self._outlook.policy.provides(atom)

    def is_locked_against(self, atom: Atom, package: Package) -> bool:
        return False

    def is_downgrade(self, package: Package) -> bool:
        return False

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        return [
            (atom._replace(slot=virtual.slot), clauses_by_key(self._outlook, virtual)[0])
            for virtual in self._serving(atom)
        ]


def clauses_by_key(outlook: Outlook, package: Package) -> list[tuple[Clause, ...]]:
    """A package's dependencies in the outlook, RDEPEND first."""
    step = outlook.step_of(package)
    try:
        new = (outlook.dependencies(step) if step else None) or {}
    except InputError:
        new = {}
    if not isinstance(package, Installed):
        return [new.get(key, ()) for key in DEPENDENCY_KEYS]
    if step and step.action == SWITCH:
        recipe = outlook.system.recipe(package)
        unreduced = recipe.conditionals(step.flipped).strings["RDEPEND"]
        new["RDEPEND"] = (*new.get("RDEPEND", ()), *recipe.additions("RDEPEND", unreduced))
    return [new[key] if key in new else package.clauses(key) for key in DEPENDENCY_KEYS]


def needed_now(system: System, checkpoint: Callable[[], None] = lambda: None) -> set[Slot]:
    memory = _MEMORIES.setdefault(system, _Memory())
    if memory.needed is None:
        memory.needed = _Walk(Outlook(system, system.policy), {}, checkpoint).run()
    return memory.needed


def needed_with(system: System, extra: Extra, checkpoint: Callable[[], None]) -> set[Slot]:
    """As now, but with further dependencies of some installed packages."""
    if not extra:
        return needed_now(system, checkpoint)
    return _Walk(Outlook(system, system.policy), extra, checkpoint).run()


def needed_after(
    attempt: Attempt, checkpoint: Callable[[], None], kept: Extra | None = None
) -> set[Slot]:
    outlook = attempt.outlook
    extra = {
        p: c
        for p, c in (kept or {}).items()
        if p not in outlook.steps or outlook.steps[p].action == SWITCH
    }
    for place, records in attempt.imports.items():
        extra[place] = reduce_dependencies(" ".join(r.dependencies for r in records), (), "8")
    return _Walk(outlook, extra, checkpoint).run()
