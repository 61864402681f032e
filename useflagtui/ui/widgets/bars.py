"""The one-line bars at the top and the bottom of every screen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rich.cells import cell_len
from textual import events

from useflagtui.report.text import Line, line
from useflagtui.ui.keys import call_for
from useflagtui.ui.widgets.styled_view import DrawnRow, StyledView
from useflagtui.ui.widgets.text_pane import TextPane


class BarItem(NamedTuple):
    """One piece of text in a bar."""

    content: Line
    action: str = ""  # A click on the item runs this action.


class Bar(StyledView, can_focus=False):
    """A line with left-aligned and right-aligned items.

    If there is not enough room, items on the left are dropped, starting with the last.
    """

    def __init__(self, items: Callable[[], tuple[Sequence[BarItem], Sequence[BarItem]]]) -> None:
        super().__init__()
        self._items = items

    def _placed(self, width: int) -> list[BarItem]:
        left, right = map(list, self._items())
        spare = width - width_of([*left, *right])
        while left and spare < 0:
            spare += width_of([left.pop()])
        return [*left, BarItem(line(" " * spare)), *right]

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        return [DrawnRow(line(*(item.content for item in self._placed(width))))]

    async def on_click(self, event: events.Click) -> None:
        end = 0
        for item in self._placed(self.size.width):
            end += width_of([item])
            if event.x < end:
                # The first click of a double click may have closed or covered this screen.
                if item.action and self.app.screen is self.screen:
                    await self.app.run_action(call_for(item.action), self.screen)
                return


def width_of(items: Sequence[BarItem]) -> int:
    """Return the number of columns that the items take."""
    return sum(cell_len(item.content.plain) for item in items)


class TitleBar(Bar):
    """The top bar, which shows the root, the profile, any alerts and the mode."""


class TabBar(Bar):
    """The bar that lists the numbered screens."""


class KeyBar(Bar):
    """The bottom bar, which shows the most useful keys."""


class Notice(TextPane, can_focus=False):
    """The message line, which says for example why something was refused.

    It appears above the key bar and covers nothing else.
    """

    def say(self, content: Line | None) -> None:
        """Show the line, or hide the notice if `content` is None."""
        self.show([content] if content else [])
        if self.display != bool(content):
            self.display = bool(content)
