"""The search line above a list."""

from typing import Any, ClassVar

from textual.binding import Binding, BindingType
from textual.widget import Widget
from textual.widgets import Input

from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import set_title


class SearchInput(Input):
    """A search field that narrows a list, while the up and down keys still move in the list."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", show=False),
        Binding("up", "move(-1)", show=False),
    ]

    class Changed(Input.Changed):
        """A message that says that the search text has changed."""

    def __init__(self, placeholder: str, results: RowList[Any]) -> None:
        super().__init__(placeholder=f"/ {placeholder}", select_on_focus=False, compact=True)
        self.cursor_blink = False  # A blinking cursor would redraw the screen over ssh for ever.
        self._results = results

    @property
    def words(self) -> list[str]:
        """The search words, in lower case."""
        return self.value.lower().split()

    def show_count(self, pane: Widget, title: str, count: int) -> None:
        """Show the number of rows, or of matches, in the pane's title."""
        set_title(pane, f"{title}: {count}{' found' * bool(self.words)}")

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def close(self) -> None:
        """Clear and hide the box, and give the focus back to the list."""
        self.screen.set_focus(self._results)
        self.display = False
        self.value = ""

    def action_move(self, direction: int) -> None:
        self._results.move_to(self._results.cursor + direction, direction)

    async def action_submit(self) -> None:
        if self.value:
            self.screen.set_focus(self._results)
        else:
            self.close()
