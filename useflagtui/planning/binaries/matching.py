"""The choice of a binary package by its flags, and by the sub-slots that it was built against."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.binaries.usable import UsableBinaries
from useflagtui.planning.resolving.planned_system import PlannedSystem, is_bound
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import RUNTIME_KEYS, Need, reduce_dependencies
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import BinaryPackage


class NearBinary(NamedTuple):
    """A binary package, and the flag changes after which emerge would take it."""

    binary: BinaryPackage
    changes: Mapping[str, bool]


def reachable(planned: PlannedSystem, ebuild: Package) -> list[BinaryPackage]:
    """Return the binaries that emerge would take with the right flags, the newest first.

    None of them differs from the ebuild in a masked or forced flag.
    """
    builds = planned.system.derived(UsableBinaries).builds_of(ebuild)
    if not builds:
        return []
    state = planned.policy.use(ebuild)
    locked = {*state.masked, *state.forced}
    return [
        binary
        for binary in builds
        if (binary.iuse ^ ebuild.iuse) <= locked
        and not _differing(binary, ebuild, state.enabled) - (ebuild.iuse - locked)
        and all(_can_be_bound(planned, atom) for atom in _bindings(binary))
    ]


def by_distance(
    binaries: Iterable[BinaryPackage], ebuild: Package, use: frozenset[str]
) -> list[NearBinary]:
    """Return the binaries with the changes that reach each from `use`, the fewest first."""
    near = (
        NearBinary(b, {flag: flag not in use for flag in sorted(_differing(b, ebuild, use))})
        for b in binaries
    )
    return sorted(near, key=lambda found: len(found.changes))


def _differing(binary: BinaryPackage, ebuild: Package, use: frozenset[str]) -> frozenset[str]:
    return (binary.use & binary.iuse) ^ (use & ebuild.iuse)


def _bindings(binary: BinaryPackage) -> Iterator[Atom]:
    try:
        clauses = reduce_dependencies(
            " ".join(map(binary.get, RUNTIME_KEYS)), binary.use, binary.eapi
        )
    except InputError:
        return
    yield from (c.atom for c in clauses if isinstance(c, Need) and is_bound(c.atom))


def _can_be_bound(planned: PlannedSystem, atom: Atom) -> bool:
    """Return whether a sub-slot is there, or could come with a new package or an update."""
    if planned.matching(atom) or planned.policy.provides(atom):
        return True
    if (atom.name, atom.slot) in planned.steps:
        return False
    held = planned.system.vdb.in_slot((atom.name, atom.slot))
    return any(
        atom.matches(ebuild)
        and (not held or ebuild.order >= held.order)
        and not planned.system.emerge.excludes(ebuild)
        and not why_masked_as_configured(planned.policy, ebuild)
        for ebuild in planned.system.repositories.ebuilds(atom.name)
    )
