"""Reading the user's settings file, settings.toml."""

import os
import shlex
import sys
from collections.abc import Mapping
from typing import NamedTuple

from useflagtui.errors import InputError, near_matches

FORMAT = 1
_KINDS = {
    "format": (int, "a number"),
    "theme": (str, "a string"),
    "emerge": (str, "a string"),
    "keys": (dict, "a table"),
}


class Settings(NamedTuple):
    """The user's settings, and the path of their file. An empty value means the default."""

    path: str = ""
    theme: str = ""
    emerge: tuple[str, ...] = ()
    keys: Mapping[str, str] = {}


def split_command(command: str, source: str) -> tuple[str, ...]:
    """Return the words of a shell command. `source` names its origin in error messages."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise InputError(f"{source} is not a valid command: {error}") from None
    if not words:
        raise InputError(f"{source} is empty")
    return tuple(words)


def has_settings_file() -> bool:
    """Return whether there may be a settings file. This is quicker than `load_settings`."""
    folders = (os.environ.get("XDG_CONFIG_HOME", "").strip(), os.path.expanduser("~/.config"))
    return sys.platform != "linux" or any(
        os.path.exists(f"{folder}/useflagtui/settings.toml") for folder in folders
    )


def load_settings() -> Settings:
    """Return the user's settings, or the defaults if there is no settings file.

    Raise InputError if the file is unreadable or invalid.
    """
    import platformdirs

    path = f"{platformdirs.user_config_dir('useflagtui')}/settings.toml"
    try:
        with open(path, encoding="utf-8-sig") as file:
            import tomllib

            data = tomllib.loads(file.read())
    except (FileNotFoundError, NotADirectoryError):
        return Settings(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from None
    if isinstance(data.get("format"), int) and data["format"] != FORMAT:
        raise InputError(f"{path}: format = {data['format']} needs a newer useflagtui")
    for name, value in data.items():
        if name not in _KINDS:
            raise InputError(f"{path}: there is no setting {name}{near_matches(name, _KINDS)}")
        if not isinstance(value, _KINDS[name][0]):
            raise InputError(f"{path}: {name} must be {_KINDS[name][1]}")
    for name, value in data.get("keys", {}).items():
        if not isinstance(value, str) or not value.strip():
            raise InputError(f'{path}: keys.{name} must be a key such as "x" or "ctrl+x"')
    emerge = split_command(data["emerge"], f"{path}: emerge") if "emerge" in data else ()
    return Settings(path, data.get("theme", ""), emerge, data.get("keys", {}))
