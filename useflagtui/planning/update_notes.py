"""What a world update leaves undone: versions that are held back, and flags that do not arrive."""

from collections.abc import Iterator

from useflagtui.planning.changes import signed
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.world_update import UpdateAttempt
from useflagtui.planning.unfollowed_options import unfollowed_notes
from useflagtui.pms.atom import Atom
from useflagtui.system.config.profile_list import describe_deprecation
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild


def update_notes(attempt: Attempt) -> Iterator[str]:
    """Yield the notes on the attempt that resolved a world update."""
    assert isinstance(attempt, UpdateAttempt)
    yield describe_deprecation(attempt.system.repositories, attempt.system.profile_folder)
    for obstacle in attempt.left_out:
        from useflagtui.planning.remedies import explain

        yield f"not installed, and left out: {explain(obstacle, attempt.candidates)}"
    yield from _held_back(attempt)
    yield from _skipped_flags(attempt)
    yield from unfollowed_notes(attempt.system.emerge, is_update=True)


def _held_back(attempt: Attempt) -> Iterator[str]:
    """Yield a note for each slot that the update leaves below its highest visible version."""
    constraints = attempt.constraints
    for name, slot in sorted({*constraints.pinned, *(p.slot_key for p in constraints.excluded)}):
        in_slot = Atom(name, slot=slot)
        best = best_ebuild(attempt.system, in_slot, attempt.decider.policy)
        held = attempt.planned.matching(in_slot)
        if best and held and held[0].order < best.order:
            yield f"{best} is held back: {_why_not_taken(attempt, best)}"


def _skipped_flags(attempt: UpdateAttempt) -> Iterator[str]:
    """Yield a note for each package that stays, although other flags are configured for it."""
    for _, step in sorted(attempt.candidates.kept.items()):
        ebuild = attempt.system.subject(step.package)
        if ebuild is step.package:
            continue
        use = attempt.candidates.use(ebuild)
        waiting = sorted((step.use ^ use) & step.package.iuse & ebuild.iuse)
        if waiting:
            flags = " ".join(signed(flag, flag in use) for flag in waiting)
            why = _why_not_taken(attempt, ebuild)
            yield f"{step.package} will not get {flags}, because emerge skips it: {why}"


def _why_not_taken(attempt: Attempt, ebuild: Package) -> str:
    use = attempt.candidates.use(ebuild)
    for demand in attempt.served.get(ebuild.slot_key, []):
        atom = demand.need.atom
        if not atom.matches(ebuild) or attempt.planned.unmet(atom, ebuild, use):
            return f"{demand.asker} needs {atom}"
    if attempt.system.emerge.excludes(ebuild):
        return "the --exclude option rules it out"
    if isinstance(ebuild, Ebuild) and (masked := attempt.decider.policy.why_masked(ebuild, use)):
        return f"it is {masked}"
    return "it has a conflict, or lacks a dependency"
