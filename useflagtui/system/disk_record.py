"""A record of what a command has seen on disk, which can later be checked against the disk."""

import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager

# The inode, the size, and the times of the last change to the content and to the inode. No program
# can set the last one. A path that cannot be looked at has the empty stamp.
Stamp = tuple[int, ...]
MISSING = 0
# The coarsest file systems keep times in steps of two seconds.
_COARSEST_TICK_NS = 2 * 10**9


class DiskRecord:
    """The stamps of the files and folders that were read, and the types of those looked for."""

    def __init__(self) -> None:
        self.stamps: dict[str, Stamp] = {}
        self.types: dict[str, int] = {}
        self.is_complete = True
        self._started = time.time_ns()

    @property
    def is_reliable(self) -> bool:
        """Whether every later change will show. A file that has only just changed may hide one."""
        settled = self._started - _COARSEST_TICK_NS
        return self.is_complete and all(s[-1] < settled for s in self.stamps.values() if s)

    def take_over(self, stamps: dict[str, Stamp], types: dict[str, int]) -> bool:
        """Add what an earlier record holds. Return False instead if the disk has changed since."""
        if any(_stamp_of(path) != stamp for path, stamp in stamps.items()):
            return False
        if any(_type_of(path) != type for path, type in types.items()):
            return False
        self.stamps, self.types = stamps | self.stamps, types | self.types
        return True


_record: DiskRecord | None = None


@contextmanager
def recording() -> Iterator[DiskRecord]:
    """Yield a record that the functions below fill. Outside of this, they do nothing."""
    global _record
    _record = DiskRecord()
    try:
        yield _record
    finally:
        _record = None


def note_reading(path: str, descriptor: int | None = None) -> None:
    """Record a file or folder that is about to be read."""
    if _record:
        _record.stamps.setdefault(path, _stamp_of(path if descriptor is None else descriptor))


def note_type(path: str, known: int | None = None) -> None:
    """Record whether a path is a file, a folder or `MISSING`, before anything relies on that."""
    if _record:
        _record.types.setdefault(path, _type_of(path) if known is None else known)


def note_gap() -> None:
    """Record something that stamps cannot vouch for, such as a failed read or a run of bash."""
    if _record:
        _record.is_complete = False


def _stamp_of(file: str | int) -> Stamp:
    try:
        status = os.stat(file)
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _type_of(path: str) -> int:
    try:
        # Most of these paths are missing, and an exception would be the slow way to learn that.
        return stat.S_IFMT(os.stat(path).st_mode) if os.access(path, os.F_OK) else MISSING
    except OSError:
        return MISSING
