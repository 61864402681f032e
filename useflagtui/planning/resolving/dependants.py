"""The handling of installed packages that would lose a dependency because of a step."""

from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import Cause, Step
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.chains import PlainChains
from useflagtui.planning.resolving.demands import (
    Demand,
    PackageSet,
    as_flags,
    describe_change,
    flags_behind,
    staying,
    unmet_flags,
)
from useflagtui.planning.resolving.depclean import is_needed
from useflagtui.planning.resolving.planned_system import PlannedSystem, is_bound
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    DEPENDENCY_KEYS,
    RUNTIME_KEYS,
    Clause,
    Need,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def mend_dependants(attempt: Attempt, step: Step) -> None:
    """Rebuild or change the installed packages whose runtime dependencies a step breaks.

    Input: an attempt and one of its steps. A step that replaces nothing is ignored.
    Output: steps that rebuild or switch dependants, dead ends on the attempt, and
    `pinned`, `required`, `rebuilt` and `postponed` on the constraints. If nothing helps, an
    obstacle is reported.

    A dependency that was already unsatisfied is ignored. The caller must call `Attempt.run` again
    to follow the new steps.
    """
    old, planned = step.replaces, attempt.planned
    if old is None:
        return
    _check_sets(attempt, step)
    for entry, clause, atom in attempt.system.derived(_Dependants).at_risk(old, step):
        own = planned.step_of(entry)
        if (own or planned.stays(entry)) and not holds(clause, planned.is_met):
            if own:
                _check_binding(attempt, step, own, atom)
            elif _is_still_broken(attempt, entry, old.name):
                _mend(attempt, step, entry, clause, atom)


class _Reliance(NamedTuple):
    """A runtime dependency that is satisfied now, with its first atom for a certain package."""

    entry: Installed
    clause: Clause
    atom: Atom


class _Dependants:
    """What the installed packages rely on. All plans on a system share it."""

    def __init__(self, system: System) -> None:
        self._system, self._now = system, PlannedSystem(system, system.policy)
        self._on = Cache(self._find_reliances)
        self._at_risk = Cache(self._find_at_risk)

    def _find_reliances(self, old: Installed) -> list[_Reliance]:
        found = []
        for entry in self._system.vdb.mentioning(old.name, RUNTIME_KEYS):
            for clause in entry.clauses_in(RUNTIME_KEYS):
                if isinstance(clause, Need) and clause.atom.name != old.name:
                    continue
                atoms = _atoms_for(clause, old)
                if atoms and holds(clause, self._now.is_met):
                    found.append(_Reliance(entry, clause, atoms[0]))
        return found

    def at_risk(self, old: Installed, step: Step) -> list[_Reliance]:
        """Return the dependencies on a package that its replacement may not satisfy."""
        return self._at_risk[old, step.package, step.use]

    def _find_at_risk(self, change: tuple[Installed, Package, frozenset[str]]) -> list[_Reliance]:
        old, new, use = change
        return [
            reliance
            for reliance in self._on[old]
            if any(
                not atom.matches(new) or self._now.unmet(atom, new, use)
                for atom in _atoms_for(reliance.clause, old)
            )
        ]


def mend_excused(attempt: Attempt) -> None:
    """Look again at the broken dependants that nothing needed, since later steps may need them."""
    for (entry, clause), step in list(attempt.excused.items()):
        if is_needed(attempt, entry, is_final=True):
            del attempt.excused[entry, clause]
            mend_dependants(attempt, step)


def _is_protected(attempt: Attempt, entry: Installed) -> bool:
    if not attempt.system.config:
        return True
    # Until the walk over all of @world has been made, a short chain may save it.
    has_walked = bool(attempt.needed[1])
    if not has_walked and PlainChains(attempt.planned).surely_keep(entry):
        return True
    return is_needed(attempt, entry, is_final=False)


