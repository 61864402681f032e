"""The search for installed packages that are needed now but would not be after a change."""

from collections.abc import Callable, Iterator

from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.chains import PlainChains
from useflagtui.planning.resolving.depclean import (
    Extra,
    clauses_by_key,
    keeping_keys,
    needed_after,
    needed_with,
)
from useflagtui.planning.resolving.exports import importers, unrecorded_imports
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, Need, needs_in
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def find_orphans(attempt: Attempt, checkpoint: Callable[[], None]) -> list[Installed]:
    """Return the installed packages that @world needs now, but not after the attempt's steps.

    If that cannot be known because there is no world file, this is recorded on the attempt.
    """
    system = attempt.system
    # The runtime keys have been read already, and are usually enough.
    ways = [PlainChains(attempt.planned), PlainChains(attempt.planned, keeping_keys(system))]
    # Walking all of @world is the slowest part of a plan, and most plans can do without it.
    if all(any(way.surely_keep(entry) for way in ways) for entry in _at_risk(attempt.planned)):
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
