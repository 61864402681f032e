"""The list of profiles, and what a switch of profile changes, as text and as JSON."""

from collections.abc import Iterator, Sequence
from typing import Any

from useflagtui.planning.changes import signed
from useflagtui.planning.plan import Plan
from useflagtui.planning.profiles.comparison import (
    FORCED,
    GAINED,
    LOST,
    MASKED,
    NEEDLESS,
    FlagDifference,
    ProfileComparison,
)
from useflagtui.queries.profiles import ProfileView
from useflagtui.report.text import (
    DIM,
    GOOD,
    QUEUED,
    STRONG,
    WARN,
    Line,
    Span,
    Table,
    labelled,
    some_of,
)

Json = dict[str, Any]
NO_PROFILES = "No repository lists a profile for this architecture."
_ROLES = {GAINED: GOOD, LOST: WARN, FORCED: WARN, MASKED: WARN}


def status_of(view: ProfileView) -> str:
    if view.successor is None:
        return view.profile.status
    return f"deprecated; use {view.successor}" if view.successor else "deprecated"


def profile_table(views: Sequence[ProfileView]) -> Table:
    """Return the table of `profiles`, with a star on the current one."""
    rows = [
        ("*", Span(view.profile.name, STRONG), status_of(view))
        if view.is_current
        else ("", view.profile.name, Span(status_of(view), DIM))
        for view in views
    ]
    return Table(("", "Profile", "Status"), rows)


def profile_json(view: ProfileView) -> Json:
    return {
        "name": view.profile.name,
        "status": view.profile.status,
        "current": view.is_current,
        "deprecated": view.successor is not None,
        "successor": view.successor or None,
    }


def switch_lines(plan: Plan) -> Iterator[Line]:
    """Yield what a plan's switch of profile changes."""
    if plan.link:
        yield labelled("link", STRONG, f"make.profile → {plan.link.after or 'nowhere'}")
    comparison = plan.profile
    if comparison is None:
        return
    for change in _ROLES:
        yield from _flag_lines(change, [flag for flag in comparison.flags if flag.change == change])
    for package, why in comparison.masked:
        yield labelled("masks", WARN, f"{package} is {why}")
    atoms = [*(signed(atom, True) for atom in comparison.system_gained)]
    atoms += [signed(atom, False) for atom in comparison.system_lost]
    if atoms:
        yield labelled("@system", WARN, " ".join(atoms))
    for setting, change in comparison.own_lines:
        fate = "becomes needless" if change == NEEDLESS else "loses its effect"
        subject = f"{setting.subject} " if "/" in setting.subject else ""
        yield labelled("yours", DIM, f"{subject}{setting.word} in {setting.origin} {fate}")


def _flag_lines(change: str, flags: Sequence[FlagDifference]) -> Iterator[Line]:
    """Yield a line for each flag that touches packages, the widest first, and one for the rest."""
    for flag in sorted((flag for flag in flags if flag.packages), key=lambda f: -len(f.packages)):
        names = list(dict.fromkeys(package.name.partition("/")[2] for package in flag.packages))
        yield labelled(change, _ROLES[change], Span(flag.flag, QUEUED), f" in {some_of(names, 3)}")
    if unused := [flag.flag for flag in flags if not flag.packages]:
        rest = Span("  (no installed package changes)", DIM)
        yield labelled(change, _ROLES[change], " ".join(unused), rest)


def switch_json(plan: Plan, comparison: ProfileComparison) -> Json:
    """Return the `profile` of `plan --json`."""
    return {
        "before": comparison.before or None,
        "after": comparison.after,
        "link": plan.link.after if plan.link else None,
        "flags": [
            {
                "flag": flag.flag,
                "group": plan.system.group_of(flag.flag) or None,
                "change": flag.change,
                "global": flag.is_global,
                "packages": [package.cpv for package in flag.packages],
            }
            for flag in comparison.flags
        ],
        "masked": [{"package": package.cpv, "reason": why} for package, why in comparison.masked],
        "system_gained": list(comparison.system_gained),
        "system_lost": list(comparison.system_lost),
        "own_lines": [
            {"origin": str(setting.origin), "word": setting.word, "change": change}
            for setting, change in comparison.own_lines
        ],
    }
