"""The base class of widgets with scrolling lines, used instead of ScrollView.

Textual's ScrollView lays the whole screen out again whenever its content changes in length,
which alone takes longer than a keystroke may.
"""

from textual import events

from useflagtui.report.text import Line
from useflagtui.ui.widgets.styled_view import DrawnRow, StyledView

_WHEEL_ROWS = 2


class Scroller(StyledView):
    """The base class of views that scroll by rows and draw their own scrollbar."""

    def __init__(self, id: str | None = None, classes: str = "") -> None:
        super().__init__(id=id, classes=classes)
        self.top = 0

    @property
    def length(self) -> int:
        """The total number of rows."""
        raise NotImplementedError

    def row_at(self, index: int, width: int) -> DrawnRow:
        """Return the row at `index`, drawn for the given width."""
        raise NotImplementedError

    @property
    def line_width(self) -> int:
        """The width that is left for text, since the scrollbar takes the last column."""
        return self.size.width - 1

    @property
    def last_top(self) -> int:
        """The index of the top row when the view is scrolled to the end."""
        return max(0, self.length - self.size.height)

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        length, last_top = self.length, self.last_top
        self.top = top = max(0, min(self.top, last_top))
        rows = [
            self.row_at(i, width - 1) if i < length else DrawnRow(Line())
            for i in range(top, top + height)
        ]
        if not last_top:
            return rows
        thumb = max(1, height * height // length)
        start = round((height - thumb) * top / last_top)
        return [
            row._replace(edge="┃" if start <= y < start + thumb else "│")
            for y, row in enumerate(rows)
        ]

    def scroll_rows(self, top: int) -> None:
        """Scroll so that the row at index `top` is the first visible one."""
        self.top = top
        self.repaint()

    def fit_height(self) -> None:
        """Resize a pane that grows with its content. Call this when the length has changed."""
        if self.styles.height and self.styles.height.is_auto:
            self.refresh(layout=True)

    def on_mouse_scroll_down(self) -> None:
        self.scroll_rows(self.top + _WHEEL_ROWS)

    def on_mouse_scroll_up(self) -> None:
        self.scroll_rows(self.top - _WHEEL_ROWS)

    def on_mouse_down(self, event: events.MouseDown) -> None:
        offset = event.get_content_offset(self)
        if offset is not None and offset.x == self.line_width and self.last_top:
            self.capture_mouse()
            self.on_mouse_move(event)

    def on_mouse_move(self, event: events.MouseEvent) -> None:
        if self.app.mouse_captured is self:
            fraction = event.get_content_offset_capture(self).y / max(1, self.size.height - 1)
            self.scroll_rows(round(self.last_top * fraction))

    def on_mouse_up(self) -> None:
        self.release_mouse()
