"""The answer with which a plan opens: where a global change holds, and what its fix costs."""

from collections.abc import Iterable, Iterator, Sequence

from useflagtui.planning.changes import signed
from useflagtui.planning.editing.use_lines import wanted_state
from useflagtui.planning.plan import INSTALL, OK, SWITCH, Kept, Loss, Plan
from useflagtui.report.causes import slotted_name
from useflagtui.report.text import (
    BAD,
    DIM,
    GOOD,
    QUEUED,
    STRONG,
    WARN,
    Line,
    Span,
    count,
    labelled,
    line,
    some_of,
)
from useflagtui.system.config.configuration import EVERY_PACKAGE

_MOST_FLAGS_COUNTED, _MOST_EXCEPTIONS, _TITLE_WIDTH = 4, 25, 22
_COST_TITLES = {
    "lost": "lost features",
    "unlocked": "keywords and licences",
    "excepted": "exceptions",
    "added": "added flags",
    "new": "new packages",
    "rebuilt": "rebuilds",
}


def answer_lines(plan: Plan, *, verbose: bool = False) -> Iterator[Line]:
    """Yield what becomes of the global changes, and then the exceptions, losses and other ways."""
    if plan.verdict == OK:
        yield from _wish_lines(plan)
    shown = plan.exceptions if verbose else plan.exceptions[:_MOST_EXCEPTIONS]
    for kept in shown:
        world = Span(f"  for {_short_names(kept.world)}" if kept.world else "", DIM)
        name = slotted_name(plan.system, kept.package)
        yield labelled("keeps", WARN, f"{name} ", Span(str(kept.change), QUEUED), world)
    if rest := plan.exceptions[len(shown) :]:
        names = _short_names([kept.package.name for kept in rest])
        yield labelled("keeps", WARN, f"{count(len(rest), 'more exception')}: {names}")
    for loss in plan.losses:
        why = f"  for {loss.change.needed_by}" if loss.change else "  nothing will need it"
        yield labelled("loses", BAD, describe_loss(loss), Span(why, DIM))
    for change in plan.cpu_flags:
        warning = Span("  only with your yes: if the processor lacks it, the program crashes", DIM)
        yield labelled("cpu flag", WARN, f"{change.package} ", Span(str(change), QUEUED), warning)
    for way in plan.other_ways:
        option = "--allow losses" if way.losses else "without --allow losses"
        yield labelled("or:", GOOD, describe_way(way, plan), Span(f"  ({option})", DIM))


def _wish_lines(plan: Plan) -> Iterator[Line]:
    changed: dict[tuple[str, bool], int] = {}
    for step in (*plan.steps, *plan.world_update):
        for wish in step.flipped.items():
            if _is_wished(plan, *wish):
                changed[wish] = changed.get(wish, 0) + 1
    keeping: dict[tuple[str, bool], list[Kept]] = {}
    for kept in plan.exceptions:
        keeping.setdefault((kept.change.flag, not kept.change.enabled), []).append(kept)
    wishes = list(dict.fromkeys((*keeping, *changed)))
    if plan.changes.no_rebuild:
        return
    if len(wishes) > _MOST_FLAGS_COUNTED:
        packages = count(sum(bool(s.flipped) for s in (*plan.steps, *plan.world_update)), "package")
        excepted = count(len(plan.exceptions), "exception")
        yield line(Span(f"{len(changed)} flags change in {packages}, with {excepted}.", STRONG))
        return
    for flag, enabled in wishes:
        yield _wish_line(flag, enabled, changed.get((flag, enabled), 0), keeping)
        exceptions = keeping.get((flag, enabled), [])
        if len(exceptions) > changed.get((flag, enabled), 0):
            world = _short_names(sorted({name for kept in exceptions for name in kept.world}), 8)
            further = f" To get further, these would have to go: {world}." if world else ""
            yield line(Span(f"So the change is mostly defeated.{further}", WARN))


