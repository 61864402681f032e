"""The search line of release 0.1.0, which drew itself. The console now uses `SearchInput`."""

from typing import Any

from textual import events
from textual.message import Message
from textual.widget import Widget

from useflagtui.report.text import DIM, STRONG, Span, line
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import DrawnRow, StyledView, set_title


class SearchBox(StyledView, can_focus=True):
    """A search field that narrows a list, while the up and down keys still move in the list."""

    class Changed(Message):
        """A message that says that the search text has changed."""

    def __init__(self, placeholder: str, results: RowList[Any]) -> None:
        super().__init__(id="search")
        self.value = ""
        self._placeholder, self._results = placeholder, results
        self._found = ""

    @property
    def words(self) -> list[str]:
        """The search words, in lower case."""
        return self.value.lower().split()

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        caret = Span(" " * self.has_focus, "badge")
        typed = self.value[-max(1, width - 5 - len(self._found)) :]
        found = self._found.rjust(width - 3 - len(typed) - len(caret.text))
        hint = Span(found if self.value else self._placeholder, DIM)
        return [DrawnRow(line(Span(" /", STRONG), typed, caret, hint))]

    def show_count(self, pane: Widget, title: str, count: int) -> None:
        """Show the number of results in this box during a search, or else in the pane's title.

        Changing the title during a search would redraw the whole pane on every keystroke.
        """
        self._found = f"{count} found"
        set_title(pane, title if self.display else f"{title}: {count}")
        self.repaint()

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def close(self) -> None:
        """Clear and hide the box, and give the focus back to the list."""
        self.screen.set_focus(self._results)
        self.display = False
        self.value = ""
        self.post_message(self.Changed().set_sender(self))

    def _set(self, value: str) -> None:
        if value != self.value:
            self.value = value
            self.repaint()
            self.post_message(self.Changed().set_sender(self))

    def check_consume_key(self, key: str, character: str | None) -> bool:
        return character is not None and character.isprintable()

    def on_paste(self, event: events.Paste) -> None:
        self._set(self.value + " ".join(event.text.split()))

    def on_key(self, event: events.Key) -> None:
        edits = {
            "backspace": self.value[:-1],
            "ctrl+u": "",
            "ctrl+w": self.value.rstrip().rpartition(" ")[0],
        }
        if event.is_printable and event.character:
            self._set(self.value + event.character)
        elif event.key in edits:
            self._set(edits[event.key])
        elif event.key in ("up", "down"):
            direction = 1 if event.key == "down" else -1
            self._results.move_to(self._results.cursor + direction, direction)
        elif event.key == "enter" and self.value:
            self.screen.set_focus(self._results)
        elif event.key == "enter":
            self.close()
        else:
            return
        event.stop()
