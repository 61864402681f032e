"""The `plan` subcommand, and the code that reads changes from the command line."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from useflagtui.cli.context import Context
from useflagtui.cli.output import phase_line
from useflagtui.errors import InputError, describe_os_error, near_matches
from useflagtui.planning.changes import (
    ALLOWANCES,
    CPU_FLAGS,
    LICENSES,
    UNLOCK_KINDS,
    Changes,
    ProfileChange,
)
from useflagtui.planning.costs import costs_of
from useflagtui.planning.plan import OK, Plan
from useflagtui.planning.planner import Progress, make_fixed_plan, make_plan
from useflagtui.queueing.words import read_words
from useflagtui.report.fixes import answer_lines
from useflagtui.report.preview import diff_lines, is_folded, preview_lines, verdict_line
from useflagtui.report.text import DIM, Line, Span, count, labelled, line
from useflagtui.system.files import MAX_FILE_SIZE, decode
from useflagtui.system.lookup import find_package, resolve_atom
from useflagtui.system.system import System


def run_plan(context: Context) -> int:
    """Print the plan, and return 0 if it can be applied or 1 if it cannot."""
    plan = plan_from_options(context)
    context.show(lambda: _as_json(plan), lambda: review_lines(plan, context.options))
    return int(plan.verdict != OK)


def _as_json(plan: Plan) -> object:
    from useflagtui.report.plan_json import plan_json

    return plan_json(plan)


def review_lines(plan: Plan, options: Namespace | None = None) -> Iterator[Line]:
    """Yield the full review of a plan: the changes, the preview, the diffs and the verdict."""
    verbose = getattr(options, "verbose", False)
    yield from answer_lines(plan, verbose=verbose)
    # The exceptions have been named already.
    excepted = {kept.change for kept in plan.exceptions} if not verbose else set()
    rest = replace(plan.changes, flags=tuple(c for c in plan.changes.flags if c not in excepted))
    yield from (labelled("change", DIM, change) for change in rest.summary())
    yield from preview_lines(plan, costs_of(plan), verbose=verbose, with_answer=False)
    if verbose or not is_folded(plan):
        yield from diff_lines(plan.system.root, plan.edits)
    yield Line()
    more = " --verbose shows the atoms and steps." if is_folded(plan) and not verbose else ""
    yield line(
        verdict_line(plan), Span(_fix_hint(plan, getattr(options, "fix", False)) + more, DIM)
    )


def plan_from_options(context: Context) -> Plan:
    """Return the plan for the changes on the command line. With --save-queue, also save them."""
    system, options = context.system, context.options
    update = getattr(options, "update", False)
    without = getattr(options, "without", None)
    profile, file = getattr(options, "profile", None), getattr(options, "import_file", None)
    if not (
        options.words or options.pending or options.queue or update or without or profile or file
    ):
        ways = "ATOM +flag, --global +flag, --pending, --update, --profile, --import or --without"
        raise InputError(f"nothing to {options.command}: give {ways}")
    changes = Changes()
    notes: list[str] = []
    if options.queue:
        from useflagtui.backend.journal.saved_queue import load_queue_for

        changes, notes = load_queue_for(system, options.queue)
    if profile:
        changes, update = replace(changes, profiles=(ProfileChange(profile),)), True
    if file:
        changes = _imported(system, changes, file, notes)
    install = getattr(options, "install", False)
    changes = replace(changes, update=update or changes.update)
    changes = read_words(system, changes, options.words, install=install)
    if install and not (changes.targets or changes.pending):
        raise InputError(
            "--install needs a package that is not installed, or a name with no flag after it"
        )
    if install and options.no_rebuild:
        raise InputError("--install builds packages, so it cannot be used with --no-rebuild")
    allow = allowed_unlocks(options)
    if getattr(options, "match_binary", False):
        from useflagtui.planning.binaries.nearest_flags import with_binary_flags

        changes = with_binary_flags(system, changes)
    if options.pending:
        from useflagtui.queries.pending import find_pending

        behind = (item.entry.cpv for item in find_pending(system))
        changes = replace(changes, pending=tuple(dict.fromkeys((*changes.pending, *behind))))
    changes = replace(
        changes,
        no_rebuild=options.no_rebuild or changes.no_rebuild,
        no_switch=options.no_switch or changes.no_switch,
        reason=options.reason or changes.reason,
    )
    if changes.update and install:
        raise InputError(
            "--update and --profile build nothing, so they cannot be used with --install"
        )
    with phase_line() as progress:
        if without:
            plan = _plan_without(system, changes, without, progress)
        elif options.fix:
            plan = make_fixed_plan(system, changes, progress, allow)
        else:
            plan = make_plan(system, changes, progress)
    if getattr(options, "match_binary", False):
        from useflagtui.planning.binaries.nearest_flags import insisting_on_binaries

        plan = insisting_on_binaries(plan)
    if getattr(options, "ask_emerge", False):
        plan = context.backend.ask_emerge(plan)
    if options.save_queue:
        from useflagtui.backend.journal.saved_queue import save_queue

        save_queue(options.save_queue, plan.changes, system)
    return replace(plan, notes=(*notes, *plan.notes)) if notes else plan


def _imported(system: System, changes: Changes, file: str, notes: list[str]) -> Changes:
    from useflagtui.queueing.importing import import_lines

    if file == "-":
        text, source = sys.stdin.read(), "standard input"
        _ask_on_the_terminal()
    elif (content := _read_file(file)) is not None:
        text, source = decode(content), file
    else:
        raise InputError(f"--import {file}: no such file")
    changes, held = import_lines(system, changes, text, source)
    if held:
        notes.append(f"{count(held, 'line')} of {source} already held, and needed no change")
    return changes


def _ask_on_the_terminal() -> None:
    """Take later answers from the terminal, since standard input is used up."""
    if sys.stderr.isatty() and not sys.stdin.isatty():
        with suppress(OSError):
            terminal = os.open("/dev/tty", os.O_RDONLY)
            os.dup2(terminal, sys.stdin.fileno())
            os.close(terminal)


def _read_file(path: str) -> bytes | None:
    """Read a file, or a pipe such as `<(ssh other useflagtui export)` gives."""
    if not os.path.exists(path):
        return None
    try:
        with open(path, "rb") as file:
            return file.read(MAX_FILE_SIZE)
    except OSError as error:
        raise InputError(f"cannot read {describe_os_error(error)}") from None


def _plan_without(system: System, changes: Changes, words: list[str], progress: Progress) -> Plan:
    from useflagtui.planning.fixing.without import plan_without

    entries = []
    for word in words:
        if not (matching := system.vdb.matching(resolve_atom(system, word))):
            raise InputError(f"{find_package(system, word).name} is not installed")
        entries += matching
    if changes.no_rebuild or changes.update:
        raise InputError("--without needs the rebuilds, which --no-rebuild and --update leave out")
    return plan_without(system, changes, entries, progress)


def allowed_unlocks(options: Namespace) -> list[str]:
    """Return the kinds that --allow names. Raise InputError for an unknown one."""
    given = ",".join(getattr(options, "allow", None) or ())
    kinds = [kind.strip().replace("licences", LICENSES) for kind in given.split(",") if kind]
    for kind in kinds:
        if kind not in ALLOWANCES:
            hint = near_matches(kind, ALLOWANCES) or f"; it takes {', '.join(ALLOWANCES)}"
            raise InputError(f"--allow does not know {kind}{hint}")
    if kinds and not options.fix:
        raise InputError("--allow says what --fix may write, so it needs --fix")
    return kinds


def _fix_hint(plan: Plan, is_fixed: bool) -> str:
    """Return what to try next. With `is_fixed`, the search has already done what it can."""
    if plan.gave_up:
        return " The search for a fix gave up at its limit; a smaller change may get further."
    kinds = [kind for kind in UNLOCK_KINDS if any(unlock.kind == kind for unlock in plan.unlocks)]
    kinds += [CPU_FLAGS] if plan.cpu_flags else []
    if kinds and plan.can_be_fixed:
        return f" --fix --allow {','.join(kinds)} writes those lines too."
    if is_fixed or not plan.can_be_fixed:
        return " --ask-emerge gets a second opinion." if plan.may_ask_emerge else ""
    if plan.is_stuck:
        return " Each obstacle has a fix: add --fix."
    return " --fix takes the best offer."
