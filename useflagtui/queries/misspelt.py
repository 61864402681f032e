"""What a word in the configuration may have been meant to say, when no such flag exists."""

import difflib
import re
from collections.abc import Callable, Collection

from useflagtui.system.system import System

_ALIKE = 0.84


def flag_exists(system: System, flag: str) -> bool:
    """Return whether an installed package has a flag, or a repository describes it."""
    is_known = flag in system.derived(_installed_flags) or system.descriptions.knows(flag)
    return is_known or system.policy.is_implicit(flag, "8")


def _installed_flags(system: System) -> frozenset[str]:
    return frozenset(flag for entry in system.vdb.entries for flag in entry.iuse)


def meant_globally(system: System, flag: str) -> list[str]:
    return meant_among(
        flag, {*system.derived(_installed_flags), *system.descriptions.general}, system.group_of
    )


def meant_among(flag: str, known: Collection[str], group_of: Callable[[str], str]) -> list[str]:
    """Return the known flags that a word may stand for. The surest kind of guess comes alone."""
    group = group_of(flag)
    prefix = f"{group.lower()}_" if group else ""
    value = flag.removeprefix(prefix)
    guesses = (
        # It is spelt with other capitals or separators, as pt_BR is for pt-BR.
        lambda name: _plain(name) == _plain(flag),
        # It has moved into a group, as ithreads has, or it has slipped into one on its line.
        lambda name: name.endswith(f"_{flag}") and name == f"{group_of(name).lower()}_{flag}",
        lambda name: bool(group) and name == value,
        # A language has no variant for that country, as de has none for de_DE.
        lambda name: group == "L10N" and name == prefix + re.split("[_-]", value)[0],
    )
    for is_meant in guesses:
        if found := sorted(filter(is_meant, known)):
            return found
    # Another number is another version of something, and no slip of the finger.
    values = [name.removeprefix(prefix) for name in known if name.startswith(prefix)]
    others = [other for other in values if _letters(other) != _letters(value)]
    close = difflib.get_close_matches(value, others, n=2, cutoff=_ALIKE)
    return [prefix + other for other in close if value not in other and other not in value]


def _plain(flag: str) -> str:
    return flag.lower().replace("_", "-").replace(".", "-")


def _letters(flag: str) -> str:
    return "".join(filter(str.isalpha, flag))
