"""The record of one apply. It is the journal while the apply runs, and then goes to the history."""

import time
from dataclasses import dataclass, field, replace

from useflagtui.backend.task import Task, counter_of
from useflagtui.planning.changes import FileEdit, FlagChange, GlobalChange, LinkEdit
from useflagtui.planning.editing.global_flags import global_state
from useflagtui.planning.plan import SWITCH, Plan, Step
from useflagtui.pms.dependencies import DEPENDENCY_KEYS
from useflagtui.queries.preserved_libraries import PreservedLibraries, find_preserved_libraries
from useflagtui.system.config.waiting_updates import files_with_updates
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.system import System

APPLYING, DONE, ROLLED_BACK = "applying", "done", "rolled back"


@dataclass
class EntryWrite:
    """One change to a VDB entry, with the earlier file contents that are needed to reverse it."""

    package: str
    counter: str
    before: dict[str, str | None]
    after: dict[str, str | None]
    swap: bool
    is_switch: bool
    complete: bool = False


@dataclass
class Record:
    """Everything that is needed to finish, roll back or undo one apply."""

    number: int
    time: int
    summary: list[str]
    reason: str
    edits: list[FileEdit]
    tasks: list[Task]
    earlier_flags: list[FlagChange]  # An undo restores these values.
    earlier_global_flags: list[GlobalChange]
    removals: list[str]
    highest_counter: int
    no_rebuild: bool = False
    no_switch: bool = False
    undoes: int = 0
    state: str = APPLYING
    failure: str = ""
    merged: list[str] = field(default_factory=list)
    # These describe what a recovery had to leave unchanged.
    remarks: list[str] = field(default_factory=list)
    writes: list[EntryWrite] = field(default_factory=list)
    edits_written: int = 0  # The first so many edits are on disk.
    failed: dict[str, str] = field(default_factory=dict)  # This maps a package to its build log.
    select: list[str] = field(default_factory=list)  # emerge adds these atoms to the world file.
    # The user has accepted these differences between the tasks and what emerge would do.
    accepted: list[str] = field(default_factory=list)
    link: LinkEdit | None = None  # A switch of profile moves this link.
    is_link_moved: bool = False
    # The rest is left for the admin to do. `messages` holds each package's elog and ewarn lines.
    messages: dict[str, list[str]] = field(default_factory=dict)
    config_updates: list[str] = field(default_factory=list)  # A ._cfg file waits for each of these.
    preserved: list[PreservedLibraries] = field(default_factory=list)

    def note_what_is_left(self, system: System) -> None:
        """Record the configuration updates and preserved libraries that the merges have left."""
        merged = [system.vdb.by_cpv[cpv] for cpv in self.merged_on(system)]
        waiting = (file for entry in merged for file in files_with_updates(system.root, entry))
        self.config_updates = list(dict.fromkeys(waiting))
        self.preserved = find_preserved_libraries(system) if merged else []

    def cut_merges(self, system: System) -> list[str]:
        """Return the packages whose merge has begun during this apply and has not completed."""
        from useflagtui.queries.unfinished_merges import find_unfinished_merges

        builds = any(task.action != SWITCH for task in self.tasks)
        return find_unfinished_merges(system, self.time) if builds else []

    def tasks_left(self, system: System) -> list[Task]:
        """Return the tasks that are not done, including those whose merge was cut short."""
        cut = self.cut_merges(system)
        return [task for task in self.tasks if task.package in cut or not task.is_done(system)]

    def has_changed_packages(self, system: System) -> bool:
        """Return whether emerge has merged or uninstalled anything, wholly or in part."""
        removed = any(cpv not in system.vdb.by_cpv for cpv in self.removals)
        return removed or bool(self.merged_on(system) or self.cut_merges(system))

    def merged_on(self, system: System) -> list[str]:
        """Return the packages that emerge has merged since this apply began, planned or not."""
        builds = [task for task in self.tasks if task.action != SWITCH]
        newer = (
            e.cpv for e in system.vdb.entries if builds and counter_of(e) > self.highest_counter
        )
        done = (t.package for t in builds if t.is_done(system) and not t.is_overtaken(system))
        return list(dict.fromkeys((*done, *newer)))


def record_plan(plan: Plan, number: int) -> Record:
    """Return a new Record, with the given number, for applying the plan."""
    system, changes = plan.system, plan.changes
    tasks = tasks_of(plan)
    earlier = [
        FlagChange(
            cpv,
            flag,
            flag in system.policy.use(system.subject(package_by_cpv(system, cpv))).enabled,
        )
        for cpv, flag, _, _ in changes.flags
    ]
    config = system.config
    builds = any(task.action != SWITCH for task in tasks)
    return Record(
        number,
        int(time.time()),
        changes.summary(),
        changes.reason,
        list(plan.edits),
        tasks,
        earlier,
        [GlobalChange(f, global_state(config, f)) for f, _ in changes.global_flags if config],
        [entry.cpv for entry in plan.removals],
        max(map(counter_of, system.vdb.entries), default=0) if builds else 0,
        changes.no_rebuild,
        changes.no_switch,
        changes.undo.number if changes.undo else 0,
        select=[target.atom for target in changes.targets if target.install],
        link=plan.link,
    )


def tasks_of(plan: Plan, first_stage: int = 0) -> list[Task]:
    """Return a plan's steps as tasks, in the order in which they are carried out."""
    return [
        replace(task_of(plan, step, index, stage.ignore_dependencies), is_partial=stage.is_partial)
        for index, stage in enumerate(plan.stages, first_stage)
        for step in stage.steps
    ]


def task_of(plan: Plan, step: Step, stage: int = 0, ignore_dependencies: bool = False) -> Task:
    """Return one step of a plan as a task."""
    cause, old = step.cause, step.replaces
    is_pulled = cause and cause.key in DEPENDENCY_KEYS and not cause.is_unseen
    # If the plan needed backtracking, emerge may reach its backtrack limit before it finds the same
    # versions. They are therefore named on its command line.
    is_pulled = is_pulled and not plan.has_backtracked and not plan.first_builds
    configured = plan.system.policy.use(plan.system.subject(old or step.package)).enabled
    is_built = step.action != SWITCH and not step.binary
    parent = cause.parent.package.cpv if cause else ""
    imports = (found for importer, found in plan.imports if importer is step)
    return Task(
        action=step.action,
        package=step.package.cpv,
        slot=step.package.slot,
        repository=step.package.repository,
        stage=stage,
        flags={flag: flag in step.use for flag in sorted(step.package.iuse)},
        flipped=list(step.flipped),
        replaces=old.cpv if old else "",
        counter=old.get("COUNTER") if old else "",
        pulled_by=parent if is_pulled else "",
        ignore_dependencies=ignore_dependencies,
        imports=[list(record) for found in imports for record in found],
        caught_up=[flag for flag, on in step.flipped.items() if (flag in configured) == on],
        because_of=parent,
        temporary=list(step.temporary),
        is_binary=bool(step.binary),
        seconds=plan.system.build_times.get(step.package.name) if is_built else 0,
    )
