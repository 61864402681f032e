"""Finding and reading the files that bash asks for.

This process has more privileges than the ebuild code that it reads files for. The requests are
therefore checked here, where that code cannot interfere.
"""

import os
import re
import stat
from collections.abc import Sequence

from useflagtui.errors import describe_os_error
from useflagtui.system.repos.sourcing import limits
from useflagtui.system.repos.sourcing.result import SourcingError

_ECLASS_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9+_.-]*")


def find_eclass(name: str, folders: Sequence[str]) -> str:
    """Return the path of an eclass in the first folder that has it, or raise SourcingError."""
    file_name = _eclass_file_name("inherit", name)
    for folder in folders:
        path = os.path.join(folder, file_name)
        if os.path.isfile(path):
            return path
    raise SourcingError(f"inherit: {file_name} is in no eclass folder")


def find_package_eclass(name: str, ebuild: str) -> str:
    """Return the path of an eclass in the ebuild's own folder, or raise SourcingError."""
    file_name = _eclass_file_name("pkg-inherit", name)
    path = os.path.join(os.path.dirname(ebuild), file_name)
    if not os.path.isfile(path):
        raise SourcingError(f"pkg-inherit: there is no {file_name} beside the ebuild")
    if _leaves_its_folder(path):
        raise SourcingError(f"pkg-inherit: {file_name} is a link out of the ebuild's folder")
    return path


def read_source(path: str) -> bytes:
    """Return the content of an ebuild or eclass, after checking its file type and size."""
    file_name = os.path.basename(path)
    try:
        if os.path.islink(path):
            _check_link(path)
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise SourcingError(f"{file_name} is not a regular file")
        with open(path, "rb") as file:
            text = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise SourcingError(describe_os_error(error)) from error
    if len(text) > limits.FILE_BYTES:
        raise SourcingError(f"{file_name} is larger than {limits.FILE_BYTES} bytes")
    return text


def _check_link(path: str) -> None:
    """Reject a symlink that leaves its folder, unless its target has the same suffix.

    Overlays link to each other's ebuilds and eclasses. A link to any other file could leak that
    file's content.
    """
    suffix = os.path.splitext(path)[1]
    if _leaves_its_folder(path) and not os.path.realpath(path).endswith(suffix):
        raise SourcingError(f"{os.path.basename(path)} is a link to a file that is no {suffix}")


def _leaves_its_folder(path: str) -> bool:
    return os.path.dirname(os.path.realpath(path)) != os.path.realpath(os.path.dirname(path))


def _eclass_file_name(command: str, name: str) -> str:
    if not _ECLASS_NAME.fullmatch(name):
        raise SourcingError(f"{command}: {name!r} is not a valid eclass name")
    return f"{name}.eclass"