def _wish_line(
    flag: str, enabled: bool, changed: int, keeping: dict[tuple[str, bool], list[Kept]]
) -> Line:
    sentence = f"{flag} goes {'on' if enabled else 'off'} in {count(changed, 'package')}"
    if kept := len(keeping.get((flag, enabled), ())):
        verb = "keeps" if kept == 1 else "keep"
        sentence += f"; {kept} {verb} it off" if enabled else f"; {kept} {verb} it"
    return line(Span(f"{sentence}.", STRONG))


def _is_wished(plan: Plan, flag: str, enabled: bool) -> bool:
    lines = (line for line in plan.changes.lines if line.atom == EVERY_PACKAGE)
    is_in_a_line = any(wanted_state(line, flag) == enabled for line in lines)
    return is_in_a_line or (flag, enabled) in plan.changes.global_flags


def describe_loss(loss: Loss) -> str:
    """Return a loss in a few words, such as "qemu loses vnc"."""
    name = loss.package.name.rpartition("/")[2]
    if loss.change is None:
        return f"{name} goes"
    if loss.change.enabled:
        return f"{name} gets {signed(loss.change.flag, True)}"
    return f"{name} loses {loss.change.flag}"


def describe_way(way: Plan, instead_of: Plan) -> str:
    """Return what another fix takes that a plan's does not, and then what it costs in all."""
    losses = [describe_loss(loss) for loss in way.losses if loss not in instead_of.losses]
    had = {kept.change.key for kept in instead_of.exceptions}
    keeps = [
        f"{kept.package.name.rpartition('/')[2]} keeps {kept.change.flag}"
        for kept in way.exceptions
        if kept.change.key not in had
    ]
    costs = ", ".join(f"{number} {noun}" for noun, number in costs_of_way(way).items() if number)
    return f"{some_of(losses or keeps)}; in all {costs or 'nothing else changes'}"


def comparison_lines(ways: Sequence[Plan]) -> list[Line]:
    """Return the costs of some fixes in columns, and then what is special to each."""

    def row(title: str, cells: Iterable[object]) -> str:
        return title.ljust(_TITLE_WIDTH) + "".join(str(cell).rjust(9) for cell in cells)

    costs = [costs_of_way(way) if way.verdict == OK or way.unlocks else {} for way in ways]
    lines = [line(Span(row("", (f"way {n + 1}" for n in range(len(ways)))), STRONG))]
    for key, title in _COST_TITLES.items():
        if any(cost.get(key) for cost in costs):
            lines.append(line(row(title, (cost.get(key, "-") for cost in costs))))
    for number, way in enumerate(ways, 1):
        if way.verdict == OK or way.unlocks:
            keeping = _short_names([kept.package.name for kept in way.exceptions], 6)
            parts = [
                *map(describe_loss, way.losses),
                f"exceptions for {keeping}" if keeping else "",
            ]
            said = Span("; ".join(filter(None, parts)) or "nothing is lost")
        else:
            said = Span(f"does not work: {way.obstacles[0]}", BAD)
        lines.append(labelled(f"way {number}", STRONG, said))
    return lines


def costs_of_way(plan: Plan) -> dict[str, int]:
    """Return what a fixed plan costs the admin, the worst first."""
    steps = (*plan.steps, *plan.trial, *plan.world_update)
    new = sum(step.action == INSTALL for step in steps)
    lost_flags = sum(bool(loss.change) for loss in plan.losses)
    fixes = sum(bool(change.needed_by) for change in plan.changes.flags)
    return {
        "lost": len(plan.losses),
        "unlocked": len(plan.changes.unlocks) + len(plan.unlocks),
        "excepted": len(plan.exceptions),
        "added": fixes - len(plan.exceptions) - lost_flags,
        "new": new,
        "rebuilt": sum(step.action != SWITCH for step in steps) - new,
    }


def _short_names(names: Sequence[str], most: int = 3) -> str:
    return some_of(list(dict.fromkeys(name.rpartition("/")[2] for name in names)), most)
