"""Reads changes that are written as on the command line: `git +highlight --global -X`."""

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

from useflagtui.errors import InputError, near_matches
from useflagtui.lazy import lazy
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange, Target, UseLine
from useflagtui.planning.editing.package_flags import lasting_atom
from useflagtui.planning.request import flag_hint, flags_of, versions_in_reach
from useflagtui.pms.atom import FLAG, AtomError, parse_atom
from useflagtui.system.config.configuration import EVERY_PACKAGE
from useflagtui.system.lookup import find_package, resolve_atom
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

GLOBAL = "--global"
_SIGNS = {"+": True, "-": False, "%": None}
_MOST_BARE_WORDS = 2  # With more of them after --global, none is taken for a package.
_GROUP = re.compile(r"([A-Za-z]\w*):")


def read_words(
    system: System, changes: Changes, words: Iterable[str], *, install: bool = False
) -> Changes:
    """Return the changes with those that the words ask for. Raise InputError for a bad word.

    With `install`, the named packages that are not installed are to be installed.
    """
    ahead = deque(_split(words))
    given: dict[tuple[str, str], str] = {}
    while ahead:
        word = ahead.popleft()
        if word != GLOBAL and (word[0] in _SIGNS or _GROUP.fullmatch(word)):
            raise InputError(f"{word} needs a package, or --global, in front of it")
        subject = _Subject(system, word, changes.update)
        settings = subject.take_settings(ahead)
        if word == GLOBAL:
            settings = _last_of_each(system, settings)
        for group, setting in settings:
            name = f"{group.lower()}_{setting[1:]}" if group else setting[1:]
            if (other := given.setdefault((subject.key, name), setting))[0] != setting[0]:
                raise InputError(f"{word} is given both {other} and {setting}")
        changes = subject.add_to(changes, settings, install)
    return changes


def _split(words: Iterable[str]) -> Iterator[str]:
    """Yield the single words. In a quoted USE line after --global, each gets its sign."""
    text = "\0".join(words)
    for piece in re.split(rf"""({GLOBAL}[\s\0]+USE=(?:"[^"]*"|'[^']*'|[^\0]*)|\0)""", text):
        line = re.fullmatch(rf"{GLOBAL}[\s\0]+USE=(.*)", piece, re.DOTALL)
        parts = piece.replace("\0", " ").split()
        if line:
            parts = [GLOBAL, *_signed(line[1].replace("\0", " ").strip("\"'").split())]
        yield from parts


def _signed(words: Iterable[str]) -> Iterator[str]:
    for word in words:
        if word not in ("\\", "${USE}", "$USE"):
            yield word if word[0] in _SIGNS else f"+{word}"


