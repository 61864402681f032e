"""A plan as text, for the preview beside the flags, the review and the `plan` subcommand."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from useflagtui.planning.changes import NO_CHANGES, FileEdit, signed
from useflagtui.planning.costs import FEW_FLAGS, Cost, Total, add_up, freed_bytes
from useflagtui.planning.flag_news import with_successors
from useflagtui.planning.plan import (
    BLOCKED,
    INSTALL,
    NEEDS_FLAGS,
    OK,
    REBUILD,
    REQUIRED_USE,
    SWITCH,
    UPDATE,
    Plan,
    Step,
)
from useflagtui.pms.dependencies import BUILD_KEYS
from useflagtui.report import text
from useflagtui.report.causes import some_packages
from useflagtui.report.fixes import answer_lines
from useflagtui.report.obstacles import folded, obstacle_lines, one_each
from useflagtui.report.text import (
    BAD,
    DIM,
    GOOD,
    QUEUED,
    RUNTIME,
    STRONG,
    WARN,
    Line,
    Span,
    labelled,
    line,
)
from useflagtui.report.world_update import describe_cause, describe_update, kind_of, news_lines
from useflagtui.system.files import Root, decode, split_lines

_ACTION_ROLES = {SWITCH: RUNTIME, REBUILD: WARN, INSTALL: GOOD, UPDATE: WARN}
_DEEPEST_INDENT = 8
_LONG_PLAN, _MOST_CHANGES_OF_A_WAY = 20, 3
_MOST_STEPS_OF_A_BLOCKED_PLAN = 8
VERDICTS = {
    "ok": "can be applied",
    "required-use": "breaks REQUIRED_USE",
    "needs-flags": "needs flags of other packages",
    "blocked": "is blocked",
}


def preview_lines(
    plan: Plan,
    costs: Mapping[str, Cost],
    *,
    beside: str = "",
    verbose: bool = False,
    with_answer: bool = True,
) -> list[Line]:
    """Return the lines that describe a plan's problems, steps and costs.

    `beside` names the package that is on screen. Its steps come first, and its REQUIRED_USE
    violations are left out. With `verbose`, nothing is folded.
    """
    lines = obstacle_lines(plan, beside, verbose=verbose)
    if plan.link or plan.profile:
        from useflagtui.report.profiles import switch_lines

        lines += switch_lines(plan)
    for first in plan.first_builds:
        flags = Span(" ".join(signed(flag, flag in first.use) for flag in first.temporary), QUEUED)
        why = Span("  breaks a cycle, and is then built again", DIM)
        lines.append(labelled("first", WARN, f"{first.package}  ", flags, why))
    # While something else must change first, the many steps would only hide what it is.
    if is_folded(plan) and not verbose:
        lines += _step_counts(plan.steps)
    else:
        lines += _tree(sorted(plan.steps, key=lambda s: str(s.replaces) != beside), costs)
    lines += [
        labelled("remove", BAD, f"{e}: blocked and unneeded, so emerge uninstalls it")
        for e in plan.removals
    ]
    lines += one_each("orphan", [entry.cpv for entry in plan.orphans], "  unneeded afterwards")
    if (freed := freed_bytes(plan)).known:
        space = describe_total(freed, text.size(freed.known))
        lines.append(labelled("frees", DIM, f"{space}, after `emerge --depclean`"))
    lines += [labelled("or", GOOD, _some_changes(way, verbose)) for way in plan.alternatives]
    lines += one_each("later", plan.deferred, " still needs a rebuild")
    lines += folded("override", DIM, plan.overrides, verbose=verbose)
    lines += [labelled("caution", WARN, caution.message) for caution in plan.cautions]
    lines += folded("note", WARN, plan.notes, verbose=verbose)
    lines += [labelled("unknown", WARN, unknown) for unknown in plan.unknown]
    if plan.trial:
        lines += [line(Span("Emerging it later would take:", STRONG)), *_tree(plan.trial, costs)]
    if plan.changes.update and (plan.world_update or plan.verdict == OK):
        lines += news_lines(plan)
        lines += text.heading(
            f"`emerge -uDN @world` would merge {describe_update(with_successors(plan))}"
        )
        for step in with_successors(plan):
            details = [*_details(step._replace(cause=None), costs[step.package.cpv])]
            details.insert(1, Span(describe_cause(step), DIM))
            lines.append(
                labelled(kind_of(step), _ACTION_ROLES[kind_of(step)], text.joined(details, "  "))
            )
    elif plan.steps:
        if cost := describe_totals(plan, costs):
            lines.append(labelled("cost", DIM, cost))
    elif plan.verdict == OK and not plan.trial:
        only = "Only the configuration changes: nothing to switch or build."
        lines.append(line(Span(only if plan.edits or plan.link else "Nothing to do.", DIM)))
    lines += [labelled("binhost", DIM, Span(sentence, DIM)) for sentence in plan.binhosts]
    if len(lines) > _LONG_PLAN and (counts := summary(plan)):
        lines.insert(0, labelled("summary", STRONG, counts))
    if with_answer:
        lines[:0] = answer_lines(plan, verbose=verbose)
    if plan.emerge_said is not None:
        lines += [*text.heading("What emerge says"), *map(line, plan.emerge_said)]
    return lines


def _some_changes(changes: Sequence[str], verbose: bool) -> str:
    if verbose or len(changes) <= _MOST_CHANGES_OF_A_WAY + 1:
        return "; ".join(changes)
    more = len(changes) - _MOST_CHANGES_OF_A_WAY
    return f"{'; '.join(changes[:_MOST_CHANGES_OF_A_WAY])}; and {more} more"


def is_folded(plan: Plan) -> bool:
    """Return whether the preview gives only the number of steps, unless it is verbose."""
    return (
        plan.verdict in (BLOCKED, REQUIRED_USE) and len(plan.steps) > _MOST_STEPS_OF_A_BLOCKED_PLAN
    )


def _step_counts(steps: Sequence[Step]) -> Iterator[Line]:
    for action, role in _ACTION_ROLES.items():
        if packages := [step.package for step in steps if _label(step) == action]:
            yield labelled(action, role, some_packages(packages))


def _tree(steps: Sequence[Step], costs: Mapping[str, Cost]) -> Iterator[Line]:
    """Yield the steps as a tree, with each step below the one that caused it."""
    present = {step.package.cpv for step in steps}
    children: dict[object, list[Step]] = {}
    for step in steps:
        parent = step.cause.parent.package.cpv if step.cause else None
        children.setdefault(parent if parent in present else None, []).append(step)
    ahead = [(step, "", "") for step in reversed(children.get(None, []))]
    while ahead:
        step, stem, twig = ahead.pop()
        details = text.joined(_details(step, costs[step.package.cpv]), "  ")
        row = labelled(_label(step), _ACTION_ROLES[step.action], Span(stem + twig, DIM), details)
        yield row._replace(indent=row.indent + len(stem + twig) + 2)
        if len(stem) < 2 * _DEEPEST_INDENT:
            stem += {"├ ": "│ ", "└ ": "  ", "": ""}[twig]
        below = children.get(step.package.cpv, [])
        ahead += [(child, stem, "└ " if child is below[-1] else "├ ") for child in reversed(below)]


def _label(step: Step) -> str:
    """Return a step's action, but call an update to the installed version a rebuild."""
    return kind_of(step) if step.action == UPDATE else step.action


