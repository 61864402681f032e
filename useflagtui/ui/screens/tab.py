"""Screens that edit a queue, and among them the numbered ones."""

from collections.abc import Callable

from textual.app import ComposeResult

from useflagtui.planning.changes import Changes
from useflagtui.planning.queue import RefusedError
from useflagtui.report.text import DIM, WARN, Span, line
from useflagtui.ui.keys import ACTIONS, TABS
from useflagtui.ui.screens.base import ALWAYS, BaseScreen
from useflagtui.ui.widgets.bars import Item, TabBar
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane

ON_EVERY_TAB = (
    *("review", "undo", "redo", "clear", "back", "reload", "recover"),
    *(f"go_{tab}" for tab in TABS),
    *ALWAYS,
)


class QueueScreen(BaseScreen):
    def edit(self, change: Callable[[Changes], Changes]) -> None:
        try:
            changes = change(self.draft.changes)
        except RefusedError as refusal:
            self.say(str(refusal), WARN)
        else:
            self.say()
            self.console.change(self.draft, changes)

    def show_preview(self, pane: TextPane, beside: str = "") -> None:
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
        """Takes the best offer, and then whatever that needs in turn."""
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


class TabScreen(QueueScreen):
    def below_title(self) -> ComposeResult:
        yield TabBar(self._tab_items)

    def _tab_items(self) -> tuple[list[Item], list[Item]]:
        items = []
        for tab in TABS:
            key, label = self.key_for(f"go_{tab}"), ACTIONS[f"go_{tab}"].label
            is_here = tab == self.app.current_mode
            content = (
                line(Span(f" {key} {label} ", "badge"))
                if is_here
                else line(Span(f" {key} ", DIM), f"{label} ")
            )
            items.append(Item(content, f"go_{tab}"))
        return items, []

    def action_go(self, tab: str) -> None:
        self.app.switch_mode(tab)

    def action_back(self) -> None:
        self.action_go(TABS[0])

    def action_clear(self) -> None:
        self.edit(lambda _: Changes())

    def action_reload(self) -> None:
        self.say("Reading the system again…")
        self.console.reload(lambda: self.say("Reloaded."))

    def action_review(self) -> None:
        from useflagtui.ui.screens.review import ReviewScreen

        if self.draft.changes:
            self.app.push_screen(ReviewScreen(self.draft))
        else:
            self.say(f"The queue is empty. Toggle something with {self.key_for('toggle')} first.")
