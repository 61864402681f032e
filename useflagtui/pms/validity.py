"""Finds metadata that an ebuild's EAPI does not allow. Portage masks such an ebuild."""

import re
from collections.abc import Callable
from functools import cache

from useflagtui.pms.atom import FLAG
from useflagtui.pms.dependencies import DEPENDENCY_KEYS
from useflagtui.pms.eapi import at_least

# The first EAPI that has each feature of a dependency string, and how to recognise it.
_DEPENDENCY_FEATURES = (
    (1, "a slot dependency", r"(?<!:):[\w*=]"),
    (2, "a USE dependency", r"\["),
    (2, "a strong blocker", r"!!"),
    (4, "a default in a USE dependency", r"\([+-]\)"),
    (5, "a sub-slot or a slot operator", r"(?<!:):[\w+.-]*[/=*]"),
)
_CONDITIONAL_KEYS = ("LICENSE", "PROPERTIES", "RESTRICT", "SRC_URI")
_TESTED_FLAG = re.compile(r"(?<![\w+@-])([\w+@-]++)(?:\([+-]\))?[?=]")


def why_invalid(get: Callable[[str], str], eapi: str, has_flag: Callable[[str], bool]) -> str:
    """Return what is wrong with an ebuild's metadata, or "" if nothing is.

    `get` returns the value of a key. `has_flag` says whether the ebuild may test a flag.
    """
    if not at_least(eapi, 1) and any(word[0] in "+-" for word in get("IUSE").split()):
        return f"EAPI {eapi} does not allow defaults in IUSE"
    if not at_least(eapi, 4) and get("REQUIRED_USE"):
        return f"EAPI {eapi} does not allow REQUIRED_USE"
    text = " ".join(map(get, DEPENDENCY_KEYS))
    for feature, pattern in _features_after(eapi):
        if re.search(pattern, text):
            return f"EAPI {eapi} does not allow {feature}"
    if flag := _unknown_flag(text.split(), has_flag):
        return f"its dependencies test {flag}, which is not in IUSE"
    for key in (key for key in _CONDITIONAL_KEYS if "?" in get(key)):
        conditions = [word for word in get(key).split() if word[-1] == "?"]
        if flag := _unknown_flag(conditions, has_flag):
            return f"its {key} tests {flag}, which is not in IUSE"
    for flag in dict.fromkeys(re.findall(FLAG, get("REQUIRED_USE"))):
        if not has_flag(flag):
            return f"its REQUIRED_USE names {flag}, which is not in IUSE"
    return ""


@cache
def _features_after(eapi: str) -> list[tuple[str, str]]:
    return [(name, sign) for first, name, sign in _DEPENDENCY_FEATURES if not at_least(eapi, first)]


def _unknown_flag(words: list[str], has_flag: Callable[[str], bool]) -> str:
    tested = set[str]().union(*map(_tested_flags, set(words)))
    return min((flag for flag in tested if not has_flag(flag)), default="")


@cache
def _tested_flags(word: str) -> tuple[str, ...]:
    return tuple(_TESTED_FLAG.findall(word.rpartition("[")[2])) if word[-1] in "?]" else ()
