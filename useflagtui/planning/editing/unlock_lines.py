"""Writes the lines that accept a keyword or a licence, or lift a stable mask."""

import re
from collections.abc import Iterable

from useflagtui.errors import InputError
from useflagtui.planning.changes import KEYWORDS, LICENSES, STABLE_MASKS, Unlock
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import Texts, with_texts
from useflagtui.planning.editing.file_choice import file_for
from useflagtui.pms.atom import FLAG, parse_atom
from useflagtui.system.config.configuration import (
    ACCEPT_KEYWORDS,
    PACKAGE_LICENSE,
    STABLE_MASK,
    Configuration,
)

UNLOCK_FILES = {KEYWORDS: ACCEPT_KEYWORDS, LICENSES: PACKAGE_LICENSE, STABLE_MASKS: STABLE_MASK}
# A saved queue may come from another user, so it can never say `**` or `*`.
_WORDS = {KEYWORDS: r"~\w[\w-]*", LICENSES: r"\w[\w+.-]*", STABLE_MASKS: f"-{FLAG}"}


def is_written(config: Configuration, unlock: Unlock) -> bool:
    """Return whether the user's files have this line already."""
    entries = config.unlock_tables[UNLOCK_FILES[unlock.kind]].entries
    words = {word for e in entries if e.written == f"={unlock.package}" for word in e.words}
    return words.issuperset(unlock.words.split())


def write_unlocks(config: Configuration, unlocks: Iterable[Unlock], reason: str) -> Configuration:
    """Return the configuration with a line for each unlock, placed as the user places them."""
    texts: Texts = {}
    for unlock in unlocks:
        atom, pattern = parse_atom(f"={unlock.package}"), _WORDS.get(unlock.kind)
        is_exact = atom.operator == "=" and unlock.package == f"{atom.name}-{atom.version}"
        if not (
            is_exact and pattern and all(re.fullmatch(pattern, w) for w in unlock.words.split(" "))
        ):
            raise InputError(f"{str(unlock)!r} is no valid line of the kind {unlock.kind!r}")
        if not is_written(config, unlock):
            path = UNLOCK_FILES[unlock.kind]
            file = file_for(config.root, path, config.unlock_tables[path].entries, atom.name)
            comments = [reason, unlock.needed_by and entry_lines.REQUIRED_BY + unlock.needed_by]
            old = texts.get(file, config.root.text(file))
            texts[file] = entry_lines.append_line(old, str(unlock), comments)
    return with_texts(config, texts)
