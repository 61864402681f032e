"""Patterns for partly known strings, in which two private-use characters stand for any text."""

import re
from collections.abc import Iterable

# This stands for text that the package's own code may have made, so it may contain more code.
UNKNOWN = "\U0010fffd"
# This stands for text from the package manager, the user, a file name or an external program.
OUTSIDE = "\U0010fffc"

WILDCARD = re.compile(f"[{UNKNOWN}{OUTSIDE}]")
_LETTER = re.compile("[A-Za-z]")
_TELLING_LETTERS = 3


def is_known(pattern: str) -> bool:
    """Return whether the pattern has no wildcard."""
    return UNKNOWN not in pattern and OUTSIDE not in pattern


def is_telling(pattern: str) -> bool:
    """Return whether a pattern has enough letters to be treated as a name.

    For example, `src_*` has enough, but `*_*` does not.
    """
    return len(_LETTER.findall(pattern)) >= _TELLING_LETTERS


def fitting(pattern: str, names: Iterable[str]) -> list[str]:
    """Return the names that match the pattern."""
    longest = max(WILDCARD.split(pattern), key=len)
    return [name for name in names if longest in name and fits(pattern, name)]


def fits(pattern: str, text: str) -> bool:
    """Return whether the text matches the pattern. The match never backtracks."""
    first, *others = pattern.replace(OUTSIDE, UNKNOWN).split(UNKNOWN)
    if not others:
        return pattern == text
    if not text.startswith(first):
        return False
    position = len(first)
    for piece in others[:-1]:
        position = text.find(piece, position)
        if position < 0:
            return False
        position += len(piece)
    return text.endswith(others[-1], position)
