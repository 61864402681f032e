"""Finds merges that began and did not complete. Such a package must be merged again."""

import os
from collections.abc import Iterator

from useflagtui.pms.version import split_version
from useflagtui.system.emerge_log import read_merges
from useflagtui.system.files import list_folder
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_MERGING = "-MERGING-"
_HOST_LOG = "/var/log/emerge.log"
_LONGEST_MERGE = 24 * 3600


def find_unfinished_merges(system: System, since: int = 0) -> list[str]:
    """Return the packages whose merge stopped part-way, at or after the time `since`.

    A merge that is still running is among them.
    """
    found = (*_stopped_while_copying(system), *_stopped_after_copying(system))
    return list(dict.fromkeys(cpv for cpv, time in found if time >= since))


def describe_unfinished_merge(cpv: str) -> str:
    return f"{cpv} is only partly merged, and must be merged again: run `emerge --oneshot ={cpv}`"


def _stopped_while_copying(system: System) -> Iterator[tuple[str, float]]:
    """Yield each `-MERGING-` folder's package and time, unless a later merge has replaced it."""
    vdb = system.vdb
    for category in list_folder(vdb.folder):
        for name in list_folder(f"{vdb.folder}/{category}"):
            cpv = f"{category}/{name.removeprefix(_MERGING)}"
            if name.startswith(_MERGING) and (parts := split_version(cpv)):
                time = _modified(f"{vdb.folder}/{category}/{name}")
                slots = {e.slot for e in system.repositories.ebuilds(parts[0]) if e.cpv == cpv}
                entries = (e for e in vdb.named(parts[0]) if not slots or e.slot in slots)
                if not any(_merged_at(entry) > time for entry in entries):
                    yield cpv, time


def _stopped_after_copying(system: System) -> Iterator[tuple[str, float]]:
    """Yield the packages that stopped in pkg_postinst. Only emerge.log can tell them apart."""
    merges = read_merges(system.emerge_log)
    if system.root.path != "/":
        # This machine's emerge keeps its log here, also when it works on another root.
        hosts = (m for m in read_merges(_HOST_LOG) if m.root.rstrip("/") == system.root.path)
        merges = sorted((*merges, *hosts), key=lambda merge: merge.started)
    latest = {}
    for merge in merges:
        entry = system.vdb.by_cpv.get(merge.cpv)
        if entry and merge.merge_started and merge.merge_started <= _merged_at(entry):
            latest[entry] = merge
    for entry, merge in latest.items():
        # An entry that is much newer came from a merge that this log knows nothing of.
        if (
            merge.completed is None
            and _merged_at(entry) - (merge.merge_started or 0) < _LONGEST_MERGE
        ):
            yield entry.cpv, _merged_at(entry)


def _merged_at(entry: Installed) -> float:
    """Return when Portage wrote an entry. A switch leaves COUNTER alone."""
    return _modified(f"{entry.folder}/COUNTER") or _modified(entry.folder)


def _modified(path: str) -> float:
    try:
        return os.stat(path).st_mtime
    except OSError:
        return 0
