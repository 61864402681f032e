"""The Backend class, through which all other code opens and changes a system.

The live, read-only, explorer and demo modes differ only in how the Backend is set up.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from useflagtui.backend.observer import CancelledError, Observer
from useflagtui.backend.paths import JOURNAL_FILE, STATE_FOLDER
from useflagtui.errors import UseflagtuiError, describe_os_error
from useflagtui.system.files import Root
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import VDB

if TYPE_CHECKING:
    from useflagtui.backend.emerge.installer import Installer
    from useflagtui.backend.journal.record import Record
    from useflagtui.backend.journal.store import Journal
    from useflagtui.backend.journal.transaction import Transaction
    from useflagtui.planning.changes import FlagChange
    from useflagtui.planning.plan import Plan

LIVE, READ_ONLY, EXPLORER, DEMO = "LIVE", "READ-ONLY", "EXPLORER", "DEMO"
LOCK_TIMEOUT = 60.0


class StalePlanError(UseflagtuiError):
    """The system has changed since the plan was made.

    `fresh` holds the same changes, planned again on the current system.
    """

    def __init__(self, fresh: "Plan") -> None:
        super().__init__("the system has changed since the plan was made")
        self.fresh = fresh


class HalfDoneError(UseflagtuiError):
    """An apply stopped part-way.

    Its journal is kept, so that the apply can be finished or rolled back.
    """


class RolledBackError(UseflagtuiError):
    """An apply failed before anything was merged, and has been rolled back.

    `exceptions` holds the flag changes with which the other packages could go on without the
    failed ones. It is empty if there are no others.
    """

    def __init__(self, why: str, exceptions: Sequence["FlagChange"] = ()) -> None:
        super().__init__(f"{why}; nothing was changed")
        self.exceptions = exceptions


@dataclass(frozen=True)
class Backend:
    """Access to one system in one mode: opens it, applies plans and recovers from failures.

    The functions in modes.py create one for each mode.
    """

    mode: str
    root: str
    open: Callable[[], System]
    installer: Callable[[], "Installer"] | None = None  # None means that nothing may be written.
    lock_timeout: float = LOCK_TIMEOUT
    is_lasting: bool = True  # False means that the system is gone after a restart.
    # This cleans up before an exit that does not unwind the stack.
    close: Callable[[], None] = lambda: None
    first_package: str = ""  # The console opens on this package.

    @property
    def _journal(self) -> "Journal":
        from useflagtui.backend.journal.store import Journal

        return Journal(Root(self.root))

    def lacks_privilege(self) -> bool:
        """Return whether this mode allows writing but the user lacks write access.

        It checks the VDB, /etc/portage and the state folder.
        """
        root = Root(self.root)
        state = root.find(STATE_FOLDER)
        while not os.path.exists(state):
            state = os.path.dirname(state)
        folders = (root.find(VDB), root.find("etc/portage"), state)
        denied = any(os.path.isdir(f) and not os.access(f, os.W_OK) for f in folders)
        return self.installer is not None and denied

    def why_cannot_write(self) -> str:
        """Return the reason why nothing can be applied, or "" if applying is possible."""
        if self.installer is None:
            how = "--vdb opens a copy" if self.is_copy else "started with --read-only"
            return f"read-only: {how}, so nothing can be applied"
        return f"no write access to {self.root}" if self.lacks_privilege() else ""

    def history(self, system: System) -> list["Record"]:
        """Return the records of earlier applies, oldest first."""
        from useflagtui.backend.journal.store import Journal

        return Journal(system.root).history()

    @property
    def is_copy(self) -> bool:
        """Whether the system is only a copy of a VDB, as in explorer mode."""
        return self.mode == EXPLORER

    def is_staged(self, warning: str) -> bool:
        """Return whether a warning is about the repository that the demo breaks on purpose."""
        return self.mode == DEMO and " is set aside: " in warning

    def has_journal(self) -> bool:
        """Return whether an apply is unfinished, either interrupted or still running."""
        return os.path.exists(Root(self.root).find(f"{STATE_FOLDER}/{JOURNAL_FILE}"))

    def interrupted(self) -> "Record | None":
        """Return the record of an interrupted apply, or None if there is none.

        Raise UseflagtuiError if the apply, or the emerge that it started, is still running.
        """
        from useflagtui.backend.files.locks import is_applying

        if self.has_journal() and is_applying(self._journal.folder):
            raise UseflagtuiError(
                "an apply is still running, or the emerge that it started is: let that end first"
            )
        return self._journal.unfinished()

    def ask_emerge(self, plan: "Plan") -> "Plan":
        """Return the plan that `emerge --pretend` makes for the same changes. Nothing is written.

        If emerge refuses too, the result is blocked and holds emerge's output.
        """
        from useflagtui.backend.journal.second_opinion import ask_emerge

        if self.installer is None:
            raise UseflagtuiError(f"emerge is not run in {self.mode.lower()} mode")
        return ask_emerge(plan, self.installer())

    def apply(self, plan: "Plan", observer: Observer) -> "Record":
        """Apply the plan and return its record.

        Raise StalePlanError if the system has changed since the plan was made. A failure that
        leaves nothing merged is rolled back. Any other, or a failed rollback, raises HalfDoneError.
        """
        from useflagtui.backend.journal.other_emerges import wait_for_builds
        from useflagtui.backend.journal.preflight import check_plan
        from useflagtui.backend.journal.record import record_plan

        journal = self._journal
        with self._exclusively() as lock:
            if journal.unfinished():
                raise UseflagtuiError(
                    "an earlier apply was interrupted: run `useflagtui recover` first"
                )
            wait_for_builds(plan.system, plan.touched_names, observer, self.lock_timeout)
            fresh, is_stale = check_plan(plan, self.open())
            if is_stale:
                raise StalePlanError(fresh)
            record = record_plan(fresh, journal.next_number())
            transaction = self._transaction(record, observer, lock)
            try:
                journal.save(record)
                transaction.finish()
            except (UseflagtuiError, OSError, KeyboardInterrupt) as error:
                self._stop(record, error, lock, has_built=transaction.has_built, may_undo=True)
        return record

    def recover(self, observer: Observer, *, finish: bool) -> "Record":
        """Finish the interrupted apply, or roll it back if `finish` is false; return its record."""
        if finish:
            return self._recover(observer, lambda transaction: transaction.resume())
        return self._recover(observer, lambda transaction: transaction.roll_back(remember=True))

    def recover_except_failed(self, observer: Observer) -> "Record":
        """Keep the failed packages as they are installed, and finish the interrupted apply."""
        if (record := self.interrupted()) and not record.failed:
            raise UseflagtuiError("no package has failed, so there is none to except")
        return self._recover(observer, lambda transaction: transaction.resume(except_failed=True))

    def recover_keeping(self, observer: Observer) -> "Record":
        """Close the interrupted apply with what it has done so far, and return its record."""
        return self._recover(observer, lambda transaction: transaction.keep())

    def _recover(self, observer: Observer, action: Callable[["Transaction"], None]) -> "Record":
        from useflagtui.backend.files.config_files import check_reachable

        with self._exclusively() as lock:
            record = self._journal.unfinished()
            if record is None:
                raise UseflagtuiError("no apply was interrupted")
            check_reachable(self.open(), record.edits)
            transaction = self._transaction(record, observer, lock)
            try:
                transaction.settle()
                action(transaction)
            except (UseflagtuiError, OSError, KeyboardInterrupt) as error:
                self._stop(record, error, lock, has_built=transaction.has_built, may_undo=False)
        return record

    @contextmanager
    def _exclusively(self) -> Iterator[int]:
        """Check that writing is possible, hold the apply lock and yield its file descriptor."""
        from useflagtui.backend.files.locks import apply_lock

        if why := self.why_cannot_write():
            raise UseflagtuiError(why)
        try:
            with apply_lock(self._journal.folder) as lock:
                yield lock
        except OSError as error:
            raise UseflagtuiError(describe_os_error(error)) from None

    def _transaction(self, record: "Record", observer: Observer, lock: int) -> "Transaction":
        from useflagtui.backend.journal.transaction import Transaction

        assert self.installer is not None
        return Transaction(
            self.open, self.installer(), self._journal, record, observer, lock, self.lock_timeout
        )

    def _stop(
        self, record: "Record", error: BaseException, lock: int, *, has_built: bool, may_undo: bool
    ) -> None:
        """Leave the system as safe as possible after a failure, and raise the error to report.

        Return only if a cancel came so late that every package was merged all the same.
        """
        from useflagtui.backend.emerge.installer import BuildError
        from useflagtui.backend.journal.record import APPLYING
        from useflagtui.backend.journal.remainder import exceptions_for

        why = describe_os_error(error) if isinstance(error, OSError) else str(error) or "cancelled"
        if isinstance(error, BuildError):
            record.failed = error.logs
        # Use a new observer, because a cancelled one would also stop the clean-up.
        transaction = self._transaction(record, Observer(), lock)
        outcome: UseflagtuiError = HalfDoneError(why)
        with suppress(UseflagtuiError, OSError):
            system = self.open()
            is_untouched = not has_built or not record.has_changed_packages(system)
            if may_undo and is_untouched and record.state == APPLYING:
                transaction.roll_back(remember=False)
                exceptions = exceptions_for(self.open(), record)
                changed = {task.replaces for task in record.tasks if task.flipped}
                has_others = changed - {change.package for change in exceptions}
                outcome = RolledBackError(why, exceptions if has_others else ())
            else:
                transaction.settle()
                was_cancelled = isinstance(error, CancelledError | KeyboardInterrupt)
                if was_cancelled and has_built and not record.tasks_left(self.open()):
                    transaction.finish()
                    return
        if isinstance(outcome, HalfDoneError):
            with suppress(UseflagtuiError, OSError):
                record.state, record.failure = APPLYING, why
                self._journal.save(record)
        raise outcome from None
