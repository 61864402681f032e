"""Writes a package.use line as it was asked for: a whole USE_EXPAND group, or a wide atom."""

import re
from collections.abc import Collection, Iterator, Sequence

from useflagtui.errors import InputError, near_matches
from useflagtui.planning.changes import UseLine
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import (
    EditError,
    Texts,
    drop_from_entries,
    first_that_works,
    with_texts,
)
from useflagtui.planning.editing.file_choice import file_for, files_for_global_line
from useflagtui.planning.editing.global_flags import clear_use, global_state
from useflagtui.pms.atom import FLAG, Atom, parse_atom
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import EVERY_PACKAGE, PACKAGE_USE, Configuration
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting, from_entries
from useflagtui.system.files import split_lines
from useflagtui.system.shell_config import Value

_WORD = re.compile(rf"[-%]?(?:{FLAG}|\*)")


def atom_of(line: UseLine) -> Atom:
    """Return a line's atom. Raise InputError unless the line is one that package.use takes."""
    atom = parse_atom(line.atom, wildcards=True)
    words = line.words.split(" ")
    if (
        atom.use
        or atom.blocker
        or not all(map(_WORD.fullmatch, words))
        or not re.fullmatch(r"\w*", line.group)
    ):
        raise InputError(f"{str(line)!r} is not a valid line for package.use")
    return atom


def wanted_state(line: UseLine, flag: str) -> bool | None:
    """Return the state that a line gives a flag, or None if it does not set it."""
    covering = (state for name, state in reversed(line.flags.items()) if _covers(name, flag))
    return next(covering, None)


def wanted_states(line: UseLine, flags: Collection[str]) -> dict[str, bool | None]:
    """Return what `wanted_state` does for each of these flags that the line covers."""
    states: dict[str, bool | None] = {}
    for name, state in line.flags.items():
        states |= {flag: state for flag in flags if _covers(name, flag)}
    return states


def _covers(name: str, flag: str) -> bool:
    return flag.startswith(name[:-1]) if name[-1] == "*" else name == flag


def write_line(config: Configuration, line: UseLine, comments: Sequence[str]) -> Configuration:
    """Return the configuration with the line in it, and without the words that it replaces."""
    atom = atom_of(line)
    if line.group and line.group not in config.groups:
        hint = near_matches(line.group, config.groups)
        raise InputError(f"{line.group} is no USE_EXPAND variable of this profile{hint}")
    if line == UseLine(EVERY_PACKAGE, "-*"):
        return with_texts(config, clear_use(config, comments))
    if line.atom == EVERY_PACKAGE and (assigned := _assignment(config, line.group)):
        return with_texts(config, _rewrite_variable(config, assigned, line))
    entries = [e for e in config.package_use.entries if _is_replaced(e, line, atom)]
    replaced = [s for s in from_entries(entries, USER_PACKAGE_USE) if _replaces(line, s)]
    words = [word for word in line.words.split() if word[0] != "%"]
    if _stands_already(replaced, line):
        return config
    homes = [setting.origin.file for setting in replaced if setting.subject == line.atom][-1:]
    config = with_texts(config, drop_from_entries(config, replaced))
    if not words:
        return config

    def works(edited: Configuration) -> bool:
        plain = (flag for flag, on in line.flags.items() if flag[-1] != "*" and on is not None)
        return line.atom != EVERY_PACKAGE or all(
            global_state(edited, flag) == wanted_state(line, flag) for flag in plain
        )

    candidates = _candidates(config, line._replace(words=" ".join(words)), atom, homes, comments)
    if edited := first_that_works(config, candidates, works):
        return edited
    raise EditError(f"make.conf or package.env overrides the line {line}")


def _is_replaced(entry: Entry, line: UseLine, atom: Atom) -> bool:
    """A line for a name also replaces the entries for its slots and versions, which would win."""
    is_whole_name = atom == Atom(atom.name) and not atom.has_wildcard
    return entry.written == line.atom or (is_whole_name and entry.atom.name == atom.name)


def _replaces(line: UseLine, setting: Setting) -> bool:
    return any(_covers(name, setting.flag) for name in line.flags)


def _stands_already(replaced: Sequence[Setting], line: UseLine) -> bool:
    written = [(setting.subject, setting.flag, setting.on) for setting in replaced]
    return written == [(line.atom, flag, on) for flag, on in line.flags.items()]


def _candidates(
    config: Configuration, line: UseLine, atom: Atom, homes: list[str], comments: Sequence[str]
) -> Iterator[Texts]:
    root, table = config.root, config.package_use
    same = [entry for entry in table.entries if entry.written == line.atom]
    for entry in same[-1:] if line.atom != EVERY_PACKAGE and "*" not in line.words else ():
        _, number, file = entry.origin
        text = root.text(file)
        if not line.group and not entry_lines.required_by(split_lines(text), number):
            for flag, enabled in line.flags.items():
                text = entry_lines.add_flag(text, number, flag, bool(enabled))
            yield {file: entry_lines.add_comments(text, number, comments)}
    if line.atom == EVERY_PACKAGE:
        homes = [*homes, *files_for_global_line(root, same, line.group)]
    elif atom.name == EVERY_PACKAGE:
        homes = [*homes, *files_for_global_line(root, table.written_as(EVERY_PACKAGE), "")]
    else:
        # Of two lines with one atom the later wins, so the new one goes after the others.
        homes = [*(e.origin.file for e in same[-1:]), *homes]
        homes.append(file_for(root, PACKAGE_USE, table.entries, atom.name))
    for file in homes:
        yield {file: entry_lines.append_line(root.text(file), str(line), comments)}


def _assignment(config: Configuration, group: str) -> Value | None:
    """Return where make.conf sets a group. That overrides any `*/*` line for it."""
    files = (config.variables.make_conf, *config.variables.global_env)
    return next((file[group] for file in reversed(files) if group in file), None)


def _rewrite_variable(config: Configuration, assigned: Value, line: UseLine) -> Texts:
    values = assigned.text.split()
    for word in line.words.split():
        if word[0] in "-%" and word[1:] != "*" and "*" in values:
            raise EditError(
                f'{assigned.origin} sets {line.group}="*", so name the values to keep:'
                f" {line.group}: -* VALUE ..."
            )
        if word[0] in "-%":
            values = [value for value in values if word[1:] not in ("*", value)]
        elif word not in values:
            values.append(word)
    file = assigned.origin.file
    text = config.root.text(file)
    if values == assigned.text.split():
        return {}
    return {file: f'{text[: assigned.start]}"{" ".join(values)}"{text[assigned.end :]}'}
