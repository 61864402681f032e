"""The set /etc/portage/sets/optfeature, which keeps the packages of optional features installed."""

import os
import re
from typing import NamedTuple

from useflagtui.system.config.set_definitions import USER_SETS
from useflagtui.system.files import Origin, Root, split_lines

SET_NAME = "@optfeature"
FEATURE_SET = f"{USER_SETS}/optfeature"
WORLD_SETS = "var/lib/portage/world_sets"
_COMMENT = re.compile(r"# optional feature of (\S+): ?(.*?)\s*")


class FeatureLine(NamedTuple):
    """One atom in the set that stands under our comment. The admin's own lines have none."""

    origin: Origin
    atom: str
    package: str  # category/name
    description: str


def own_set(root: Root) -> tuple[str, str]:
    """Return the file that takes our lines, and the name of its set.

    If the path is a folder, each file in it is a set of its own for Portage.
    """
    file = root.find(FEATURE_SET)
    if os.path.isdir(file):
        return f"{file}/useflagtui", f"{SET_NAME}/useflagtui"
    return file, SET_NAME


def comment_for(name: str, description: str) -> str:
    """Return the comment above an atom, without its `#`."""
    return f"optional feature of {name}: {description}"


def read_feature_lines(root: Root) -> list[FeatureLine]:
    """Return our lines of the set."""
    found = []
    for line in root.lines(root.join(FEATURE_SET)):
        above = split_lines(root.text(line.origin.file))[: line.origin.line - 1][-1:]
        if comment := _COMMENT.fullmatch("".join(above)):
            found.append(FeatureLine(line.origin, line.words[0], comment[1], comment[2]))
    return found
