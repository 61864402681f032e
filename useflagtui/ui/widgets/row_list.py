"""A list widget with a cursor, for any number of rows."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, NamedTuple, TypeVar

from textual import events
from textual.binding import BindingType
from textual.geometry import Size
from textual.message import Message

from useflagtui.report.text import DIM, STRONG, Line, Span, line
from useflagtui.ui.keys import MOVING, fixed_binding
from useflagtui.ui.widgets.scroller import Scroller
from useflagtui.ui.widgets.styled_view import DrawnRow
from useflagtui.ui.widgets.text_pane import wrap

T = TypeVar("T")
_BOX_WIDTH = 4


class Heading(NamedTuple):
    """A title row, which the cursor skips."""

    text: str


class Fold(NamedTuple):
    """A row that opens or closes a group of rows."""

    key: str
    title: str
    is_open: bool

    @property
    def content(self) -> Line:
        if self.is_open:
            return line(Span(f"▾ {self.title}", STRONG))
        return line(Span(f"▸ {self.title}", DIM))


class RowList(Scroller, Generic[T], can_focus=True):
    """A scrolling list with a cursor. `draw_row` formats a row only when it is visible."""

    BINDINGS: ClassVar[list[BindingType]] = [*MOVING, fixed_binding("enter", "choose")]

    class Moved(Message):
        """A message that says that the cursor was moved or the rows were replaced."""

    class Chosen(Message):
        """A message sent on Enter, on a double click, or on a click on the row's check box."""

    def __init__(
        self, draw_row: Callable[[T, int], Line], id: str | None = None, classes: str = ""
    ) -> None:
        super().__init__(id=id, classes=classes)
        self.rows: Sequence[T | Heading] = ()
        self.cursor = 0
        self._draw_row = draw_row
        self._empty = ""
        # If this is set, the keys scroll so that the cursor stays within so many top rows. The
        # list can then be made shorter without the cursor's row having to move.
        self.cursor_rows = 0
        self._overscroll = 0

    @property
    def current(self) -> T | None:
        """The row under the cursor, or None if there is none or it is a heading."""
        row = self.rows[self.cursor] if self.cursor < len(self.rows) else None
        return None if isinstance(row, Heading) else row

    def show(self, rows: Sequence[T | Heading], empty: str = "", cursor: int | None = None) -> None:
        """Replace the rows.

        The text `empty` is shown if there are none. The cursor keeps its position unless `cursor`
        is given.
        """
        self.rows, self._empty = rows, empty
        if cursor == 0:
            self.top = self.cursor = 0
        self.fit_height()
        self.move_to(self.cursor if cursor is None else cursor)

    def show_around(self, rows: Sequence[T | Heading], empty: str, cursor: int) -> None:
        """Replace the rows, and keep the cursor on the same line of the screen where possible."""
        self.top = max(0, cursor - (self.cursor - self.top))
        self.cursor = cursor
        self.show(rows, empty)

    def move_to(self, index: int, direction: int = 1) -> None:
        """Move the cursor to `index`, skipping headings in the given direction."""
        last = len(self.rows) - 1
        index = max(0, min(index, last))
        for step in (direction, -direction):
            while 0 <= index + step <= last and isinstance(self.rows[index], Heading):
                index += step
        self.cursor, was_on_row = index, self.cursor - self.top + 1
        self._reveal_cursor(self.cursor_rows and max(self.cursor_rows, was_on_row))
        # A message stops bubbling at its sender, so the sender must be this list and not the
        # caller.
        self.post_message(self.Moved().set_sender(self))

    def _reveal_cursor(self, within: int = 0) -> None:
        top = self.cursor - bool(self.cursor and isinstance(self.rows[self.cursor - 1], Heading))
        height = min(self.size.height, within or self.size.height)
        lowest = self.cursor - height + 1 if self.size else 0
        top = max(lowest, min(self.top, top))
        self._overscroll = top if self.cursor_rows else 0
        self.scroll_rows(top)

    @property
    def last_top(self) -> int:
        return max(super().last_top, self._overscroll)

    def scroll_to_cursor(self) -> None:
        """Show as many rows above the cursor as possible."""
        self.top = 0
        self._reveal_cursor(self.cursor_rows)

    def on_resize(self) -> None:
        self._reveal_cursor()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return max(1, len(self.rows))

    @property
    def length(self) -> int:
        return len(self.rows)

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        if self.rows:
            return super().visible_rows(width, height)
        return [DrawnRow(row) for row in wrap(line(Span(f" {self._empty}", DIM), indent=1), width)]

    def row_at(self, index: int, width: int) -> DrawnRow:
        row = self.rows[index]
        if isinstance(row, Heading):
            return DrawnRow(line(Span(f" {row.text}", STRONG)))
        cursor = "" if index != self.cursor else "cursor" if self.has_focus else "resting"
        # The cursor also has a ">" mark, for terminals without colour.
        return DrawnRow(line(">" if cursor else " ", self._draw_row(row, width - 1)), cursor)

    def on_click(self, event: events.Click) -> None:
        offset = event.get_content_offset(self)
        if offset is None or offset.x >= self.line_width:
            return
        index = offset.y + self.top
        if index < len(self.rows) and not isinstance(self.rows[index], Heading):
            self.cursor = index  # A clicked row stays where it is.
            self.move_to(index)
            if offset.x < _BOX_WIDTH or event.chain == 2:
                self.action_choose()

    def action_down(self) -> None:
        self.move_to(self.cursor + 1)

    def action_up(self) -> None:
        self.move_to(self.cursor - 1, -1)

    def action_page(self, direction: int) -> None:
        self.move_to(self.cursor + direction * max(1, self.size.height - 1), direction)

    def action_edge(self, direction: int) -> None:
        self.move_to(direction * len(self.rows), -direction)

    def action_choose(self) -> None:
        if self.current is not None:
            self.post_message(self.Chosen().set_sender(self))
