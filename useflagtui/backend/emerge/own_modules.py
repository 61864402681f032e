"""Keeps this program importable while emerge moves or replaces its files.

A change of PYTHON_TARGETS rebuilds useflagtui and its libraries under the running process.
"""

import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.abc import SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from types import ModuleType

_ALWAYS = ("useflagtui", "platformdirs", "pyparsing", "rich")
_FOR_THE_CONSOLE = (
    "textual",
    "linkify_it",
    "markdown_it",
    "mdit_py_plugins",
    "mdurl",
    "pygments",
    "typing_extensions",
    "uc_micro",
)


@cache
def keep_own_modules() -> None:
    """Read the source of every module that may still be imported, once for the process."""
    from useflagtui.system.repos.sourcing.script import read_library

    read_library()
    kept = _KeptModules()
    for name in (*_ALWAYS, *(_FOR_THE_CONSOLE if "textual" in sys.modules else ())):
        spec = find_spec(name)
        if spec and spec.origin:
            kept.read(name, spec.origin)
    sys.meta_path.insert(0, kept)


class _KeptModules(SourceLoader):
    """Imports a module from memory if its file is no longer as it was."""

    def __init__(self) -> None:
        self._paths: dict[str, str] = {}
        self._sources: dict[str, bytes] = {}

    def read(self, name: str, path: str) -> None:
        """Keep a module, or a package with everything in it."""
        source = _content(path)
        if source is None:
            return
        self._paths[name], self._sources[path] = path, source
        folder, file = os.path.split(path)
        for child in os.listdir(folder) if file == "__init__.py" else ():
            if not child.endswith(".py"):
                self.read(f"{name}.{child}", f"{folder}/{child}/__init__.py")
            elif child != file:
                self.read(f"{name}.{child.removesuffix('.py')}", f"{folder}/{child}")

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        file = self._paths.get(fullname)
        if file is None or _content(file) == self._sources[file]:
            return None
        return spec_from_file_location(fullname, file, loader=self)

    def get_filename(self, fullname: str) -> str:
        return self._paths[fullname]

    def get_data(self, path: str) -> bytes:
        if path not in self._sources:
            raise FileNotFoundError(path)
        return self._sources[path]


def _content(path: str) -> bytes | None:
    with suppress(OSError), open(path, "rb") as file:
        return file.read()
    return None
