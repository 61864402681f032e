"""The search line above a list."""

from typing import Any, ClassVar

from textual.binding import Binding, BindingType
from textual.widgets import Input

from useflagtui.ui.widgets.row_list import RowList


class SearchBox(Input):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "move(1)", show=False),
        Binding("up", "move(-1)", show=False),
    ]

    def __init__(self, placeholder: str, results: RowList[Any]) -> None:
        super().__init__(placeholder=placeholder, id="search", compact=True)
        self.cursor_blink = False
        self._results = results

    @property
    def words(self) -> list[str]:
        return self.value.lower().split()

    def open(self) -> None:
        self.display = True
        self.screen.set_focus(self)

    def close(self) -> None:
        self.screen.set_focus(self._results)
        self.value, self.display = "", False

    def action_move(self, direction: int) -> None:
        self._results.move_to(self._results.cursor + direction, direction)

    async def action_submit(self) -> None:
        self.screen.set_focus(self._results)
        self.display = bool(self.value)
