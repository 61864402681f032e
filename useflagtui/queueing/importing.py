"""Reads package.use lines, from a file, a wiki page or emerge's own advice, as changes."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from useflagtui.errors import InputError, near_matches
from useflagtui.planning.changes import Changes, GlobalChange, UseLine
from useflagtui.planning.editing.candidate_edits import EditError
from useflagtui.planning.editing.edit import edit_shared
from useflagtui.planning.editing.global_flags import global_state
from useflagtui.planning.editing.use_lines import wanted_states
from useflagtui.pms.atom import FLAG, AtomError, parse_atom
from useflagtui.system.atom_table import specificity
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.files import split_words
from useflagtui.system.system import System

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ADVICE = re.compile(r"The following (.+?) changes are necessary to proceed")
_WORD = re.compile(rf"([-+]?)({FLAG}|\*|{FLAG}_\*)")


def import_lines(system: System, changes: Changes, text: str, source: str) -> tuple[Changes, int]:
    """Return the changes with what the text sets, and the number of its lines that already hold.

    Raise InputError, which names the line in `source`, if one cannot be read.
    """
    config = system.config
    if config is None:
        raise InputError("there is no configuration to import into")
    rows = []
    for number, words in _rows(system, text, source):
        try:
            rows.append(list(_lines_in(config, words)))
        except InputError as error:
            raise InputError(f"{source}:{number}: {error}; nothing is imported") from None
    if not rows:
        raise InputError(f"{source} holds no line for package.use")
    # A line for a name replaces those for its versions, so it has to be written before them.
    rows.sort(key=lambda row: specificity(parse_atom(row[0].atom, wildcards=True)))
    held = 0
    wide = [row for row in rows if parse_atom(row[0].atom, wildcards=True).has_wildcard]
    for row in wide:
        before, changes = changes, _with_wide(config, changes, row)
        held += changes == before
    with suppress(EditError):  # The plan will say so.
        config = edit_shared(config, changes, system.moves)
    names: dict[str, list[list[UseLine]]] = {}
    for row in rows[len(wide) :]:
        names.setdefault(parse_atom(row[0].atom, wildcards=True).name, []).append(row)
    for same_name in names.values():
        if all(_holds(system, config, line) for row in same_name for line in row):
            held += len(same_name)
            continue
        for line in (line for row in same_name for line in row):
            changes = changes.with_line(line)
    return changes, held


def _rows(system: System, text: str, source: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Yield the numbers and words of the lines that count. In emerge's output, few of them do."""
    text = _COLOUR.sub("", text.removeprefix("\ufeff"))
    is_advice = bool(_ADVICE.search(text))
    is_inside = not is_advice
    for number, row in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        words = split_words(row)
        if heading := _ADVICE.search(row):
            is_inside = heading[1] == "USE"
            if not is_inside:
                system.root.warn(
                    f"{source}:{number}: {heading[1]} changes are not imported; see --allow"
                )
        elif is_advice and not row.strip():
            is_inside = False
        elif is_inside and words and not (is_advice and words[0] == "(see"):
            yield number, words


def _lines_in(config: Configuration, words: tuple[str, ...]) -> Iterator[UseLine]:
    """Yield one UseLine for the plain flags of a line, and one for each of its groups."""
    written, *rest = words
    try:
        atom = parse_atom(written, wildcards=True)
    except AtomError as error:
        raise InputError(str(error)) from None
    if atom.use or atom.blocker:
        raise InputError(f"{written!r} may hold no USE dependency or blocker here")
    parts: list[tuple[str, list[str]]] = [("", [])]
    for word in rest:
        group, found = word[:-1].upper(), _WORD.fullmatch(word)
        if word[-1] == ":" and group in config.groups:
            parts.append((group, []))
        elif word[-1] == ":":
            hint = near_matches(group, config.groups)
            raise InputError(f"{group} is no USE_EXPAND variable of this profile{hint}")
        elif found is None or (word == "*" and not parts[-1][0]):
            raise InputError(f"{word!r} is not a flag")
        elif found[2].endswith("_*") and found[2][:-2].upper() in config.groups:
            label = parts[-1][0]
            parts += [(found[2][:-2].upper(), [f"{found[1].strip('+')}*"]), (label, [])]
        elif found[2].endswith("_*"):
            raise InputError(f"{word!r} names no USE_EXPAND variable of this profile")
        else:
            parts[-1][1].append(word.removeprefix("+"))
    if not any(flags for _, flags in parts):
        raise InputError(f"{written} has no flag after it")
    yield from (UseLine(written, " ".join(flags), group) for group, flags in parts if flags)


def _with_wide(config: Configuration, changes: Changes, row: list[UseLine]) -> Changes:
    """Return the changes with the lines for a wildcard atom, as far as they are not there yet."""
    for line in row:
        if line.atom == EVERY_PACKAGE and not line.group:
            changes = _with_global_words(config, changes, line)
        elif changes.lines or edit_shared(config, Changes(lines=(line,))).root.edits:
            changes = changes.with_line(line)
    return changes


def _with_global_words(config: Configuration, changes: Changes, line: UseLine) -> Changes:
    clearing = UseLine(EVERY_PACKAGE, "-*")
    for word in line.words.split():
        change = GlobalChange(word.lstrip("-"), word[0] != "-")
        if word == "-*":
            changes = replace(changes, global_flags=()).with_line(clearing)
        elif clearing in changes.lines or global_state(config, change.flag) != change.enabled:
            changes = changes.with_global(change)
        else:
            changes = changes.without_global(change.flag)
    return changes


def _holds(system: System, config: Configuration, line: UseLine) -> bool:
    """Return whether every version that a line names has its flags, or has them locked."""
    atom = parse_atom(line.atom, wildcards=True)
    packages = [
        *system.vdb.matching(atom),
        *filter(atom.matches, system.repositories.ebuilds(atom.name)),
    ]
    if not packages:
        return edit_shared(config, Changes(lines=(line,))).root.edits == config.root.edits
    for package in packages:
        state = config.use(system.subject(package))
        for flag, enabled in wanted_states(line, package.iuse).items():
            is_held = state.lock(flag) and flag not in state.stable_masked
            if (flag in state.enabled) != enabled and not is_held:
                return False
    return True
