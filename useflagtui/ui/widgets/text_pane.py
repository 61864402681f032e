"""Scrolling text that wraps under its own labels."""

import re
from collections.abc import Iterable, Iterator
from typing import ClassVar

from rich.cells import cell_len, chop_cells
from textual.binding import BindingType
from textual.geometry import Size
from textual.strip import Strip

from useflagtui.report.text import Line, Span
from useflagtui.ui.keys import bindings
from useflagtui.ui.widgets.styled_view import StyledView, set_title

_LONGEST_PHRASE = 26
_WORD = re.compile(r"\S+|\s+")


def wrap(content: Line, width: int) -> Iterator[Line]:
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
                # Too long for any row, so it may as well start on this one.
                head = chop_cells(word, width - used)[0]
                row, used, word = [*row, Span(head, role)], width, word[len(head) :]
            for piece in chop_cells(word, width - indent) if word else ():
                if used + cell_len(piece) > width:
                    yield Line(tuple(row))
                    row, used = [Span(" " * indent)], indent
                row.append(Span(piece, role))
                used += cell_len(piece)
    yield Line(tuple(row))


class TextPane(StyledView, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = bindings("down", "up")

    def __init__(self, title: str = "", lines: Iterable[Line] = (), id: str | None = None) -> None:
        super().__init__(id=id, classes="pane" if title else "")
        self.lines = list(lines)
        self._rows: list[Line] = []
        self._wrapped_at = -1
        set_title(self, title)

    @property
    def text(self) -> str:
        return "\n".join(content.plain for content in self.lines)

    def show(self, lines: Iterable[Line]) -> None:
        lines = list(lines)
        if lines != self.lines:
            self.lines = lines
            self._rewrap()
            self.scroll_home(animate=False, immediate=True)

    def extend(self, lines: list[Line], most: int) -> None:
        """Follows the end, unless the user has scrolled away from it."""
        was_at_end = self.is_vertical_scroll_end
        self.lines = (self.lines + lines)[-most:]
        self._rows = (self._rows + [row for new in lines for row in wrap(new, self._wrapped_at)])[
            -most:
        ]
        self._resize()
        if was_at_end:
            self.scroll_end(animate=False)

    def _rewrap(self) -> None:
        # One column stays free, so that a scrollbar that appears covers nothing.
        self._wrapped_at = self.size.width - 1
        self._rows = [row for content in self.lines for row in wrap(content, self._wrapped_at)]
        self._resize()

    def _resize(self) -> None:
        size = Size(0, len(self._rows))
        if size != self.virtual_size:
            self.virtual_size = size
        self.refresh()

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return sum(1 for content in self.lines for _ in wrap(content, width - 1))

    def on_resize(self) -> None:
        if self._wrapped_at != self.size.width - 1:
            self._rewrap()

    def render_line(self, y: int) -> Strip:
        index = y + self.scroll_offset.y
        return self.draw(self._rows[index] if index < len(self._rows) else Line())

    def action_down(self) -> None:
        self.scroll_down(animate=False)

    def action_up(self) -> None:
        self.scroll_up(animate=False)
