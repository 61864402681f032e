"""A pane of scrolling text, in which wrapped lines are indented past their labels."""

import re
from collections.abc import Iterable, Iterator
from typing import ClassVar

from rich.cells import cell_len, chop_cells
from textual.binding import BindingType
from textual.geometry import Size

from useflagtui.report.text import Line, Span
from useflagtui.ui.keys import MOVING
from useflagtui.ui.widgets.scroller import Scroller
from useflagtui.ui.widgets.styled_view import DrawnRow, set_title

_LONGEST_PHRASE = 26
_WORD = re.compile(r"\S+|\s+")


def wrap(content: Line, width: int) -> Iterator[Line]:
    """Yield the rows of a line wrapped to `width`, indenting all but the first by its `indent`."""
    if width < 2 or cell_len(content.plain) <= width:
        yield content
        return
    indent = min(content.indent, width // 2)
    row: list[Span] = []
    used = 0
    for text, role in content.spans:
        # A short phrase, such as "366 KiB", stays on one row.
        is_phrase = (
            role and len(text) <= min(_LONGEST_PHRASE, width - indent) and text == text.strip()
        )
        for word in [text] if is_phrase else _WORD.findall(text):
            if word.isspace():
                word = word[: width - used]
            elif cell_len(word) > width - indent and used < width - 8:
                # The word must be split in any case, so it starts on this row.
                head = chop_cells(word, width - used)[0]
                row, used, word = [*row, Span(head, role)], width, word[len(head) :]
            for piece in chop_cells(word, width - indent) if word else ():
                if used + cell_len(piece) > width:
                    yield Line(tuple(row))
                    row, used = [Span(" " * indent)], indent
                row.append(Span(piece, role))
                used += cell_len(piece)
    yield Line(tuple(row))


class TextPane(Scroller, can_focus=True):
    """A scrolling pane of wrapped lines, with an optional title."""

    BINDINGS: ClassVar[list[BindingType]] = MOVING

    def __init__(self, title: str = "", lines: Iterable[Line] = (), id: str | None = None) -> None:
        super().__init__(id=id, classes="pane" if title else "")
        self.lines = list(lines)
        self._rows: list[Line] = []
        self._wrapped_at = -1
        self._is_log = False  # Lines are appended to it, and it follows them.
        self._is_at_end = True  # Only scrolling changes this, and a change of size does not.
        set_title(self, title)

    @property
    def text(self) -> str:
        """The pane's content as plain text."""
        return "\n".join(content.plain for content in self.lines)

    def _wrapped(self, width: int) -> list[Line]:
        if width != self._wrapped_at:
            self._wrapped_at = width
            self._rows = [row for content in self.lines for row in wrap(content, width)]
        return self._rows

    @property
    def length(self) -> int:
        return len(self._wrapped(self.line_width))

    def rows_at(self, width: int) -> int:
        """Return the number of rows that the lines take when they are wrapped to `width`."""
        return len(self._wrapped(width))

    def row_at(self, index: int, width: int) -> DrawnRow:
        return DrawnRow(self._rows[index])

    def show(self, lines: Iterable[Line]) -> None:
        """Replace the lines and scroll to the top, unless the lines are unchanged."""
        lines = list(lines)
        if lines != self.lines:
            self.lines, self._wrapped_at = lines, -1
            self.scroll_rows(0)
            self.fit_height()

    def extend(self, lines: list[Line], most: int) -> None:
        """Append the lines, and keep only the last `most`.

        The pane scrolls to follow the end, unless the user has scrolled away from it.
        """
        self._is_log = True
        self.lines = (self.lines + lines)[-most:]
        self._rows = (self._rows + [row for new in lines for row in wrap(new, self._wrapped_at)])[
            -most:
        ]
        self.repaint()

    def scroll_rows(self, top: int) -> None:
        self._is_at_end = top >= self.last_top
        super().scroll_rows(top)

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        if self._is_log and self._is_at_end:
            self.top = self.last_top
        return super().visible_rows(width, height)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(self._wrapped(width - 1))

    def action_down(self) -> None:
        self.scroll_rows(self.top + 1)

    def action_up(self) -> None:
        self.scroll_rows(self.top - 1)

    def action_page(self, direction: int) -> None:
        self.scroll_rows(self.top + direction * max(1, self.size.height - 1))

    def action_edge(self, direction: int) -> None:
        self.scroll_rows(direction * self.length)
