"""The checks of the installed system."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from useflagtui.errors import InputError
from useflagtui.planning.required_use import requirements_of
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, describe_clause
from useflagtui.queries.checking import glep62
from useflagtui.queries.checking.constraints import check_required_use
from useflagtui.queries.checking.finding import WARNING, Finding
from useflagtui.queries.checking.misleading import check_configuration
from useflagtui.queries.checking.package_eclasses import check_package_eclasses
from useflagtui.queries.preserved_libraries import describe_preserved, find_preserved_libraries
from useflagtui.queries.unfinished_merges import describe_unfinished_merge, find_unfinished_merges
from useflagtui.system.config.profile_list import describe_deprecation
from useflagtui.system.config.waiting_updates import describe_waiting_updates
from useflagtui.system.portage_locks import is_merging
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.environment import read_environment
from useflagtui.system.vdb.runtime_flags import ADMIN, FORBIDDEN_KEYS


def check_installed(
    system: System, checkpoint: Callable[[], None] = lambda: None
) -> Iterator[Finding]:
    """Yield the findings for every VDB entry and for /etc/portage."""
    declaring = {
        e.name for e in system.vdb.entries if e.iuse and system.unreduced(e).declared_runtime
    }

    def declared(atom: Atom) -> frozenset[str]:
        entries = system.vdb.matching(atom) if atom.name in declaring else []
        return frozenset(
            flag for entry in entries for flag in system.unreduced(entry).declared_runtime
        )

    for entry in system.vdb.entries:
        checkpoint()
        if problem := entry.find_problem():
            yield Finding(entry.cpv, "VDB", f"the entry is damaged: {problem}")
            continue
        unreduced, subject = system.unreduced(entry), system.subject(entry)
        values = {k: unreduced.get(k) or entry.get(k) for k in (*DEPENDENCY_KEYS, *FORBIDDEN_KEYS)}
        code = ""
        with suppress(InputError):
            code = (read_environment(entry.folder) or "") if declaring else ""
        yield from glep62.check_declaration(entry, unreduced.declared_runtime, values, code)
        yield from glep62.check_dependencies(entry, values, declared)
        yield from glep62.check_queries(entry, code, declared, declaring)
        if entry.iuse:
            yield from _check_runtime_flags(system, entry)
            # If its own constraints have left the repository, those of its next build count.
            is_unknown = requirements_of(system, subject).unknown
            upcoming = system.upcoming(entry) if is_unknown else None
            yield from check_required_use(system, upcoming or subject, is_installed=not upcoming)
        if isinstance(subject, Ebuild):
            yield from check_package_eclasses(subject)
    if system.profile_fault:
        yield Finding("/etc/portage", "profile", f"emerge cannot start: {system.profile_fault}")
    if deprecation := describe_deprecation(system.repositories, system.profile_folder):
        yield Finding("/etc/portage", "profile", deprecation, WARNING)
    yield from check_configuration(system)
    for update in describe_waiting_updates(system.root):
        yield Finding("/etc/portage", "._cfg", update, WARNING)
    for libraries in find_preserved_libraries(system):
        yield Finding(libraries.package, "preserved", describe_preserved(libraries), WARNING)
    # A merge that is running now looks the same as one that was cut short.
    for cpv in () if is_merging(system.vdb_lock_subject) else find_unfinished_merges(system):
        yield Finding(cpv, "merge", describe_unfinished_merge(cpv))
    for line in system.listed_runtime.entries:
        entries = system.vdb.matching(line.atom)
        for flag in line.words if entries and not line.atom.has_wildcard else ():
            if flag[0] != "-" and not any(flag in entry.iuse for entry in entries):
                yield Finding(entries[0].cpv, str(line.origin), f"{flag} is not in IUSE", WARNING)


def _check_runtime_flags(system: System, entry: Installed) -> Iterator[Finding]:
    runtime = system.runtime(entry)
    for flag, origin in runtime.listed_by_admin.items():
        read = runtime.read_by_phase(flag)
        if flag in runtime.refused:
            yield Finding(
                entry.cpv,
                str(origin),
                f"{flag} is not switched in place: {runtime.refused[flag]}",
                WARNING,
            )
        elif runtime.kinds.get(flag) == ADMIN and read and read.certain:
            yield Finding(
                entry.cpv,
                str(origin),
                f"{read.phase} reads {flag}, and a switch does not run it",
                WARNING,
            )
    for flag, clauses in PlannedSystem(system, system.policy).missing_for_flags(entry).items():
        missing = ", ".join(map(describe_clause, clauses))
        first = describe_clause(clauses[0], lambda atom: atom.name)
        key = "PDEPEND" if first in entry.get("PDEPEND") else "RDEPEND"
        yield Finding(entry.cpv, key, f"the runtime flag {flag} is on, but {missing} is missing")