def _details(step: Step, cost: Cost) -> Iterator[str | Span]:
    yield step.package.cpv
    if step.replaces and step.replaces.version != step.package.version:
        yield Span(f"replaces {step.replaces.version}", WARN)
    yield Span(" ".join(signed(flag, on) for flag, on in step.flipped.items()), QUEUED)
    if cause := step.cause:
        yield Span(f"[{','.join(cause.flags)}]" if cause.flags else "", QUEUED)
        yield Span(cause.remark or ("to build" if cause.key in BUILD_KEYS else ""), DIM)
    if step.action == SWITCH:
        yield Span(
            "no rebuild" + (f", saves {text.duration(cost.seconds)}" if cost.seconds else ""),
            RUNTIME,
        )
        return
    yield Span(f"binary from {step.binary.source}" if step.binary else "", GOOD)
    yield Span(text.size(cost.download) if cost.download else "", DIM)
    last_build = "" if cost.seconds is None else f"last build {text.duration(cost.seconds)}"
    if 0 < len(cost.near_binary) <= FEW_FLAGS:
        changes = " ".join(signed(flag, on) for flag, on in cost.near_binary.items())
        source = ", ".join(filter(None, ("from source", last_build)))
        yield Span(f"{source}; with {changes} there is a binary", WARN)
    elif not step.binary:
        yield Span(last_build, DIM)
        yield Span(
            f"binary in {cost.binary}, not used without --usepkg" if cost.binary else "", DIM
        )


