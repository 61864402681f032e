"""What keeps a plan from being applied, as text, with lines that repeat folded together."""

from collections.abc import Iterable, Iterator, Sequence

from useflagtui.planning.changes import FlagChange
from useflagtui.planning.editing.unlock_lines import UNLOCK_FILES
from useflagtui.planning.obstacles import (
    BLOCKED,
    DEFAULT,
    NEEDS_FLAGS,
    REQUIRED_USE,
    Kind,
    Obstacle,
    assumed_flags,
)
from useflagtui.planning.plan import Note, Offer, Plan
from useflagtui.planning.required_use import describe_override
from useflagtui.planning.resolving.chains import describe_chain
from useflagtui.pms.required_use import Violation
from useflagtui.report.causes import group_by_cause, some_packages
from useflagtui.report.obstacle_sentences import describe_no_fix, describe_origin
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


def obstacle_lines(plan: Plan, beside: str = "", *, verbose: bool = False) -> list[Line]:
    """Return the lines for all that keeps a plan from being applied, with the fixes.

    Obstacles with the same cause share a line. With `verbose`, each has its own, with its atoms.
    """
    causes, others = ([], list(plan.obstacles)) if verbose else group_by_cause(plan)
    lines = [labelled(cause.label, BAD, cause.sentence) for cause in causes]
    unmet = [o for o in others if o.verdict == REQUIRED_USE and o.offer]
    lines += _unmet_lines(
        plan, [o for o in unmet if o.offer and o.offer.package != beside], verbose
    )
    for fix in plan.global_fixes:
        why = Span("  so that one value is on for every package", DIM)
        lines.append(labelled("fix", GOOD, Span(str(fix), QUEUED), why))
    blocked = [obstacle for obstacle in others if obstacle.verdict == BLOCKED]
    lines += _blocked_lines(blocked, verbose)
    broken = (o for o in others if o.kind == Kind.BREAKS and o.verdict == NEEDS_FLAGS)
    lost = [Note.about(o.demands[0].step.package, "breaks", o.lost_dependency) for o in broken]
    lines += folded("breaks", BAD, list(dict.fromkeys(lost)), verbose=verbose)
    for unlock in plan.unlocks:
        file = UNLOCK_FILES[unlock.kind].removeprefix("etc/portage/")
        lines.append(labelled("unlock", WARN, f"{file}: ", Span(str(unlock), QUEUED)))
    lines += _ways_out(plan)
    lines += _need_lines(plan, assumed_flags(others))
    return lines


def _ways_out(plan: Plan) -> Iterator[Line]:
    """Yield what only the admin can do: remove a blocked package, or override the profile."""
    advice: dict[tuple[str, str], None] = {}
    for obstacle in plan.obstacles_with(BLOCKED):
        if obstacle.kind == Kind.BLOCKER and obstacle.could_go:
            advice["kept by", _how_to_remove(obstacle)] = None
        flag = obstacle.flags[0] if obstacle.flags else None
        if flag and flag.lock and not obstacle.assumed.unlocks:
            advice["by hand", describe_override(flag.package, flag.name, flag.lock)] = None
    for label, sentence in list(advice)[:_MOST_ALIKE]:
        yield labelled(label, DIM, sentence)


def _how_to_remove(obstacle: Obstacle) -> str:
    entry, chain = obstacle.could_go[0], obstacle.kept_by
    if not chain:
        return f"nothing: `emerge --depclean ={entry}` removes {entry.name}"
    if any(link.conditions for link in chain):
        return f"{describe_chain(chain)}; `--without {entry.name}` finds the flags that free it"
    top = chain[0].child.name
    return f"{describe_chain(chain)}; `emerge --deselect {top}` and `emerge --depclean` remove it"


def _unmet_lines(plan: Plan, obstacles: Sequence[Obstacle], verbose: bool) -> Iterator[Line]:
    """Yield the violations of REQUIRED_USE. Many packages with the same ones share their lines."""
    alike: dict[object, list[Obstacle]] = {}
    for obstacle in obstacles:
        alike.setdefault(tuple(v.message for v in obstacle.violations), []).append(obstacle)
    for group in alike.values():
        is_folded = not verbose and len(group) > _MOST_ALIKE
        for obstacle in group[:1] if is_folded else group:
            assert obstacle.offer
            packages = obstacle.offer.package
            if is_folded:
                packages = some_packages([o.package for o in group if o.package])
            for violation in obstacle.violations:
                origins = _origins(obstacle, violation)
                yield labelled("unmet", BAD, f"{packages}: {violation.message}", origins)
            if not plan.global_fixes:
                yield offer_line(obstacle.offer._replace(obstacle=describe_no_fix(obstacle)))


