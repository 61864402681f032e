"""Finds out which of Portage's locks are held, without taking any."""

import fcntl
import os
import re
import struct
from collections.abc import Iterator
from contextlib import suppress

from useflagtui.system.files import list_folder

LOCK_SUFFIX = ".portage_lockfile"
_FLOCK = struct.Struct("hhqqi")
# The kernel's `struct flock` for a write lock on a whole file.
WHOLE_FILE = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0).ljust(32, b"\0")


def lock_file(subject: str) -> str:
    """Return the path of the hidden file with which Portage locks a file or folder."""
    folder, name = os.path.split(subject)
    return f"{folder}/.{name}{LOCK_SUFFIX}"


def is_held(path: str) -> bool:
    """Return whether a process holds this lock file.

    Portage removes the file when it lets go, so one that may not be opened counts as held.
    """
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError as error:
        return isinstance(error, PermissionError) and os.path.exists(path)
    try:
        answer = fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, WHOLE_FILE)
    except OSError:
        return False  # The file system has no locks.
    finally:
        os.close(descriptor)
    return bool(_FLOCK.unpack_from(answer)[0] != fcntl.F_UNLCK)


def held_in(folder: str) -> list[str]:
    """Return the names of the things in a folder whose locks are held."""
    names = list_folder(folder) if os.access(folder, os.R_OK) else []
    return [
        name[1 : -len(LOCK_SUFFIX)]
        for name in names
        if name[0] == "." and name.endswith(LOCK_SUFFIX) and is_held(f"{folder}/{name}")
    ]


def is_merging(vdb: str) -> bool:
    """Return whether an emerge is merging or unmerging a package in this VDB.

    From before pkg_preinst until after pkg_postinst, emerge holds the lock of the whole VDB. With
    FEATURES=parallel-install it holds the lock of the package's slot instead.
    """
    return is_held(lock_file(vdb)) or any(held_in(f"{vdb}/{name}") for name in list_folder(vdb))


def build_folders_in_use() -> Iterator[str]:
    """Yield the PORTAGE_TMPDIR of each build that is running, as far as /proc shows it to us."""
    try:
        with open("/proc/locks") as locks:
            holders = set(re.findall(r"POSIX +\S+ +WRITE +(\d+)", locks.read()))
    except OSError:
        return
    for holder in sorted(holders):
        for path in _files_open_in_portage(holder):
            if found := re.fullmatch(rf"(.+)/portage/[^/]+/\.[^/]+{LOCK_SUFFIX}", path):
                yield found[1]


def _files_open_in_portage(process: str) -> list[str]:
    """Return the open files of a process, if it is a program of Portage's and not in a chroot."""
    folder, paths = f"/proc/{process}", []
    with suppress(OSError), open(f"{folder}/cmdline", "rb") as command:
        if re.search(b"emerge|ebuild", command.read()) and os.readlink(f"{folder}/root") == "/":
            for descriptor in os.listdir(f"{folder}/fd"):
                with suppress(OSError):  # It may have been closed meanwhile.
                    paths.append(os.readlink(f"{folder}/fd/{descriptor}"))
    return paths
