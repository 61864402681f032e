"""Reads emerge's output: its list of merges, the packages that failed, and their messages."""

import re
from collections.abc import Iterable, Sequence

from useflagtui.backend.emerge.installer import MergeList
from useflagtui.pms.version import split_version

_LISTED = re.compile(r"\[(ebuild|binary|uninstall)\b([^\]]*)\] +([^\s:]+)(.*)")
_VARIABLE = re.compile(r'(\w+)="([^"]*)"')
_FAILED = re.compile(r">>> Failed to (?:emerge|install|execute postinst for) ([^\s,:]+/[^\s,:]+)")
_REPOSITORY = re.compile(r"\S*?::([\w-]+)")
_MESSAGES = re.compile(r" \* Messages for package ([^\s:]+)")
_LOG_FILE = re.compile(r">>> +'(/.+)'$")


def parse_pretend(lines: Iterable[str], foreign_root: str = "") -> MergeList:
    """Return what `emerge --pretend --verbose` has listed.

    `foreign_root` is the root that emerge was told to work on, if that is not its own.
    """
    merges: dict[str, dict[str, bool]] = {}
    marks: dict[str, str] = {}
    removals = set()
    for kind, letters, cpv, rest in (f.groups() for line in lines if (f := _LISTED.match(line))):
        if kind == "uninstall":
            removals.add(cpv)
            continue
        cpv = _without_build_number(cpv)
        if foreign_root and f" to {foreign_root}/" not in rest:
            cpv += " into this machine, outside the root"  # emerge does this with BDEPEND.
        marks[cpv] = letters
        flags = merges[cpv] = {}
        for variable, value in _VARIABLE.findall(rest):
            prefix = "" if variable == "USE" else f"{variable.lower()}_"
            for word in (word.strip("(){}*%") for word in value.split()):
                flags[prefix + word.removeprefix("-")] = not word.startswith("-")
    return MergeList(
        merges,
        frozenset(removals),
        unfetched=tuple(cpv for cpv, letters in marks.items() if "F" in letters),
        interactive=tuple(cpv for cpv, letters in marks.items() if "I" in letters),
    )


def read_merge_list(lines: Sequence[str], foreign_root: str = "") -> MergeList:
    """Return all that emerge's listing says: as `parse_pretend`, and where each package is from."""
    listed = [found for found in map(_LISTED.match, lines) if found and found[1] != "uninstall"]
    origins = {_without_build_number(found[3]): found for found in listed}
    named = {cpv: _REPOSITORY.match(found[4]) for cpv, found in origins.items()}
    return parse_pretend(lines, foreign_root)._replace(
        listing=tuple(filter(str.strip, lines)),
        binaries=frozenset(cpv for cpv, found in origins.items() if found[1] == "binary"),
        repositories={cpv: found[1] for cpv, found in named.items() if found},
        is_binhost_down=any("Error fetching binhost" in line for line in lines),
    )


def _without_build_number(cpv: str) -> str:
    """Return a package without the number that follows a binary package's version."""
    parts = split_version(cpv)
    return parts[0] if parts and split_version(parts[0]) else cpv


class FailureReader:
    """Collects from emerge's output each package that failed, with the path of its build log."""

    def __init__(self) -> None:
        self.logs: dict[str, str] = {}
        self._latest = ""

    def read(self, line: str) -> None:
        if not line.startswith(">>> "):
            return
        if failed := _FAILED.match(line):
            self._latest = failed[1]
            self.logs.setdefault(self._latest, "")
        elif self._latest and (log := _LOG_FILE.match(line)):
            self.logs[self._latest], self._latest = log[1], ""


class MessageReader:
    """Collects each package's elog and ewarn lines, which emerge repeats when it ends."""

    def __init__(self) -> None:
        self.messages: dict[str, list[str]] = {}
        self._package = ""
        self._is_in_text = False

    def read(self, line: str) -> None:
        # A heading may be followed by the log's name. The text lies between two empty lines.
        if heading := _MESSAGES.match(line):
            self._package, self._is_in_text = heading[1], False
        elif not self._package:
            return
        elif not self._is_in_text:
            self._is_in_text = not line
        elif line.startswith(" *"):
            self.messages.setdefault(self._package, []).append(line[3:].rstrip())
        else:
            self._package = ""
