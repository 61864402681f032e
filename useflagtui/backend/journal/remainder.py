"""Plans what is left of an interrupted apply again, by the configuration as it is now."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from useflagtui.backend.journal.record import Record
from useflagtui.backend.task import Task
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes, FlagChange, Merge, Undo
from useflagtui.planning.fixing.failed_builds import keep_as_installed
from useflagtui.planning.plan import OK, REBUILD, SWITCH, Plan
from useflagtui.planning.planner import make_plan
from useflagtui.pms.version import split_version
from useflagtui.system.package import Package
from useflagtui.system.system import System


def is_outdated(system: System, record: Record) -> bool:
    """Return whether the tasks that are left no longer say what must be done."""
    left = record.tasks_left(system)
    return bool(record.cut_merges(system)) or not all(_still_fits(system, record, t) for t in left)


def _still_fits(system: System, record: Record, task: Task) -> bool:
    if task.is_overtaken(system):
        return False
    if task.action == SWITCH:
        entry = task.holder(system)
        if entry is None or entry.get("COUNTER") != task.counter:
            return False
        # An undo may switch a flag back although the configuration stays.
        flags = [f for f in task.flipped if not (record.undoes and f not in task.caught_up)]
        return _is_configured(system, system.subject(entry), task, flags)
    name, _ = split_version(task.package) or ("", "")
    return any(
        (ebuild.cpv, ebuild.repository) == (task.package, task.repository)
        and _is_configured(system, ebuild, task, task.flags.keys() - task.temporary)
        for ebuild in system.repositories.ebuilds(name)
    )


def _is_configured(system: System, package: Package, task: Task, flags: Iterable[str]) -> bool:
    enabled = system.policy.use(package).enabled
    return all((flag in enabled) == task.flags.get(flag, False) for flag in flags)


def exceptions_for(system: System, record: Record) -> list[FlagChange]:
    """Return the flag changes that keep the failed packages as they are installed.

    For a package that was only pulled in, they keep the changed package that led to it.
    """
    tasks = {task.package: task for task in record.tasks}
    changes: list[FlagChange] = []
    for cpv in record.failed:
        task = tasks.get(cpv)
        while task and (task.action not in (SWITCH, REBUILD) or not task.flipped):
            task = tasks.get(task.because_of or task.pulled_by)
        if task and not task.is_done(system):
            changes += _as_installed(system, task.holder(system), task.flipped)
    return list(dict.fromkeys(changes))


def _as_installed(
    system: System, package: Package | None, flags: Iterable[str]
) -> list[FlagChange]:
    entry = system.vdb.by_cpv.get(package.cpv) if package else None
    if entry is None:
        return []
    subject = system.subject(entry)
    state = system.policy.use(subject)
    free = (flag for flag in flags if flag in entry.iuse & subject.iuse and not state.lock(flag))
    return [FlagChange(entry.cpv, flag, flag in entry.use) for flag in free]


def plan_remainder(system: System, record: Record, *, except_failed: bool) -> Plan:
    """Return the plan that finishes an apply, or raise UseflagtuiError if there is none.

    With `except_failed`, package.use keeps the failed packages, and those that need their new
    flags, as they are installed.
    """
    changes = _changes_left(system, record, record.failed if except_failed else ())
    if not except_failed:
        return _checked(make_plan(system, changes))
    failed = ", ".join(record.failed)
    changes = replace(changes, reason=f"excepted because {failed} failed to build")
    changes = changes.with_flags(exceptions_for(system, record))
    plan = keep_as_installed(system, changes, record.failed)
    if kept := [step.package.cpv for step in plan.steps if step.package.cpv in record.failed]:
        raise UseflagtuiError(f"{kept[0]} cannot be excepted: no change of flags avoids its build")
    return _checked(plan)


def _changes_left(system: System, record: Record, excepted: Iterable[str]) -> Changes:
    left = [task for task in record.tasks_left(system) if not task.temporary]
    coming = {task.package for task in left}
    pending, merges = [], record.cut_merges(system)
    for task in left:
        entry = task.holder(system)
        is_changed = task.action in (SWITCH, REBUILD) and task.flipped
        # A new package that is installed and not done has the temporary flags of its first build.
        if entry and (is_changed or entry.cpv != task.replaces):
            pending.append(entry.cpv)
        elif task.action != SWITCH and (task.because_of or task.pulled_by) not in coming:
            # What pulled it in is merged already, so no plan would find it by itself.
            merges += [task.package] * (task.package not in excepted)
    return Changes(
        pending=tuple(pending),
        undo=Undo(record.undoes, (), _switches_back(left)) if record.undoes else None,
        no_rebuild=record.no_rebuild,
        no_switch=record.no_switch,
        merges=tuple(map(Merge, dict.fromkeys(merges))),
        break_cycles=True,
    )


def _switches_back(tasks: Sequence[Task]) -> tuple[FlagChange, ...]:
    return tuple(
        FlagChange(task.package, flag, task.flags[flag])
        for task in tasks
        if task.action == SWITCH
        for flag in task.flipped
    )


def _checked(plan: Plan) -> Plan:
    if plan.verdict == OK:
        return plan
    raise UseflagtuiError(f"the rest cannot be done as it is configured now: {_first_reason(plan)}")


def _first_reason(plan: Plan) -> str:
    if plan.violations:
        return f"{plan.violations[0].package}: {plan.violations[0].violation.message}"
    obstacle = plan.obstacles_with(plan.verdict)[0]
    needs = (f"{need.needed_by} needs {need.package} {need}" for need in obstacle.assumed.flags)
    return next(needs, "") or str(obstacle)
