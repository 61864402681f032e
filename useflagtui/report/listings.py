"""The reports that are lists. Each is one table for a subcommand and one screen in the console."""

import time
from collections.abc import Iterator, Sequence

from useflagtui.backend.journal.record import DONE, Record
from useflagtui.backend.journal.undo import undone_by
from useflagtui.planning.changes import signed
from useflagtui.planning.costs import add_up
from useflagtui.planning.plan import SWITCH
from useflagtui.queries.checking.finding import ERROR, Finding
from useflagtui.queries.pending import Pending
from useflagtui.queries.suggestions import Suggestion
from useflagtui.queries.tidying.stale import Stale
from useflagtui.report import text
from useflagtui.report.left_to_do import describe_left_to_do, left_to_do_lines
from useflagtui.report.preview import describe_total, diff_lines
from useflagtui.report.text import (
    BAD,
    DIM,
    GOOD,
    QUEUED,
    RUNTIME,
    WARN,
    Block,
    Line,
    Span,
    Table,
    labelled,
    line,
)
from useflagtui.system.repos.repository import Repository
from useflagtui.system.system import System

NOTHING_PENDING = "Every installed package has its configured flags."
NO_SUGGESTIONS = "No flag is suggested, because each one may matter when its package is built."
NO_FINDINGS = "No faults found."
NOTHING_STALE = "Every package.use entry does something."
NO_HISTORY = "Nothing has been applied yet."
NO_REPOSITORIES = "No repository is configured."


def pending_table(pending: Sequence[Pending]) -> Table:
    """Return the table of packages whose installed flags differ from their configured flags."""
    rows = [
        (
            Span("switch now", RUNTIME) if item.in_place else Span("needs a rebuild", WARN),
            item.entry.cpv,
            Span(" ".join(signed(flag, on) for flag, on in item.flags.items()), QUEUED),
            "" if item.seconds is None else text.duration(item.seconds),
        )
        for item in pending
    ]
    return Table(("What", "Package", "Flags", "Last build"), rows)


def pending_summary(pending: Sequence[Pending]) -> str:
    """Return the numbers of pending switches and rebuilds, and the time saved, as one string."""
    switches = [item for item in pending if item.in_place]
    saved = add_up(item.seconds for item in switches)
    time_saved = describe_total(saved, text.duration(saved.known))
    rebuilds = len(pending) - len(switches)
    saving = f" (time saved: {time_saved})" if saved.known else ""
    return f"{len(switches)} to switch now{saving}, {rebuilds} to rebuild"


def suggestion_table(suggestions: Sequence[Suggestion]) -> Table:
    """Return the table of suggested runtime flags, with each package's last build time."""
    rows = [(s.entry.cpv, Span(s.flag, RUNTIME), text.duration(s.seconds)) for s in suggestions]
    return Table(("Package", "Flag", "Last build"), rows)


def finding_table(findings: Sequence[Finding]) -> Table:
    """Return the table of the faults that `check` found."""
    rows = [
        (Span(f.level, BAD if f.level == ERROR else WARN), f.package, f.key, f.message)
        for f in findings
    ]
    return Table(("Level", "Package", "Key", "Finding"), rows)


def finding_summary(findings: Sequence[Finding]) -> str:
    """Return the numbers of findings, such as "1 error, 2 warnings"."""
    errors = sum(finding.level == ERROR for finding in findings)
    counts = f"{text.count(errors, 'error')}, {text.count(len(findings) - errors, 'warning')}"
    repairs = sum(bool(finding.repair) for finding in findings)
    return f"{counts}; {repairs} can be repaired" if repairs else counts


def stale_table(stale: Sequence[Stale]) -> Table:
    """Return the table of stale package.use entries, with the reason for each."""
    rows = [
        (
            Span(f"{item.removal.path.removeprefix('etc/portage/')}:{item.removal.line}", DIM),
            f"{item.removal.atom} {item.removal.word}".strip(),
            line(
                item.reason,
                Span(f"; changes {', '.join(item.effects)}" if item.effects else "", WARN),
            ),
        )
        for item in stale
    ]
    return Table(("Where", "Entry", "Why"), rows)


def cache_name(repository: Repository) -> str:
    """Return the names of the repository's metadata caches, or "none".

    A cache outside the repository is called "Portage's".
    """
    own = [
        c.rpartition("/")[2] if c.startswith(repository.location) else "Portage's"
        for c in repository.caches
    ]
    return ", ".join(dict.fromkeys(own)) or "none"


def repository_table(repositories: Sequence[Repository]) -> Table:
    """Return the table that `repos` prints."""
    rows = [
        (
            Span(r.name, BAD if r.set_aside else ""),
            r.format.name,
            " ".join(parent_names(r)) or "-",
            cache_name(r),
            Span(r.signature.state, {"good": GOOD, "bad": BAD}.get(r.signature.state, DIM)),
            Span("set aside", BAD) if r.set_aside else " ".join(r.format.capabilities) or "-",
        )
        for r in repositories
    ]
    return Table(("Name", "Format", "Parents", "Cache", "Signature", "Capabilities"), rows)


