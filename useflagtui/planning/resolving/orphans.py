"""The search for installed packages that are needed now but would not be after a change."""

from collections.abc import Callable, Iterator

from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.depclean import (
    Extra,
    clauses_by_key,
    keeping_keys,
    needed_after,
    needed_by_steps,
    needed_now,
    needed_with,
)
from useflagtui.planning.resolving.exports import importers, unrecorded_imports
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, RUNTIME_KEYS, Need, needs_in
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_MOST_DEPENDANTS_TRIED = 60


def find_orphans(attempt: Attempt, checkpoint: Callable[[], None]) -> list[Installed]:
    """Return the installed packages that @world needs now, but not after the attempt's steps.

    If that cannot be known because there is no world file, this is recorded on the attempt.
    """
    system, anchors = attempt.system, _Anchors(attempt.planned)
    # Walking all of @world is the slowest part of a plan, and most plans can do without it.
    if all(anchors.hold(entry) for entry in _at_risk(attempt.planned)):
        return []
    if not system.world:
        attempt.report_unknown("what would be orphaned: there is no world file to go by")
        return []
    after = needed_after(attempt, checkpoint)
    unneeded = [entry for entry in system.vdb.entries if entry.slot_key not in after]
    if not unneeded:
        return []
    if imports := system.derived(_unrecorded_imports):
        after = needed_after(attempt, checkpoint, imports)
    before = needed_with(system, imports, checkpoint)
    return [entry for entry in unneeded if entry.slot_key in before and entry.slot_key not in after]


def is_needed(attempt: Attempt, entry: Installed) -> bool:
    """Return whether @world or a step needs an installed package. emerge protects only those."""
    system = attempt.system
    if not system.config:
        return True
    # A new slot may take its place. The steps may also make it the only choice in a || group.
    has_new_slot = any(not step.replaces for step in attempt.planned.steps_named(entry.name))
    if not has_new_slot and (
        system.derived(_anchors_now).hold(entry) or entry.slot_key in needed_now(system)
    ):
        return True
    slot_key = entry.slot_key
    return slot_key in needed_by_steps(attempt) or slot_key in needed_after(attempt, lambda: None)


def _anchors_now(system: System) -> "_Anchors":
    return _Anchors(PlannedSystem(system, system.policy))


def _unrecorded_imports(system: System) -> Extra:
    now = PlannedSystem(system, system.policy)
    return {entry.slot_key: unrecorded_imports(now, entry) for entry in importers(system)}


def _at_risk(planned: PlannedSystem) -> Iterator[Installed]:
    """Yield the installed packages that the steps might leave unneeded.

    These are mainly the dropped dependencies, and the older slots of what gets installed.
    """
    vdb = planned.system.vdb
    if planned.world is not planned.system.world:
        yield from (
            e for atom in {*planned.system.world} - {*planned.world} for e in vdb.matching(atom)
        )
    for step in planned.steps.values():
        old = step.replaces
        if old is None:
            yield from vdb.named(step.package.name)
            continue
        # The package may lose a flag or version that others needed only at build time.
        if not all(step.flipped.values()) or old.version != step.package.version:
            yield old
        strings = clauses_by_key(planned, step.package)
        new = {need.atom for clauses in strings for need in needs_in(clauses)}
        held = {need.atom for need in needs_in(old.clauses_in(DEPENDENCY_KEYS))}
        plain = (c.atom for clauses in strings for c in clauses if isinstance(c, Need))
        kept = {planned.best(atom) for atom in plain if atom not in held and not atom.blocker}
        dropped = (e for atom in held - new if not atom.blocker for e in vdb.matching(atom))
        yield from (entry for entry in dropped if entry not in kept)
        if step.cause and not step.cause.key:
            yield from vdb.named(step.cause.parent.package.name)


class _Anchors:
    """A quick search for a chain of plain dependencies from a package back up to @world."""

    def __init__(self, planned: PlannedSystem) -> None:
        self._planned = planned
        self._held: set[Package] = set()

    def hold(self, entry: Installed) -> bool:
        """Return whether a chain was found. False does not prove that the package is unneeded."""
        system = self._planned.system
        # The runtime keys have been read already, and are usually enough.
        ways = dict.fromkeys((RUNTIME_KEYS, keeping_keys(system)))
        return bool(system.world) and any(self._search(entry, keys) for keys in ways)

    def _search(self, entry: Installed, keys: tuple[str, ...]) -> bool:
        step = self._planned.steps.get(entry.slot_key)
        start = step.package if step else entry
        ahead, seen = [start], {start}
        while ahead and len(seen) < _MOST_DEPENDANTS_TRIED:
            package = ahead.pop(0)
            if self._is_root(package):
                self._held.add(start)
                return True
            for dependant in self._dependants(package, keys, seen):
                seen.add(dependant)
                ahead.insert(0 if self._is_root(dependant) else len(ahead), dependant)
                if ahead[0] in self._held:
                    break
        return any(map(self._is_root, ahead))

    def _is_root(self, package: Package) -> bool:
        world = self._planned.world
        if any(self._picks(atom, package) for atom in world if atom.name == package.name):
            self._held.add(package)
        return package in self._held

    def _picks(self, atom: Atom, package: Package) -> bool:
        return not atom.blocker and self._planned.best(atom) is package

    def _dependants(
        self, package: Package, keeping: tuple[str, ...], seen: set[Package]
    ) -> Iterator[Installed]:
        for entry in self._planned.system.vdb.mentioning(package.name, keeping):
            if entry not in seen and self._planned.stays(entry):
                keys = (key for key in keeping if package.name in entry.get(key))
                needs = (c for c in entry.clauses_in(keys) if isinstance(c, Need))
                if any(n.atom.name == package.name and self._picks(n.atom, package) for n in needs):
                    yield entry
