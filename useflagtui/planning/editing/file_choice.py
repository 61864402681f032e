"""The choice of the file for a new entry, following the layout that the user already has."""

import os
import re
from collections import Counter
from collections.abc import Callable, Sequence

from useflagtui.planning.editing.foreign_files import why_foreign
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import PACKAGE_USE
from useflagtui.system.files import Root

_OWN_FILE = "useflagtui"
_GENERAL_NAME = (
    r"(?i)[\d_z-]*"
    r"(?:all|base|common|custom|defaults?|general|globals?|local|main|mine|misc|my|useflagtui|use)?"
    r"[._-]?(?:use)?[._-]?(?:flags)?(?:\.conf|\.use)?"
)
_SCHEMES: tuple[Callable[[str, str], str], ...] = (
    lambda category, name: name,
    lambda category, name: category,
    lambda category, name: f"{category}/{name}",
    lambda category, name: f"{category}-{name}",
    lambda category, name: f"{category}_{name}",
    lambda category, name: f"{category}:{name}",
)


def file_for(root: Root, path: str, entries: Sequence[Entry], name: str) -> str:
    """Return the real path of the file that should hold an entry for the package `name`.

    `path` is a file or a directory, such as package.use. In a directory, a file that already has
    the package is preferred, then the way in which the user names the other files, and then a
    file whose name says that it is for anything.
    """
    top = root.find(path)
    if not os.path.isdir(top):
        return top
    files = {entry.origin.file for entry in entries if "autounmask" not in entry.origin.path}
    files = {file for file in files if not why_foreign(root, file)}
    tended = [entry for entry in entries if entry.origin.file in files]
    if same := [entry for entry in tended if entry.atom.name == name]:
        return same[-1].origin.file
    names: dict[str, set[str]] = {}
    for entry in tended:
        if not entry.atom.has_wildcard:
            names.setdefault(entry.origin.path.removeprefix(f"{path}/"), set()).add(entry.atom.name)
    votes = Counter(
        scheme
        for file, held in names.items()
        for scheme in _SCHEMES
        if any(scheme(*one.split("/")) == file for one in held)
    )
    file = _OWN_FILE
    if "*" not in name and votes and 2 * votes.most_common(1)[0][1] >= len(names):
        file = votes.most_common(1)[0][0](*name.split("/"))
    elif general := [held for held in names if re.fullmatch(_GENERAL_NAME, held)]:
        file = max(general, key=lambda held: len(names[held]))
    if not os.path.isdir(root.find(os.path.dirname(f"{path}/{file}"))):
        file = file.replace("/", "-")
    real = root.find(f"{path}/{file}")
    if os.path.isdir(real):
        return f"{real}/{_OWN_FILE}"
    return root.find(f"{path}/{_OWN_FILE}") if why_foreign(root, real) else real


def last_file(root: Root) -> str:
    """Return the file for a line that has to win over one in a file that sorts late."""
    top = root.find(PACKAGE_USE)
    return root.find(f"{PACKAGE_USE}/zzz-{_OWN_FILE}") if os.path.isdir(top) else top


def is_general(root: Root, entry: Entry) -> bool:
    """Return whether a `*/*` entry stands in a file for global flags of any kind.

    A file such as 00cpu-flags is about one thing, and people overwrite it whole.
    """
    name = os.path.basename(entry.origin.path)
    return entry.origin.file == root.find(PACKAGE_USE) or bool(re.fullmatch(_GENERAL_NAME, name))


def files_for_global_line(root: Root, lines: Sequence[Entry], group: str) -> list[str]:
    """Return the files that may hold a new `*/*` line, best first. `lines` are those there are."""
    top = root.find(PACKAGE_USE)
    if not os.path.isdir(top):
        return [top]
    same_group = [entry for entry in lines if group and f"{group}:" in entry.words]
    general = [entry for entry in lines if is_general(root, entry)]
    own = [root.find(f"{PACKAGE_USE}/{_OWN_FILE}"), last_file(root)]
    return [*(entry.origin.file for entry in (*same_group[::-1], *general[::-1])), *own]
