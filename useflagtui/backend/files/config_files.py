"""Write a plan's edits to the configuration, or take them back."""

import os
from collections.abc import Iterable

from useflagtui.backend.files import disk
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import FileEdit
from useflagtui.planning.editing.revert import revert
from useflagtui.system.files import read_bytes
from useflagtui.system.system import System
from useflagtui.system.vdb.runtime_flags import PACKAGE_USE_RUNTIME


def check_reachable(system: System, edits: Iterable[FileEdit]) -> None:
    """A journal on a foreign disk must not be able to name any file of this machine."""
    system.root.lines(system.root.join(PACKAGE_USE_RUNTIME))  # follows its symlinks too
    for file in (edit.file for edit in edits):
        if not system.root.contains(os.path.realpath(file)) and not system.root.leads_to(file):
            raise UseflagtuiError(f"{file} is not part of this system's configuration")


def write_edits(edits: Iterable[FileEdit]) -> list[str]:
    """Safe to repeat, and keeps what the user has changed in between."""
    return take_back(FileEdit(file, after, before) for file, before, after in edits)


def take_back(edits: Iterable[FileEdit]) -> list[str]:
    """Gives the files in which the user's own edits stood in the way."""
    clashing = []
    for edit in edits:
        current = read_bytes(edit.file)
        wanted, is_whole = revert(edit, current)
        if wanted == current:
            disk.remove_file(disk.temporary_name(edit.file))
        else:
            disk.replace_file(edit.file, wanted)
        clashing += [] if is_whole else [edit.file]
    return clashing
