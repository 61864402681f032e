"""Writing a plan's edits to the configuration files, and reverting them."""

import os
from collections.abc import Iterable

from useflagtui.backend.files import disk
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import FileEdit
from useflagtui.planning.editing.revert import revert
from useflagtui.planning.editing.unlock_lines import UNLOCK_FILES
from useflagtui.system.config.feature_set import FEATURE_SET, WORLD_SETS
from useflagtui.system.files import read_bytes
from useflagtui.system.system import System
from useflagtui.system.vdb.runtime_flags import PACKAGE_USE_RUNTIME


def check_reachable(system: System, edits: Iterable[FileEdit]) -> None:
    """Raise an error if an edit names a file that does not belong to this system.

    A journal on another system's disk must not be able to change any file of this machine.
    """
    # Reading these files makes the root record where their symlinks lead.
    for path in (PACKAGE_USE_RUNTIME, FEATURE_SET, WORLD_SETS, *UNLOCK_FILES.values()):
        system.root.lines(system.root.join(path))
    for file in (edit.file for edit in edits):
        if not system.root.contains(os.path.realpath(file)) and not system.root.leads_to(file):
            raise UseflagtuiError(f"{file} is not part of this system's configuration")


def write_edits(edits: Iterable[FileEdit]) -> list[str]:
    """Write the edits, and return the files where they conflict with the user's own edits.

    It is safe to repeat, and keeps what the user has changed in the meantime.
    """
    return take_back([FileEdit(file, after, before) for file, before, after in edits][::-1])


def take_back(edits: Iterable[FileEdit]) -> list[str]:
    """Revert the edits, and return the files where the user's own edits prevented part of that."""
    clashing = []
    for edit in reversed(list(edits)):  # A recovery may have edited a file a second time.
        current = read_bytes(edit.file)
        wanted, is_whole = revert(edit, current)
        if wanted == current:
            disk.remove_file(disk.temporary_name(edit.file))
        else:
            disk.make_folders(os.path.dirname(edit.file), public=True)
            disk.replace_file(edit.file, wanted)
        clashing += [] if is_whole else [edit.file]
    return clashing
