"""Finds the flags in make.conf that are repeated, are the default, or no longer exist."""

from collections.abc import Iterator

from useflagtui.planning.changes import signed
from useflagtui.planning.editing.global_flags import is_editable
from useflagtui.planning.editing.removals import removal_of
from useflagtui.queries.tidying.stale import Stale
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import MAKE_CONF, Setting
from useflagtui.system.system import System


def stale_in_make_conf(system: System, config: Configuration) -> Iterator[Stale]:
    """Yield the stale words of USE and the USE_EXPAND variables."""
    words = [s for s in config.global_layer.settings if s.layer == MAKE_CONF and not s.is_wildcard]
    removed: set[Setting] = set()
    for setting in dict.fromkeys(words):
        if _stands_alone(config, setting) and (
            found := _why_stale(system, config, setting, removed)
        ):
            effects = _effects(system, config, setting, removed)
            yield Stale(removal_of(setting), *found, effects, is_deep=True)
            if not effects:
                removed.add(setting)


def _stands_alone(config: Configuration, setting: Setting) -> bool:
    """Return whether a word is the user's own, and is in no variable that is used elsewhere."""
    place = setting.origin.file, setting.position
    values = config.variables.make_conf.values()
    holders = sum(any((w.origin.file, w.offset) == place for w in v.words()) for v in values)
    return is_editable(config, setting) and holders <= 2


def _why_stale(
    system: System, config: Configuration, setting: Setting, removed: set[Setting]
) -> tuple[str, str] | None:
    flag = setting.flag
    if not _exists(system, config, flag):
        return (
            "no-such-flag",
            f"no installed package has a flag {flag}, and no repository describes one",
        )
    with_it, without = (
        config.evaluate(None, frozenset({flag}), gone).decided.get(flag)
        for gone in (removed, removed | {setting})
    )
    if with_it is None or without is None or with_it.on != without.on:
        return None
    if with_it != setting:
        verb = "repeats" if with_it.on == setting.on else "overrides"
        return "shadowed", f"{with_it.word} in {with_it.origin} {verb} it"
    return "default", f"{flag} is {'on' if setting.on else 'off'} without it, by {without.origin}"


def _exists(system: System, config: Configuration, flag: str) -> bool:
    is_installed = any(flag in entry.iuse for entry in system.vdb.entries)
    return is_installed or system.descriptions.knows(flag) or config.is_implicit(flag, "8")


def _effects(
    system: System, config: Configuration, setting: Setting, removed: set[Setting]
) -> tuple[str, ...]:
    """Return the installed packages whose profile entry the word overrides."""
    flag, effects = setting.flag, []
    for entry in system.vdb.entries:
        if flag in entry.iuse:
            package = system.subject(entry)
            is_on = flag in config.evaluate(package, package.iuse, removed | {setting}).enabled
            if is_on != (flag in config.use(package).enabled):
                effects.append(f"{package} {signed(flag, is_on)}")
    return tuple(effects)
