"""Dialogs that open over a screen, to show text, offer a choice or ask for a line of input."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, TypeVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input

from useflagtui.report.text import Line, line
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane

T = TypeVar("T")


class Dialog(ModalScreen[T | None]):
    """The base class of dialogs, with a title and some text. Escape closes it with None."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape,q", "close", show=False)]
    HINT = "esc closes"

    def __init__(self, title: str, lines: Iterable[Line]) -> None:
        super().__init__()
        self.heading = title
        self.body = TextPane(lines=lines)

    def controls(self) -> ComposeResult:
        """Yield the widgets that go below the text."""
        return ()

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as frame:
            set_title(frame, self.heading)
            frame.border_subtitle = self.HINT
            yield self.body
            for control in self.controls():
                frame.add_class("choice")
                yield control

    def action_close(self) -> None:
        self.answer(None)

    def answer(self, result: T | None) -> None:
        """Close with a result, unless an earlier key or click has closed the dialog already."""
        if self.app.screen is self:
            self.dismiss(result)


class TextDialog(Dialog[None]):
    """A dialog that only shows text."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,?", "close", show=False)]


class ChoiceDialog(Dialog[int]):
    """A dialog with numbered choices. Its result is the index of the chosen one."""

    AUTO_FOCUS = "RowList"
    HINT = "enter or a number chooses, esc closes"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(str(n + 1), f"pick({n})", show=False) for n in range(9)
    ]

    def __init__(self, title: str, lines: Iterable[Line], choices: Sequence[str]) -> None:
        super().__init__(title, lines)
        self.choices = choices
        self._list: RowList[int] = RowList(lambda index, _: line(f"{index + 1}. {choices[index]}"))

    def controls(self) -> ComposeResult:
        yield self._list

    def on_mount(self) -> None:
        self._list.show(range(len(self.choices)))

    def on_row_list_chosen(self) -> None:
        self.action_pick(self._list.cursor)

    def action_pick(self, index: int) -> None:
        if index < len(self.choices):
            self.answer(index)


class PromptDialog(Dialog[str]):
    """A dialog that asks for one line of text. Its result is that text."""

    AUTO_FOCUS = "Input"
    HINT = "enter accepts, esc closes"

    def __init__(self, title: str, lines: Iterable[Line], value: str) -> None:
        super().__init__(title, lines)
        self._input = Input(value, compact=True)

    def controls(self) -> ComposeResult:
        yield self._input

    def on_input_submitted(self) -> None:
        self.answer(self._input.value)