def _check_sets(attempt: Attempt, step: Step) -> None:
    """Report each atom of @world whose USE dependencies a step breaks, unless the flag can stay."""
    system, planned, package = attempt.system, attempt.planned, step.package
    for atom in planned.world:
        if not (atom.use and atom.matches(package)):
            continue
        if PlannedSystem(system, system.policy).is_met(atom) and not planned.is_met(atom):
            asker = staying(PackageSet(system.set_with(atom)))
            obstacle = _breaking(attempt, step, Demand(asker, "", Need(atom, atom)), None)
            if not _keep_flags(attempt, step, obstacle):
                attempt.report(obstacle)


def _breaking(attempt: Attempt, step: Step, demand: Demand, clause: Clause | None) -> Obstacle:
    """Return the obstacle that a step leaves a demand of something installed unsatisfied."""
    package, atom, asker = step.package, demand.need.atom, demand.step.package
    is_same = atom._replace(subslot="").matches(package)
    unmet = attempt.planned.unmet(atom, package, step.use) if is_same else []
    return Obstacle(
        Kind.BREAKS,
        package,
        flags=unmet_flags(package, unmet),
        demands=(demand,),
        steps=(step,),
        clause=clause,
        could_go=(asker,) if isinstance(asker, Installed) else (),
    )


def _is_still_broken(attempt: Attempt, entry: Installed, name: str) -> bool:
    """Return whether an entry loses a dependency also by its ebuild, which may have changed."""
    if attempt.system.unreduced(entry).recorded_imports:
        return True  # What it has imported stands in no ebuild.
    current = attempt.planned.current_dependencies(entry)
    return _breaks_any(attempt, (clause for key in RUNTIME_KEYS for clause in current[key]), name)


def _breaks_any(attempt: Attempt, clauses: Iterable[Clause], name: str) -> bool:
    return any(
        not holds(clause, attempt.planned.is_met)
        for clause in clauses
        if any(need.atom.name == name for need in needs_in([clause]))
    )


def _check_binding(attempt: Attempt, step: Step, switch: Step, atom: Atom) -> None:
    """Turn a switch into a rebuild if it is bound to a sub-slot that `step` changes.

    A switch works out its dependencies again, but keeps the sub-slots that it was built against.
    """
    still_needed = any(d.step is switch for d in attempt.served.get(step.package.slot_key, []))
    if still_needed and atom.subslot not in ("", step.package.subslot):
        attempt.rebuild_instead(switch, f"it is built against the old sub-slot of {atom.name}")


def _atoms_for(clause: Clause, old: Installed) -> list[Atom]:
    atoms = (need.atom for need in needs_in([clause]))
    return [atom for atom in atoms if not atom.blocker and atom.matches(old)]


def _mend(attempt: Attempt, step: Step, entry: Installed, clause: Clause, atom: Atom) -> None:
    """Repair one broken dependency, or report it.

    The ways are tried in this order: a rebuild for the sub-slot, another version of the step, a
    build of the dependant as it is configured, and last a change of flags.
    """
    package = step.package
    if not _is_protected(attempt, entry):
        attempt.excuse(entry, clause, step)
        return
    unbound = atom._replace(subslot="") if atom.slot_operator == "=" else atom
    if unbound.matches(package) and not attempt.planned.unmet(atom, package, step.use):
        if best := _for_new_subslot(attempt, entry):
            _build_for_subslot(attempt, step, best, "built against its old sub-slot")
            return
    elif (
        step.cause
        and not unbound.matches(package)
        and attempt.pin_version(package.slot_key, unbound)
    ):
        return
    attempt.suspect(step)
    if _build_as_configured(attempt, step, entry, atom):
        return
    key = next(key for key in RUNTIME_KEYS if clause in entry.clauses(key))
    obstacle = _breaking(attempt, step, Demand(staying(entry), key, Need(atom, atom)), clause)
    is_mended = unbound.matches(package) and (
        _keep_flags(attempt, step, obstacle) or _release(attempt, step, entry, obstacle)
    )
    if not is_mended:
        attempt.report(obstacle)


