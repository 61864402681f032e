"""The `recover` subcommand."""

import sys
from collections.abc import Callable
from functools import partial

from useflagtui.backend.backend import Backend, HalfDoneError
from useflagtui.backend.journal.record import Record
from useflagtui.backend.observer import Observer
from useflagtui.cli.context import Context
from useflagtui.cli.output import print_blocks
from useflagtui.cli.terminal import TerminalObserver, ask
from useflagtui.errors import UseflagtuiError
from useflagtui.report import listing_json, listings

_FINISH, _EXCEPT, _KEEP, _ROLL_BACK = "f", "e", "k", "r"
_WAYS: dict[str, tuple[Callable[[Backend, Observer], Record], str]] = {
    _FINISH: (partial(Backend.recover, finish=True), "Finished."),
    _EXCEPT: (Backend.recover_except_failed, "Finished, with the failed package excepted."),
    _KEEP: (Backend.recover_keeping, "Closed, with what was done."),
    _ROLL_BACK: (partial(Backend.recover, finish=False), "Rolled back."),
}


def run_recover(context: Context) -> int:
    system, options, backend = context.system, context.options, context.backend
    record = backend.interrupted()
    if record is None:
        context.show(lambda: None, lambda: ["No apply is waiting to be recovered."])
        return 0
    print_blocks(listings.interruption_lines(system, record), sys.stderr if options.json else None)
    way = _choose(context, record)
    if way not in _WAYS:
        context.show(lambda: listing_json.record_json(system.root, record), list)
        raise UseflagtuiError(f"left as it is: {describe_ways_out(record)}")
    recover, outcome = _WAYS[way]
    observer = TerminalObserver(may_ask=not options.yes)
    try:
        with observer.cancelled_by_signals():
            done = recover(backend, observer)
    except HalfDoneError as error:
        raise UseflagtuiError(f"{error}; {describe_ways_out(backend.interrupted())}") from None
    if done.cut_merges(backend.open()):
        outcome = f"{outcome[:-1]}, but a partly merged package must still be merged again."
    context.show(
        lambda: listing_json.record_json(system.root, done),
        lambda: ["", *listings.outcome_lines(system, done), outcome],
    )
    return 0


def _choose(context: Context, record: Record) -> str:
    options = context.options
    for way, is_chosen in (
        (_ROLL_BACK, options.rollback),
        (_EXCEPT, getattr(options, "except_failed", False)),
        (_KEEP, getattr(options, "keep", False)),
        (_FINISH, options.finish or options.yes),
    ):
        if is_chosen:
            return way
    if record.failed:
        return ask(
            "Try again and finish, except the failed package, keep what is done, roll back,"
            " or leave it? [f/e/k/r/L]"
        )[:1]
    return ask("Finish it, keep what is done, roll it back, or leave it? [f/k/r/L]")[:1]


def describe_ways_out(record: Record | None) -> str:
    """Return the end of a message that names the options of `recover`."""
    excepting = "--except-failed (go on without it), " if record and record.failed else ""
    return (
        f"run `useflagtui recover` with --finish (try again), {excepting}"
        "--keep (close it as it is) or --rollback"
    )
