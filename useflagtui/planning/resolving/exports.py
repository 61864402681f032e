"""EXPORT_RDEPEND and IMPORT_RDEPEND: runtime dependencies that one package passes to another."""

from collections.abc import Iterator

from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH, Cause, Step
from useflagtui.planning.resolving.any_of import Chooser
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import Clause, describe_clause, needs_in, reduce_dependencies
from useflagtui.system.files import read_bytes
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import

EXPORT, IMPORT = "EXPORT_RDEPEND", "IMPORT_RDEPEND"


def _reduced(system: System, package: Package, key: str, use: frozenset[str]) -> tuple[Clause, ...]:
    """Return EXPORT_RDEPEND or IMPORT_RDEPEND under `use`. An invalid value gives a warning."""
    text = (
        system.unreduced(package).extra(key) if isinstance(package, Installed) else package.get(key)
    )
    try:
        return reduce_dependencies(text, use, package.eapi)
    except InputError as error:
        system.root.warn(f"{key} of {package} is ignored: {error}")
        return ()


def add_imports(attempt: Attempt, step: Step) -> None:
    """Give a package that is being built the dependencies that its exporters export.

    Input: an attempt and one of its steps. A switch is ignored, because it builds nothing.
    Output: records in `attempt.imports`, and an obstacle for each exporter that is unavailable. The
    exported clauses go to `Attempt.take`, which may add steps and constraints.

    The exporters themselves are not pulled in. The caller must call `Attempt.run` again.
    """
    if step.action == SWITCH:
        return
    system, candidates = attempt.system, attempt.candidates
    wanted = _reduced(system, step.package, IMPORT, step.use)
    for need in Chooser(candidates, system.vdb).choose(wanted) if wanted else ():
        exporter = candidates.peek(need.atom)
        found = _exports_of(attempt, exporter, need.atom)
        if found is None:
            attempt.report(candidates.obstacle_to(Demand(step, EXPORT, need)))
        elif found:
            record = Import(need.atom.name, " ".join(map(describe_clause, found)))
            attempt.record_import(step, record)
            attempt.take(step, IMPORT, found, f"imported from {exporter or need.atom.name}")


def _exports_of(
    attempt: Attempt, exporter: Package | None, atom: Atom
) -> tuple[Clause, ...] | None:
    """Return the clauses that an exporter exports, or None if there is no usable exporter.

    Without an `exporter`, a binary package whose flags fit the atom is used.
    """
    system, planned = attempt.system, attempt.planned
    if exporter and (isinstance(exporter, Installed) or planned.step_of(exporter)):
        return _reduced(system, exporter, EXPORT, planned.use_of(exporter))
    if exporter:
        return _reduced(system, exporter, EXPORT, attempt.candidates.use(exporter))
    for ebuild in attempt.candidates.visible(atom):
        for binary in system.binaries.of(ebuild):
            if not planned.unmet(atom, ebuild, binary.use):
                return _reduced(system, ebuild, EXPORT, binary.use)
    return None


def rebuild_importers(attempt: Attempt, step: Step) -> None:
    """Rebuild the installed importers of a package whose new flags change what it exports.

    Input: an attempt and one of its steps. Only a step that changes installed flags counts.
    Output: a build step for each importer, or a note if it has no ebuild or --no-rebuild is set.

    An importer that already has a step is left alone. A change of version alone causes no rebuild.
    The caller must call `Attempt.run` again to follow the new steps.
    """
    system, old = attempt.system, step.replaces
    if old is None or not step.flipped:
        return
    # Both sides use the new version, because an update alone does not change the importers.
    kept = (old.use & old.iuse) | (step.use - old.iuse)
    before, after = (_reduced(system, step.package, EXPORT, use) for use in (kept, step.use))
    if list(map(describe_clause, before)) == list(map(describe_clause, after)):
        return
    for entry in importers(system):
        wanted = needs_in(_reduced(system, entry, IMPORT, entry.use))
        if attempt.planned.stays(entry) and any(need.atom.matches(old) for need in wanted):
            successor = attempt.decider.successor(entry)
            if successor and not attempt.decider.changes.no_rebuild:
                attempt.build(successor, Cause(step, remark="imports what it exports"))
            else:
                attempt.report_note(f"{entry} imports from {old}, and will need a rebuild")


def importers(system: System) -> Iterator[Installed]:
    """Yield the installed packages that have IMPORT_RDEPEND.

    To save time, an environment is not decompressed if the saved ebuild rules the key out.
    """
    repositories = system.repositories.by_name
    for entry in system.vdb.entries:
        ebuild = read_bytes(f"{entry.folder}/{entry.cpv.partition('/')[2]}.ebuild")
        if ebuild and IMPORT.encode() not in ebuild and b"pkg-inherit" not in ebuild:
            origin = repositories.get(entry.repository)
            eclasses = map(origin.metadata.eclass, entry.get("INHERITED").split()) if origin else ()
            if not any(eclass and IMPORT in eclass.extra_words for eclass in eclasses):
                continue
        if system.unreduced(entry).extra(IMPORT):
            yield entry


def unrecorded_imports(before: PlannedSystem, entry: Installed) -> list[Clause]:
    """Return the dependencies that a package built by plain emerge is assumed to have imported.

    The result is empty if the VDB entry has a record of its imports.
    """
    system = before.system
    if system.unreduced(entry).recorded_imports is not None:
        return []
    wanted = needs_in(_reduced(system, entry, IMPORT, entry.use))
    exporters = [found for need in wanted if (found := before.best(need.atom))]
    return [c for e in exporters for c in _reduced(system, e, EXPORT, before.use_of(e))]
