"""A console for Gentoo USE flags.

The names in `__all__` are the Python API, which docs/python-api.md describes. Each is imported
when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from useflagtui.compat.finder import install as _keep_released_paths
from useflagtui.version import __version__ as __version__

if TYPE_CHECKING:
    from useflagtui.api import (
        Changes,
        FlagChange,
        GlobalChange,
        InputError,
        Observer,
        Plan,
        System,
        UseflagtuiError,
        apply_plan,
        check_required_use,
        find_package,
        make_fixed_plan,
        make_plan,
        open_root,
        open_vdb,
        read_flags,
    )

__all__ = [
    "Changes",
    "FlagChange",
    "GlobalChange",
    "InputError",
    "Observer",
    "Plan",
    "System",
    "UseflagtuiError",
    "apply_plan",
    "check_required_use",
    "find_package",
    "make_fixed_plan",
    "make_plan",
    "open_root",
    "open_vdb",
    "read_flags",
]

_keep_released_paths()

if not TYPE_CHECKING:  # mypy would accept any name from a module that has __getattr__

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("useflagtui.api"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
