"""The screens for a running apply or recovery, with progress, emerge's output and the result."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.widgets import ProgressBar

from useflagtui.backend.backend import HalfDoneError, RolledBackError, StalePlanError
from useflagtui.backend.journal.record import DONE, Record
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.plan import Plan
from useflagtui.queueing.queue import Queue
from useflagtui.report import listings
from useflagtui.report.left_to_do import describe_left_to_do, left_to_do_lines
from useflagtui.report.text import BAD, DIM, GOOD, WARN, Line, Span, labelled, line
from useflagtui.ui.apply_observer import KEPT_LINES, ApplyObserver
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.base import ALWAYS, BaseScreen
from useflagtui.ui.screens.dialogs import ChoiceDialog
from useflagtui.ui.session import Draft
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class ProgressScreen(BaseScreen):
    """The base class of screens that run an apply or a recovery and show its progress."""

    NAMES = ("cancel", *ALWAYS)
    IN_KEY_BAR = ("cancel",)
    BINDINGS: ClassVar[list[BindingType]] = [*bindings(*NAMES), ("enter", "close")]
    AUTO_FOCUS = "#output"

    def __init__(self) -> None:
        super().__init__()
        self.status = TextPane("Progress", id="status")
        self.output = TextPane("Output", id="output")
        self.bar = ProgressBar(show_eta=False)
        self.observer = ApplyObserver()
        self.is_over = False
        self.error: UseflagtuiError | None = None
        self._afterwards: Callable[[], None] = self.console.reload

    def work(self) -> Record:
        """Run the apply or the recovery and return its record. This runs in a worker."""
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield from (self.output, self.status, self.bar)

    def on_mount(self) -> None:
        self._timer = self.set_interval(0.1, self._collect)
        self.background.run("apply", self.work, self._succeed, self._fail)

    def on_unmount(self) -> None:
        self.observer.cancel.set()

    def wind_up(self, then: Callable[[], None]) -> None:
        """Cancel the work, and call `then` when it has stopped."""
        self._afterwards = then
        self.observer.cancel.set()
        if self.is_over:
            then()

    def _collect(self) -> None:
        """Show the progress, the output and any question that the observer has stored."""
        observer = self.observer
        if lines := observer.take_lines():
            self.output.extend(lines, KEPT_LINES)
        clock = observer.clock
        if observer.total:
            self.bar.update(total=observer.total, progress=observer.done + clock.part_done)
        doing = f"building {', '.join(clock.building)}" if clock.building else observer.doing
        if observer.cancel.is_set():
            doing = f"cancelling: {observer.doing}"
        count = Span(f"{observer.done}/{observer.total}  " * bool(observer.total), GOOD)
        self.status.show([line(count, doing), line(Span(clock.describe(), DIM))])
        if observer.questions:
            text, details, answer = observer.questions.popleft()
            stop, go_on = partial(answer.put, False), partial(answer.put, True)
            lines = [labelled("differs", WARN, detail) for detail in details]
            self.choose(
                text, lines, {"Stop here": stop, "Continue with emerge's plan": go_on}, stop
            )

    def _end(self, lines: list[Line]) -> None:
        self._collect()
        self._timer.stop()
        self.bar.display = False
        self.status.show([*lines, line(Span("Enter goes back.", DIM))])
        self.is_over = True
        if isinstance(self.app.screen, ChoiceDialog):
            self.app.screen.answer(None)  # The work has ended, so its question no longer applies.
        self._afterwards()

    def _succeed(self, record: Record) -> None:
        done = f"Applied as number {record.number}." if record.state == DONE else "Rolled back."
        left = describe_left_to_do(record)
        heading = line(Span(done, GOOD), Span(f" Left for you: {left}." if left else "", WARN))
        self._end([heading, *left_to_do_lines(record), *listings.done_lines(self.system, record)])
        # The outcome now matters more than emerge's output, and may need scrolling.
        set_title(self.status, "Outcome")
        self.status.add_class("outcome")
        self.status.focus()

    def _fail(self, error: UseflagtuiError) -> None:
        self.error = error
        self._end([line(Span(f"Stopped: {error}.", BAD))])

    def action_close(self) -> None:
        if self.is_over and self.close():
            self.after_closing()

    def after_closing(self) -> None:
        """Offer the next step, on the screen that is now on top."""
        if isinstance(self.error, HalfDoneError):
            self.console.offer_recovery()

    def action_cancel(self) -> None:
        if self.is_over:
            self.action_close()
            return
        if self.observer.cancel.is_set():
            about = line(
                "A merge has begun, and the apply ends when it does. Stopping now leaves that"
                " package with some old and some new files, until it is merged again."
            )
            choices = {"Keep waiting": None, "Stop the merge now": self.observer.force.set}
            self.choose("Stop in the middle of a merge?", [about], choices)
            return
        about = line(
            "Cancelling ends emerge, after any merge that has begun. If packages have been merged,"
            " you can then finish the rest, keep what is done, or roll back."
        )
        self.choose(
            "Cancel?", [about], {"Keep going": None, "Cancel the apply": self.observer.cancel.set}
        )

    def action_quit(self) -> None:
        if self.is_over:
            super().action_quit()
        else:
            self.action_cancel()


class ApplyScreen(ProgressScreen):
    """The screen that applies a plan.

    It is opened on top of that plan's review screen. Closing it also closes the review, unless the
    apply failed without changing anything.
    """

    def __init__(self, plan: Plan, draft: Draft) -> None:
        super().__init__()
        self._plan, self._applied = plan, draft

    def work(self) -> Record:
        return self.session.backend.apply(self._plan, self.observer)

    def _succeed(self, record: Record) -> None:
        self._applied.queue = Queue()
        super()._succeed(record)

    def _fail(self, error: UseflagtuiError) -> None:
        super()._fail(error)
        if isinstance(error, StalePlanError) and self.is_active:
            self.action_close()
            self.console.say(
                "The system has changed, so this is a new plan. Review it again.", WARN
            )

    def after_closing(self) -> None:
        review = self.app.screen
        if isinstance(review, BaseScreen):
            if isinstance(self.error, RolledBackError) and self.error.exceptions:
                self._offer_exceptions(review, self.error)
            elif self.error is None or isinstance(self.error, HalfDoneError):
                review.close()
        super().after_closing()

    def _offer_exceptions(self, review: BaseScreen, error: RolledBackError) -> None:
        console, draft = self.console, self._applied
        lines = [
            line(f"{error}."),
            *(labelled("except", WARN, f"{c.package} {c}") for c in error.exceptions),
        ]
        choices = {
            "Except the failed package in the queue": lambda: console.change(
                draft, draft.changes.with_flags(error.exceptions)
            ),
            "Leave the queue as it is": None,
        }
        review.choose("A build has failed", lines, choices)
