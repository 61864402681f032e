"""Formatting USE flags and REQUIRED_USE for the console's lists and panes."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from useflagtui.planning.changes import Changes, signed
from useflagtui.queries.features import FeatureView
from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.queries.global_impact import GlobalImpact
from useflagtui.queries.impact import Impact
from useflagtui.queries.package_view import FlagView, PackageView
from useflagtui.queueing.features import queued_feature
from useflagtui.report import text
from useflagtui.report.features import describe_choices, feature_state
from useflagtui.report.flags import check_box, global_impact_span, impact_span, runtime_status
from useflagtui.report.obstacles import offer_line
from useflagtui.report.text import (
    BAD,
    DIM,
    GOOD,
    QUEUED,
    RUNTIME,
    STRONG,
    WARN,
    Line,
    Part,
    Span,
    line,
    on_off,
)
from useflagtui.ui.widgets.row_list import Heading
from useflagtui.ui.widgets.styled_view import fit

Flag = TypeVar("Flag", FlagView, GlobalFlag)
_TAG_WIDTH = 11
_IMPACT_WIDTH, _WIDE_IMPACT, _MEDIUM_ROW, _WIDE_ROW = 13, 22, 70, 100
_GLOBAL_IMPACT, _WIDE_GLOBAL_IMPACT = 23, 34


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


def _layer(origin: str | None) -> str:
    """Return one word that says where a setting comes from."""
    if origin is None or "/" not in origin:
        return "default" if origin else ""
    return next((w for w in ("profile", "make.conf", "package.use") if w in origin), "config")


def flag_row(
    flag: FlagView,
    wanted: bool,
    view: PackageView,
    changes: Changes,
    width: int,
    impact: Impact | None = None,
    costs_binary: bool = False,
) -> Line:
    """Return the row for one flag of a package. `wanted` is its value with the queue applied.

    The last column says what a toggle would do. On a narrow pane, the flag's state comes first.
    """
    cpv = view.package.cpv
    is_queued = flag.name in changes.of(cpv) or flag.configured not in (None, wanted)
    now = flag.configured if flag.installed is None else flag.installed
    is_runtime = flag.runtime or flag.name in changes.marked(cpv)
    mark = Span(text.SUGGESTED_MARK if flag.suggested else " ", DIM)
    if flag.missing and not is_queued:
        mark = Span("!", BAD)
    elif is_runtime:
        mark = Span(text.RUNTIME_MARK, RUNTIME)
    elif costs_binary:
        mark = Span(text.BINARY_MARK, WARN)
    if is_queued or flag.name in changes.marked(cpv):
        state = Span("queued", QUEUED)
    elif flag.missing:
        state = Span("missing dep", BAD)
    elif flag.upcoming:
        state = Span(f"{flag.upcoming} next", WARN)
    else:
        state = Span("pending", WARN) if now not in (None, wanted) else Span(flag.locked or "", DIM)
    room = _IMPACT_WIDTH if width < _MEDIUM_ROW else _WIDE_IMPACT
    tags = [(state if state.text else impact_span(impact, room), room)]
    if width >= _WIDE_ROW:
        origin = state if state.text else Span(_layer(flag.origin), DIM)
        tags = [(origin, _TAG_WIDTH + 1), (impact_span(impact, _WIDE_IMPACT), _WIDE_IMPACT)]
    tag = text.joined(Span(fit(span.text, room), span.role) for span, room in tags)
    locked = None if flag.name in changes.of(cpv) else flag.locked
    box = check_box(locked, wanted if now is None else now, wanted, QUEUED if is_queued else WARN)
    name = short_name(flag)
    name_width = min(
        max(min(view.longest_name, width // 4 - 1), len(name)), width - 8 - len(tag.plain)
    )
    role = RUNTIME if is_runtime else DIM if flag.locked else ""
    start = line(box, " ", mark, " ", Span(fit(name, name_width), role))
    return _columns(start, flag.description, tag, width)


def feature_row(view: FeatureView, changes: Changes, width: int) -> Line:
    """Return the row for one optional feature."""
    feature, is_on = view.feature, bool(view.installed)
    queued = queued_feature(changes, view)
    box = (
        Span("[+]" if queued.enabled else "[-]", QUEUED)
        if queued
        else check_box(None, is_on, is_on, "")
    )
    state = Span("queued", QUEUED) if queued else feature_state(view)
    tag = Span(
        fit({"on": "installed", "off": ""}.get(state.text, state.text), _IMPACT_WIDTH), state.role
    )
    title = text.clean(feature.description or "unknown")
    name = Span(fit(title, min(len(title), width - 8 - _IMPACT_WIDTH)), RUNTIME)
    start = line(box, " ", Span(text.RUNTIME_MARK, RUNTIME), " ", name)
    return _columns(start, describe_choices(view), tag, width)


def feature_detail(view: FeatureView) -> Iterator[Line]:
    """Yield what an optional feature needs, and whether that is installed."""
    yield line(
        f"needs {describe_choices(view)}" if view.feature.choices else describe_choices(view)
    )
    if view.installed:
        keeper = "and in @optfeature" if view.chosen else "but not in @optfeature"
        yield line(Span(f"{' '.join(view.installed)} is installed, {keeper}", DIM))
    else:
        yield line(Span(view.feature.header or "The package itself is never rebuilt for it.", DIM))


def binary_line(view: PackageView, changes: Changes) -> Line:
    """Return the changes that reach the nearest binary package, each with its flag's origin."""
    near = view.nearest_binary(changes)
    if near is None or not near.changes:
        return line(
            Span(f"{near.binary.source} has a binary with these flags." if near else "", GOOD)
        )
    words = (
        line(Span(signed(name, on), QUEUED), Span(f" ({text.short_origin(flag.origin)})", DIM))
        for name, on in near.changes.items()
        if (flag := view.flags.get(name))
    )
    return line(Span(f"{text.BINARY_MARK} a binary with ", WARN), text.joined(words))


