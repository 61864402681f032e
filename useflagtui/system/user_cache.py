"""A cache in the user's cache folder for results that are slow to compute. It is safe to delete."""

import hashlib
import json
import os
from contextlib import suppress
from typing import Any

from useflagtui.version import __version__

FORMAT = 1


def _path(kind: str, key: str) -> str:
    import platformdirs

    name = hashlib.sha256(os.fsencode(key)).hexdigest()[:32]
    return f"{platformdirs.user_cache_dir('useflagtui')}/{kind}/{name}.json"


def load(kind: str, key: str) -> Any:
    """Return a stored value, or None if it is missing, unreadable or from another program version.

    A file that belongs to another user is ignored.
    """
    try:
        with open(_path(kind, key), encoding="utf-8") as file:
            # Under sudo the folder may be another user's, and root must not trust its content.
            if os.fstat(file.fileno()).st_uid != os.geteuid():
                return None
            stored = json.load(file)
        return stored["value"] if stored["format"] == [FORMAT, __version__] else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def store(kind: str, key: str, value: object) -> None:
    """Save a value as JSON. Do nothing if writing fails or the folder belongs to another user."""
    import tempfile

    path = existing = _path(kind, key)
    while not os.path.exists(existing):
        existing = os.path.dirname(existing)
    with suppress(OSError):
        if os.stat(existing).st_uid != os.geteuid():
            return
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=os.path.dirname(path), delete=False) as file:
            json.dump({"format": [FORMAT, __version__], "value": value}, file)
        os.replace(file.name, path)
