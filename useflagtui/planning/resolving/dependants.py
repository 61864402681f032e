"""Installed packages that a step would leave without something they need."""

from useflagtui.errors import InputError
from useflagtui.planning.plan import Cause, Step
from useflagtui.planning.resolving.attempt import Attempt, describe_change, flags_behind
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    RUNTIME_KEYS,
    Clause,
    Need,
    describe_clause,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.vdb.entries import Installed


def mend_dependants(attempt: Attempt, step: Step) -> None:
    """Rebuild or change them where that helps; otherwise the plan is blocked."""
    old, planned = step.replaces, attempt.planned
    if old is None:
        return
    before = PlannedSystem(attempt.system, planned.policy)
    for entry in attempt.system.vdb.mentioning(old.name, RUNTIME_KEYS):
        own = planned.step_of(entry)
        for clause in entry.clauses_in(RUNTIME_KEYS):
            if (
                (own or planned.stays(entry))
                and (atoms := _atoms_for(clause, old))
                and not holds(clause, planned.is_met)
                and holds(clause, before.is_met)
            ):
                if own:
                    _check_binding(attempt, step, own, atoms[0])
                else:
                    _mend(attempt, step, entry, clause, atoms[0])


def _check_binding(attempt: Attempt, step: Step, switch: Step, atom: Atom) -> None:
    """A switch states its needs afresh, but keeps the sub-slots that it was built against."""
    still_needed = any(d.step is switch for d in attempt.served.get(step.package.slot_key, []))
    if still_needed and atom.subslot not in ("", step.package.subslot):
        attempt.rebuild_instead(switch, f"it is built against the old sub-slot of {atom.name}")


def _atoms_for(clause: Clause, old: Installed) -> list[Atom]:
    atoms = (need.atom for need in needs_in([clause]))
    return [atom for atom in atoms if not atom.blocker and atom.matches(old)]


def _mend(attempt: Attempt, step: Step, entry: Installed, clause: Clause, atom: Atom) -> None:
    package = step.package
    unbound = atom._replace(subslot="") if atom.slot_operator == "=" else atom
    successor = attempt.decider.successor(entry)
    if unbound.matches(package) and not attempt.planned.unmet(atom, package, step.use):
        best = attempt.candidates.adjustable(Atom(entry.name, slot=entry.slot)) or successor
        if best:
            attempt.build(best, Cause(step, remark="built against its old sub-slot"))
            return
    elif (
        step.cause
        and not unbound.matches(package)
        and attempt.pin_version(package.slot_key, unbound)
    ):
        return
    if step.cause and step.replaces and step.replaces.version != package.version:
        attempt.mark_dead_end(package)
    complaint = f"{entry} needs {describe_clause(clause)}"
    attempt.report_break(complaint)
    if unbound.matches(package) and _change_flags(attempt, step, entry, atom):
        return
    attempt.report_problem(f"{describe_change(step)} would break an installed package: {complaint}")


def _change_flags(attempt: Attempt, step: Step, entry: Installed, atom: Atom) -> bool:
    """Keep the flag if nobody asked for it to change, else drop the dependant's need of it."""
    package = step.package
    unmet = attempt.planned.unmet(atom, package, step.use)
    if not any(
        attempt.candidates.obstacle(package, item)
        or item.flag in attempt.constraints.chosen_globally
        for item in unmet
    ) and (step.cause or attempt.constraints.chosen.get(package.slot_key)):
        return attempt.learn_flags(package, {i.flag: i.wants_on for i in unmet}, entry.cpv)
    for _ in entry.iuse:
        use = attempt.decider.use(entry, attempt.constraints.flags(entry.slot_key))
        broken = _broken_needs(attempt, step, entry, use)
        if not broken:
            break
        flags = flags_behind(broken[0], attempt.planned.unmet(broken[0].atom, package, step.use))
        if not attempt.release(entry, use, flags, describe_change(step)):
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
    """Read from the unreduced strings, since only they say which flag asks for what."""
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
