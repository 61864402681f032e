"""The syntax and ordering of package versions."""

import re
from functools import cache
from typing import Any

from useflagtui.errors import InputError

_NUMBERS, _SUFFIXES = r"[0-9]+(?:\.[0-9]+)*", r"(?:_(?:alpha|beta|pre|rc|p)[0-9]*)*"
VERSION = rf"{_NUMBERS}[a-z]?{_SUFFIXES}(?:-r[0-9]+)?"
_PARTS = re.compile(rf"({_NUMBERS})([a-z]?)({_SUFFIXES})(?:-r([0-9]+))?")
_SUFFIX = re.compile(r"_([a-z]+)([0-9]*)")
_NAME_AND_VERSION = re.compile(rf"(.+)-({VERSION})")
_SUFFIX_RANK = {"alpha": -4, "beta": -3, "pre": -2, "rc": -1, "p": 1}
_END_OF_SUFFIXES = (0, 0)

VersionKey = tuple[Any, ...]


@cache
def version_key(version: str) -> VersionKey:
    """Return a key that sorts versions in PMS order. Its last item is the revision."""
    parts = _PARTS.fullmatch(version)
    if not parts:
        raise InputError(f"{version!r} is not a valid version")
    numbers, letter, suffixes, revision = parts.groups()
    first, *rest = numbers.split(".")
    # A leading zero makes a component a decimal fraction, which is below every whole number.
    components = tuple([(0, n.rstrip("0")) if n[0] == "0" else (1, int(n)) for n in rest])
    ranks = [(_SUFFIX_RANK[name], int(n or 0)) for name, n in _SUFFIX.findall(suffixes)]
    return int(first), components, letter, (*ranks, _END_OF_SUFFIXES), int(revision or 0)


def without_revision(version: str) -> str:
    return version.partition("-r")[0]


def starts_with(version: str, prefix: str) -> bool:
    """Return whether a version matches a prefix as in `=name-1.2*`.

    The prefix 1.2 matches 1.2 and 1.2.3, but not 1.20.
    """
    version, prefix = _strip_zeros(version), _strip_zeros(prefix)
    if not version.startswith(prefix):
        return False
    following = version[len(prefix) : len(prefix) + 1]
    return following in "._-" or following.isdigit() != prefix[-1].isdigit()


def _strip_zeros(version: str) -> str:
    stripped = version.lstrip("0")
    return stripped if stripped[:1].isdigit() else f"0{stripped}"


def split_version(text: str) -> tuple[str, str] | None:
    """Split text like `dev-vcs/git-2.54.0` into name and version.

    Return None if it has no version.
    """
    found = _NAME_AND_VERSION.fullmatch(text)
    return (found[1], found[2]) if found else None


def name_of(cpv: str) -> str:
    """Return the category/name of a category/name-version, or "" if it has no version."""
    parts = split_version(cpv)
    return parts[0] if parts else ""
