"""The Backend class, through which all other code opens and changes a system.

The live, read-only, explorer and demo modes differ only in how the Backend is set up.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from useflagtui.backend.observer import Observer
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

    def apply(self, plan: "Plan", observer: Observer) -> "Record":
        """Apply the plan and return its record.

        Raise StalePlanError if the system has changed since the plan was made. A failure before
        emerge starts to build is rolled back. A later failure, or a failed rollback, raises
        HalfDoneError.
        """
        from useflagtui.backend.journal.preflight import check_plan
        from useflagtui.backend.journal.record import record_plan

        journal = self._journal
        with self._exclusively() as lock:
            if journal.unfinished():
                raise UseflagtuiError(
                    "an earlier apply was interrupted: run `useflagtui recover` first"
                )
            fresh, is_stale = check_plan(plan, self.open())
            if is_stale:
                raise StalePlanError(fresh)
            record = record_plan(fresh, journal.next_number())
            transaction = self._transaction(record, observer, lock)
            try:
                journal.save(record)
                transaction.finish()
            except (UseflagtuiError, OSError, KeyboardInterrupt) as error:
                raise self._stop(record, error, lock, undo=not transaction.has_built) from None
        return record

    def recover(self, observer: Observer, *, finish: bool) -> "Record":
        """Finish the interrupted apply, or roll it back if `finish` is false; return its record."""
        from useflagtui.backend.files.config_files import check_reachable

        with self._exclusively() as lock:
            record = self._journal.unfinished()
            if record is None:
                raise UseflagtuiError("no apply was interrupted")
            check_reachable(self.open(), record.edits)
            transaction = self._transaction(record, observer, lock)
            try:
                transaction.settle()
                if finish:
                    transaction.finish()
                else:
                    transaction.roll_back(remember=True)
            except (UseflagtuiError, OSError, KeyboardInterrupt) as error:
                raise self._stop(record, error, lock, undo=False) from None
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
        self, record: "Record", error: BaseException, lock: int, *, undo: bool
    ) -> UseflagtuiError:
        """Leave the system as safe as possible after a failure, and return the error to raise.

        If emerge has not run yet (`undo`), this means restoring the earlier state.
        """
        from useflagtui.backend.journal.record import APPLYING

        why = describe_os_error(error) if isinstance(error, OSError) else str(error) or "cancelled"
        # Use a new observer, because a cancelled one would also stop the clean-up.
        transaction = self._transaction(record, Observer(), lock)
        with suppress(UseflagtuiError, OSError):
            if undo and record.state == APPLYING:
                transaction.roll_back(remember=False)
                return UseflagtuiError(f"{why}; nothing was changed")
            transaction.settle()
        with suppress(UseflagtuiError, OSError):
            record.state, record.failure = APPLYING, why
            self._journal.save(record)
        return HalfDoneError(why)
