"""Packages and their USE flags, formatted as lines and tables."""

from collections.abc import Iterable, Iterator, Mapping

from useflagtui.planning.changes import Changes, signed
from useflagtui.planning.flag_news import CHANGED, GONE, NEW
from useflagtui.planning.plan import OK
from useflagtui.pms.required_use import Violation
from useflagtui.queries.flag_holders import Holder
from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.queries.global_impact import GlobalImpact
from useflagtui.queries.impact import Impact
from useflagtui.queries.package_view import FlagView, PackageView
from useflagtui.queries.pending import differs
from useflagtui.queries.why import Why
from useflagtui.report import text
from useflagtui.report.obstacles import offer_line
from useflagtui.report.text import (
    BAD,
    DIM,
    GOOD,
    QUEUED,
    RUNTIME,
    STRONG,
    WARN,
    Block,
    Line,
    Part,
    Span,
    Table,
    labelled,
    line,
    on_off,
)
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_LEGEND = "[x] on  [+] [-] differs from installed  (x) forced  (-) masked  » no rebuild"


def package_table(system: System, entries: Iterable[Installed]) -> Table:
    """Return the table for `list`, with `*` after each flag that differs from the configuration."""
    rows = []
    for entry in entries:
        flags: list[Span] = [Span("damaged entry", BAD)]
        if not entry.find_problem():
            wanted = (
                system.policy.use(system.subject(entry)).enabled
                if differs(system, entry)
                else entry.use
            )
            flags = [_installed_flag(f, f in entry.use, f in wanted) for f in sorted(entry.iuse)]
        rows.append((entry.cpv, entry.slot, entry.repository, text.joined(flags)))
    return Table(
        ("Package", "Slot", "Repository", "Flags (* differs from the configuration)"), rows
    )


def _installed_flag(flag: str, installed: bool, configured: bool) -> Span:
    word = flag if installed else f"-{flag}"
    return (
        Span(f"{word}*", WARN)
        if installed != configured
        else Span(word, GOOD if installed else DIM)
    )


def runtime_status(flag: FlagView) -> Span:
    """Return a label for a runtime flag or a suggested one. It is empty for other flags."""
    if flag.missing:
        return Span(f"{flag.runtime}, on but lacks {', '.join(flag.missing)}", BAD)
    if flag.runtime:
        return Span(f"{text.RUNTIME_MARK} {flag.runtime}", RUNTIME)
    return Span(f"{text.SUGGESTED_MARK} suggested" if flag.suggested else "", DIM)


def departure_lines(view: PackageView) -> Iterator[Line]:
    """Yield what replaces a version that has left the repository, and how its flags differ."""
    if not view.has_left:
        return
    then = f"a rebuild gives {view.successor}" if view.successor else "it cannot be rebuilt"
    yield line(Span(f"This version has left the repository, and {then}.", WARN))
    for kind, label in ((NEW, "gains"), (GONE, "loses"), (CHANGED, "changes")):
        flags = [flag for flag in view.flags.values() if flag.upcoming == kind]
        words = (f.name if kind == GONE else signed(f.name, f.configured) for f in flags)
        if flags:
            yield labelled(label, WARN, " ".join(words))


def impact_span(impact: Impact | None, width: int = 80) -> Span:
    """Return as many of a toggle's consequences as fit into `width`."""
    if impact is None:
        return Span("")
    words = _fitting(impact.words, width)
    if impact.obstacle not in ("", "fixes it"):
        role = BAD if impact.obstacle == "blocked" else WARN
    else:
        role = DIM if words == impact.action else WARN if impact.binary < 0 else GOOD
    return Span(words, role)


def global_impact_span(impact: GlobalImpact | None, width: int = 80) -> Span:
    """Return as many of a global toggle's consequences as fit into `width`."""
    if impact is None:
        return Span("")
    words = _fitting(impact.words, width)
    if impact.verdict != OK:
        return Span(words, WARN if impact.needs_unlock else BAD)
    if impact.exceptions or impact.losses:
        return Span(words, WARN)
    return Span(words, GOOD if impact.rebuilds or impact.switches else DIM)


def _fitting(words: list[str], width: int) -> str:
    while len(words) > 1 and len(", ".join(words)) > width:
        words = words[:-1]
    return ", ".join(words)


