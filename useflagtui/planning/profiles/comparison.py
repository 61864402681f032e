"""What differs between a system under two profiles."""

from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.planning.editing.global_flags import is_editable
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting, from_entries
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System

GAINED, LOST, MASKED, FORCED = "gained", "lost", "masked", "forced"
NEEDLESS, WITHOUT_EFFECT = "needless", "without effect"


class FlagDifference(NamedTuple):
    """A flag that the new profile turns on or off, masks or forces, and whom it touches."""

    flag: str
    change: str
    is_global: bool
    packages: tuple[Package, ...]


class OwnLine(NamedTuple):
    """A word of the admin's that becomes NEEDLESS, or is WITHOUT_EFFECT because of a lock."""

    setting: Setting
    change: str


class ProfileComparison(NamedTuple):
    """All that a switch of profile changes before any fix."""

    before: str
    after: str
    flags: tuple[FlagDifference, ...] = ()
    masked: tuple[tuple[Package, str], ...] = ()  # These installed versions become masked, and why.
    system_gained: tuple[str, ...] = ()
    system_lost: tuple[str, ...] = ()
    own_lines: tuple[OwnLine, ...] = ()


def compare(old: System, new: System, name: str) -> ProfileComparison:
    """Return how the installed packages and the admin's lines fare under another profile."""
    before, after = old.config, new.config
    if before is None or after is None:
        return ProfileComparison("", name)
    packages = [new.upcoming(entry) or old.subject(entry) for entry in old.vdb.entries]
    had, has = ({str(a) for a in s.world[len(s.selected) :]} for s in (old, new))
    return ProfileComparison(
        before=old.full_profile_name,
        after=name,
        flags=tuple(_flags(before, after, packages)),
        masked=tuple(_newly_masked(before, after, [old.subject(e) for e in old.vdb.entries])),
        system_gained=tuple(sorted(has - had)),
        system_lost=tuple(sorted(had - has)),
        own_lines=tuple(_own_lines(before, after, packages)),
    )


def _flags(
    before: Configuration, after: Configuration, packages: list[Package]
) -> Iterator[FlagDifference]:
    touched: dict[tuple[str, str], list[Package]] = {}
    for package in packages:
        old, new = before.use(package), after.use(package)
        for flag in (old.enabled ^ new.enabled) & package.iuse:
            touched.setdefault((flag, GAINED if flag in new.enabled else LOST), []).append(package)
        for change, was, now in (
            (MASKED, old.masked, new.masked),
            (FORCED, old.forced, new.forced),
        ):
            for flag in now.keys() - was.keys():
                touched.setdefault((flag, change), []).append(package)
    were, are = before.global_flags(), after.global_flags()
    everywhere = {*((flag, GAINED) for flag in are - were), *((flag, LOST) for flag in were - are)}
    for flag, change in sorted({*touched, *everywhere}):
        found = tuple(touched.get((flag, change), ()))
        yield FlagDifference(flag, change, (flag, change) in everywhere, found)


def _newly_masked(
    before: Configuration, after: Configuration, packages: list[Package]
) -> Iterator[tuple[Package, str]]:
    for package in packages:
        if not isinstance(package, Ebuild) or why_masked_as_configured(before, package):
            continue
        if why := why_masked_as_configured(after, package):
            yield package, why


def _own_lines(
    before: Configuration, after: Configuration, packages: list[Package]
) -> Iterator[OwnLine]:
    words = [s for s in before.global_layer.settings if is_editable(before, s)]
    words += from_entries(before.package_use.entries, USER_PACKAGE_USE)
    deciding: dict[Setting, list[Package]] = {word: [] for word in words if not word.is_wildcard}
    for package in packages:
        state = before.use(package)
        for flag, setting in state.decided.items():
            if setting in deciding and not state.lock(flag):
                deciding[setting].append(package)
    for setting, reached in deciding.items():
        flag = setting.flag
        if not any(_matters(before, setting, package) for package in reached):
            continue
        states = [after.use(package) for package in reached]
        if any(state.lock(flag) and (flag in state.enabled) != setting.on for state in states):
            yield OwnLine(setting, WITHOUT_EFFECT)
        elif not any(_matters(after, setting, package) for package in reached):
            yield OwnLine(setting, NEEDLESS)


def _matters(config: Configuration, setting: Setting, package: Package) -> bool:
    return config.evaluate(package, package.iuse, {setting}).enabled != config.use(package).enabled
