"""Formatting USE flags and REQUIRED_USE for the console's lists and panes."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from useflagtui.planning.changes import Changes
from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.queries.package_view import FlagView, PackageView
from useflagtui.report import text
from useflagtui.report.flags import runtime_status
from useflagtui.report.preview import offer_line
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
    line,
    on_off,
)
from useflagtui.ui.widgets.row_list import Heading
from useflagtui.ui.widgets.styled_view import fit

Flag = TypeVar("Flag", FlagView, GlobalFlag)
_TAG_WIDTH = 11


def grouped(flags: Iterable[Flag]) -> list[Flag | Heading]:
    """Return the flags with a Heading before each USE_EXPAND group."""
    rows: list[Flag | Heading] = []
    group = ""
    for flag in flags:
        if flag.group != group:
            group = flag.group
            rows.append(Heading(group))
        rows.append(flag)
    return rows


def short_name(flag: FlagView | GlobalFlag) -> str:
    """Return the flag's name without its USE_EXPAND prefix."""
    return flag.name[len(flag.group) + 1 :] if flag.group else flag.name


def _box(locked: str | None, now: bool | None, wanted: bool | None, role: str) -> Span:
    """Return the check box for a flag. legend.py explains the marks."""
    if locked:
        return Span("(x)" if wanted else "(-)", DIM)
    if wanted != now:
        return Span({True: "[+]", False: "[-]", None: "[.]"}[wanted], role)
    return Span({True: "[x]", False: "[ ]", None: "[.]"}[wanted], GOOD if wanted else "")


def _layer(origin: str | None) -> str:
    """Return one word that says where a setting comes from."""
    if origin is None or "/" not in origin:
        return "default" if origin else ""
    return next((w for w in ("profile", "make.conf", "package.use") if w in origin), "config")


def flag_row(flag: FlagView, wanted: bool, view: PackageView, changes: Changes, width: int) -> Line:
    """Return the row for one flag of a package. `wanted` is its value with the queue applied."""
    cpv = view.package.cpv
    is_queued = flag.name in changes.of(cpv) or flag.configured not in (None, wanted)
    now = flag.configured if flag.installed is None else flag.installed
    is_runtime = flag.runtime or flag.name in changes.marked(cpv)
    mark = (
        Span(text.RUNTIME_MARK, RUNTIME)
        if is_runtime
        else Span(text.SUGGESTED_MARK if flag.suggested else " ", DIM)
    )
    if is_queued or flag.name in changes.marked(cpv):
        tag = Span("queued", QUEUED)
    elif flag.missing:
        mark, tag = Span("!", BAD), Span("missing dep", BAD)
    elif flag.upcoming:
        tag = Span(f"{flag.upcoming} next", WARN)
    elif now not in (None, wanted):
        tag = Span("pending", WARN)
    else:
        tag = Span(flag.locked or _layer(flag.origin), DIM)
    locked = None if flag.name in changes.of(cpv) else flag.locked
    box = _box(locked, wanted if now is None else now, wanted, QUEUED if is_queued else WARN)
    name_width = min(view.longest_name, width - 8 - _TAG_WIDTH)
    name = Span(
        fit(short_name(flag), name_width), RUNTIME if is_runtime else DIM if flag.locked else ""
    )
    return _columns(line(box, " ", mark, " ", name), flag.description, tag, width)


def _columns(start: Line, description: str, tag: Span, width: int) -> Line:
    room = width - len(start.plain) - len(tag.text) - 4
    return line(start, "  ", Span(fit(text.clean(description), room), DIM), " " * (room >= 0), tag)


def global_row(flag: GlobalFlag, changes: Changes, width: int) -> Line:
    """Return the row for one global flag, with the numbers of packages that have it on and off."""
    queued = dict(changes.global_flags)
    box = _box(flag.locked, flag.enabled, queued.get(flag.name, flag.enabled), QUEUED)
    tag = (
        Span("queued", QUEUED)
        if flag.name in queued
        else Span(flag.locked or _layer(flag.origin), DIM)
    )
    counts = f"{len(flag.on):>3} on {len(flag.off):>3} off" if flag.on or flag.off else " " * 14
    return _columns(
        line(box, " ", fit(short_name(flag), 22), " ", counts), flag.description, tag, width
    )


def flag_detail(flag: FlagView, view: PackageView, changes: Changes) -> Iterator[Line]:
    """Yield the flag's installed, configured and queued state, and then its description."""
    change = changes.of(view.package.cpv).get(flag.name)
    configured = f"configured {flag.locked or on_off(flag.configured)}"
    yield text.joined(
        [
            "" if flag.installed is None else f"installed {on_off(flag.installed)}",
            line(configured, Span(f" ({flag.origin})", DIM)) if flag.origin else "",
            Span(f"queued {on_off(change.enabled, 'default')}" if change else "", QUEUED),
            runtime_status(flag),
            Span(f"{flag.upcoming} in {view.successor}" if flag.upcoming else "", WARN),
        ],
        ", ",
    )
    yield line(flag.description or Span("No description is at hand.", DIM))


def requirement_lines(view: PackageView, changes: Changes, fix_key: str) -> tuple[str, list[Line]]:
    """Return the title and the lines of the pane that shows the package's REQUIRED_USE state."""
    requirements, violations = view.requirements(changes), view.violations(changes)
    if requirements.unknown:
        return "Requirements: unknown", [line(Span(f"Not checked: {requirements.unknown}.", WARN))]
    if not violations:
        rules = len(requirements.rules)
        met = (
            f"✓ {text.count(rules, 'constraint')}, all met"
            if rules
            else "This package has no REQUIRED_USE."
        )
        return "Requirements", [line(Span(met, GOOD if rules else DIM))]
    lines = [line(Span("✗ ", BAD), violation.message, indent=2) for violation in violations]
    offer = view.offer(changes)
    label = Span(f"{fix_key} fix: ", GOOD) if offer.fixes else Span("no fix: ", BAD)
    lines.append(line(label, *offer_line(offer).spans[1:], indent=2))
    use = view.requested(changes)
    for name in dict.fromkeys(name for violation in violations for name in violation.flags):
        about = "set by the profile, or new in the version that would be built"
        if flag := view.flags.get(name):
            origin = "queued" if name in changes.of(view.package.cpv) else flag.origin
            about = " - ".join(filter(None, (flag.description, origin)))
        lines.append(
            line(Span(name, STRONG), f" {on_off(name in use)}: ", Span(about, DIM), indent=2)
        )
    return f"Requirements: {len(violations)} unmet", lines
