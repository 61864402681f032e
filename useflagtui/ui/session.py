"""The console's state: the system, the queue, and the plan that is worked out for the queue."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from useflagtui.backend.backend import Backend
from useflagtui.backend.files import remembered
from useflagtui.errors import InputError
from useflagtui.planning.changes import Changes
from useflagtui.queueing.queue import Queue, combined, items_of, with_items
from useflagtui.report.text import BAD, DIM, Line, Span, count, line
from useflagtui.system.system import System

if TYPE_CHECKING:
    from useflagtui.planning.costs import Cost
    from useflagtui.planning.plan import Plan


class Draft:
    """A queue and its plan. The plan is None while it is being worked out."""

    def __init__(self, changes: Changes | None = None) -> None:
        self.queue = Queue(changes)
        self.plan: Plan | None = None
        self.costs: dict[str, Cost] = {}
        self.error = ""
        self.phase = ""
        self.started = 0.0
        self.is_verbose = False
        self._lines: dict[str, list[Line]] = {}

    @property
    def changes(self) -> Changes:
        return self.queue.changes

    @property
    def is_planning(self) -> bool:
        """Whether there are changes that have neither a plan nor an error yet."""
        return bool(self.changes) and self.plan is None and not self.error

    def restart(self) -> None:
        """Forget the plan and any error, because planning starts again."""
        self.plan, self.error, self.phase, self.started = None, "", "starting", time.monotonic()
        self._lines = {}

    def toggle_verbose(self) -> None:
        self.is_verbose, self._lines = not self.is_verbose, {}

    def adopt(self, plan: "Plan", costs: "dict[str, Cost]") -> None:
        """Take a plan for the queue, in place of any earlier one."""
        self.plan, self.costs, self._lines = plan, costs, {}

    def preview(self, beside: str = "") -> tuple[str, list[Line]] | None:
        """Return the title and the lines for a preview pane.

        Return None just after planning starts: the pane then keeps its old content, so that a fast
        plan causes no flicker. `beside` names the package that is on screen.
        """
        if self.error:
            return "Preview: failed", [line(Span(self.error, BAD))]
        if not self.changes:
            return "Preview", [line(Span("Toggle a flag to see what it would do.", DIM))]
        if self.plan is None:
            seconds = time.monotonic() - self.started
            return (
                ("Preview: working", [line(Span(f"{self.phase}… {seconds:.1f} s", DIM))])
                if seconds > 0.15
                else None
            )
        from useflagtui.report.preview import preview_lines, summary

        key = beside if beside in self.changes.packages or self.changes.global_flags else ""
        if key not in self._lines:
            self._lines[key] = preview_lines(
                self.plan, self.costs, beside=key, verbose=self.is_verbose
            )
        return ": ".join(filter(None, ("Preview", summary(self.plan)))), self._lines[key]


class Session:
    """The state that all screens share: the backend, the open system and the main draft."""

    def __init__(
        self, backend: Backend, system: System, root_command: Callable[[str], str]
    ) -> None:
        self.backend, self.system, self.root_command = backend, system, root_command
        self.draft = Draft()
        self.is_untouched = True  # The user has not queued anything yet.
        self.has_journal = backend.has_journal()
        self.lacks_privilege = backend.lacks_privilege()
        self._stored: Changes | None = None  # This is None until the saved queue is in the draft.
        self._loaded = Changes()

    def recall(self, name: str) -> object:
        """Return a choice that was made in an earlier console, or None. The demo has none."""
        return remembered.recall().get(name) if self.backend.is_lasting else None

    def remember(self, name: str, value: object) -> None:
        if self.backend.is_lasting:
            remembered.remember(name, value)

    @property
    def alarming_warnings(self) -> int:
        """The number of warnings, without those that the demo has on purpose."""
        return sum(not self.backend.is_staged(warning) for warning in self.system.warnings)

    def restore_queue(self) -> tuple[Changes, str]:
        """Return the queue that was left unapplied last time, and a message for the user.

        This runs in a worker. `adopt` then puts the result into the draft.
        """
        from useflagtui.queueing.carry_over import carry_over

        saved, message = self._load_saved_queue()
        self._loaded = saved
        changes, dropped = carry_over(self.system, saved)
        if changes:
            gone = f" {dropped} more no longer applied." * bool(dropped)
            message = f"Restored {count(len(changes), 'queued change')}.{gone}"
        elif dropped:
            message = f"The saved queue of {count(dropped, 'change')} no longer applies."
        return changes, message

    def adopt(self, restored: Changes) -> Changes:
        """Return the restored queue together with what the user has queued in the meantime."""
        self._stored = self._loaded
        return combined(restored, self.draft.changes)

    def _load_saved_queue(self) -> tuple[Changes, str]:
        from useflagtui.backend.journal import saved_queue

        path = saved_queue.default_path(self.backend.root)
        if not self.backend.is_lasting or not os.path.exists(path):
            return Changes(), ""
        try:
            return saved_queue.load_queue_for(self.system, path)[0], ""
        except InputError as error:
            with suppress(OSError):
                os.replace(path, f"{path}.unreadable")
            return Changes(), f"{error}. It is kept as {path}.unreadable."

    def store_queue(self) -> None:
        """Save the queue for the next start, or delete the saved one if the queue is empty.

        Nothing is saved in demo mode.
        """
        from useflagtui.backend.journal import saved_queue

        changes, path = self.draft.changes, saved_queue.default_path(self.backend.root)
        if not self.backend.is_lasting:
            return
        if self._stored is None:
            # The user has not seen the saved queue yet, so it may only be added to.
            if changes:
                saved_queue.save_queue(
                    path, combined(self._load_saved_queue()[0], changes), self.system
                )
        elif changes != self._stored:
            # Another console may have saved changes of its own in the meantime.
            saved, known = self._load_saved_queue()[0], set(items_of(self._stored))
            others = with_items(Changes(), (item for item in items_of(saved) if item not in known))
            if together := combined(others, changes) if others else changes:
                saved_queue.save_queue(path, together, self.system)
            else:
                saved_queue.discard_queue(path)
            self._stored = changes

    def save_for_root(self, changes: Changes) -> str:
        """Save a queue, and return the command that applies it as root."""
        from useflagtui.backend.journal import saved_queue

        path = saved_queue.default_path(self.backend.root, "for-root")
        saved_queue.save_queue(path, changes, self.system)
        return self.root_command(path)
