"""The output of `binaries`, as text and as JSON."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.binaries.freshness import describe_indexes, index_times
from useflagtui.planning.changes import signed
from useflagtui.queries.binary_misses import FlagGain, Miss, sum_up_by_flag
from useflagtui.report import text
from useflagtui.report.plan_json import Json
from useflagtui.report.text import DIM, QUEUED, WARN, Block, Span, Table, line
from useflagtui.system.system import System

_NOT_ENABLED = "emerge is not set to take binaries: add getbinpkg to FEATURES, or use --usepkg."


def describe_gain(gain: FlagGain) -> str:
    """Return a sentence such as "dropping the global vaapi would give 14 packages a binary"."""
    if gain.is_global:
        change = f"dropping the global {'-' * gain.enabled}{gain.flag}"
    else:
        names = text.some_of([miss.entry.name for miss in gain.packages], 2)
        change = f"setting {signed(gain.flag, gain.enabled)} on {names}"
    saving = f", and save about {text.duration(gain.seconds)}" if gain.seconds else ""
    return f"{change} would give {text.count(len(gain.packages), 'package')} a binary{saving}"


def binaries_blocks(system: System, misses: Sequence[Miss]) -> Iterator[Block]:
    """Yield the table of near misses, the sums by flag, and the state of the indexes."""
    rows = [
        (
            miss.ebuild.cpv,
            text.duration(miss.seconds),
            text.joined(
                line(Span(signed(flag, on), QUEUED), Span(f" ({miss.origin(flag)})", DIM))
                for flag, on in miss.changes.items()
            ),
        )
        for miss in misses
    ]
    if rows:
        yield Table(("Package", "Last build", "Changes for a binary (where it is set now)"), rows)
    else:
        yield line("No installed package misses a binary by a few flags.")
    if gains := sum_up_by_flag(misses):
        yield from text.heading("By flag")
        yield from (line(describe_gain(gain), indent=2) for gain in gains)
        yield line()
    yield from (line(Span(sentence, DIM)) for sentence in describe_indexes(system))
    if not system.emerge.usepkg:
        yield line(Span(_NOT_ENABLED, WARN))


def binaries_json(system: System, misses: Sequence[Miss]) -> Json:
    """Return the output of `binaries --json`."""
    return {
        "enabled": system.emerge.usepkg,
        "binhosts": [{"name": name, "cached": at} for name, at in index_times(system).items()],
        "packages": [
            {
                "package": miss.entry.cpv,
                "binary": miss.near[0].binary.cpv,
                "source": miss.near[0].binary.source,
                "changes": [signed(flag, on) for flag, on in miss.changes.items()],
                "origins": {flag: miss.origin(flag) for flag in miss.changes},
                "last_build_seconds": miss.seconds,
            }
            for miss in misses
        ],
        "flags": [
            {
                "change": signed(gain.flag, gain.enabled),
                "global": gain.is_global,
                "packages": [miss.entry.cpv for miss in gain.packages],
                "saved_seconds": gain.seconds,
            }
            for gain in sum_up_by_flag(misses)
        ],
    }
