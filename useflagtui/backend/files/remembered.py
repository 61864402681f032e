"""The choices that the console remembers from one start to the next."""

import json
import os
from contextlib import suppress

FORMAT = 1


def _path() -> str:
    import platformdirs

    return f"{platformdirs.user_state_dir('useflagtui')}/console.json"


def recall() -> dict[str, object]:
    """Return the remembered choices. A missing or damaged file holds none."""
    try:
        with open(_path(), encoding="utf-8") as file:
            stored = json.load(file)
    except (OSError, ValueError):
        return {}
    return stored if isinstance(stored, dict) and stored.get("format") == FORMAT else {}


def remember(name: str, value: object) -> None:
    """Store a choice. It is only a convenience, so a failure to write is no error."""
    from useflagtui.backend.files.disk import replace_file

    content = json.dumps(recall() | {"format": FORMAT, name: value}).encode()
    with suppress(OSError):
        os.makedirs(os.path.dirname(_path()), exist_ok=True)
        replace_file(_path(), content)
