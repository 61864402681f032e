"""The format of repos.conf and binrepos.conf, with the variables that Portage predefines there."""

import configparser
from collections.abc import Callable, Mapping
from typing import Any

# These are the values inside the root, where `Root.locate` then looks.
_PREDEFINED = {"EPREFIX": "", "EROOT": "/", "PORTAGE_CONFIGROOT": "/", "ROOT": "/"}


class _Expansion(configparser.BasicInterpolation):
    """Expands `%(NAME)s`. A value that cannot be expanded stays as written, with a warning."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn

    def before_get(self, parser: Any, section: str, option: str, value: str, defaults: Any) -> str:
        known = {name.lower(): text for name, text in _PREDEFINED.items()} | dict(defaults)
        try:
            return super().before_get(parser, section, option, value, known)
        except configparser.InterpolationError:
            self._warn(f"Portage cannot expand {option} = {value} in [{section}]; write %% for %")
            return value


def new_parser(
    warn: Callable[[str], None], defaults: Mapping[str, str] | None = None
) -> configparser.ConfigParser:
    return configparser.ConfigParser(defaults, strict=False, interpolation=_Expansion(warn))