def _for_new_subslot(attempt: Attempt, entry: Installed) -> Package | None:
    """Return the highest version of a dependant that the search has not ruled out."""
    best = attempt.candidates.adjustable(Atom(entry.name, slot=entry.slot))
    successor = None if best else attempt.decider.successor(entry)
    return successor if successor and attempt.constraints.allows(successor) else best


def _build_for_subslot(attempt: Attempt, step: Step, ebuild: Package, remark: str) -> None:
    """Build a dependant whose sub-slot binding a step ends.

    emerge does that unasked, unless the new build no longer depends on that package.
    """
    clauses = attempt.candidates.clauses_of(ebuild, DEPENDENCY_KEYS)
    atoms = (need.atom for need in needs_in(clauses) if not need.atom.blocker)
    if any(atom.matches(step.package) for atom in atoms):
        attempt.build(ebuild, Cause(step, remark=remark))
    else:
        attempt.build_as_configured(ebuild, Cause(step, remark=remark))


def _build_as_configured(attempt: Attempt, step: Step, entry: Installed, atom: Atom) -> bool:
    """Rebuild or update a dependant if that alone mends it, and return whether it did."""
    if attempt.decider.changes.no_rebuild:
        return False
    for ebuild in attempt.candidates.replacements(entry):
        if not _breaks_any(attempt, attempt.candidates.clauses_of(ebuild, RUNTIME_KEYS), atom.name):
            if is_bound(atom) and atom.subslot != step.package.subslot:
                _build_for_subslot(attempt, step, ebuild, f"needed {atom}")
            else:
                attempt.build_as_configured(ebuild, Cause(step, remark=f"needed {atom}"))
            return True
    return False


def _keep_flags(attempt: Attempt, step: Step, broken: Obstacle) -> bool:
    """Keep the flags that a dependant needs, if nobody asked for them to change. Return whether."""
    package, constraints, demand = step.package, attempt.constraints, broken.demands[0]
    unmet = attempt.planned.unmet(demand.need.atom, package, step.use)
    if not unmet or not attempt.candidates.can_set(package, unmet):
        return False
    if any(item.flag in constraints.chosen_globally for item in unmet):
        return False
    if not step.cause and not constraints.chosen.get(package.slot_key):
        return False
    is_new = attempt.learn_flags(package, as_flags(unmet), demand.asker, broken)
    return is_new or attempt.is_outdated


def _release(attempt: Attempt, step: Step, entry: Installed, obstacle: Obstacle) -> bool:
    """Flip the flags that make a dependant need what it loses, and return whether that worked."""
    package, atom = step.package, obstacle.demands[0].need.atom
    for _ in entry.iuse:
        use = attempt.decider.use(entry, attempt.constraints.flags(entry.slot_key))
        broken = _broken_needs(attempt, step, entry, use)
        if not broken:
            break
        flags = flags_behind(broken[0], attempt.planned.unmet(broken[0].atom, package, step.use))
        if not attempt.release(entry, use, flags, describe_change(step), obstacle):
            return False
    wanted = attempt.constraints.flags(entry.slot_key)
    changed = attempt.decider.decide(entry, wanted).step
    if changed is None or changed.package.slot_key in attempt.planned.steps:
        return False
    attempt.add(changed._replace(cause=Cause(step, remark=f"needs {atom}")))
    return True


def _broken_needs(
    attempt: Attempt, step: Step, entry: Installed, use: frozenset[str]
) -> list[Need]:
    """Return the needs of `entry` under `use` that the step leaves unsatisfied.

    They are read from the unreduced strings, because only those say which flag asks for what.
    """
    unreduced = attempt.system.unreduced(entry)
    text = " ".join(unreduced.get(key) or entry.dependencies(key) for key in RUNTIME_KEYS)
    try:
        clauses = reduce_dependencies(text, use, entry.eapi)
    except InputError:
        return []
    return [
        need
        for clause in clauses
        for need in needs_in([clause])
        if not need.atom.blocker
        and need.atom.matches(step.package)
        and not holds(clause, attempt.planned.is_met)
    ]
