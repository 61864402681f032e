"""Portage's locks on the VDB, and our own lock that prevents two applies at the same time."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from useflagtui.backend.files.disk import make_folders
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.system.portage_locks import WHOLE_FILE, lock_file

_RETRY_SECONDS = 0.1


class LockError(UseflagtuiError):
    """Another process holds a lock that the apply needs."""


@contextmanager
def apply_lock(folder: str) -> Iterator[int]:
    """Hold the apply lock on `folder` and yield its file descriptor, or raise LockError.

    emerge inherits the descriptor, so the lock stays held if only this process is killed.
    """
    make_folders(folder, public=True)
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LockError(
                "another useflagtui, or an emerge that it started, is applying changes"
            ) from None
        yield descriptor
        fcntl.flock(descriptor, fcntl.LOCK_UN)
    finally:
        os.close(descriptor)


def is_applying(folder: str) -> bool:
    """Return whether any process holds the apply lock on `folder`."""
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError:
        return False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    finally:
        os.close(descriptor)
    return False


@contextmanager
def entry_locks(
    vdb: str, name: str, slot: str, observer: Observer, timeout: float
) -> Iterator[None]:
    """Hold Portage's lock on the slot and then on the whole VDB, in the order that Portage uses.

    Raise LockError if a lock is not free within `timeout` seconds.
    """
    with (
        _portage_lock(f"{vdb}/{name}:{slot}", observer, timeout),
        _portage_lock(vdb, observer, timeout),
    ):
        yield


@contextmanager
def _portage_lock(subject: str, observer: Observer, timeout: float) -> Iterator[None]:
    path = lock_file(subject)
    deadline = time.monotonic() + timeout
    if (descriptor := _try_lock(path)) is None:
        observer.status(f"waiting up to {timeout:g} s for Portage's lock {path}")
    while descriptor is None:
        if time.monotonic() > deadline:
            raise LockError(f"timed out after {timeout:g} s waiting for Portage's lock {path}")
        observer.cancel.wait(_RETRY_SECONDS)
        observer.check_cancelled()
        descriptor = _try_lock(path)
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(path)
        os.close(descriptor)


def _try_lock(path: str) -> int | None:
    """Lock the file and return its descriptor, or None if another process holds the lock."""
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o660)
        try:
            # This excludes Portage's lockf, but is not lost when another thread closes the file.
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, WHOLE_FILE)
            # The previous holder deletes the file, so ours may no longer be the one at that path.
            if os.path.samestat(os.fstat(descriptor), os.lstat(path)):
                if os.fstat(descriptor).st_nlink == 1:
                    with suppress(PermissionError):
                        os.fchmod(descriptor, 0o660)  # The umask may have removed some bits.
                return descriptor
        except (BlockingIOError, PermissionError):
            os.close(descriptor)
            return None
        except FileNotFoundError:
            pass
        os.close(descriptor)
