"""Detection of changes to a system since it was read."""

import os
from collections.abc import Iterator

from useflagtui.system.files import Root
from useflagtui.system.vdb.entries import VDB

_UNWATCHED = {"make.profile", "patches", "gnupg", "savedconfig"}


def take_stamp(root: Root) -> int:
    """Return a number that changes when a VDB entry's folder or a file in etc/portage changes."""
    return hash(frozenset((*_facts(root.find(VDB), 1), *_facts(root.find("etc/portage"), 4))))


def _facts(folder: str, depth: int) -> Iterator[tuple[str, int, int]]:
    """Yield the path, mtime and size of the items under a folder, down to `depth` levels."""
    try:
        children = list(os.scandir(folder))
    except OSError:
        return
    for child in children:
        if child.name[0] == ".":
            continue
        try:
            if depth and child.name not in _UNWATCHED and child.is_dir():
                yield from _facts(child.path, depth - 1)
            else:
                status = child.stat()
                yield child.path, status.st_mtime_ns, status.st_size
        except OSError:
            yield child.path, 0, 0
