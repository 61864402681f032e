"""Guesses the profile and the admin's flags from nothing but the installed packages."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.profile_list import ListedProfile, listed_profiles, successor_of
from useflagtui.system.files import Root
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.vdb.entries import Installed

_A_LOCK_COUNTS_FOR = 3


class GuessedFlags(NamedTuple):
    """Settings that give the installed packages their flags: global ones, then those of each."""

    everywhere: Mapping[str, bool]
    own: Mapping[Installed, Mapping[str, bool]]


def bare_configuration(
    profile: str, repositories: Repositories, files: Mapping[str, str] | None = None
) -> Configuration:
    """Return a profile with no /etc/portage but these files, which exist only in memory."""
    root = Root(os.devnull)
    edits = {root.join(path): text.encode() for path, text in (files or {}).items()}
    return Configuration(root.with_edits(edits), profile, repositories)


def guess_flags(
    entries: Sequence[Installed],
    state_of: Callable[[Package], UseState],
    group_of: Callable[[str], str],
) -> GuessedFlags:
    """Return the settings that explain how the entries differ from their states with none.

    A flag is taken to be global if nearly all packages that could differ in it do.
    """
    differing, agreeing = Counter[tuple[str, bool]](), Counter[tuple[str, bool]]()
    free: dict[Installed, dict[str, bool]] = {}
    for entry in entries:
        state = state_of(entry)
        free[entry] = {f: f in state.enabled for f in sorted(entry.iuse) if not state.lock(f)}
        for flag, by_default in free[entry].items():
            is_on = flag in entry.use
            (agreeing if is_on == by_default else differing)[flag, not by_default] += 1
    everywhere = {}
    for (flag, enabled), count in sorted(differing.items()):
        # One package is enough for a group such as VIDEO_CARDS, which is seldom set for one.
        against = agreeing[flag, enabled] + differing[flag, not enabled]
        if count >= (1 if group_of(flag) else 2) and count > 2 * against:
            everywhere[flag] = enabled
    own = {
        entry: {
            flag: flag in entry.use
            for flag, by_default in defaults.items()
            if everywhere.get(flag, by_default) != (flag in entry.use)
        }
        for entry, defaults in free.items()
    }
    return GuessedFlags(everywhere, {entry: flags for entry, flags in own.items() if flags})


def guess_profile(entries: Sequence[Installed], repositories: Repositories) -> ListedProfile | None:
    """Return the profile under which the fewest settings would give the entries their flags."""
    implicit = Counter(flag for entry in entries for flag in entry.use - entry.iuse)
    usual = {flag for flag, count in implicit.items() if 2 * count > len(entries)}
    # For each flag, this counts the packages by their default and their state.
    counts: dict[str, Counter[tuple[bool, bool]]] = {}
    for entry in entries:
        for word in entry.get("IUSE").split():
            flag = word.lstrip("+-")
            counts.setdefault(flag, Counter())[word[0] == "+", flag in entry.use] += 1
    chost = Counter(entry.get("CHOST") for entry in entries[:20]).most_common(1)[0][0]
    ranked = []
    for profile in listed_profiles(repositories):
        if profile.architecture in usual:
            with suppress(InputError):
                config = bare_configuration(profile.folder, repositories)
                state = config.evaluate(None, frozenset((*counts, *usual)))
                foreign = len(usual - state.enabled) + (
                    chost not in ("", config.variables.get("CHOST"))
                )
                misfit = sum(_misfit(state, flag, found) for flag, found in counts.items())
                is_retired = successor_of(profile.folder) is not None
                ranked.append((foreign, misfit, is_retired, len(profile.name), profile))
    return min(ranked)[-1] if ranked else None


def _misfit(state: UseState, flag: str, counts: Counter[tuple[bool, bool]]) -> int:
    """Return how many words an admin would have to write for a flag under a profile."""
    is_set, enabled = state.deciding(flag) is not None, flag in state.enabled
    wrong = sum(n for (default, on), n in counts.items() if on != (enabled if is_set else default))
    on = sum(n for (_, is_on), n in counts.items() if is_on)
    fewest = min(wrong, 1 + min(on, counts.total() - on))
    return min(wrong, _A_LOCK_COUNTS_FOR) if state.lock(flag) else fewest


def as_words(flags: Mapping[str, bool], group_of: Callable[[str], str]) -> str:
    """Return flags as the words of a package.use line, with the groups last."""
    groups: dict[str, list[str]] = {"": []}
    for flag, enabled in flags.items():
        group = group_of(flag)
        name = flag[len(group) + 1 :] if group else flag
        groups.setdefault(group, []).append(name if enabled else f"-{name}")
    return " ".join(_labelled(groups.items()))


def _labelled(groups: Iterable[tuple[str, list[str]]]) -> Iterable[str]:
    for group, words in groups:
        yield from [f"{group}:", *words] if group else words
