"""The subcommands that change a system after one shared review.

Each returns the exit status.
"""

import sys
from collections.abc import Sequence
from dataclasses import replace

from useflagtui.backend.backend import HalfDoneError, RolledBackError, StalePlanError
from useflagtui.backend.journal import saved_queue
from useflagtui.backend.journal.record import Record
from useflagtui.backend.journal.undo import pick_record, undo_changes
from useflagtui.cli.context import Context
from useflagtui.cli.elevate import root_command
from useflagtui.cli.output import phase_line, print_blocks, print_json, print_plain
from useflagtui.cli.plan import plan_from_options, review_lines
from useflagtui.cli.recover import describe_ways_out
from useflagtui.cli.terminal import TerminalObserver, agrees
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes, RuntimeMark
from useflagtui.planning.plan import OK, Plan
from useflagtui.planning.planner import make_fixed_plan, make_plan
from useflagtui.queries.checking.finding import Finding
from useflagtui.queries.suggestions import find_suggestions
from useflagtui.queries.tidy import find_stale
from useflagtui.queries.tidying.stale import Stale
from useflagtui.queueing.queue import items_of, with_items
from useflagtui.report import listing_json, listings, text
from useflagtui.report.plan_json import plan_json
from useflagtui.report.text import Block
from useflagtui.system.lookup import find_package

_MOST_REPLANS = 3
# By whether it takes --deep, and whether removing it has effects.
_STALE_HEADINGS = {
    (False, False): "These do nothing; `tidy --apply` removes them",
    (False, True): "These would change flags; only `tidy --apply --all` removes them",
    (True, False): "These do nothing either; `tidy --apply --deep` removes them too",
    (
        True,
        True,
    ): "These would change flags or masks; only `tidy --apply --all --deep` removes them",
}


def run_apply(context: Context) -> int:
    """Review and apply the changes that are given on the command line."""
    return _review_and_apply(context, plan_from_options(context))


def run_undo(context: Context) -> int:
    """Review and apply the changes that revert an earlier apply."""
    system, options = context.system, context.options
    record = pick_record(context.backend.history(system), options.number)
    changes = replace(undo_changes(system, record), reason=options.reason)
    return _review_and_apply(
        context, (make_fixed_plan if options.fix else make_plan)(system, changes)
    )


def run_suggest(context: Context) -> int:
    """List the suggested runtime flags, or with --accept add one to package.use.runtime."""
    system, options = context.system, context.options
    if options.accept:
        mark = RuntimeMark(find_package(system, options.accept[0]).cpv, options.accept[1])
        return _review_and_apply(
            context, make_plan(system, Changes(runtime_marks=(mark,), reason=options.reason))
        )
    found = find_suggestions(system)
    hint = "`why ATOM FLAG` gives the evidence; `suggest --accept ATOM FLAG` accepts one."
    context.show(
        lambda: [listing_json.suggestion_json(suggestion) for suggestion in found],
        lambda: [listings.suggestion_table(found), hint] if found else [listings.NO_SUGGESTIONS],
    )
    return 0


def run_tidy(context: Context) -> int:
    """List the stale package.use entries, or with --apply or --yes remove them."""
    system, options = context.system, context.options
    with phase_line("looking for stale lines"):
        stale = find_stale(system)
    if options.apply or options.yes:
        is_deep = getattr(options, "deep", False)
        chosen = [
            item.repair or item.removal
            for item in stale
            if (options.all or not item.effects) and (is_deep or not item.is_deep)
        ]
        changes = with_items(Changes(reason=options.reason), chosen)
        return _review_and_apply(context, make_plan(system, changes))
    context.show(
        lambda: [listing_json.stale_json(item) for item in stale], lambda: _stale_blocks(stale)
    )
    return 0


def run_repairs(context: Context, findings: Sequence[Finding]) -> int:
    """Review and apply the repairs that `check` has found. Builds are left for later."""
    items = [item for finding in findings for item in items_of(finding.repair)]
    changes = with_items(Changes(no_rebuild=True, reason=context.options.reason), items)
    return _review_and_apply(context, make_plan(context.system, changes))


def _stale_blocks(stale: list[Stale]) -> list[Block | str]:
    blocks: list[Block | str] = []
    for (is_deep, has_effects), title in _STALE_HEADINGS.items():
        if items := [s for s in stale if (s.is_deep, bool(s.effects)) == (is_deep, has_effects)]:
            blocks += [*text.heading(title), listings.stale_table(items)]
    return blocks[1:] or [listings.NOTHING_STALE]


def _review_and_apply(context: Context, plan: Plan) -> int:
    """Review and apply the plan, and return the exit status.

    If the system has changed in the meantime, the new plan is reviewed, up to a limit.
    """
    result: dict[str, object] = {"applied": False, "history": None, "error": None}
    try:
        for _ in range(_MOST_REPLANS):
            try:
                record = _offer(context, plan)
            except StalePlanError as stale:
                print_blocks([f"{stale}; here is the new plan.".capitalize()], sys.stderr)
                plan = stale.fresh
                continue
            if record:
                result |= {
                    "applied": True,
                    "history": listing_json.record_json(plan.system.root, record),
                }
            return int(plan.verdict != OK)
        raise UseflagtuiError("the system keeps changing; is emerge running?")
    except UseflagtuiError as error:
        result["error"] = str(error)
        raise
    finally:
        if context.options.json:
            print_json(plan_json(plan) | result)


def _offer(context: Context, plan: Plan) -> Record | None:
    """Show the plan, ask for confirmation, apply it and return its record.

    Return None if the plan cannot be applied or has nothing to apply.
    """
    options, backend = context.options, context.backend
    stream = sys.stderr if options.json else None
    if backend.installer is None:
        raise UseflagtuiError(f"{backend.why_cannot_write()}; `plan` shows what it would do")
    if not (options.json and options.yes):
        print_blocks(review_lines(plan, options), stream)
    if (
        backend.lacks_privilege()
        and plan.verdict == OK
        and not plan.changes.undo
        and not plan.is_empty
    ):
        path = saved_queue.default_path(backend.root, "for-root")
        saved_queue.save_queue(path, plan.changes, plan.system)
        for sentence in ("The queue is saved. To apply it, run:", root_command(options, path)):
            print_plain(sentence, stream or sys.stdout)
    if why := backend.why_cannot_write():
        raise UseflagtuiError(why)
    if plan.verdict != OK or plan.has_nothing_to_apply:
        return None
    if not options.yes and not agrees("Apply this?"):
        raise UseflagtuiError("nothing was changed; --yes applies without asking")
    observer = TerminalObserver(may_ask=not options.yes)
    try:
        with observer.cancelled_by_signals():
            record = backend.apply(plan, observer)
    except HalfDoneError as error:
        if stopped := backend.interrupted():
            print_blocks(listings.interruption_lines(backend.open(), stopped), sys.stderr)
        raise UseflagtuiError(f"{error}; {describe_ways_out(stopped)}") from None
    except RolledBackError as error:
        words = " ".join(f"{change.package} {change}" for change in error.exceptions)
        hint = f". To go on without it, add `{words}` to the changes" if words else ""
        raise UseflagtuiError(f"{error}{hint}") from None
    if not options.json:
        done = f"Applied as number {record.number}; `useflagtui undo` reverts it."
        print_blocks([*listings.outcome_lines(plan.system, record), done])
    return record
