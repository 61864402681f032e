"""The filters that narrow the list of installed packages."""

from collections.abc import Callable
from typing import NamedTuple

from useflagtui.planning.required_use import requirements_of
from useflagtui.queries.binary_misses import find_misses
from useflagtui.queries.pending import differs
from useflagtui.system.optional_features import features_of
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def _has_runtime_flags(system: System, entry: Installed) -> bool:
    return bool(entry.iuse and system.runtime(entry).kinds)


def has_violations(system: System, entry: Installed) -> bool:
    """Return whether the configured flags of a package break its REQUIRED_USE."""
    if not entry.iuse:
        return False
    subject = system.subject(entry)
    return bool(requirements_of(system, subject).violations(system.policy.use(subject).enabled))


def _has_features(system: System, entry: Installed) -> bool:
    return bool(features_of(system, entry))


def _is_in_world(system: System, entry: Installed) -> bool:
    return any(atom.matches(entry) for atom in system.world)


FILTERS: dict[str, Callable[[System, Installed], bool]] = {
    "has runtime flags": _has_runtime_flags,
    "differs from the configuration": differs,
    "violates REQUIRED_USE": has_violations,
    "in @world": _is_in_world,
    "has optional features": _has_features,
}
MISSES_A_BINARY = "misses a binary"


def passing(system: System, name: str) -> frozenset[str]:
    """Return the category/name-version of each installed package that passes `FILTERS[name]`."""
    return frozenset(entry.cpv for entry in system.vdb.entries if FILTERS[name](system, entry))


def listed(system: System, name: str) -> list[str]:
    """Return the packages of a filter in the order in which to show them."""
    if name == MISSES_A_BINARY:
        return [miss.entry.cpv for miss in find_misses(system)]
    return [entry.cpv for entry in system.vdb.entries if FILTERS[name](system, entry)]


class Marks(NamedTuple):
    """What the package list says about one installed package."""

    has_runtime_flags: bool
    has_features: bool
    differs: bool
    has_violations: bool


def marks_of(system: System, entry: Installed) -> Marks:
    """Return the marks of a package. A damaged entry has none."""
    tests = (_has_runtime_flags, _has_features, differs, has_violations)
    return Marks(*(not entry.find_problem() and test(system, entry) for test in tests))