def _last_of_each(system: System, settings: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the settings of a USE line that count, and warn of those that do nothing."""
    kept: dict[tuple[str, str], str] = {}
    for group, word in settings:
        name = word[1:]
        if not group and word == "-*" and system.config:
            kept = {key: earlier for key, earlier in kept.items() if key[0]}
        elif not group and not re.fullmatch(FLAG, name):
            if len(settings) == 1:
                raise _no_flag(word)
            system.root.warn(f"{word.removeprefix('+')!r} is no flag, so it is left out")
            continue
        earlier = kept.pop((group, name), word)
        if earlier != word:
            system.root.warn(f"{earlier} does nothing, because {word} comes after it")
        kept[group, name] = word
    return [(group, word) for (group, _), word in kept.items()]


def _no_flag(word: str) -> InputError:
    hint = "; a wildcard goes after a group, as in `VIDEO_CARDS: -*`" if "*" in word else ""
    return InputError(f"{word!r} is not a flag{hint}")


class _Subject:
    """What the flags after a word are for: every package, a wildcard atom, or one name."""

    def __init__(self, system: System, word: str, is_update: bool) -> None:
        self._system, self._word, self._is_update = system, word, is_update
        self._packages: list[Package] = []
        self._bare_words = 0
        if word == GLOBAL:
            self._atom = EVERY_PACKAGE
        elif "*" in word.partition(":")[0] and not word.startswith("="):
            self._atom = _wildcard_atom(word)
        else:
            atom = resolve_atom(system, word)
            slots = system.vdb.matching(atom)
            self._packages = [*slots] if len(slots) > 1 else [find_package(system, word)]
            self._atom = str(atom)

    @property
    def key(self) -> str:
        return " ".join(map(str, self._packages)) or self._word

    @lazy
    def _flags(self) -> Collection[str]:
        """The flags that it is known to have."""
        system = self._system
        if self._packages:
            return {flag for package in self._packages for flag in self._flags_of(package)}
        return {*system.descriptions.general, *(f for e in system.vdb.entries for f in e.iuse)}

    def _flags_of(self, package: Package) -> frozenset[str]:
        """Return a package's flags, with those that the world update may bring."""
        system = self._system
        newer = versions_in_reach(system, system.policy, package) if self._is_update else []
        return flags_of(system, package).union(*(ebuild.iuse for ebuild in newer))

    def take_settings(self, ahead: deque[str]) -> list[tuple[str, str]]:
        """Take the words that belong to it. Return each with its sign, and its group or ""."""
        settings: list[tuple[str, str]] = []
        group = ""
        while ahead and ahead[0] != GLOBAL:
            if found := _GROUP.fullmatch(ahead[0]):
                group = self._checked_group(found[1].upper())
                ahead.popleft()
                if not ahead or not self._is_setting(ahead, group, False):
                    raise InputError(f"{group}: needs a value after it")
            elif self._is_setting(ahead, group, bool(settings)):
                word = ahead.popleft()
                self._bare_words += word[0] not in _SIGNS and not group
                signed = word if word[0] in _SIGNS else f"+{word}"
                is_plain = (self._packages or word == signed) and self._is_plain(group, signed[1:])
                settings.append(self._checked("" if is_plain else group, signed))
            else:
                break
        return settings

    def _is_plain(self, group: str, name: str) -> bool:
        """Return whether a word after a group is a flag of its own, and no value of the group."""
        return f"{group.lower()}_{name}" not in self._flags and name in self._flags

    def _checked_group(self, group: str) -> str:
        config = self._system.config
        if config is None:
            raise InputError(f"{group}: is a line for package.use, and there is no configuration")
        if group not in config.groups:
            hint = near_matches(group, config.groups)
            raise InputError(f"{group} is no USE_EXPAND variable of this profile{hint}")
        return group

    def _is_setting(self, ahead: deque[str], group: str, has_settings: bool) -> bool:
        """Return whether the next word is a flag or a value, and not the next package."""
        word = ahead[0]
        if word[0] in _SIGNS or (group and word == "*"):
            return True
        if variable := re.fullmatch(r"([A-Z]\w*)=(.*)", word):
            values = variable[2].strip("\"'")
            flag = f"{variable[1].lower()}_{values}"
            raise InputError(f"write +{flag} or -{flag}, or `{variable[1]}: -* {values}`")
        if self._word == GLOBAL and not group and self._is_in_a_use_line(ahead):
            return True
        if not re.fullmatch(FLAG, word):
            return False
        is_flag = word in self._flags or f"{group.lower()}_{word}" in self._flags
        following = ahead[1] if len(ahead) > 1 else " "
        if is_flag and not (has_settings and following[0] in _SIGNS):
            return True
        package = _package_called(self._system, word)
        # `git +doc perl +debug` changes dev-lang/perl, although git has a flag perl.
        is_changed = (
            package and following[0] in _SIGNS and following[1:] in flags_of(self._system, package)
        )
        if is_changed and has_settings:
            return False
        return is_flag or (not package and (bool(group) or self._is_meant_as_flag(word, following)))

    def _is_in_a_use_line(self, ahead: deque[str]) -> bool:
        """Return whether a bare word belongs to a line as make.conf holds it, whatever it names.

        Such a line has several bare words, and no `+`.
        """
        word, following = ahead[0], ahead[1] if len(ahead) > 1 else " "
        if "/" in word or following[0] in "+%":
            return False
        run = takewhile(lambda other: other != GLOBAL and re.fullmatch(f"-?{FLAG}", other), ahead)
        if self._bare_words + sum(other[0] != "-" for other in run) > _MOST_BARE_WORDS:
            return True
        may_be_a_package = word not in self._flags or following[0] == "-"
        return not (may_be_a_package and _package_called(self._system, word))

    def _is_meant_as_flag(self, word: str, following: str) -> bool:
        """Return whether a word that is neither a flag nor a package is rather a mistyped flag."""
        has_twins = any(entry.name.endswith(f"/{word}") for entry in self._system.vdb.entries)
        return following[0] not in _SIGNS and not has_twins and bool(flag_hint(word, self._flags))

    def _checked(self, group: str, word: str) -> tuple[str, str]:
        name = word[1:]
        flag = f"{group.lower()}_{name}" if group else name
        if group and name == "*":
            return group, word
        if "/" in name and self._packages and word[0] != "%":
            return "", word  # No flag has a slash, so this is an optional feature.
        if not re.fullmatch(FLAG, name):
            if self._word == GLOBAL and not group:
                return group, word
            raise _no_flag(word)
        if self._packages and flag not in self._flags:
            owner = self._packages[0] if len(self._packages) == 1 else self._atom
            raise InputError(f"{owner} has no flag {flag}{flag_hint(flag, self._flags)}")
        return group, word

    def add_to(self, changes: Changes, settings: list[tuple[str, str]], install: bool) -> Changes:
        package = self._packages[0] if len(self._packages) == 1 else None
        if not settings and not self._packages:
            raise InputError(f"{self._word} needs a change after it: +flag or -flag")
        if package and not isinstance(package, Installed) and (install or not settings):
            changes = changes.with_target(Target(package.cpv, self._atom, install))
        elif not settings:
            pending = (*changes.pending, *(package.cpv for package in self._packages))
            changes = replace(changes, pending=tuple(dict.fromkeys(pending)))
            last = self._packages[-1]
            if install and not any(atom.matches(last) for atom in self._system.selected):
                changes = changes.with_target(Target(last.cpv, self._atom, install=True))
        for group, word in settings:
            flag, enabled = word[1:], _SIGNS[word[0]]
            if "/" in flag:
                from useflagtui.queueing.features import switch_by_atom

                changes = switch_by_atom(
                    self._system, changes, self._packages[-1], flag, bool(enabled)
                )
            elif self._word == GLOBAL and not group and flag == "*":
                changes = replace(changes, global_flags=()).with_line(UseLine(EVERY_PACKAGE, "-*"))
            elif self._word == GLOBAL and not group:
                changes = changes.with_global(GlobalChange(flag, enabled))
            elif not group and (package or not self._system.config):
                changes = changes.with_flags(self._for_each(flag, enabled))
            else:
                atom = lasting_atom(self._system, package) if package else self._atom
                changes = changes.with_line(UseLine(atom, word.removeprefix("+"), group))
        return changes

    def _for_each(self, flag: str, enabled: bool | None) -> list[FlagChange]:
        system = self._system
        packages = self._packages or system.vdb.matching(parse_atom(self._atom, wildcards=True))
        return [FlagChange(p.cpv, flag, enabled) for p in packages if flag in self._flags_of(p)]


def _wildcard_atom(word: str) -> str:
    try:
        return str(parse_atom(word, wildcards=True))
    except AtomError:
        raise InputError(f"{word!r} is not a package name or atom; try CATEGORY/* or */*") from None


def _package_called(system: System, word: str) -> Package | None:
    try:
        return next(iter(system.vdb.matching(resolve_atom(system, word))), None) or find_package(
            system, word
        )
    except InputError:
        return None