def _compact_table(view: PackageView, impacts: Mapping[str, Impact | None] | None) -> Table:
    """Return the flags for a terminal: state, name and description. Noise is left out."""
    rows: list[tuple[Part, ...]] = []
    noise = noisy_groups(view)
    for flag in (flag for flag in view.flags.values() if flag.group not in noise):
        now = flag.configured if flag.installed is None else flag.installed
        wanted = now if flag.configured is None else flag.configured
        mark = text.RUNTIME_MARK if flag.runtime else text.SUGGESTED_MARK if flag.suggested else " "
        origin = text.short_origin(flag.origin) if "/" in (flag.origin or "") else ""
        notes = text.joined(
            [flag.locked or "", origin, runtime_status(flag) if flag.missing else ""], ", "
        )
        about = line(flag.description, Span(f" ({notes.plain})" if notes.spans else "", DIM))
        state = line(check_box(flag.locked, now, wanted, WARN), " ", Span(mark, RUNTIME))
        impact = [] if impacts is None else [impact_span(impacts.get(flag.name), 16)]
        rows.append((state, Span(flag.name, RUNTIME if flag.runtime else STRONG), *impact, about))
    return Table(("State", "Flag", *["A toggle"] * (impacts is not None), "Description"), rows)


def check_box(locked: str | None, now: bool | None, wanted: bool | None, role: str) -> Span:
    """Return the check box for a flag, such as `[x]`, `[+]` or `(-)`."""
    if locked:
        return Span("(x)" if wanted else "(-)", DIM)
    if wanted != now:
        return Span({True: "[+]", False: "[-]", None: "[.]"}[wanted], role)
    return Span({True: "[x]", False: "[ ]", None: "[.]"}[wanted], GOOD if wanted else "")


def noisy_groups(view: PackageView) -> list[str]:
    """Return the USE_EXPAND groups of a package that are hidden, or whose flags are all locked."""
    free = {flag.group for flag in view.flags.values() if not flag.locked}
    groups = dict.fromkeys(flag.group for flag in view.flags.values() if flag.group)
    return [group for group in groups if group in view.hidden_groups or group not in free]


def package_blocks(
    view: PackageView, impacts: Mapping[str, Impact | None] | None = None, compact: bool = False
) -> Iterator[Block]:
    """Yield the output of `show`: a title, the flag table and any REQUIRED_USE violations.

    `impacts` adds a column. `compact` gives the layout for a terminal.
    """
    package = view.package
    where = f"  slot {package.slot}, from {package.repository or 'an unknown repository'}"
    yield line(
        Span(package.cpv, STRONG),
        Span(where + ", not installed" * (not isinstance(package, Installed)), DIM),
    )
    yield line(package.get("DESCRIPTION"))
    yield from departure_lines(view)
    rows: list[tuple[Part, ...]] = [
        (
            Span(flag.name, RUNTIME if flag.runtime else STRONG),
            on_off(flag.installed),
            Span(
                flag.locked or on_off(flag.configured),
                WARN if flag.configured not in (None, flag.installed) else "",
            ),
            runtime_status(flag),
            Span(flag.origin or "-", DIM),
            *([] if impacts is None else [impact_span(impacts.get(flag.name))]),
            flag.description,
        )
        for flag in view.flags.values()
    ]
    columns = ("Flag", "Installed", "Configured", "Runtime", "Origin")
    if not rows:
        yield line(Span("It has no USE flags.", DIM))
    elif compact:
        yield _compact_table(view, impacts)
        if noise := noisy_groups(view):
            yield line(Span(f"Not shown, as locked or hidden: {', '.join(noise)}", DIM))
        yield line(Span(_LEGEND, DIM))
    else:
        yield Table((*columns, *["Impact"] * (impacts is not None), "Description"), rows)
    changes = Changes()
    if near := view.nearest_binary(changes):
        words = " ".join(signed(flag, on) for flag, on in near.changes.items()) or "these flags"
        yield labelled("binary", GOOD, f"{near.binary.source} has one with ", Span(words, QUEUED))
    if unknown := view.requirements(changes).unknown:
        yield labelled("unknown", WARN, f"REQUIRED_USE: {unknown}")
    if violations := view.violations(changes):
        yield from (
            labelled("unmet", BAD, violation.message, _origins(view, violation))
            for violation in violations
        )
        yield offer_line(view.offer(changes))


