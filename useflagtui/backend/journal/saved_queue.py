"""Saving a queue to a file, to keep it over a restart or pass it to root (`apply --queue FILE`)."""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar, get_type_hints

from useflagtui.backend.files import disk
from useflagtui.errors import InputError, UseflagtuiError, describe_os_error
from useflagtui.planning.changes import (
    ITEM_FIELDS,
    Changes,
    FeatureChange,
    FlagChange,
    GlobalChange,
    Merge,
    ProfileChange,
    Removal,
    RuntimeMark,
    Target,
    Unlock,
    UseLine,
)
from useflagtui.pms.atom import FLAG
from useflagtui.queueing.slots import follow_slots, slots_of
from useflagtui.system.files import read_bytes
from useflagtui.system.system import System

FORMAT = 3
_READABLE_FORMATS = (1, 2, FORMAT)  # Each only adds keys.
_ADDED_IN_FORMAT_3: dict[str, object] = {"profiles": [], "slots": {}}
_ADDED_IN_FORMAT_2 = {
    "merges": [],
    "lines": [],
    "unlocks": [],
    "targets": [],
    "break_cycles": False,
    "update": False,
    "features": [],
}
Change = TypeVar("Change", bound=NamedTuple)


def default_path(root: str, purpose: str = "queue") -> str:
    """Return the path of the queue file for the system at `root`.

    Each system has its own file in the user's state folder.
    """
    import platformdirs

    name = hashlib.sha256(os.fsencode(root)).hexdigest()[:12]
    return f"{platformdirs.user_state_dir('useflagtui')}/{purpose}-{name}.json"


def save_queue(path: str, changes: Changes, system: System | None = None) -> None:
    """Write the queue to `path` as JSON. With a `system`, it holds the slot of each package too.

    An undo is left out, because it holds file contents, which root must not take from a user's
    file.
    """
    data = {
        "format": FORMAT,
        **{
            name: [item if kind is str else item._asdict() for item in getattr(changes, name)]
            for kind, name in ITEM_FIELDS.items()
        },
        "break_cycles": changes.break_cycles,
        "update": changes.update,
        "no_rebuild": changes.no_rebuild,
        "no_switch": changes.no_switch,
        "reason": changes.reason,
        "slots": slots_of(system, changes) if system else {},
    }
    path = os.path.realpath(path)
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"cannot save the queue: {path} is not a file")
    try:
        disk.make_folders(os.path.dirname(path))
        disk.replace_file(path, f"{json.dumps(data, indent=1)}\n".encode())
    except OSError as error:
        raise UseflagtuiError(f"cannot save the queue: {describe_os_error(error)}") from None


def discard_queue(path: str) -> None:
    """Delete the saved queue, if there is one."""
    try:
        disk.remove_file(path)
    except OSError as error:
        raise UseflagtuiError(
            f"cannot remove the saved queue: {describe_os_error(error)}"
        ) from None


def load_queue(path: str) -> Changes:
    """Return the Changes saved at `path`. Raise InputError if the file is missing or invalid."""
    return _read(path)[0]


def load_queue_for(system: System, path: str) -> tuple[Changes, list[str]]:
    """Return a saved queue for the versions that a system has, and a note on each that differs."""
    return follow_slots(system, *_read(path))


def _read(path: str) -> tuple[Changes, dict[str, str]]:
    content = read_bytes(path)
    if content is None:
        raise InputError(f"no such queue file: {path}")
    try:
        data = json.loads(content)
        if type(data["format"]) is not int:
            raise InputError(
                f"{path} has the format {json.dumps(data['format'])}, which is no number"
            )
        if data["format"] < 1:
            raise InputError(f"{path} has format {data['format']}, which no useflagtui writes")
        if data["format"] not in _READABLE_FORMATS:
            raise InputError(f"{path} has format {data['format']}; it needs a newer useflagtui")
        if data["format"] == 1:
            data |= _ADDED_IN_FORMAT_2
        if data["format"] < 3:
            data |= _ADDED_IN_FORMAT_3
        slots = {str(cpv): str(slot) for cpv, slot in dict(data["slots"]).items()}
        changes = Changes(
            _read_changes(FlagChange, data["flags"]),
            _read_changes(GlobalChange, data["global_flags"]),
            _read_changes(RuntimeMark, data["runtime_marks"]),
            _read_changes(Removal, data["removals"]),
            tuple(map(str, data["pending"])),
            no_rebuild=bool(data["no_rebuild"]),
            no_switch=bool(data["no_switch"]),
            reason=str(data["reason"]),
            merges=_read_changes(Merge, data["merges"]),
            lines=_read_changes(UseLine, data["lines"]),
            unlocks=_read_changes(Unlock, data["unlocks"]),
            targets=_read_changes(Target, data["targets"]),
            break_cycles=bool(data["break_cycles"]),
            update=bool(data["update"]),
            features=_read_changes(FeatureChange, data["features"]),
            profiles=_read_changes(ProfileChange, data["profiles"]),
        )
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"{path} is not a saved queue ({type(error).__name__}: {error})") from None
    return changes, slots


def _read_changes(kind: type[Change], items: Sequence[dict[str, Any]]) -> tuple[Change, ...]:
    """Return the JSON items as changes of type `kind`. Raise ValueError for an invalid value."""
    changes = tuple(kind(**item) for item in items)  # type: ignore[call-overload]
    types = get_type_hints(kind)
    for change in changes:
        for name, value in change._asdict().items():
            if not isinstance(value, types[name]) or (
                name == "flag" and not re.fullmatch(FLAG, value)
            ):
                raise ValueError(f"{value!r} is no valid {name}")
    return changes
