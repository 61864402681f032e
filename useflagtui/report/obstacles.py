"""What keeps a plan from being applied, as text, with lines that repeat folded together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.editing.unlock_lines import UNLOCK_FILES
from useflagtui.planning.plan import Offer, Plan
from useflagtui.pms.required_use import Violation
from useflagtui.report.text import BAD, DIM, GOOD, QUEUED, WARN, Line, Span, labelled

_MOST_ORIGINS, _MOST_ALIKE = 4, 5


def describe_changes(changes: Iterable[FlagChange]) -> str:
    """Return the changes as one string, such as "+a -b"."""
    return " ".join(map(str, changes))


def offer_line(offer: Offer) -> Line:
    """Return a line with the best fix and its alternatives, or the reason why there is no fix."""
    if not offer.fixes:
        return labelled("no fix", BAD, offer.obstacle)
    others = "; or ".join(map(describe_changes, offer.fixes[1:]))
    best = Span(describe_changes(offer.fixes[0]), QUEUED)
    return labelled("fix", GOOD, best, Span(f"; or {others}" if others else "", DIM))


def obstacle_lines(plan: Plan, beside: str = "") -> list[Line]:
    """Return the lines for all that keeps a plan from being applied, with the fixes."""
    lines = []
    for offer in (offer for offer in plan.offers if offer.package != beside):
        for package, violation in plan.violations:
            if package == offer.package:
                lines.append(
                    labelled(
                        "unmet",
                        BAD,
                        f"{package}: {violation.message}",
                        _origins(plan, package, violation),
                    )
                )
        if not plan.global_fixes:
            lines.append(offer_line(offer))
    for fix in plan.global_fixes:
        why = Span("  so that one value is on for every package", DIM)
        lines.append(labelled("fix", GOOD, Span(str(fix), QUEUED), why))
    lines += [labelled("blocked", BAD, problem) for problem in plan.problems]
    unexplained = [b for b in plan.breaks if not any(b in problem for problem in plan.problems)]
    lines += folded("breaks", BAD, unexplained)
    for unlock in plan.unlocks:
        file = UNLOCK_FILES[unlock.kind].removeprefix("etc/portage/")
        lines.append(labelled("unlock", WARN, f"{file}: ", Span(str(unlock), QUEUED)))
    lines += _need_lines(plan)
    return lines


def _need_lines(plan: Plan) -> Iterator[Line]:
    """Yield the builds and flags that other packages need. Those that repeat share a line."""
    if len(plan.merges) > _MOST_ALIKE:
        packages = ", ".join(merge.package for merge in plan.merges)
        yield labelled("needs", WARN, f"{len(plan.merges)} built as configured: ", packages)
    for merge in plan.merges if len(plan.merges) <= _MOST_ALIKE else ():
        reason = Span(f"  for {merge.needed_by}", DIM)
        yield labelled("needs", WARN, f"{merge.package} built as configured", reason)
    alike: dict[str, list[FlagChange]] = {}
    for need in plan.needs:
        alike.setdefault(str(need), []).append(need)
    for change, needs in alike.items():
        if len(needs) > _MOST_ALIKE:
            packages = ", ".join(need.package for need in needs)
            yield labelled("needs", WARN, Span(change, QUEUED), f" on {len(needs)}: {packages}")
        for need in needs if len(needs) <= _MOST_ALIKE else ():
            reason = Span(f"  for {need.needed_by}", DIM)
            yield labelled("needs", WARN, f"{need.package} ", Span(change, QUEUED), reason)


def one_each(label: str, packages: Sequence[str], remark: str) -> list[Line]:
    """Return a line for each package, or one line for all of them if they are many."""
    if len(packages) > _MOST_ALIKE:
        return [labelled(label, DIM, f"{len(packages)} packages: {', '.join(packages)}")]
    return [labelled(label, DIM, package, Span(remark, DIM)) for package in packages]


def folded(label: str, role: str, sentences: Sequence[str]) -> list[Line]:
    """Return a line for each of the first sentences, and one with the packages of the rest."""
    shown = sentences if len(sentences) <= _MOST_ALIKE else sentences[:2]
    lines = [labelled(label, role, sentence) for sentence in shown]
    if rest := list(dict.fromkeys(sentence.split()[0] for sentence in sentences[len(shown) :])):
        lines.append(labelled(label, role, Span(f"and likewise {', '.join(rest)}", DIM)))
    return lines


def _origins(plan: Plan, package: str, violation: Violation) -> Span:
    known = plan.origins.get(package, {})
    origins = "; ".join(f"{flag} is {known[flag]}" for flag in _telling(violation, known))
    return Span(f"  ({origins})" if origins else "", DIM)


def _telling(violation: Violation, origins: Mapping[str, str]) -> list[str]:
    """Return the flags of a violation, but in a large group only those that something sets."""
    flags = [flag for flag in violation.flags if flag in origins]
    is_large = len(flags) > _MOST_ORIGINS
    return [
        flag for flag in flags if not is_large or not origins[flag].startswith("off by default")
    ]