def _origins(view: PackageView, violation: Violation) -> Span:
    flags = (view.flags[name] for name in violation.flags if name in view.flags)
    origins = "; ".join(
        f"{f.name} is {on_off(f.configured)} by {f.origin}" for f in flags if f.origin
    )
    return Span(f"  ({origins})" if origins else "", DIM)


def setting_effect(setting: Setting) -> str:
    """Return one word for what a setting does, such as "on", "masked" or "unforced"."""
    if setting.layer in ("mask", "force"):
        return ("" if setting.on else "un") + ("masked" if setting.layer == "mask" else "forced")
    return on_off(setting.on)


def stack_lines(
    stack: Iterable[Setting], deciding: Setting | None, *, short: bool = False
) -> Iterator[Line]:
    """Yield one line for each setting of a flag, and mark the one that decides its value."""
    for setting in stack:
        words = " ".join(filter(None, (setting.subject, setting.word)))
        mark = line("  ", Span("<- decides", QUEUED)) if setting == deciding else ""
        yield labelled(
            setting_effect(setting),
            GOOD if setting.on else DIM,
            text.short_origin(str(setting.origin)) if short else str(setting.origin),
            Span(f"  {words}", DIM),
            mark,
        )


def why_lines(why: Why) -> Iterator[Line]:
    """Yield the output of `why`: the settings, the reverse dependencies and the evidence."""
    package = why.package
    installed = on_off(why.flag in package.use) if isinstance(package, Installed) else "no"
    state = f"  installed: {installed}, configured: {on_off(why.configured, 'unknown')}"
    yield line(Span(f"{package} {why.flag}", STRONG), state)
    yield from text.heading("From the IUSE default up to the masks")
    yield from stack_lines(why.stack, why.deciding)
    if not why.stack:
        nothing = (
            "There is no configuration."
            if why.configured is None
            else "Nothing sets it, so it is off."
        )
        yield line(Span(nothing, DIM))
    yield from (labelled("note", WARN, note) for note in why.notes)
    yield from text.heading("Installed packages that need it")
    for entry, key, atom, wants_on in why.dependants:
        yield labelled(
            on_off(wants_on), GOOD if wants_on else DIM, entry.cpv, Span(f"  {key}: {atom}", DIM)
        )
    if not why.dependants:
        yield line(Span("None.", DIM))
    if why.evidence:
        yield from text.heading("Switching it in place")
        yield from map(line, why.evidence)


def global_flag_lines(
    system: System, flag: GlobalFlag, impact: GlobalImpact | None = None, *, short: bool = False
) -> Iterator[Line]:
    """Yield a flag's global settings, and the installed packages that have it on or off.

    With `short`, the origins are cut down to a few words.
    """
    yield line(Span(flag.name, STRONG), f"  {flag.description}", indent=2)
    if impact:
        toggle = Span(f"turning it {on_off(impact.enabled)}: ", DIM)
        yield line(toggle, global_impact_span(impact), indent=2)
    if system.config:
        stack = system.config.history(None, flag.name)
        deciding = next((s for s in reversed(stack) if str(s.origin) == flag.origin), None)
        yield from stack_lines(stack, deciding, short=short)
        if not stack:
            yield labelled("unset", DIM, "each package's own default decides")
    for label, entries in (("on", flag.on), ("off", flag.off)):
        yield line(Span(f"{label} in {text.count(len(entries), 'installed package')}", STRONG))
        for entry in entries:
            yield _holder_line(system, flag, entry.cpv, system.descriptions.of(entry, flag.name))


def holder_lines(system: System, flag: GlobalFlag, holders: Iterable[Holder]) -> Iterator[Line]:
    """Yield the packages of the repositories that have a flag, apart from the installed ones."""
    listed = {entry.name for entry in (*flag.on, *flag.off)}
    others = [holder for holder in holders if holder.ebuild.name not in listed]
    if system.repositories.usable:
        yield line(
            Span(f"in {text.count(len(others), 'other package')} of the repositories", STRONG)
        )
    for holder in others:
        yield _holder_line(system, flag, holder.ebuild.name, holder.description)


def _holder_line(system: System, flag: GlobalFlag, package: str, description: str) -> Line:
    is_its_own = description != system.descriptions.general.get(flag.name)
    return line("  ", package, Span(f"  {description}" if is_its_own else "", DIM), indent=4)
