"""How long each package last took to build."""

from useflagtui.pms.version import split_version
from useflagtui.system.emerge_log import LoggedMerge, read_merges
from useflagtui.system.vdb.entries import Vdb


def read_build_times(path: str, vdb: Vdb | None = None) -> dict[str, int]:
    """Return seconds by package name, from the emerge.log at `path`."""
    seconds = {}
    for merge in read_merges(path):
        if (duration := _duration(merge, vdb)) is not None and (parts := split_version(merge.cpv)):
            seconds[parts[0]] = max(0, duration)
    return seconds


def _duration(merge: LoggedMerge, vdb: Vdb | None) -> int | None:
    """Return the seconds that a merge spent on its own package, or None if that is unknown.

    With --jobs, a finished build waits for the others before it is merged, and the log does not
    say when that wait began. The VDB entry's BUILD_TIME does.
    """
    if merge.completed is None or merge.is_binary:
        return None
    if not merge.overlapped or merge.merge_started is None:
        return merge.completed - merge.started
    entry = vdb.by_cpv.get(merge.cpv) if vdb else None
    built = entry.get("BUILD_TIME") if entry else ""
    if built.isdecimal() and merge.started <= int(built) <= merge.merge_started:
        return int(built) - merge.started + merge.completed - merge.merge_started
    return None
