"""The costs of a plan: downloads, build time, and the time that switching in place saves."""

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH, Plan, Step
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System

FEW_FLAGS = 4  # A binary counts as near if at most so many changes reach it.


@unpacks_as(3)
class Cost(NamedTuple):
    """The cost of one step. A value of None means that it is unknown."""

    download: int | None  # This counts the bytes that are not in DISTDIR yet.
    seconds: int | None  # The last build took this long. A switch saves this time.
    binary: str = ""  # This says where a binary package with these flags is.
    # After these flag changes, emerge would take a binary package instead of building.
    near_binary: Mapping[str, bool] = {}


class Total(NamedTuple):
    """The sum of the known values, and the number of unknown ones."""

    known: int
    unknown: int  # This many packages are not counted.


def add_up(values: Iterable[int | None]) -> Total:
    """Return the sum of the values, and how many of them are None."""
    listed = list(values)
    return Total(sum(filter(None, listed)), listed.count(None))


def costs_of(plan: Plan) -> dict[str, Cost]:
    """Return the cost of each step and trial step, keyed by category/name-version.

    A distfile that several packages share is counted once.
    """
    counted: set[str] = set()
    system, costs = plan.system, {}
    for step in (*plan.steps, *plan.trial, *plan.world_update):
        seconds = system.build_times.get(step.package.name)
        if step.action == SWITCH:
            costs[step.package.cpv] = Cost(0, seconds)
        elif step.binary:
            costs[step.package.cpv] = Cost(step.binary.download, 0, step.binary.source)
        elif system.emerge.usepkg:
            size = _download_size(system, step, counted)
            costs[step.package.cpv] = Cost(size, seconds, "", _changes_for_binary(plan, step))
        else:
            binary = system.binaries.with_flags(step.package, step.use)
            size = _download_size(system, step, counted)
            costs[step.package.cpv] = Cost(size, seconds, binary.source if binary else "")
    return costs


def _changes_for_binary(plan: Plan, step: Step) -> Mapping[str, bool]:
    from useflagtui.planning.binaries.matching import by_distance, reachable

    binaries = reachable(PlannedSystem(plan.system, plan.system.policy), step.package)
    near = by_distance(binaries, step.package, step.use)
    return near[0].changes if near else {}


def _download_size(system: System, step: Step, counted: set[str]) -> int | None:
    """Return the bytes to download, or None if unknown, and add the distfiles to `counted`."""
    ebuild = step.package
    if not isinstance(ebuild, Ebuild):
        return None
    files = distfiles_of(step)
    try:
        manifest = ebuild.origin.manifest(ebuild.name) if files else {}
    except InputError:
        return None
    if files is None or any(("DIST", file) not in manifest for file in files):
        return None
    distdir, size = system.distdir, 0
    for file in files.keys() - counted:
        expected, path = int(manifest["DIST", file][0]), f"{distdir}/{file}"
        size += 0 if os.path.isfile(path) and os.path.getsize(path) == expected else expected
    counted.update(files)
    return size


def freed_bytes(plan: Plan) -> Total:
    """Return the disk space that the orphans take, by the sizes in their VDB entries."""
    sizes = (entry.get("SIZE") for entry in plan.orphans)
    return add_up(int(size) if size.isdecimal() else None for size in sizes)


def distfiles_of(step: Step) -> dict[str, str] | None:
    """Return the URI of each file that a build needs, by name; None if SRC_URI is invalid."""
    try:
        words = list(leaves(parse_dependencies(step.package.get("SRC_URI")), step.use))
    except InputError:
        return None
    files: dict[str, str] = {}
    while words:
        is_renamed = words[1:2] == ["->"] and len(words) > 2
        files[words[2 * is_renamed].rpartition("/")[2]] = words[0]
        del words[: 3 if is_renamed else 1]
    return files
