"""What a plan costs: downloads, build time, and the time that switching saves."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.plan import SWITCH, Plan, Step
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System


class Cost(NamedTuple):
    """None is unknown."""

    download: int | None  # bytes that are not in DISTDIR yet
    seconds: int | None  # its last build: spent again, or saved by a switch
    binary: str = ""  # where a binary package with these flags is


class Total(NamedTuple):
    known: int
    unknown: int  # how many packages are not counted


def add_up(values: Iterable[int | None]) -> Total:
    listed = list(values)
    return Total(sum(filter(None, listed)), listed.count(None))


def costs_of(plan: Plan) -> dict[str, Cost]:
    """By category/name-version. A file that several packages share is counted once."""
    counted: set[str] = set()
    system, costs = plan.system, {}
    for step in (*plan.steps, *plan.trial):
        seconds = system.build_times.get(step.package.name)
        if step.action == SWITCH:
            costs[step.package.cpv] = Cost(0, seconds)
        else:
            binary = system.binaries.with_flags(step.package, step.use)
            size = _download_size(system, step, counted)
            costs[step.package.cpv] = Cost(size, seconds, binary.source if binary else "")
    return costs


def _download_size(system: System, step: Step, counted: set[str]) -> int | None:
    ebuild = step.package
    if not isinstance(ebuild, Ebuild):
        return None
    try:
        words = list(leaves(parse_dependencies(ebuild.get("SRC_URI")), step.use))
        manifest = ebuild.origin.manifest(ebuild.name) if words else {}
    except InputError:
        return None
    renamed = {index - 1 for index, word in enumerate(words) if word == "->"}
    files = {w.rpartition("/")[2] for i, w in enumerate(words) if w != "->" and i not in renamed}
    if any(("DIST", file) not in manifest for file in files):
        return None
    distdir, size = system.folder("DISTDIR", "var/cache/distfiles"), 0
    for file in files - counted:
        expected, path = int(manifest["DIST", file][0]), f"{distdir}/{file}"
        size += 0 if os.path.isfile(path) and os.path.getsize(path) == expected else expected
    counted |= files
    return size
