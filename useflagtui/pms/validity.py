"""Finds metadata that an ebuild's EAPI does not allow. Portage masks such an ebuild."""

import re
from collections.abc import Callable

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
    for first, feature, pattern in _DEPENDENCY_FEATURES:
        if not at_least(eapi, first) and re.search(pattern, text):
            return f"EAPI {eapi} does not allow {feature}"
    if flag := _unknown_flag(text, has_flag):
        return f"its dependencies test {flag}, which is not in IUSE"
    for key in _CONDITIONAL_KEYS:
        conditions = " ".join(word for word in get(key).split() if word[-1] == "?")
        if flag := _unknown_flag(conditions, has_flag):
            return f"its {key} tests {flag}, which is not in IUSE"
    for flag in re.findall(FLAG, get("REQUIRED_USE")):
        if not has_flag(flag):
            return f"its REQUIRED_USE names {flag}, which is not in IUSE"
    return ""


def _unknown_flag(text: str, has_flag: Callable[[str], bool]) -> str:
    # Long dependency strings repeat their words, so each distinct word is searched once.
    tests = " ".join({word.rpartition("[")[2] for word in text.split() if word[-1] in "?]"})
    return min((flag for flag in _TESTED_FLAG.findall(tests) if not has_flag(flag)), default="")
