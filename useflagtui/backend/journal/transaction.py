"""Carrying out a record's tasks, or rolling them back. Every step can be repeated after a crash."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby

from useflagtui.backend.emerge.installer import BuildOrder, Installer, MergeList
from useflagtui.backend.files import config_files
from useflagtui.backend.files.profile_link import move_link
from useflagtui.backend.files.switched_entry import imported_files, switched_files
from useflagtui.backend.journal.entry_writer import EntryWriter
from useflagtui.backend.journal.other_emerges import wait_for_builds
from useflagtui.backend.journal.preflight import check_writes
from useflagtui.backend.journal.record import DONE, ROLLED_BACK, EntryWrite, Record, tasks_of
from useflagtui.backend.journal.remainder import is_outdated, plan_remainder
from useflagtui.backend.journal.review import check_can_run, review
from useflagtui.backend.journal.store import Journal
from useflagtui.backend.observer import Observer
from useflagtui.backend.task import Task, counter_of
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import LinkEdit
from useflagtui.planning.decisions import with_flags
from useflagtui.planning.plan import REBUILD, SWITCH, Step
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import parse_atom
from useflagtui.pms.dependencies import (
    Clause,
    describe_clause,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.pms.version import split_version
from useflagtui.queries.unfinished_merges import describe_unfinished_merge
from useflagtui.system.config.profile_list import link_target
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import
from useflagtui.system.vdb.unreduced import SWITCHED_KEYS


class Transaction:
    """One run that finishes or rolls back the apply that a Record describes.

    A new apply and a recovery both use it. The caller holds the apply lock, and passes its file
    descriptor as `lock`. `has_built` becomes true when the installer starts to build.
    """

    def __init__(
        self,
        open_system: Callable[[], System],
        installer: Installer,
        journal: Journal,
        record: Record,
        observer: Observer,
        lock: int,
        timeout: float,
    ) -> None:
        self._open, self._installer, self._journal = open_system, installer, journal
        self._record, self._observer, self._lock = record, observer, lock
        self._entries = EntryWriter(journal, record, observer, timeout)
        self._timeout = timeout
        self._checked: set[int] = set()
        self._interactive: set[int] = set()
        self.has_built = False

    def finish(self) -> None:
        """Write the configuration, run the remaining tasks, verify them and archive the record."""
        self._write_configuration()
        self._run_tasks(self._open())

    def resume(self, *, except_failed: bool = False) -> None:
        """Finish an interrupted apply. What is left is planned again if the system asks for it."""
        self._write_configuration()
        system = self._open()
        if except_failed or is_outdated(system, self._record):
            self._observer.status("planning what is left, by the configuration as it is now")
            self._replace_remainder(system, except_failed)
            self._write_configuration()
            system = self._open()
        self._run_tasks(system)

    def _replace_remainder(self, system: System, except_failed: bool) -> None:
        record = self._record
        plan = plan_remainder(system, record, except_failed=except_failed)
        check_writes(plan)
        if all(task.action == SWITCH for task in record.tasks):
            record.highest_counter = max(map(counter_of, system.vdb.entries), default=0)
        left = record.tasks_left(system)
        first_stage = max((task.stage for task in record.tasks), default=0) + 1
        record.tasks = [t for t in record.tasks if t not in left] + tasks_of(plan, first_stage)
        record.edits += plan.edits
        record.removals += [e.cpv for e in plan.removals if e.cpv not in record.removals]
        record.remarks += [f"{c.package} is excepted with {c}" for c in plan.changes.flags]
        self._journal.save(record)

    def _write_configuration(self) -> None:
        """Write each edit once, so that one which the admin has since taken back stays out."""
        record = self._record
        if edits := record.edits[record.edits_written :]:
            self._observer.status("writing the configuration")
            self._remark_on_files(config_files.write_edits(edits), "written")
            record.edits_written = len(record.edits)
            self._journal.save(record)
        if record.link and not record.is_link_moved:
            self._observer.status("switching the profile")
            self._move_link(record.link)
            record.is_link_moved = True
            self._journal.save(record)

    def _move_link(self, link: LinkEdit) -> None:
        if not move_link(self._journal.root, link):
            self._record.remarks.append("make.profile is left as it is: you have moved it since")

    def _run_tasks(self, system: System) -> None:
        record, observer = self._record, self._observer
        left = (task for task in record.tasks if not task.is_done(system))
        stages = [list(tasks) for _, tasks in groupby(left, key=lambda task: task.stage)]
        observer.expect({t.package: t.seconds for s in stages for t in s if t.action != SWITCH})
        # Compare every build stage with `emerge --pretend` before the VDB is changed. A stage that
        # waits for an earlier one, such as a switch, can only be checked with --nodeps now. It is
        # checked in full just before it runs.
        for index, tasks in enumerate(stages):
            if tasks[0].action != SWITCH:
                self._compare(self._order(system, tasks, alone=index > 0))
        for tasks in stages:
            observer.check_cancelled()
            observer.progress(
                sum(t.stage < tasks[0].stage for t in record.tasks), len(record.tasks)
            )
            if tasks[0].action == SWITCH:
                self._switch(system, tasks)
            else:
                self._build(system, tasks)
            system = self._open()
        self._record_imports(system)
        observer.status("reading the system again")
        self._verify(system)
        observer.progress(len(record.tasks), len(record.tasks))
        self._select(system)
        record.failed = {}
        self._close(system, DONE)

    def keep(self) -> None:
        """Close the apply as it stands. The configuration and the finished tasks stay."""
        record, system = self._record, self._open()
        left = record.tasks_left(system)
        self._remark_on_cut_merges(system)
        record.remarks += [
            f"{task.action} {task.package} was not done; `pending` lists it"
            for task in left
            if task.flipped and task.action in (SWITCH, REBUILD) and not task.is_done(system)
        ]
        self._select(system)
        record.merged = record.merged_on(system)
        record.tasks = [task for task in record.tasks if task not in left]
        unwritten = record.edits[record.edits_written :]
        record.edits = record.edits[: record.edits_written] + [
            edit for edit in unwritten if system.root.content(edit.file) != edit.before
        ]
        if record.link and link_target(system.root) != record.link.after:
            record.link = None
        self._close(system, DONE)

    def _select(self, system: System) -> None:
        """Have emerge record in the world file the installed packages that the user asked for."""
        record = self._record
        record.select = [atom for atom in record.select if system.vdb.matching(parse_atom(atom))]
        if record.select:
            self._observer.status(f"adding {', '.join(record.select)} to the world file")
            order = BuildOrder(system, [], [], lock=self._lock, select=tuple(record.select))
            self._install(order)

    def _remark_on_cut_merges(self, system: System) -> None:
        self._record.remarks += map(describe_unfinished_merge, self._record.cut_merges(system))

    def _order(self, system: System, tasks: list[Task], alone: bool = False) -> BuildOrder:
        """Return the BuildOrder for one stage. With `alone`, dependencies are ignored."""
        return BuildOrder(
            system,
            tasks,
            self._record.removals,
            ignore_dependencies=alone or tasks[0].ignore_dependencies,
            is_partial=tasks[0].is_partial,
            lock=self._lock,
        )

    def _compare(self, order: BuildOrder) -> None:
        """Ask the installer what it would do, and ask the user if that differs from the plan."""
        stage = order.tasks[0].stage
        if stage in self._checked:
            return
        self._observer.status(f"asking {self._installer.label} what it would do")
        merge_list = self._installer.pretend(order, self._observer)
        check_can_run(order, merge_list, self._observer)
        if merge_list.interactive:
            self._interactive.add(stage)
        self._review(order, merge_list)
        if order.ignore_dependencies == order.tasks[0].ignore_dependencies:
            self._checked.add(stage)

    def _review(self, order: BuildOrder, merge_list: MergeList, can_wait: bool = True) -> None:
        if accepted := review(order, merge_list, self._record.accepted, self._observer, can_wait):
            self._record.accepted += accepted
            self._journal.save(self._record)

    def _install(self, order: BuildOrder) -> None:
        """Run the installer, which merges only what has been reviewed."""
        watched = order._replace(
            review=partial(self._review, order), keep_messages=self._keep_messages
        )
        self._installer.install(watched, self._observer)

    def _keep_messages(self, messages: Mapping[str, list[str]]) -> None:
        if messages:
            self._record.messages.update(messages)
            self._journal.save(self._record)

    def _build(self, system: System, tasks: list[Task]) -> None:
        order = self._order(system, tasks)
        self._compare(order)
        self._observer.status(
            f"running {self._installer.label} on {', '.join(t.package for t in order.targets)}"
        )
        self.has_built = True
        is_interactive = tasks[0].stage in self._interactive
        self._install(order._replace(is_interactive=is_interactive))

    def _switch(self, system: System, tasks: list[Task]) -> None:
        """Change the runtime flags of one stage in their VDB entries, without a rebuild."""
        planned = PlannedSystem(system, system.policy)
        for task in tasks:
            entry = system.vdb.by_cpv.get(task.package)
            if entry is None or entry.get("COUNTER") != task.counter:
                raise UseflagtuiError(
                    f"{task.package} was replaced or removed since the plan was made"
                )
            planned.add(Step(SWITCH, entry, with_flags(entry.use, task.flags), entry))
        for step in planned.steps.values():
            self._observer.check_cancelled()
            entry = system.vdb.by_cpv[step.package.cpv]
            files = switched_files(system, entry, step.use)
            for clause in (planned.dependencies(step) or {}).get("RDEPEND", ()):
                if not holds(clause, planned.is_met) and not tasks[0].ignore_dependencies:
                    raise UseflagtuiError(
                        f"{entry} is not switched: {describe_clause(clause)} is not installed"
                    )
            wait_for_builds(system, [entry.name], self._observer, self._timeout)
            self._observer.status(f"switching {entry} in place")
            self._entries.write(system, entry, files, is_switch=True)

    def _record_imports(self, system: System) -> None:
        """Add imported dependencies to the VDB entries that do not record them yet."""
        for task in self._record.tasks:
            if task.imports and task.is_done(system) and not task.is_overtaken(system):
                entry = system.vdb.by_cpv[task.package]
                if system.unreduced(entry).recorded_imports is None:
                    files = imported_files(system, entry, [Import(*i) for i in task.imports])
                    self._entries.write(system, entry, files, is_switch=False)

    def _verify(self, system: System) -> None:
        """Raise an error if a task is not done, or if a switched package lacks a dependency."""
        # Skip the dependencies that emerge chose itself, because the user has already accepted any
        # difference from the plan.
        built = {task.package for task in self._record.tasks if task.action != SWITCH}
        for task in self._record.tasks:
            if task.pulled_by not in built and not task.is_done(system):
                raise UseflagtuiError(f"{task.package} is not installed with the planned flags")
        if self.has_built and (cut := set(self._record.cut_merges(system)) & built):
            raise UseflagtuiError(f"the merge of {min(cut)} did not complete")
        if stranded := self._stranded(system):
            raise UseflagtuiError(f"{stranded[0].package} lacks a dependency after its switch")

    def _stranded(self, system: System) -> list[EntryWrite]:
        """Return the switches whose package has an unsatisfied dependency that is new."""
        planned, stranded = PlannedSystem(system, system.policy), []
        for write in self._record.writes:
            if write.is_switch and (entry := system.vdb.by_cpv.get(write.package)):
                earlier = set(map(describe_clause, _earlier_clauses(entry, write)))
                if not earlier.issuperset(map(describe_clause, planned.unsatisfied(entry))):
                    stranded.append(write)
        return stranded

    def _lost_to_emerge(self, system: System, write: EntryWrite) -> str:
        """Return a dependency of the entry's earlier state that this apply has broken, or "".

        Only the packages that this apply merged or removed are considered.
        """
        entry, planned = system.vdb.by_cpv.get(write.package), PlannedSystem(system, system.policy)
        gone = (*self._record.merged_on(system), *self._record.removals)
        names = {parts[0] for cpv in gone if (parts := split_version(cpv))}
        for clause in _earlier_clauses(entry, write) if entry and write.complete else ():
            touched = any(need.atom.name in names for need in needs_in([clause]))
            if touched and not holds(clause, planned.is_met):
                return describe_clause(clause)
        return ""

    def _remark_on_files(self, files: list[str], verb: str) -> None:
        self._record.remarks += [
            f"{file} is only partly {verb}: you have edited the same lines" for file in files
        ]

    def settle(self) -> None:
        """Make the VDB consistent after an apply has stopped.

        This restores half-written entries, reverts the switches that lack a dependency, and records
        the imports of finished tasks.
        """
        for write in [write for write in self._record.writes if not write.complete]:
            self._entries.restore(self._open(), write)
        while stranded := self._stranded(system := self._open()):
            self._entries.restore(system, stranded[-1])
        self._record_imports(system)
        self._record.note_what_is_left(system)

    def roll_back(self, *, remember: bool) -> None:
        """Revert the switches and the configuration edits.

        Merged packages stay merged, with the record of what they imported. With `remember`, the
        record goes to the history; otherwise it is discarded.
        """
        system = self._open()
        for write in self._record.writes[::-1]:
            if write.is_switch and (lost := self._lost_to_emerge(system, write)):
                self._record.remarks.append(
                    f"{write.package} stays switched: its earlier flags need {lost}"
                )
            elif write.is_switch or not write.complete:
                self._entries.restore(system, write)
        if link := self._record.link:
            self._move_link(LinkEdit(link.after, link.before))
        self._remark_on_files(config_files.take_back(self._record.edits), "restored")
        if remember:
            self._remark_on_cut_merges(system)
            self._close(self._open(), ROLLED_BACK)
        else:
            self._journal.discard()

    def _close(self, system: System, state: str) -> None:
        record = self._record
        record.state = state
        record.merged = list(dict.fromkeys((*record.merged, *record.merged_on(system))))
        record.note_what_is_left(system)
        self._journal.archive(record)


def _earlier_clauses(entry: Installed, write: EntryWrite) -> tuple[Clause, ...]:
    """Return the runtime dependencies that the entry had before the write."""
    text = " ".join(write.before.get(key) or "" for key in SWITCHED_KEYS)
    current = entry.moves.rewrite(text) if entry.moves else text
    return reduce_dependencies(current, (write.before.get("USE") or "").split(), entry.eapi)