def _columns(start: Line, description: str, tag: Part, width: int) -> Line:
    room = width - len(start.plain) - len(line(tag).plain) - 3
    about = fit(text.clean(description) if room > 5 else "", room)
    return line(start, "  ", Span(about, DIM), " " * (room >= 0), tag)


def global_row(
    flag: GlobalFlag, changes: Changes, width: int, impact: GlobalImpact | None = None
) -> Line:
    """Return the row for one global flag: its packages, and what a toggle would do."""
    queued = dict(changes.global_flags)
    box = check_box(flag.locked, flag.enabled, queued.get(flag.name, flag.enabled), QUEUED)
    room = _GLOBAL_IMPACT if width < _WIDE_ROW else _WIDE_GLOBAL_IMPACT
    tag = Span(flag.locked, DIM) if flag.locked else global_impact_span(impact, room)
    tag = Span("queued", QUEUED) if flag.name in queued else tag
    start = line(box, " ", fit(short_name(flag), 22 if width >= _WIDE_ROW else 16))
    if width >= _WIDE_ROW:
        counts = f"{len(flag.on):>3} on {len(flag.off):>3} off"
        start = line(start, " ", counts if flag.on or flag.off else " " * len(counts))
    return _columns(start, flag.description, Span(fit(tag.text, room), tag.role), width)


def flag_detail(
    flag: FlagView, view: PackageView, changes: Changes, impact: Impact | None = None
) -> Iterator[Line]:
    """Yield the flag's description, its installed, configured and queued state, and its impact."""
    change = changes.of(view.package.cpv).get(flag.name)
    configured = f"configured {flag.locked or on_off(flag.configured)}"
    yield line(flag.description or Span("It has no description.", DIM))
    origin = Span(f" ({text.short_origin(flag.origin)})", DIM)
    yield text.joined(
        [
            "" if flag.installed is None else f"installed {on_off(flag.installed)}",
            line(configured, origin) if flag.origin else "",
            Span(f"queued {on_off(change.enabled, 'default')}" if change else "", QUEUED),
            runtime_status(flag),
            Span(f"{flag.upcoming} in {view.successor}" if flag.upcoming else "", WARN),
        ],
        ", ",
    )
    if impact:
        yield line(Span("a toggle: ", DIM), impact_span(impact))


def requirement_lines(view: PackageView, changes: Changes, fix_key: str) -> tuple[str, list[Line]]:
    """Return the title and the lines of the pane that shows the package's REQUIRED_USE state.

    Met constraints need only the title, and a package that has none needs neither.
    """
    requirements, violations = view.requirements(changes), view.violations(changes)
    if requirements.unknown:
        return "REQUIRED_USE: unknown", [line(Span(f"Not checked: {requirements.unknown}.", WARN))]
    if not violations:
        rules = len(requirements.rules)
        return f"✓ REQUIRED_USE: {text.count(rules, 'constraint')}, all met" * bool(rules), []
    lines = [line(Span("✗ ", BAD), violation.message, indent=2) for violation in violations]
    offer = view.offer(changes)
    label = Span(f"{fix_key} fix: ", GOOD) if offer.fixes else Span("no fix: ", BAD)
    lines.append(line(label, *offer_line(offer).spans[1:], indent=2))
    use = view.requested(changes)
    named = dict.fromkeys(name for violation in violations for name in violation.flags)
    # The admin cannot change a flag that the package does not list, such as the architecture.
    for flag in (view.flags[name] for name in named if name in view.flags):
        is_queued = flag.name in changes.of(view.package.cpv)
        origin = "queued" if is_queued else text.short_origin(flag.origin)
        about = Span(" - ".join(filter(None, (flag.description, origin))), DIM)
        state = f" {on_off(flag.name in use)}: "
        lines.append(line(Span(flag.name, STRONG), state, about, indent=2))
    return f"REQUIRED_USE: {len(violations)} unmet", lines
