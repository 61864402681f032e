"""Global fixes for the USE_EXPAND groups that hold for the whole machine."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from useflagtui.planning.changes import Changes, UseLine
from useflagtui.planning.obstacles import Flag
from useflagtui.planning.plan import Plan
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.system import System

_PICK_ONE = re.compile(r"\w+_SINGLE_TARGET|LLVM_SLOT")
_MACHINE_WIDE = re.compile(r"(?:PYTHON|RUBY|LUA)_TARGETS|PERL_FEATURES")
# All modules must agree with the interpreter on this group, so it is never set for one package.
ALWAYS_GLOBAL = "PERL_FEATURES"


def is_pick_one(group: str) -> bool:
    """Return whether each package takes exactly one value of a group."""
    return bool(_PICK_ONE.fullmatch(group))


def is_machine_wide(group: str) -> bool:
    return is_pick_one(group) or bool(_MACHINE_WIDE.fullmatch(group))


def global_line(group: str, flag: str, enabled: bool) -> UseLine:
    """Return the line that gives a flag of a group its state for every package."""
    value = flag[len(group) + 1 :]
    if not enabled:
        return UseLine(EVERY_PACKAGE, f"-{value}", group)
    return UseLine(EVERY_PACKAGE, f"-* {value}" if is_pick_one(group) else value, group)


def with_lines(changes: Changes, lines: Iterable[UseLine]) -> Changes:
    """Return the changes with these lines. One that clears its group replaces the global flags."""
    for line in lines:
        changes = changes.with_line(line)
        if "-*" in line.words.split():
            prefix = f"{line.group.lower()}_"
            others = tuple(c for c in changes.global_flags if not c.flag.startswith(prefix))
            changes = replace(changes, global_flags=others)
    return changes


def lines_for_many(system: System, asked: Changes, flipped: Iterable[Flag]) -> list[UseLine]:
    """Return a global line for each value of a group that a fix would flip for several packages.

    That is only done for the groups of a language that the admin's own changes are about.
    """
    wishes = [
        *(c.flag for c in asked.global_flags),
        *(f for line in asked.lines for f in line.flags),
    ]
    named = [*wishes, *(change.flag for change in asked.flags)]
    languages = {_language(system.group_of(flag)) for flag in named}
    wished_groups = {system.group_of(flag) for flag in wishes}
    votes = Counter((flag.name, not flag.enabled) for flag in flipped)
    lines: dict[object, UseLine] = {}
    for (name, enabled), count in votes.most_common() if system.config else ():
        group = system.group_of(name)
        if not is_machine_wide(group) or group in wished_groups:
            continue
        is_asked_about = _language(group) in languages or "*" in wishes
        if group == ALWAYS_GLOBAL or (count > 1 and enabled and is_asked_about):
            key = group if is_pick_one(group) else name
            lines.setdefault(key, global_line(group, name, enabled))
    return list(lines.values())


def _language(group: str) -> str:
    return group.partition("_")[0]


def with_pick_one_fixes(plan: Plan, config: Configuration | None) -> Plan:
    """Return the plan with a line for each pick-one group that a global change leaves unclear.

    Fixing only the installed packages would leave the next new package to fail in the same way.
    """
    changes = plan.changes
    asked = dict(changes.global_flags)
    for line in changes.lines:
        if line.atom == EVERY_PACKAGE and "-*" not in line.words.split():
            asked |= line.flags
    if config is None:
        return plan
    groups = {config.group_of(flag) for flag in asked}
    chosen = {g: _the_one(plan, config, g, asked) for g in sorted(filter(is_pick_one, groups))}
    chosen |= _following_their_targets(plan, config)
    fixes = tuple(global_line(group, flag, True) for group, flag in chosen.items() if flag)
    return replace(plan, global_fixes=fixes) if fixes else plan


def _following_their_targets(plan: Plan, config: Configuration) -> Iterator[tuple[str, str]]:
    """Yield each single target that the changes take out of its targets, with the one to take."""
    before = plan.system.config
    for single in filter(is_pick_one, config.groups):
        plural = single.replace("SINGLE_TARGET", "TARGETS")
        if (
            before is None
            or plural == single
            or before.values_of(single) != config.values_of(single)
        ):
            continue
        own, had, has = _values(config, single), _values(before, plural), _values(config, plural)
        if has and own & had and not own & has:
            yield single, f"{single.lower()}_{max(has & had or has)}"


def _values(config: Configuration, group: str) -> set[str]:
    return {flag[len(group) + 1 :] for flag in config.values_of(group)}


def _the_one(plan: Plan, config: Configuration, group: str, asked: dict[str, bool | None]) -> str:
    """Return the flag that should be the only one on in a group, or "" if nothing needs fixing."""
    prefix = f"{group.lower()}_"
    turned_on = [flag for flag, on in asked.items() if on and flag.startswith(prefix)]
    offered = [
        change
        for offer in plan.offers
        for fix in offer.fixes[:1]
        for change in fix
        if change.flag.startswith(prefix)
    ]
    if not turned_on:
        # The only value was turned off, so take the one that most packages would fall back to.
        votes = Counter(change.flag for change in offered if change.enabled)
        return next((flag for flag, _ in votes.most_common(1)), "")
    on = {flag for flag in config.values_of(group) if flag not in turned_on}
    # Packages choose their default LLVM_SLOT in IUSE, where no global setting shows it.
    is_unclear = on or offered or group == "LLVM_SLOT"
    return turned_on[0] if is_unclear and len(turned_on) == 1 else ""
