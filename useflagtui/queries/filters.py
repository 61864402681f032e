"""The filters that narrow the list of installed packages."""

from collections.abc import Callable

from useflagtui.planning.required_use import requirements_of
from useflagtui.queries.pending import differs
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def _has_runtime_flags(system: System, entry: Installed) -> bool:
    return bool(entry.iuse and system.runtime(entry).kinds)


def _has_violations(system: System, entry: Installed) -> bool:
    subject = system.subject(entry)
    return bool(
        entry.iuse
        and requirements_of(system, subject).violations(system.policy.use(subject).enabled)
    )


def _is_in_world(system: System, entry: Installed) -> bool:
    return any(atom.matches(entry) for atom in system.world)


FILTERS: dict[str, Callable[[System, Installed], bool]] = {
    "has runtime flags": _has_runtime_flags,
    "differs from the configuration": differs,
    "violates REQUIRED_USE": _has_violations,
    "in @world": _is_in_world,
}


def passing(system: System, name: str) -> frozenset[str]:
    """Return the category/name-version of each installed package that passes `FILTERS[name]`."""
    return frozenset(entry.cpv for entry in system.vdb.entries if FILTERS[name](system, entry))
