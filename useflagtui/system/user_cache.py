"""A cache in the user's cache folder for results that are slow to compute. It is safe to delete."""

import hashlib
import json
import os
import stat
import sys
from contextlib import suppress
from typing import Any

from useflagtui.system.disk_record import note_reading
from useflagtui.version import __version__

FORMAT = 1
_OTHERS_MAY_WRITE = stat.S_IWGRP | stat.S_IWOTH


def path_of(kind: str, key: str, suffix: str) -> str:
    """Return the path of the file for a key."""
    name = hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
    return f"{os.path.realpath(_folder())}/{kind}/{name}{suffix}"


def _folder() -> str:
    if sys.platform == "linux":  # The rule is simple here, and platformdirs is slow to import.
        given = os.environ.get("XDG_CACHE_HOME", "").strip()
        return f"{given if os.path.isabs(given) else os.path.expanduser('~/.cache')}/useflagtui"
    import platformdirs

    return platformdirs.user_cache_dir("useflagtui")


def load(kind: str, key: str) -> Any:
    """Return a stored value, or None if it is missing, untrusted or from another version."""
    note_reading(path := path_of(kind, key, ".json"))
    try:
        stored = json.loads(read_trusted(path))
        return stored["value"] if stored["format"] == [FORMAT, __version__] else None
    except (ValueError, KeyError, TypeError):
        return None


def store(kind: str, key: str, value: object) -> None:
    """Save a value as JSON, if that is possible."""
    content = json.dumps({"format": [FORMAT, __version__], "value": value})
    write(path_of(kind, key, ".json"), content.encode())


def read_trusted(path: str) -> bytes:
    """Return a file's content, or nothing if it is unreadable or another user could replace it."""
    try:
        with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
            status = os.fstat(file.fileno())
            is_ours = status.st_uid == os.geteuid() and not status.st_mode & _OTHERS_MAY_WRITE
            if is_ours and stat.S_ISREG(status.st_mode) and is_safe(os.path.dirname(path)):
                return file.read()
    except OSError:
        pass
    return b""


def write(path: str, content: bytes) -> None:
    """Replace a file. Do nothing if that fails, or if its content would not be trusted."""
    import tempfile

    folder = os.path.dirname(path)
    with suppress(OSError):
        if is_safe(folder):
            os.makedirs(os.path.dirname(folder), 0o700, exist_ok=True)
            os.makedirs(folder, 0o700, exist_ok=True)
            descriptor, temporary = tempfile.mkstemp(dir=folder)
            try:
                with open(descriptor, "wb") as file:
                    file.write(content)
                os.replace(temporary, path)
            except OSError:
                os.unlink(temporary)


def is_safe(folder: str) -> bool:
    """Return False for root if another user can change this folder or one above it.

    Under sudo, the cache may lie in the home of another user.
    """
    while os.geteuid() == 0 and folder != "/":
        with suppress(OSError):  # What does not exist yet will be made by root.
            status = os.lstat(folder)
            is_sticky = status.st_mode & stat.S_ISVTX  # As in /tmp, others cannot move our files.
            if status.st_uid != 0 or (status.st_mode & _OTHERS_MAY_WRITE and not is_sticky):
                return False
        folder = os.path.dirname(folder)
    return True
