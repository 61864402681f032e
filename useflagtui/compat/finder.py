"""An import hook that applies the table of moves. It imports no module that is not asked for."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from useflagtui.compat.adapters import MovedMember, RenamedMember, with_released_parameters
from useflagtui.compat.moves import FUNCTIONS, MEMBERS, MODULES, NAMES, PACKAGES

_PREFIX = "useflagtui."
_CHANGED = {*FUNCTIONS, *MEMBERS, *NAMES, *PACKAGES}


class ReleasedPathFinder:
    """Finds released modules that have moved, and those of today's that had other names in them."""

    @staticmethod
    def find_spec(
        fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        name = fullname.removeprefix(_PREFIX)
        if moved := _path_today(name):
            return ModuleSpec(fullname, _MovedModuleLoader(name, moved))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(fullname, path) if name in _CHANGED else None
        if spec:
            spec.loader = _ChangedModuleLoader(name, spec.loader)  # type: ignore[assignment]
        return spec


def install() -> None:
    """Put the finder ahead of Python's own, which would load a moved package's modules twice."""
    if ReleasedPathFinder not in sys.meta_path:
        sys.meta_path.insert(0, ReleasedPathFinder)


def _path_today(name: str) -> str | None:
    """Return where a released module is now, or None if it has not moved."""
    package, _, inner = name.rpartition(".")
    if package in MODULES:
        moved = f"{MODULES[package]}.{inner}"
        folders = getattr(import_module(_PREFIX + MODULES[package]), "__path__", [])
        return moved if PathFinder.find_spec(_PREFIX + moved, folders) else None
    return MODULES.get(name)


class _MovedModuleLoader:
    """Makes the released path a second name of today's module."""

    def __init__(self, released: str, today: str) -> None:
        self._released, self._today = released, today

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        module = import_module(_PREFIX + self._today)
        _accept_released_parameters(module, self._released)
        for name in NAMES.get(self._today, ()):
            setattr(module, name, getattr(module, name))  # so that `import *` sees it
        sys.modules[placeholder.__name__] = module


class _ChangedModuleLoader:
    """Loads one of today's modules as usual, and then adds its released names."""

    def __init__(self, name: str, loader: Any) -> None:
        self._name, self._loader = name, loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        self._loader.exec_module(module)
        _accept_released_parameters(module, self._name)
        for released, today in MEMBERS.get(self._name, {}).items():
            owner, member = released.split(".")
            stand_in = MovedMember(_PREFIX + today) if ":" in today else RenamedMember(today)
            setattr(getattr(module, owner), member, stand_in)
        vars(module)["__getattr__"] = self._released_name

    def _released_name(self, name: str) -> Any:
        """Return what a name meant in the release. Python asks only for names the module lacks."""
        if today := NAMES.get(self._name, {}).get(name):
            home, _, name = today.rpartition(":")
            return getattr(import_module(_PREFIX + (home or self._name)), name)
        # `from package import module` asks for the module by name before it imports it.
        if self._name in PACKAGES and name[0] != "_" and not self._has_module(name):
            return getattr(import_module(_PREFIX + PACKAGES[self._name]), name)
        raise AttributeError(f"module {_PREFIX + self._name!r} has no attribute {name!r}")

    def _has_module(self, name: str) -> bool:
        package = sys.modules[_PREFIX + self._name]
        return PathFinder.find_spec(f"{package.__name__}.{name}", package.__path__) is not None


def _accept_released_parameters(module: ModuleType, released: str) -> None:
    for path in FUNCTIONS.get(released, ()):
        class_name, _, name = path.rpartition(".")
        owner = getattr(module, class_name) if class_name else module
        setattr(owner, name, with_released_parameters(getattr(owner, name)))
