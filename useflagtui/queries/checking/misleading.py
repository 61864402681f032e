"""The lines in /etc/portage that do not do what their author meant, each with its repair."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.changes import NO_CHANGES, Changes, GlobalChange, Removal, UseLine
from useflagtui.planning.editing.foreign_files import is_backup
from useflagtui.planning.editing.global_flags import is_editable
from useflagtui.planning.editing.removals import removal_of
from useflagtui.planning.fixing.groups import ALWAYS_GLOBAL
from useflagtui.queries.checking.finding import WARNING, Finding
from useflagtui.queries.misspelt import flag_exists, meant_among, meant_globally
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.config.use_layers import (
    MAKE_CONF,
    USER_PACKAGE_USE,
    Setting,
    add_up,
    from_entries,
)
from useflagtui.system.shell_config import Value
from useflagtui.system.system import System

_LISTS = ("FEATURES", "ACCEPT_KEYWORDS", "ACCEPT_LICENSE", "EMERGE_DEFAULT_OPTS")


def check_configuration(system: System) -> Iterator[Finding]:
    """Yield a warning for each setting that another cancels, and each that is misspelt."""
    config = system.config
    if config is None:
        return
    for name, value in config.variables.make_conf.items():
        if value.earlier and (name in ("USE", *_LISTS) or name in config.groups):
            yield from _assigned_twice(config, name, value)
    yield from _global_words(system, config)
    for entry in config.package_use.entries:
        if not entry.atom.has_wildcard:
            yield from _package_words(system, config, entry)
    backups = {e.origin.path for e in config.package_use.entries if is_backup(e.origin.file)}
    for path in sorted(backups):
        message = "Portage reads this backup like any other file; a name that ends in ~ is skipped"
        yield Finding(EVERY_PACKAGE, path, message, WARNING)


def _assigned_twice(config: Configuration, name: str, final: Value) -> Iterator[Finding]:
    """Yield each assignment of a variable that a later one replaces, if that loses words."""
    values = config.variables.make_conf.values()
    used = {(word.origin.file, word.offset) for value in values for word in value.words()}
    named = {word.lstrip("-+") for word in final.text.split()}
    later = final
    while earlier := later.earlier:
        words = (w.text for w in earlier.words() if (w.origin.file, w.offset) not in used)
        if lost := [word for word in words if word.lstrip("-+") not in named]:
            message = (
                f"{name}= on {later.origin} replaces this assignment, so {' '.join(lost)} is lost;"
                f" ${{{name}}} in the later one would keep it"
            )
            prefix = "" if name == "USE" else f"{name.lower()}_"
            flags = tuple(prefix + word.lstrip("-+") for word in lost)
            repair = _restoring(name, lost) if name not in _LISTS else NO_CHANGES
            yield Finding(EVERY_PACKAGE, str(earlier.origin), message, WARNING, repair, flags)
            named |= {word.lstrip("-+") for word in lost}
        later = earlier


def _restoring(name: str, words: Sequence[str]) -> Changes:
    if any("*" in word for word in words):
        return NO_CHANGES
    if name != "USE":
        return Changes(lines=(UseLine(EVERY_PACKAGE, " ".join(words), name),))
    states = {word.lstrip("-+"): word[0] != "-" for word in words}
    return Changes(global_flags=tuple(GlobalChange(*pair) for pair in states.items()))


def _global_words(system: System, config: Configuration) -> Iterator[Finding]:
    settings = config.global_layer.settings
    own = [s for s in dict.fromkeys(settings) if not s.is_wildcard and is_editable(config, s)]
    deciding = add_up([config.global_layer], [setting.flag for setting in own])
    for setting in own:
        flag, winner = setting.flag, deciding[setting.flag]
        if not flag_exists(system, flag):
            if meant := meant_globally(system, flag):
                change = GlobalChange(meant[0], setting.on)
                repair = Changes(global_flags=(change,), removals=_removing(config, setting))
                yield _misspelt(EVERY_PACKAGE, setting, meant, repair)
        # `-*` is there to cancel what stands before it, unless it stands for a whole variable.
        elif winner.on != setting.on and (not winner.is_wildcard or winner.position < 0):
            cause = f"the variable {winner.subject}" if winner.is_wildcard else winner.word
            message = f"{setting.word} does nothing, because {cause} in {winner.origin} cancels it"
            repair = NO_CHANGES
            if winner.is_wildcard:
                change = GlobalChange(flag, setting.on)
                repair = Changes(global_flags=(change,), removals=_removing(config, setting))
            yield Finding(EVERY_PACKAGE, str(setting.origin), message, WARNING, repair, (flag,))


def _removing(config: Configuration, setting: Setting) -> tuple[Removal, ...]:
    """Return the removal of a word, unless another variable has it too."""
    if setting.layer == USER_PACKAGE_USE:
        entry = config.package_use.by_line[setting.origin.path, setting.origin.line]
        word = entry.words[setting.position - 1]
        return (
            Removal(entry.origin.path, entry.origin.line, entry.written, word, setting.position),
        )
    place, values = (setting.origin.file, setting.position), config.variables.make_conf.values()
    holders = sum(any((w.origin.file, w.offset) == place for w in v.words()) for v in values)
    return (removal_of(setting),) if setting.layer == MAKE_CONF and holders == 1 else ()


def _package_words(system: System, config: Configuration, entry: Entry) -> Iterator[Finding]:
    installed = [
        system.subject(e) for e in system.vdb.named(entry.atom.name) if entry.atom.matches(e)
    ]
    ebuilds = list(filter(entry.atom.matches, system.repositories.ebuilds(entry.atom.name)))
    known = {flag for package in (*installed, *ebuilds) for flag in package.iuse}
    for setting in from_entries([entry], USER_PACKAGE_USE):
        flag = setting.flag
        if setting.is_wildcard or not known:
            continue
        if flag not in known:
            if meant := meant_among(flag, known, config.group_of):
                group = config.group_of(meant[0])
                value = meant[0][len(group) + 1 :] if group else meant[0]
                atom = EVERY_PACKAGE if group == ALWAYS_GLOBAL else entry.written
                line = UseLine(atom, value if setting.on else f"-{value}", group)
                repair = Changes(lines=(line,), removals=_removing(config, setting))
                yield _misspelt(entry.written, setting, meant, repair)
            continue
        winners = [config.use(p).decided.get(flag) for p in installed if flag in p.iuse]
        if winners and all(winner and winner.on != setting.on for winner in winners):
            winner = winners[0] or setting
            message = (
                f"{setting.word} does nothing, because {winner.word} in {winner.origin} cancels it"
            )
            yield Finding(entry.written, str(entry.origin), message, WARNING, flags=(flag,))


def _misspelt(package: str, setting: Setting, meant: Sequence[str], repair: Changes) -> Finding:
    message = f"there is no flag {setting.flag}; it may mean {' or '.join(meant)}"
    repair = repair if len(meant) == 1 else NO_CHANGES
    return Finding(package, str(setting.origin), message, WARNING, repair, tuple(meant))
