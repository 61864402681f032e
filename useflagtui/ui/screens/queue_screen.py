"""The base class of the screens that edit a queue: the numbered screens and the review."""

from collections.abc import Callable

from useflagtui.planning.changes import Changes
from useflagtui.queueing.toggles import RefusedError
from useflagtui.report.text import WARN
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class QueueScreen(BaseScreen):
    """A screen that can edit a draft's queue, with the undo, redo and fix actions."""

    def edit(self, change: Callable[[Changes], Changes]) -> None:
        """Apply `change` to the queue and plan again, or show why the change was refused."""
        try:
            changes = change(self.draft.changes)
        except RefusedError as refusal:
            self.say(str(refusal), WARN)
        else:
            self.say()
            self.console.change(self.draft, changes)

    def show_preview(self, pane: TextPane, beside: str = "") -> None:
        """Show the draft's preview in the pane. `beside` names the package that is on screen."""
        if preview := self.draft.preview(beside):
            plan = self.draft.plan
            hint = f" ({self.key_for('fix')} fixes)" if plan and plan.can_be_fixed else ""
            set_title(pane, preview[0].replace("Preview", f"Preview{hint}"))
            pane.show(preview[1])

    @property
    def is_ready_for_keys(self) -> bool:
        return super().is_ready_for_keys and not self.background.is_running("fix")

    def action_undo(self) -> None:
        self._step(self.draft.queue.undo(), "Nothing to undo in the queue.")

    def action_redo(self) -> None:
        self._step(self.draft.queue.redo(), "Nothing to redo.")

    def _step(self, has_moved: bool, otherwise: str) -> None:
        self.say("" if has_moved else otherwise)
        if has_moved:
            self.console.replan(self.draft)

    def action_fix(self) -> None:
        """Queue the best fix, and then any further fixes that it makes necessary."""
        system, changes = self.system, self.draft.changes

        def work() -> Changes:
            from useflagtui.planning.planner import make_fixed_plan

            return make_fixed_plan(system, changes).changes

        def finish(fixed: Changes) -> None:
            if fixed == changes:
                self.say("No fix is on offer.")
            elif self.draft.changes == changes:
                self.edit(lambda _: fixed)

        self.background.run("fix", work, finish, self.complain)
