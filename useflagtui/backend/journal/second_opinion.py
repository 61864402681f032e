"""Hands a change to `emerge --pretend`, and makes a plan of its answer."""

from collections.abc import Mapping
from dataclasses import replace

from useflagtui.backend.emerge.installer import BuildOrder, Installer, MergeList
from useflagtui.backend.emerge.shadow_config import shadow_config
from useflagtui.backend.journal.record import task_of
from useflagtui.backend.observer import Observer
from useflagtui.errors import InputError, UseflagtuiError
from useflagtui.planning.binaries.matching import by_distance
from useflagtui.planning.binaries.usable import UsableBinaries
from useflagtui.planning.cautions import cautions_of
from useflagtui.planning.decisions import with_flags
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import INSTALL, REBUILD, SWITCH, UPDATE, Plan, Stage, Step
from useflagtui.planning.planner import make_plan
from useflagtui.pms.version import split_version
from useflagtui.system.config.feature_set import WORLD_SETS
from useflagtui.system.system import System


class _Listener(Observer):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def output(self, text: str) -> None:
        self.lines.append(text)


def ask_emerge(plan: Plan, installer: Installer) -> Plan:
    """Return emerge's plan for the same changes, or else this plan with emerge's refusal.

    A plan that a lock or REQUIRED_USE stops is returned with a note, and emerge is not asked.
    """
    system, changes = plan.system, plan.changes
    if changes.no_rebuild or changes.update:
        raise InputError("emerge is asked about builds, and with these options nothing is built")
    # emerge does not switch flags in place.
    ours = make_plan(system, replace(changes, no_switch=True))
    if ours.violations or ours.refusals or not ours.steps:
        why = (
            "locks and REQUIRED_USE still hold"
            if ours.steps or ours.refusals
            else "nothing is built"
        )
        return replace(plan, notes=(*plan.notes, f"emerge was not asked, because {why}"))
    tasks = [
        replace(task_of(ours, step), pulled_by=step.cause.parent.package.cpv if step.cause else "")
        for step in ours.steps
    ]
    # emerge is given the packages by name, so it need not see that a set joins @world.
    edits = [edit for edit in ours.edits if edit.file != system.root.find(WORLD_SETS)]
    listener = _Listener()
    try:
        with shadow_config(system.root.path, edits) as config_root:
            order = BuildOrder(system, tasks, [], config_root=config_root)
            answer = installer.pretend(order, listener)
        theirs = _plan_of(ours, answer)
    except (UseflagtuiError, OSError) as error:
        refusal = Obstacle(Kind.EMERGE_REFUSES, quoted=str(error))
        return replace(plan.blocked_by(refusal), emerge_said=tuple(listener.lines))
    notes = (
        f"emerge cannot switch {s.package} in place, and rebuilds it" for s in plan.doing(SWITCH)
    )
    return replace(theirs, cautions=tuple(cautions_of(theirs)), notes=(*theirs.notes, *notes))


def _plan_of(ours: Plan, answer: MergeList) -> Plan:
    """Return the plan that a merge list describes. Raise an error if it leaves the change out."""
    steps = {cpv: _step_of(ours, cpv, flags) for cpv, flags in answer.merges.items()}
    for cpv in steps.keys() & (answer.binaries or set()):
        steps[cpv] = _as_binary(ours.system, steps[cpv])
    for asked in (step for step in ours.steps if not step.cause):
        step = steps.get(asked.package.cpv)
        if step is None or any((f in step.use) != on for f, on in asked.flipped.items()):
            raise UseflagtuiError(f"it would not merge {asked.package} with the flags asked for")
    vdb = ours.system.vdb.by_cpv
    return Plan(
        ours.system,
        ours.changes,
        edits=ours.edits,
        steps=tuple(steps.values()),
        stages=(Stage(tuple(steps.values())),),
        removals=tuple(vdb[cpv] for cpv in sorted(answer.removals) if cpv in vdb),
        notes=tuple(f"emerge overrules this: {said}" for said in (*ours.problems, *ours.breaks)),
        emerge_said=answer.listing,
        is_from_emerge=True,
    )


def _step_of(ours: Plan, cpv: str, flags: Mapping[str, bool]) -> Step:
    system, (name, _) = ours.system, split_version(cpv) or ("", "")
    known = {step.package.cpv: step for step in ours.steps}.get(cpv)
    ebuilds = (ebuild for ebuild in system.repositories.ebuilds(name) if ebuild.cpv == cpv)
    package = known.package if known else next(ebuilds, None)
    if package is None:
        raise UseflagtuiError(f"it would merge {cpv}, which is in no repository that can be read")
    use = known.use if known else system.policy.use(package).enabled
    old = system.vdb.in_slot(package.slot_key)
    action = REBUILD if known and not known.cause and old else UPDATE if old else INSTALL
    own = {flag: on for flag, on in flags.items() if flag in package.iuse}
    return Step(action, package, with_flags(use, own), old)


def _as_binary(system: System, step: Step) -> Step:
    builds = system.derived(UsableBinaries).builds_of(step.package)
    nearest = by_distance(builds, step.package, step.use)
    return step._replace(binary=nearest[0].binary) if nearest else step