def _blocked_lines(obstacles: Sequence[Obstacle], verbose: bool) -> Iterator[Line]:
    """Yield a sentence for each obstacle. Of many about one package, only the first has one."""
    alike: dict[object, list[Obstacle]] = {}
    for obstacle in obstacles:
        subject = obstacle.package or (obstacle.demands[0].need.atom if obstacle.demands else None)
        alike.setdefault((obstacle.kind, subject or obstacle), []).append(obstacle)
    groups = list(alike.values())
    cycles = [group for group in groups if group[0].kind == Kind.CYCLE]
    if not verbose and len(cycles) > _MOST_ALIKE:
        groups = [group for group in groups if group[0].kind != Kind.CYCLE] + [cycles[0][:1]]
        packages = some_packages([group[0].package for group in cycles if group[0].package])
        yield labelled("blocked", BAD, f"there are build-time cycles through {packages}")
    for first, *rest in groups:
        askers = [other.demands[0].step.package for other in rest if other.demands]
        if verbose or len(askers) < max(len(rest), 2):
            sentences = dict.fromkeys(map(str, (first, *rest)))
            yield from (labelled("blocked", BAD, sentence) for sentence in sentences)
        else:
            likewise = Span(f"; likewise for {some_packages(askers)}", DIM)
            yield labelled("blocked", BAD, str(first), likewise)


def _need_lines(plan: Plan, needed: Sequence[FlagChange]) -> Iterator[Line]:
    """Yield the builds and flags that other packages need. Those that repeat share a line."""
    if len(plan.merges) > _MOST_ALIKE:
        packages = ", ".join(merge.package for merge in plan.merges)
        yield labelled("needs", WARN, f"{len(plan.merges)} built as configured: ", packages)
    for merge in plan.merges if len(plan.merges) <= _MOST_ALIKE else ():
        reason = Span(f"  for {merge.needed_by}", DIM)
        yield labelled("needs", WARN, f"{merge.package} built as configured", reason)
    alike: dict[str, list[FlagChange]] = {}
    for need in needed:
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


def folded(label: str, role: str, sentences: Sequence[str], *, verbose: bool = False) -> list[Line]:
    """Return a line for each sentence. Of many notes on one topic, only the first two have one."""
    topics: dict[str, list[Note]] = {}
    for sentence in sentences:
        if isinstance(sentence, Note) and not verbose:
            topics.setdefault(sentence.topic, []).append(sentence)
    long = [notes for notes in topics.values() if len(notes) > _MOST_ALIKE]
    lines = []
    for notes in long:
        rest = ", ".join(dict.fromkeys(note.package for note in notes[2:]))
        lines += [labelled(label, role, note) for note in notes[:2]]
        lines.append(labelled(label, role, Span(f"and likewise {rest}", DIM)))
    shown = {note for notes in long for note in notes}
    return lines + [labelled(label, role, s) for s in sentences if s not in shown]


def origins_of(obstacle: Obstacle, violation: Violation) -> dict[str, str]:
    """Return where each flag of a violation is set, for those that the package has."""
    flags = (f for f in obstacle.flags if f.name in violation.flags and f.name in f.package.iuse)
    return {flag.name: describe_origin(flag) for flag in flags}


def _origins(obstacle: Obstacle, violation: Violation) -> Span:
    """Return the origins of a violation's flags, in a large group only of those that are set."""
    origins = origins_of(obstacle, violation)
    unset = {f.name for f in obstacle.flags if f.by == DEFAULT and not f.setting and not f.enabled}
    names = [name for name in violation.flags if name in origins]
    if len(names) > _MOST_ORIGINS:
        names = [name for name in names if name not in unset]
    said = "; ".join(f"{name} is {origins[name]}" for name in names)
    return Span(f"  ({said})" if said else "", DIM)
