"""Groups the obstacles that one flag of one package causes, and says each cause in a few words."""

from collections.abc import Sequence
from typing import NamedTuple

from useflagtui.planning.obstacles import BLOCKED, FIX, Flag, Kind, Obstacle
from useflagtui.planning.plan import Plan
from useflagtui.report.obstacle_sentences import describe_flag_lock
from useflagtui.system.package import Package
from useflagtui.system.system import System

_MOST_NAMED = 2


class SharedCause(NamedTuple):
    """One entry of the preview, which stands for one or more obstacles."""

    label: str
    sentence: str


def group_by_cause(plan: Plan) -> tuple[list[SharedCause], list[Obstacle]]:
    """Return the causes, those with the most packages first, and the obstacles that share none."""
    groups: dict[object, list[Obstacle]] = {}
    others = []
    for obstacle in plan.obstacles:
        if flags := _flags_at_stake(obstacle):
            names = tuple((flag.name, flag.enabled) for flag in flags)
            groups.setdefault((flags[0].package.slot_key, names), []).append(obstacle)
        else:
            others.append(obstacle)
    largest_first = sorted(groups.values(), key=len, reverse=True)
    return [_describe(plan.system, group) for group in largest_first], others


def _flags_at_stake(obstacle: Obstacle) -> list[Flag]:
    """Return the flags that other packages need in the other state, if that is the obstacle.

    A needed flag that nothing speaks against is no cause of trouble, and is listed as a need.
    """
    if obstacle.kind not in (Kind.USE_DEPENDENCY, Kind.BREAKS) or not obstacle.demands:
        return []
    if any(flag.name not in flag.package.iuse for flag in obstacle.flags):
        return []
    wishes = [flag for flag in obstacle.flags if flag.is_wish]
    return wishes or list(obstacle.flags if obstacle.verdict == BLOCKED else ())


def _describe(system: System, group: Sequence[Obstacle]) -> SharedCause:
    flags = _flags_at_stake(group[0])
    first = flags[0]
    entry = system.vdb.in_slot(first.package.slot_key)
    has_it_now = entry and all((flag.name in entry.use) != flag.enabled for flag in flags)
    wanted = ", ".join(f"{flag.name} off" if flag.enabled else flag.name for flag in flags)
    askers = some_packages([obstacle.demands[0].step.package for obstacle in group])
    verb = "must keep" if has_it_now else "needs"
    sentence = f"{slotted_name(system, first.package)} {verb} {wanted}, for {askers}"
    if first.lock:
        sentence += f", but {describe_flag_lock(first)}"
    elif first.by == FIX:
        sentence += f", but {first.needed_by} needs it {'on' if first.enabled else 'off'}"
    is_blocked = any(obstacle.verdict == BLOCKED for obstacle in group)
    return SharedCause("blocked" if is_blocked else "needs", sentence)


def slotted_name(system: System, package: Package) -> str:
    """Return a package's name, with its slot if another one is installed."""
    has_others = any(entry.slot != package.slot for entry in system.vdb.named(package.name))
    return f"{package.name}:{package.slot}" if has_others else package.name


def some_packages(packages: Sequence[Package]) -> str:
    """Return the names of a few packages, or else their number and the first short names."""
    names = list(dict.fromkeys(package.name for package in packages))
    if len(names) <= _MOST_NAMED:
        return " and ".join(names)
    short = ", ".join(name.rpartition("/")[2] for name in names[:_MOST_NAMED])
    return f"{len(names)} packages ({short}, ...)"
