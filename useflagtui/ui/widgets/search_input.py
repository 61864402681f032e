"""The search line above a list."""

from typing import Any, ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.reactive import Reactive
from textual.strip import Strip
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

    # Input lays the whole screen out again for each letter, which doubles the time of a key.
    virtual_size = Reactive(Size(0, 0), layout=False)

    class Changed(Input.Changed):
        """A message that says that the search text has changed."""

    def __init__(self, placeholder: str, results: RowList[Any]) -> None:
        super().__init__(placeholder=f"/ {placeholder}", select_on_focus=False, compact=True)
        self.cursor_blink = False  # A blinking cursor would redraw the screen over ssh for ever.
        self._results = results
        self._found = ""

    @property
    def words(self) -> list[str]:
        """The search words, in lower case."""
        return self.value.lower().split()

    def show_count(self, pane: Widget, title: str, count: int) -> None:
        """Show the number of results in this line during a search, or else in the pane's title.

        Changing the title during a search would redraw the whole pane on every keystroke.
        """
        self._found = f"{count} found"
        set_title(pane, title if self.display else f"{title}: {count}")
        self.refresh()

    def render_line(self, y: int) -> Strip:
        typed, room = super().render_line(y), self.size.width - len(self._found)
        if not self.value or cell_len(self.value) >= room - 1:
            return typed
        found = Segment(self._found, next(iter(typed.crop(room, room + 1))).style)
        return Strip([*typed.crop(0, room), found])

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def close(self) -> None:
        """Clear and hide the box, and give the focus back to the list."""
        self.screen.set_focus(self._results)
        self.display = False
        self.value = ""
        self.post_message(self.Changed(self, ""))

    def action_move(self, direction: int) -> None:
        self._results.move_to(self._results.cursor + direction, direction)

    async def action_submit(self) -> None:
        if self.value:
            self.screen.set_focus(self._results)
        else:
            self.close()
