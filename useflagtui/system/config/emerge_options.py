"""Splits emerge's options, such as those in EMERGE_DEFAULT_OPTS, the way emerge does."""

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError

_SHORT = {
    "1": "oneshot",
    "A": "alert",
    "B": "buildpkgonly",
    "C": "unmerge",
    "D": "deep",
    "F": "fetch-all-uri",
    "G": "getbinpkgonly",
    "K": "usepkgonly",
    "N": "newuse",
    "O": "nodeps",
    "P": "prune",
    "S": "searchdesc",
    "U": "changed-use",
    "V": "version",
    "W": "deselect",
    "X": "exclude",
    "a": "ask",
    "b": "buildpkg",
    "c": "depclean",
    "d": "debug",
    "e": "emptytree",
    "f": "fetchonly",
    "g": "getbinpkg",
    "h": "help",
    "j": "jobs",
    "k": "usepkg",
    "l": "load-average",
    "n": "noreplace",
    "o": "onlydeps",
    "p": "pretend",
    "q": "quiet",
    "r": "resume",
    "s": "search",
    "t": "tree",
    "u": "update",
    "v": "verbose",
    "w": "select",
}
_SHORT_OPTION = r"(X)(.*)|([Djl])([0-9.]+)|(.)"
# These take the next word whatever it is. Any other option takes it only if it is no atom or set.
_TAKES_TEXT = r"(?:.+-)?(?:exclude|include|atoms|root)|rebuild-ignore|sysroot|prefix|accept-.+"
_ATOM_OR_SET = r"@.*|.*/.*|world|system"


class EmergeOption(NamedTuple):
    """One option by its long name, without the dashes. `value` is None if it was given none."""

    name: str
    value: str | None = None

    def __str__(self) -> str:
        return f"--{self.name}" if self.value is None else f"--{self.name}={self.value}"


def split_default_options(text: str) -> list[EmergeOption]:
    """Return the options in a value of EMERGE_DEFAULT_OPTS."""
    try:
        return parse_options(shlex.split(text))
    except ValueError as error:
        raise InputError(f"EMERGE_DEFAULT_OPTS cannot be split into words: {error}") from None


def parse_options(words: Sequence[str]) -> list[EmergeOption]:
    """Return the options among these words, in order. Atoms and sets are left out."""
    options: list[EmergeOption] = []
    may_take_value = False
    for word in words:
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            options.append(EmergeOption(name, value if equals else None))
        elif word.startswith("-"):
            options += _short_options(word[1:])
        elif may_take_value and _is_value(options[-1].name, word):
            options[-1] = options[-1]._replace(value=word)
        may_take_value = word.startswith("-") and bool(options) and options[-1].value is None
    return options


def _short_options(letters: str) -> Iterator[EmergeOption]:
    for found in re.finditer(_SHORT_OPTION, letters):
        letter = found[1] or found[3] or found[5]
        if letter not in _SHORT:
            raise InputError(f"emerge has no option -{letter}, which stands in -{letters}")
        yield EmergeOption(_SHORT[letter], found[2] or found[4] or None)


def _is_value(name: str, word: str) -> bool:
    return bool(re.fullmatch(_TAKES_TEXT, name)) or not re.fullmatch(_ATOM_OR_SET, word)
