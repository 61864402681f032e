"""The review screen, which shows everything that an apply would do."""

from dataclasses import replace
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.cautions import INTERACTIVE
from useflagtui.planning.changes import Changes, FlagChange, Merge, Unlock
from useflagtui.planning.costs import costs_of
from useflagtui.planning.plan import OK, Plan
from useflagtui.queueing.queue import QueueItem, items_of, toggle_item
from useflagtui.report.preview import VERDICTS, diff_lines, verdict_line
from useflagtui.report.text import DIM, STRONG, WARN, Line, Span, line
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.base import ALWAYS
from useflagtui.ui.screens.dialogs import PromptDialog
from useflagtui.ui.screens.progress import ApplyScreen
from useflagtui.ui.screens.queue_screen import QueueScreen
from useflagtui.ui.session import Draft
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class ReviewScreen(QueueScreen):
    """A screen with a draft's queue, plan and verdict, from which the user starts the apply."""

    NAMES = (
        "apply",
        "fix",
        "choose_fix",
        "fix_with_losses",
        "remove",
        "no_rebuild",
        "no_switch",
        "update",
        "verbose",
        "ask_emerge",
        "reason",
        "save",
        "undo",
        "redo",
        "back",
        "recover",
        *ALWAYS,
    )
    IN_KEY_BAR = ("apply", "back", "fix", "reason", "no_rebuild", "no_switch", "remove", "save")
    BINDINGS: ClassVar[list[BindingType]] = bindings(*NAMES)
    AUTO_FOCUS = "#plan"

    def __init__(self, draft: Draft) -> None:
        super().__init__()
        self._draft = draft
        self.queue: RowList[QueueItem] = RowList(_draw_item, id="queue", classes="pane")
        self.plan = TextPane("Plan", id="plan")
        self.verdict = TextPane("Verdict", id="verdict")
        self.verdict.can_focus = False

    @property
    def draft(self) -> Draft:
        return self._draft

    def body(self) -> ComposeResult:
        yield from (self.queue, self.plan, self.verdict)

    def load(self) -> None:
        if self.draft is not self.session.draft:
            self.console.replan(self.draft)

    def draw(self) -> None:
        changes, plan = self.draft.changes, self.draft.plan
        options = [
            name
            for name, on in (
                ("--no-rebuild", changes.no_rebuild),
                ("--no-switch", changes.no_switch),
                ("--update", changes.update),
            )
            if on
        ]
        title = f"Undo of apply {changes.undo.number}" if changes.undo else f"Queue: {len(changes)}"
        set_title(self.queue, "  ".join(filter(None, (title, *options, changes.reason))))
        self.queue.show(
            items_of(changes), "Only files change." if changes else "The queue is empty."
        )
        if preview := self.draft.preview():
            self.plan.show(
                [*preview[1], *(diff_lines(self.system.root, plan.edits) if plan else ())]
            )
        self.verdict.show([line(verdict_line(plan), " ", self._next_step())] if plan else [Line()])

    def _next_step(self) -> Span:
        """Return a hint about what the user can do next with this plan."""
        backend, plan = self.session.backend, self.draft.plan
        if plan and plan.verdict == OK and plan.has_nothing_to_apply:
            return Span("")
        if plan and plan.may_ask_emerge and not plan.can_be_fixed and backend.installer:
            return Span(f"{self.key_for('ask_emerge')} asks emerge for a second opinion.", STRONG)
        if plan and plan.verdict != OK:
            return Span(f"{self.key_for('fix')} takes the best offer." * plan.can_be_fixed, STRONG)
        if self.session.has_journal:
            return Span(
                f"But first an earlier apply must be recovered: {self.key_for('recover')}.", WARN
            )
        if self.session.lacks_privilege:
            return Span(
                f"You have no write access; {self.key_for('save')} saves it for root.", WARN
            )
        if why := backend.why_cannot_write():
            return Span(f"But this is {why}.", WARN)
        return Span(f"{self.key_for('apply')} applies it.", STRONG)

    def action_back(self) -> None:
        self.close()

    def action_remove(self) -> None:
        item = self.queue.current
        if self.focused is not self.queue:
            self.set_focus(self.queue)
        elif self.draft.changes.undo:
            self.say("An undo is taken whole.")
        elif item is not None:
            self.edit(lambda changes: toggle_item(changes, item))

    def action_no_rebuild(self) -> None:
        self.edit(lambda changes: replace(changes, no_rebuild=not changes.no_rebuild))

    def action_no_switch(self) -> None:
        self.edit(lambda changes: replace(changes, no_switch=not changes.no_switch))

    def action_ask_emerge(self) -> None:
        backend, plan = self.session.backend, self.draft.plan
        if plan is None:
            self.say("The plan is not ready yet.")
            return

        def show(answer: Plan) -> None:
            self.say()
            if self.draft.plan is plan:
                self.draft.adopt(answer, costs_of(answer))
                self.redraw()

        self.say("Asking emerge…")
        self.background.run("emerge", lambda: backend.ask_emerge(plan), show, self.complain)

    def action_reason(self) -> None:
        def accept(reason: str | None) -> None:
            if reason is not None:
                self.edit(lambda changes: replace(changes, reason=reason.strip()))

        about = line("It goes into the history, and as a comment above each new or changed entry.")
        self.app.push_screen(PromptDialog("Reason", [about], self.draft.changes.reason), accept)

    def action_save(self) -> None:
        if undo := self.draft.changes.undo:
            self.say(f"An undo is not saved. As root, run: useflagtui undo {undo.number}")
        elif self.session.backend.is_copy:
            self.say("This is a copy of a VDB, so there is no system to apply the queue to.")
        elif not self.session.backend.is_lasting:
            self.say("This system is thrown away on quitting, so its queue is not saved.")
        else:
            try:
                command = self.session.save_for_root(self.draft.changes)
            except UseflagtuiError as error:
                self.complain(error)
                return
            self.console.farewell = f"To apply the saved queue, run:\n{command}"
            lines = [line("To apply it, run:"), Line(), line(Span(command, STRONG)), Line()]
            self.tell(
                "The queue is saved",
                [*lines, line(Span("This is printed again when you quit.", DIM))],
            )

    def action_apply(self) -> None:
        backend, plan = self.session.backend, self.draft.plan
        if plan is None:
            self.say(
                self.draft.error
                or ("The plan is not ready yet." if self.draft.changes else "The queue is empty.")
            )
        elif plan.verdict != OK:
            self.say(f"Not applied: this plan {VERDICTS[plan.verdict]}.", WARN)
        elif self.session.has_journal:
            self.action_recover()
        elif self.session.lacks_privilege:
            self.action_save()
        elif why := backend.why_cannot_write():
            self.say(f"Not applied: this is {why}.", WARN)
        elif plan.has_nothing_to_apply:
            self.say("There is nothing to do.")
        elif backend.is_lasting and any(caution.kind == INTERACTIVE for caution in plan.cautions):
            self.say("Not applied: a build is interactive, and needs the command line.", WARN)
            self.action_save()
        else:
            self.app.push_screen(ApplyScreen(plan, self.draft))


def _draw_item(item: QueueItem, width: int) -> Line:
    needed_by = item.needed_by if isinstance(item, FlagChange | Unlock | Merge) else ""
    needer = f"  for {needed_by.removesuffix(' (argument)')}" if needed_by else ""
    return line(toggle_item(Changes(), item).summary()[0], Span(needer, DIM))
