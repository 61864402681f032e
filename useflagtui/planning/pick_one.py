"""Global fixes for the USE_EXPAND groups of which each package takes exactly one value."""

import re
from collections import Counter
from dataclasses import replace

from useflagtui.planning.changes import UseLine
from useflagtui.planning.plan import Plan
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration

_PICK_ONE = re.compile(r"\w+_SINGLE_TARGET|LLVM_SLOT")


def with_pick_one_fixes(plan: Plan, config: Configuration | None) -> Plan:
    """Return the plan with a line for each pick-one group that a global change leaves unclear.

    Fixing only the installed packages would leave the next new package to fail in the same way.
    """
    changes = plan.changes
    asked = dict(changes.global_flags)
    for line in changes.lines:
        if line.atom == EVERY_PACKAGE and "-*" not in line.words.split():
            asked |= line.flags
    groups = {config.group_of(flag) for flag in asked} if config else set()
    fixes = []
    for group in sorted(filter(_PICK_ONE.fullmatch, groups)):
        if config and (flag := _the_one(plan, config, group, asked)):
            fixes.append(UseLine(EVERY_PACKAGE, f"-* {flag[len(group) + 1 :]}", group))
    return replace(plan, global_fixes=tuple(fixes)) if fixes else plan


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
