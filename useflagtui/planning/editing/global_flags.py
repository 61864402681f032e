"""The smallest edit that sets a flag for all packages, made where the user keeps such flags."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import (
    EditError,
    Texts,
    drop_from_entries,
    first_that_works,
)
from useflagtui.planning.editing.file_choice import files_for_global_line, is_general
from useflagtui.planning.editing.read_back import differences
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting
from useflagtui.system.shell_config import Value

_TRAILING_SPACE = r"(?:\s|\\\r?\n)*\Z"


def global_setting(config: Configuration, flag: str) -> Setting | None:
    """Return the setting that decides a flag for packages with no setting of their own.

    None means that the default in the IUSE of each package decides.
    """
    return config.evaluate(None, frozenset({flag})).decided.get(flag)


def global_state(config: Configuration, flag: str) -> bool | None:
    """Return whether a flag is on globally, or None if nothing sets it globally."""
    setting = global_setting(config, flag)
    return setting.on if setting else None


def set_global_flag(
    config: Configuration, flag: str, enabled: bool | None, comments: Sequence[str]
) -> Configuration:
    """Return the configuration with a flag set globally, or unset if `enabled` is None.

    Raise EditError if no edit to make.conf or package.use can do that.
    """
    own = [s for s in config.global_layer.settings if s.flag == flag and is_editable(config, s)]
    if not own if enabled is None else global_state(config, flag) == enabled:
        return config

    def works(edited: Configuration) -> bool:
        reached = enabled is None or global_state(edited, flag) == enabled
        others = {difference.subject for difference in differences(config, edited, ())}
        is_contained = others <= _helpers_of_use(config)
        return reached and is_contained and _rest(edited, flag) == _rest(config, flag)

    candidates = (
        [drop_global_settings(config, own)]
        if enabled is None
        else _candidates(config, own, flag, enabled, comments)
    )
    edited = first_that_works(config, candidates, works)
    if edited is None:
        deciding = global_setting(config, flag)
        where = f"; change {deciding.origin} instead" if deciding else ""
        raise EditError(f"no edit to make.conf or package.use can set {flag} globally{where}")
    return edited


def _rest(config: Configuration, flag: str) -> list[str]:
    """Return the global words of all the other flags, which an edit must not change."""
    return [setting.word for setting in config.global_layer.settings if setting.flag != flag]


def _helpers_of_use(config: Configuration) -> set[str]:
    """Return the variables of make.conf whose words go into USE, and into nothing else."""
    places = {
        name: {(word.origin.file, word.offset) for word in value.words()}
        for name, value in config.variables.make_conf.items()
    }
    in_use = places.pop("USE", set())
    holders = Counter(place for own in places.values() for place in own)
    return {
        name
        for name, own in places.items()
        if own <= in_use and all(holders[place] == 1 for place in own)
    }


def is_editable(config: Configuration, setting: Setting) -> bool:
    """Return whether a setting is a word in the user's own files.

    `${USE}` brings in the words of a profile, which must not be edited.
    """
    folders = tuple(f"{profile.path}/" for profile in config.profiles)
    return setting.position >= 0 and not setting.origin.file.startswith(folders)


def _candidates(
    config: Configuration, own: list[Setting], flag: str, enabled: bool, comments: Sequence[str]
) -> Iterator[Texts]:
    """Yield the edits that might set the flag, in order of preference."""
    root, variables = config.root, config.variables
    group, sign = config.group_of(flag), "" if enabled else "-"
    value = flag[len(group) + 1 :]
    if own:
        yield drop_global_settings(config, own[-1:])
    setters = [d for d in (variables.make_conf, *variables.global_env) if group in d]
    if setters:
        assigned = setters[-1][group]
        if enabled:
            yield _append(config, assigned, value)
        else:
            yield drop_global_settings(
                config, [setting for setting in own if setting.subject == group]
            )
            kept = " ".join(word for word in assigned.text.split() if word != value)
            text = root.text(assigned.origin.file)
            yield {assigned.origin.file: f'{text[: assigned.start]}"{kept}"{text[assigned.end :]}'}
        return
    if own:
        yield _flip(config, own[-1])
    if not group and "USE" in variables.make_conf:
        yield _append(config, variables.make_conf["USE"], sign + flag)
    lines = config.package_use.written_as(EVERY_PACKAGE)[::-1]
    for entry in lines:
        takes_plain_flags = entry.words and entry.words[0][-1] != ":" and is_general(root, entry)
        if f"{group}:" in entry.words if group else takes_plain_flags:
            _, number, file = entry.origin
            text = entry_lines.add_flag(root.text(file), number, flag, enabled)
            yield {file: entry_lines.add_comments(text, number, comments)}
    if not group and "USE" not in variables.make_conf:
        file = _last_make_conf(config)
        yield {file: entry_lines.append_line(root.text(file), f'USE="{sign}{flag}"', comments)}
    # Setting the variable in make.conf would also drop the rest of the group's defaults.
    line = f"{EVERY_PACKAGE} {group}: {sign}{value}" if group else f"{EVERY_PACKAGE} {sign}{flag}"
    for file in files_for_global_line(root, lines[::-1], group):
        yield {file: entry_lines.append_line(root.text(file), line, comments)}


def clear_use(config: Configuration, comments: Sequence[str]) -> Texts:
    """Return make.conf with `USE="-*"` in place of the USE that it has."""
    assigned = config.variables.make_conf.get("USE")
    file = assigned.origin.file if assigned else _last_make_conf(config)
    text = config.root.text(file)
    if assigned is None:
        return {file: entry_lines.append_line(text, 'USE="-*"', comments)}
    return {file: f'{text[: assigned.start]}"-*"{text[assigned.end :]}'}


def _last_make_conf(config: Configuration) -> str:
    root = config.root
    files = [
        s.file
        for path in ("etc/make.conf", "etc/portage/make.conf")
        for s in root.walk(root.join(path))
    ]
    path = root.find("etc/portage/make.conf")
    return files[-1] if files else f"{path}/use" if os.path.isdir(path) else path


def _written(text: str, setting: Setting) -> int:
    """Return the length of a word as make.conf has it, without the prefix of its group."""
    prefix = "" if setting.subject == "USE" else f"{setting.subject}_"
    return len(setting.word) - len(prefix) + (text[setting.position] == "+")


def _flip(config: Configuration, setting: Setting) -> Texts:
    _, number, file = setting.origin
    text = config.root.text(file)
    if setting.layer == USER_PACKAGE_USE:
        return {file: entry_lines.flip_word(text, number, setting.position)}
    word = f"-{setting.flag}" if setting.on else setting.flag
    start = setting.position
    return {file: text[:start] + word + text[start + _written(text, setting) :]}


def drop_global_settings(config: Configuration, settings: Sequence[Setting]) -> Texts:
    texts = drop_from_entries(config, (s for s in settings if s.layer == USER_PACKAGE_USE))
    words = {(s.position, s.origin.file): s for s in settings if s.layer != USER_PACKAGE_USE}
    for (start, file), setting in sorted(words.items(), reverse=True):
        text = texts.get(file, config.root.text(file))
        before, after = text[:start], text[start + _written(text, setting) :]
        if before.endswith("="):
            before += '""'
        elif after[:1] in (" ", "\t"):
            after = after[1:]
        elif before[-1] in " \t":
            before = before[:-1]
        texts[file] = before + after
    return texts


def _append(config: Configuration, value: Value, word: str) -> Texts:
    """Return the file text with a word added to a variable's value, keeping its quoting."""
    text = config.root.text(value.origin.file)
    written = text[value.start : value.end]
    quote = written[-1]
    if quote not in "\"'":
        written = f'{written}" {word}"' if set(written) & set("\"'") else f'"{written} {word}"'
    else:
        space = re.search(_TRAILING_SPACE, written[:-1])
        at = space.start() if space else len(written) - 1
        written = f"{written[:at]}{' ' * (at > 1)}{word}{written[at:]}"
    return {value.origin.file: text[: value.start] + written + text[value.end :]}