def parent_names(repository: Repository) -> list[str]:
    """Return the parents that the repository's format declares, or else the resolved ones."""
    named = repository.format.parents
    return [parent.name for parent in repository.parents] if named is None else list(named)


def repository_lines(repository: Repository) -> Iterator[Line]:
    """Yield the details of one repository."""
    if repository.set_aside:
        yield labelled("unused", BAD, repository.set_aside)
    yield labelled("location", DIM, repository.root.show(repository.location))
    yield labelled("priority", DIM, str(repository.priority))
    yield labelled("can do", DIM, " ".join(repository.format.capabilities) or "nothing declared")
    if repository.signature.detail:
        yield labelled(
            "signed", DIM, f"{repository.signature.state}: {repository.signature.detail}"
        )
    if not repository.caches and not repository.set_aside:
        how = "are sourced when needed" if repository.may_source else "need --source-ebuilds"
        yield labelled("ebuilds", DIM, how)


def when(record: Record) -> str:
    """Return the local date and time of the apply."""
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(record.time))


def history_table(history: Sequence[Record]) -> Table:
    """Return the table of applies, in the order given."""
    undone = undone_by(sorted(history, key=lambda record: record.number))
    rows = [
        (
            str(record.number),
            when(record),
            Span(f"undone by {undone[record.number]}", DIM)
            if record.number in undone
            else Span(record.state, GOOD if record.state == DONE else WARN),
            "; ".join(record.summary),
            record.reason,
        )
        for record in history
    ]
    return Table(("No.", "When", "State", "What", "Reason"), rows)


def outcome_lines(system: System, record: Record) -> Iterator[Line]:
    """Yield what an apply did, and then what it has left to do."""
    yield from done_lines(system, record)
    yield from left_to_do_lines(record)


def done_lines(system: System, record: Record) -> Iterator[Line]:
    """Yield what an apply actually did to packages and files."""
    if record.state == DONE:
        for task in (task for task in record.tasks if task.action == SWITCH):
            flags = " ".join(signed(flag, task.flags[flag]) for flag in task.flipped)
            yield labelled("switched", RUNTIME, f"{task.package} {flags}")
    kept = "" if record.state == DONE else "  stays as emerge left it; see `pending`"
    yield from (labelled("merged", GOOD, cpv, Span(kept, WARN)) for cpv in record.merged)
    yield from (labelled("note", WARN, remark) for remark in dict.fromkeys(record.remarks))
    yield from (labelled("accepted", WARN, difference) for difference in record.accepted)
    for file in dict.fromkeys(edit.file for edit in record.edits):
        yield labelled("wrote" if record.state == DONE else "restored", DIM, system.root.show(file))


def record_lines(system: System, record: Record) -> Iterator[Line]:
    """Yield the details of one apply: the request, the reason, the outcome and the diffs."""
    yield from (labelled("asked", DIM, asked) for asked in record.summary)
    if record.reason:
        yield labelled("reason", DIM, record.reason)
    yield from left_to_do_lines(record)
    yield from done_lines(system, record)
    yield from diff_lines(system.root, record.edits)


def interruption_lines(system: System, record: Record) -> Iterator[Line]:
    """Yield why an apply stopped, what it has done and what is left to do."""
    cause = record.failure or "the program was killed, or the machine went down"
    yield line(Span(f"The apply of {when(record)} stopped: {cause}.", BAD))
    yield from (labelled("asked", DIM, asked) for asked in record.summary)
    for edit in record.edits:
        state = "to write" if system.root.content(edit.file) == edit.before else "written"
        yield labelled(state, DIM, system.root.show(edit.file))
    cut = record.cut_merges(system)
    yield from (labelled("merged", GOOD, cpv) for cpv in record.merged_on(system) if cpv not in cut)
    for cpv in cut:
        yield labelled("broken", BAD, f"{cpv} is only partly merged, and must be merged again")
    for cpv, log in record.failed.items():
        yield labelled("failed", BAD, cpv, Span(f"  build log: {log}" if log else "", DIM))
    for task in record.tasks:
        if task.package in cut or not task.is_done(system):
            yield labelled("to do", WARN, f"{task.action} {task.package}")
        elif task.action == SWITCH:
            yield labelled("switched", RUNTIME, task.package)
    yield from left_to_do_lines(record)


def history_blocks(history: Sequence[Record]) -> Iterator[Block | str]:
    """Yield the table of applies, and what the latest one that left anything has left to do."""
    if not history:
        yield NO_HISTORY
        return
    yield history_table(history)
    if leaving := [record for record in history if describe_left_to_do(record)]:
        yield from text.heading(f"What apply {leaving[-1].number} left to do")
        yield from left_to_do_lines(leaving[-1])
    if len(leaving) > 1:
        numbers = text.some_of([str(record.number) for record in leaving[-2::-1]])
        yield line(Span(f"`history NUMBER` shows what earlier ones left: {numbers}.", DIM))