def totals(plan: Plan, costs: Mapping[str, Cost]) -> tuple[Total, Total, Total]:
    """Return the bytes to download, the seconds to build, and the seconds saved by switching."""
    built = [costs[step.package.cpv] for step in plan.steps if step.action != SWITCH]
    built += [costs[step.package.cpv]._replace(download=0) for step in plan.first_builds]
    switched = [costs[step.package.cpv] for step in plan.doing(SWITCH)]
    return (
        add_up(cost.download for cost in built),
        add_up(cost.seconds for cost in built),
        add_up(cost.seconds for cost in switched),
    )


def describe_total(total: Total, amount: str) -> str:
    """Return `amount`, the formatted known part of the total, with the number of unknown items.

    Return only "unknown" if no part is known.
    """
    if total.unknown and not total.known:
        return "unknown"
    return f"{amount} + {total.unknown} unknown" if total.unknown else amount


def describe_totals(plan: Plan, costs: Mapping[str, Cost]) -> str:
    """Return the download size, the build time and the time saved, as far as they are known."""
    download, building, saved = totals(plan, costs)
    parts = []
    if download.known:
        parts.append(f"download {describe_total(download, text.size(download.known))}")
    if building.known:
        parts.append(f"build time {describe_total(building, text.duration(building.known))}")
    if saved.known:
        parts.append(f"time saved {describe_total(saved, text.duration(saved.known))}")
    return "; ".join(parts)


def summary(plan: Plan) -> str:
    """Return the counts of the plan's steps and problems, such as "1 switch, 2 rebuild"."""
    labels = list(map(_label, plan.steps))
    counts = [(labels.count(action), action) for action in _ACTION_ROLES]
    counts += [
        (sum(bool(step.binary) for step in plan.steps), "as binary"),
        (len(plan.world_update), "in the update"),
        (len(plan.offers), "unmet"),
        (len(plan.needs) + len(plan.merges), "needed"),
        (len(plan.unlocks), "to unlock"),
        (sum(o.assumed == NO_CHANGES for o in plan.obstacles_with(BLOCKED)), "in the way"),
        (len(plan.exceptions), "excepted"),
        (len(plan.losses), "lost"),
        (len(plan.orphans), "orphaned"),
        (len(plan.overrides), "kept"),
        (len(plan.cautions), "caution"),
    ]
    return ", ".join(f"{number} {word}" for number, word in counts if number)


def diff_lines(root: Root, edits: Iterable[FileEdit]) -> Iterator[Line]:
    """Yield a heading and a coloured diff for each edited file."""
    for edit in edits:
        state = " (new)" if edit.before is None else " (removed)" if edit.after is None else ""
        yield from text.heading(root.show(edit.file) + state)
        for row in unified_diff(root, edit)[2:]:
            role = {"+": GOOD, "-": BAD}.get(row[0], DIM)
            yield line(Span(row.rstrip("\r\n"), role), indent=1)


def unified_diff(root: Root, edit: FileEdit) -> list[str]:
    """Return the lines of the edit's unified diff, each ending in a newline."""
    import difflib

    before, after = (split_lines(decode(content)) for content in (edit.before, edit.after))
    rows = difflib.unified_diff(before, after, root.show(edit.file), root.show(edit.file), n=2)
    return [row if row.endswith("\n") else f"{row}\n" for row in rows]


def verdict_line(plan: Plan) -> Line:
    """Return the sentence that says whether the plan can be applied."""
    if plan.verdict == OK and plan.changes.update:
        done = (
            "This plan only writes the configuration"
            if not plan.is_empty
            else "Nothing is in the way"
        )
        return line(Span(f"{done}, and `emerge -uDN @world` can then run.", GOOD))
    if plan.verdict == OK and plan.is_empty:
        ready = " emerge can install it as it is." * bool(plan.changes.targets)
        return line(f"This plan changes nothing.{ready}")
    counts = summary(plan)
    state = VERDICTS[plan.verdict]
    if plan.verdict == NEEDS_FLAGS and not plan.needs:
        state = "needs other packages built"
    verdict = Span(f"This plan {state}", GOOD if plan.verdict == OK else BAD)
    return line(verdict, f": {counts}." if counts else ".")
