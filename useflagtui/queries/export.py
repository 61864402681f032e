"""The admin's flags as package.use lines: their own choices, or all that the VDB has."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.editing.global_flags import global_state
from useflagtui.planning.editing.package_flags import lasting_atom
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.config.guessing import as_words, bare_configuration, guess_flags
from useflagtui.system.config.inferred_policy import InferredPolicy
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.profile_list import name_of_profile
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting, from_entries
from useflagtui.system.package import Package
from useflagtui.system.system import System


class Export(NamedTuple):
    """Lines for package.use, which give the same flags under the same profile."""

    profile: str
    is_guess: bool  # The profile is only the one that fits the VDB best.
    lines: list[str]


def export_choices(system: System) -> Export:
    """Return what make.conf and package.use set beyond the profile."""
    config = system.config
    if config is None:
        raise InputError("there is no configuration to export; --installed reads the VDB instead")
    profile = bare_configuration(config.profile, system.repositories)
    wanted = _reduced(config.global_layer.settings)
    cleared = [word[:-1] for word in wanted if word[-1] == "*"]
    # An import writes no global flag that the profile has already.
    repeated = [
        flag
        for flag, enabled in wanted.items()
        if not flag.startswith(tuple(cleared)) and global_state(profile, flag) == enabled
    ]
    everywhere = {flag: enabled for flag, enabled in wanted.items() if flag not in repeated}
    by_atom: dict[str, list[Setting]] = {}
    for package, setting in _only_repeating_globally(system, config, repeated):
        by_atom.setdefault(lasting_atom(system, package), []).append(setting)
    for entry in config.package_use.entries:
        if entry.written != EVERY_PACKAGE:
            by_atom.setdefault(entry.written, []).extend(from_entries([entry], USER_PACKAGE_USE))
    lines = list(_global_lines(system, everywhere))
    for atom, settings in by_atom.items():
        if words := as_words(_reduced(settings), system.group_of):
            lines.append(f"{atom} {words}")
    return Export(system.full_profile_name, False, lines)


def _reduced(settings: Iterable[Setting]) -> dict[str, bool]:
    """Return the words that still count after all of them, in an order that means the same."""
    states: dict[str, bool] = {}
    for setting in settings:
        states = {f: on for f, on in states.items() if not setting.covers(f)}
        states[setting.flag] = setting.on
    return states


def _only_repeating_globally(
    system: System, config: Configuration, flags: list[str]
) -> Iterator[tuple[Package, Setting]]:
    """Yield the packages for which a word that repeats the profile overrides its package.use."""
    words = {setting for setting in config.global_layer.settings if setting.flag in flags}
    for package in (system.subject(e) for e in system.vdb.entries if not e.iuse.isdisjoint(flags)):
        state = config.use(package)
        for flag in sorted(state.enabled ^ config.evaluate(package, package.iuse, words).enabled):
            if flag in state.decided:
                yield package, state.decided[flag]


def _global_lines(system: System, flags: Mapping[str, bool]) -> Iterator[str]:
    groups: dict[str, dict[str, bool]] = {}
    for flag, enabled in flags.items():
        groups.setdefault(system.group_of(flag), {})[flag] = enabled
    for _, members in sorted(groups.items()):
        yield f"{EVERY_PACKAGE} {as_words(members, system.group_of)}"


def export_installed(system: System) -> Export:
    """Return the lines that give each installed package the flags that it was built with."""
    policy = system.policy
    if isinstance(policy, InferredPolicy):
        base, is_guess = policy.base, policy.is_guessed
    else:
        assert system.config
        base, is_guess = bare_configuration(system.config.profile, system.repositories), False

    def state_of(package: Package) -> UseState:
        if base:
            return base.use(system.subject(package))
        # With no profile to go by, every flag is said.
        return UseState(frozenset(package.iuse - system.vdb.by_cpv[package.cpv].use))

    guess = guess_flags(system.vdb.entries, state_of, system.group_of)
    lines = list(_global_lines(system, guess.everywhere))
    for entry, flags in guess.own.items():
        lines.append(f"{lasting_atom(system, entry)} {as_words(flags, system.group_of)}")
    profile = system.full_profile_name or (
        base and name_of_profile(system.repositories, base.profile)
    )
    return Export(profile or "", is_guess, lines)
