"""A machine's status in words, for the console's status line and the `status` subcommand."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

from useflagtui.backend.status import Status
from useflagtui.report.text import BAD, DIM, GOOD, WARN, Line, Span, count, line

ALL_IS_WELL = "Nothing is pending, faulty, stale or left to do."


class StatusPart(NamedTuple):
    """One thing that wants attention, with the screen and the subcommand that show it."""

    words: str
    short: str
    role: str
    screen: str
    command: str


def status_parts(status: Status) -> Iterator[StatusPart]:
    """Yield the parts that are known and are not zero."""
    if status.pending:
        words = f"{count(status.pending, 'package')} with flags pending"
        yield StatusPart(words, f"{status.pending} pending", WARN, "pending", "pending")
    if status.update_stops:
        yield StatusPart("the next update stops", "update stops", BAD, "pending", "plan --update")
    if status.new_flags:
        flags = count(status.new_flags, "new flag")
        yield StatusPart(f"{flags} in the next update", flags, WARN, "pending", "plan --update")
    if status.faults:
        faults = count(status.faults, "fault")
        yield StatusPart(faults, faults, WARN, "check", "check")
    if status.stale:
        words = count(status.stale, "stale line")
        yield StatusPart(words, f"{status.stale} stale", "", "tidy", "tidy --deep")
    if status.to_do:
        words = f"the last apply left {count(status.to_do, 'thing')} to do"
        yield StatusPart(words, f"{status.to_do} to do", WARN, "history", "history")


def status_lines(status: Status) -> list[Line]:
    """Return the output of `status`."""
    lines = [
        line(Span(part.words, part.role), Span(f"  (useflagtui {part.command})", DIM))
        for part in status_parts(status)
    ]
    return lines or [line(Span(describe_good_status(status), GOOD))]


def describe_good_status(status: Status) -> str:
    if status.pending is None:
        return "No faults are found. There is no configuration to compare with."
    return ALL_IS_WELL


def status_json(status: Status) -> dict[str, object]:
    return asdict(status)
