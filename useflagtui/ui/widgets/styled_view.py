"""Draws lines of styled text through the Line API, so that only what is visible costs time."""

from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.scroll_view import ScrollView
from textual.strip import Strip
from textual.widget import Widget

from useflagtui.report.text import Line, clean

_ROLES = ["dim", "strong", "good", "bad", "warn", "runtime", "queued", "badge", "cursor"]


def fit(text: str, width: int) -> str:
    """Exactly this wide, with an ellipsis where it is cut."""
    if width <= 0:
        return ""
    return (
        set_cell_size(text, width)
        if cell_len(text) <= width
        else f"{set_cell_size(text, width - 1)}…"
    )


def set_title(widget: Widget, title: str) -> None:
    """As plain text: a string would be read as markup."""
    content = Content(clean(f" {title} " if title else ""))
    if (widget.border_title or "") != content.markup:
        widget.border_title = content


class StyledView(ScrollView):
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"role--{role}" for role in _ROLES}

    @property
    def line_width(self) -> int:
        return self.scrollable_content_region.width

    def draw(self, content: Line, *, is_cursor: bool = False) -> Strip:
        base, width = self.rich_style, self.line_width
        cursor = self.get_component_rich_style("role--cursor") if is_cursor else None
        highlight = cursor and Style(
            bgcolor=cursor.bgcolor, reverse=cursor.reverse, bold=cursor.bold
        )
        segments = []
        for text, role in content.spans:
            # Reversed, each colour would become a background of its own.
            plain = not role or (cursor and (cursor.reverse or role == "dim"))
            style = base if plain else self.get_component_rich_style(f"role--{role}")
            segments.append(Segment(text, style + highlight))
        strip = Strip(segments)
        if strip.cell_length > width > 0:
            strip = Strip([*strip.crop(0, width - 1), Segment("…", base + highlight)])
        return strip.adjust_cell_length(width, base + highlight)
