"""The search line above a list."""

from typing import Any

from textual import events
from textual.message import Message

from useflagtui.report.text import DIM, STRONG, Span, line
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import Row, StyledView


class SearchBox(StyledView, can_focus=True):
    """Typing narrows the list, while the arrow keys go on moving in it."""

    class Changed(Message):
        pass

    def __init__(self, placeholder: str, results: RowList[Any]) -> None:
        super().__init__(id="search")
        self.value = ""
        self._placeholder, self._results = placeholder, results

    @property
    def words(self) -> list[str]:
        return self.value.lower().split()

    def visible_rows(self, width: int, height: int) -> list[Row]:
        caret = Span(" " * self.has_focus, "badge")
        hint = Span("" if self.value else self._placeholder, DIM)
        return [Row(line(Span(" /", STRONG), self.value[-max(1, width - 4) :], caret, hint))]

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def close(self) -> None:
        self.screen.set_focus(self._results)
        self.display = False
        self._set("")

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
        elif event.key == "enter":
            self.screen.set_focus(self._results)
            self.display = bool(self.value)
        else:
            return
        event.stop()
