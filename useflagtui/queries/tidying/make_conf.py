"""Proposes the flags in make.conf that are repeated, are the default, or no longer exist."""

from collections import Counter
from collections.abc import Iterator

from useflagtui.planning.editing.foreign_files import why_foreign
from useflagtui.planning.editing.global_flags import is_editable
from useflagtui.planning.editing.removals import removal_of
from useflagtui.queries.misspelt import flag_exists, meant_globally
from useflagtui.queries.tidying.stale import Proposal, Stale, with_meant
from useflagtui.queries.tidying.versions import Versions
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import MAKE_CONF, Setting
from useflagtui.system.system import System


def stale_in_make_conf(
    system: System, config: Configuration, versions: Versions
) -> Iterator[Proposal]:
    """Yield the stale words of USE and the USE_EXPAND variables."""
    words = [s for s in config.global_layer.settings if s.layer == MAKE_CONF and not s.is_wildcard]
    holders = Counter((setting.origin.file, setting.position) for setting in set(words))
    proposed: set[Setting] = set()
    for setting in dict.fromkeys(words):
        # A word that two groups share can only go from both.
        is_shared = holders[setting.origin.file, setting.position] > 1
        is_foreign = why_foreign(config.root, setting.origin.file)
        if is_shared or is_foreign or not is_editable(config, setting):
            continue
        if stale := _as_stale(system, config, setting, proposed):
            proposed.add(setting)
            yield Proposal(stale, versions.having(setting.flag), setting.flag)


def _as_stale(
    system: System, config: Configuration, setting: Setting, proposed: set[Setting]
) -> Stale | None:
    flag, removal = setting.flag, removal_of(setting)
    if not flag_exists(system, flag):
        reason = f"no installed package has a flag {flag}, and no repository describes one"
        return with_meant(
            Stale(removal, "no-such-flag", reason, is_deep=True), meant_globally(system, flag)
        )
    with_it, without = (
        config.evaluate(None, frozenset({flag}), gone).decided.get(flag)
        for gone in (proposed, proposed | {setting})
    )
    if with_it is None or without is None or with_it.on != without.on:
        return None
    if with_it != setting:
        verb = "repeats" if with_it.on == setting.on else "overrides"
        reason = f"{with_it.word} in {with_it.origin} {verb} it"
        return Stale(removal, "shadowed", reason, is_deep=True)
    reason = f"{flag} is {'on' if setting.on else 'off'} without it, by {without.origin}"
    return Stale(removal, "default", reason, is_deep=True)
