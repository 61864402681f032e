"""The base class of the numbered screens, which share the tab bar and the main queue."""

from textual.app import ComposeResult

from useflagtui.planning.changes import Changes
from useflagtui.report.text import DIM, Span, line
from useflagtui.ui.keys import ACTIONS, TABS
from useflagtui.ui.screens.base import ALWAYS
from useflagtui.ui.screens.queue_screen import QueueScreen
from useflagtui.ui.widgets.bars import BarItem, TabBar

ON_EVERY_TAB = (
    *("review", "type_change", "profile", "undo", "redo", "clear", "back", "reload", "recover"),
    *(f"go_{tab}" for tab in TABS),
    *ALWAYS,
)


class TabScreen(QueueScreen):
    """A screen with the tab bar, and the actions that work on every tab."""

    def below_title(self) -> ComposeResult:
        yield TabBar(self._tab_items)

    def _tab_items(self) -> tuple[list[BarItem], list[BarItem]]:
        items = []
        for tab in TABS:
            key, label = self.key_for(f"go_{tab}"), ACTIONS[f"go_{tab}"].label
            is_here = tab == self.app.current_mode
            content = (
                line(Span(f" {key} {label} ", "badge"))
                if is_here
                else line(Span(f" {key} ", DIM), f"{label} ")
            )
            items.append(BarItem(content, f"go_{tab}"))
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
