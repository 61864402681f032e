"""A temporary configuration root that shows edits to emerge without writing them."""

import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from useflagtui.planning.changes import FileEdit

# These folders may hold an edited file. Everything else is a symlink to the real thing.
_MIRRORED = re.compile(r"etc(/portage(/(package\.|profile|make\.conf|sets).*)?)?")


@contextmanager
def shadow_config(root: str, edits: Iterable[FileEdit]) -> Iterator[str]:
    """Yield a folder for emerge's --config-root, in which the edits have been made."""
    left = {edit.file: edit.after for edit in edits}
    with tempfile.TemporaryDirectory(prefix="useflagtui-") as shadow:
        _mirror(root, shadow, "", left)
        for file, content in left.items():
            _write(os.path.join(shadow, _inside(root, file)), content)
        yield shadow


def _inside(root: str, file: str) -> str:
    relative = os.path.relpath(file, root)
    if not _MIRRORED.fullmatch(os.path.dirname(relative)):
        raise OSError(f"{file} lies outside /etc/portage, so emerge cannot be shown its edit")
    return relative


def _mirror(folder: str, shadow: str, relative: str, left: dict[str, bytes | None]) -> None:
    """Fill a folder of the shadow, and take the edits that it has made out of `left`."""
    new = (os.path.basename(file) for file in left if os.path.dirname(file) == folder)
    for name in {*os.listdir(folder), *new}:
        real, path = os.path.realpath(os.path.join(folder, name)), os.path.join(relative, name)
        if real in left:
            _write(os.path.join(shadow, path), left.pop(real))
        elif _MIRRORED.fullmatch(path) and os.path.isdir(real):
            os.mkdir(os.path.join(shadow, path))
            _mirror(real, shadow, path, left)
        else:
            os.symlink(real, os.path.join(shadow, path))


def _write(path: str, content: bytes | None) -> None:
    if content is not None:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "xb") as file:
            file.write(content)
