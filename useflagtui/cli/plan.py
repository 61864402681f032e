"""The `plan` subcommand, and the code that reads changes from the command line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

from useflagtui.cli.arguments import GLOBAL
from useflagtui.cli.context import Context
from useflagtui.errors import InputError
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange
from useflagtui.planning.costs import costs_of
from useflagtui.planning.plan import OK, Plan
from useflagtui.planning.planner import make_fixed_plan, make_plan
from useflagtui.planning.request import check_flag, flags_of
from useflagtui.report.plan_json import plan_json
from useflagtui.report.preview import diff_lines, preview_lines, verdict_line
from useflagtui.report.text import DIM, Line, Span, labelled, line
from useflagtui.system.lookup import find_package
from useflagtui.system.package import Package
from useflagtui.system.system import System

_SIGNS = {"+": True, "-": False, "%": None}


def run_plan(context: Context) -> int:
    """Print the plan, and return 0 if it can be applied or 1 if it cannot."""
    plan = plan_from_options(context)
    context.show(lambda: plan_json(plan), lambda: review_lines(plan))
    return int(plan.verdict != OK)


def review_lines(plan: Plan) -> Iterator[Line]:
    """Yield the full review of a plan: the changes, the preview, the diffs and the verdict."""
    yield from (labelled("change", DIM, change) for change in plan.changes.summary())
    yield from preview_lines(plan, costs_of(plan))
    yield from diff_lines(plan.system.root, plan.edits)
    yield Line()
    yield line(verdict_line(plan), Span(" --fix takes the best offer." * plan.can_be_fixed, DIM))


def plan_from_options(context: Context) -> Plan:
    """Return the plan for the changes on the command line. With --save-queue, also save them."""
    system, options = context.system, context.options
    if not (options.words or options.pending or options.queue):
        raise InputError(
            f"nothing to {options.command}: give ATOM +flag, --global +flag, --pending or --queue"
        )
    changes = Changes()
    if options.queue:
        from useflagtui.backend.journal.saved_queue import load_queue

        changes = load_queue(options.queue)
    changes = _read_words(system, changes, options.words)
    if options.pending:
        from useflagtui.queries.pending import find_pending

        changes = replace(changes, pending=tuple(item.entry.cpv for item in find_pending(system)))
    changes = replace(
        changes,
        no_rebuild=options.no_rebuild or changes.no_rebuild,
        no_switch=options.no_switch or changes.no_switch,
        reason=options.reason or changes.reason,
    )
    plan = (make_fixed_plan if options.fix else make_plan)(system, changes)
    if options.save_queue:
        from useflagtui.backend.journal.saved_queue import save_queue

        save_queue(options.save_queue, plan.changes)
    return plan


def _read_words(system: System, changes: Changes, words: Sequence[str]) -> Changes:
    """Return `changes` with words such as `ATOM +a -b` and `--global +c` added."""
    groups: list[tuple[str, list[str]]] = []
    for word in words:
        if word[:1] not in _SIGNS or word == GLOBAL:
            groups.append((word, []))
        elif groups:
            groups[-1][1].append(word)
        else:
            raise InputError(f"{word} needs a package, or --global, in front of it")
    given: dict[tuple[str, str], str] = {}
    for (subject, flags), following in zip_longest(groups, groups[1:], fillvalue=("", [""])):
        package = None if subject == GLOBAL else find_package(system, subject)
        if not following[1] and (not package or following[0] in flags_of(system, package)):
            variable, _, value = following[0].rpartition("=")
            flag = f"{variable.lower()}_{value}" if variable else value
            raise InputError(f"write +{flag} or -{flag}, with its sign")
        if not flags:
            raise InputError(f"{subject} needs a change after it: +flag or -flag")
        for word in flags:
            if given.setdefault((str(package), word[1:]), word) != word:
                raise InputError(
                    f"{subject} is given both {given[str(package), word[1:]]} and {word}"
                )
            changes = _with_word(system, changes, package, word)
    return changes


def _with_word(system: System, changes: Changes, package: Package | None, word: str) -> Changes:
    flag, enabled = word[1:], _SIGNS[word[0]]
    if package:
        check_flag(system, package, flag)
        return changes.with_flags([FlagChange(package.cpv, flag, enabled)])
    from useflagtui.queries.flag_index import check_global_flag

    check_global_flag(system, flag)
    return changes.with_global(GlobalChange(flag, enabled))
