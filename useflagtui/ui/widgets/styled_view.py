"""Draws lines of styled text through the Line API, so that only what is visible costs time."""

from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from useflagtui.report.text import DIM, ROLES, Line, clean

# Styled in styles.tcss as components of the app. On each widget they would slow every restyle.
ROLE_CLASSES = {f"role--{role}" for role in (*ROLES, "badge", "cursor", "resting")}


def fit(text: str, width: int) -> str:
    """Exactly this wide, with an ellipsis where it is cut."""
    if width <= 0:
        return ""
    if len(text) <= width and text.isascii():
        return text.ljust(width)
    return (
        set_cell_size(text, width)
        if cell_len(text) <= width
        else f"{set_cell_size(text, width - 1)}…"
    )


def set_title(widget: Widget, title: str) -> None:
    """As plain text: a string would be read as markup."""
    # Textual pads a title itself only between corners, and a pane has none.
    content = Content(clean(f" {title} " if title and widget.has_class("pane") else title))
    if (widget.border_title or "") != content.markup:
        widget.border_title = content


class DrawnRow(NamedTuple):
    content: Line
    cursor: str = ""  # "cursor", or "resting" in a list that has no focus
    edge: str = ""  # its piece of the scrollbar


class StyledView(Widget):
    def __init__(self, id: str | None = None, classes: str = "") -> None:
        self._role_styles: dict[tuple[str, str], Style] = {}
        self._drawn: list[DrawnRow] = []
        self._drawn_size = Size()
        super().__init__(id=id, classes=classes)
        self.set_reactive(Widget.auto_links, False)

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        raise NotImplementedError

    def repaint(self) -> None:
        """Draw again the rows that have changed, and only those."""
        size = self.size
        if size != self._drawn_size or not size:
            self._drawn_size = Size()
            self.refresh()
            return
        old, self._drawn = self._drawn, self.visible_rows(*size)
        changed = [y for y, (was, now) in enumerate(zip_longest(old, self._drawn)) if was != now]
        if changed:
            self.refresh(*(Region(0, y, size.width, 1) for y in changed))

    def on_focus(self) -> None:
        self.call_later(self.repaint)

    def on_blur(self) -> None:
        self.call_later(self.repaint)

    def notify_style_update(self) -> None:
        self._role_styles.clear()
        super().notify_style_update()

    def _style(self, role: str, cursor: str) -> Style:
        if (role, cursor) not in self._role_styles:
            background, style = self.background_colors[1], self.rich_style
            if cursor:
                highlight = self.app.get_component_styles(f"role--{cursor}")
                background += highlight.background
                style += Style(bgcolor=background.rich_color) + highlight.text_style
            # Reversed, each colour would become a background of its own.
            if role and not (cursor and (style.reverse or role == DIM)):
                own = self.app.get_component_styles(f"role--{role}")
                colour = (background + own.color).rich_color if own.has_rule("color") else None
                style += Style(color=colour) + own.text_style
            self._role_styles[role, cursor] = style
        return self._role_styles[role, cursor]

    def render_lines(self, crop: Region) -> list[Strip]:
        if self._drawn_size != (size := self.size):
            self._drawn_size, self._drawn = size, self.visible_rows(*size)
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        size = self._drawn_size
        content, cursor, edge = self._drawn[y] if y < len(self._drawn) else DrawnRow(Line())
        base, width = self._style("", cursor), size.width - len(edge)
        segments = [Segment(text, self._style(role, cursor)) for text, role in content.spans]
        if (spare := width - cell_len(content.plain)) >= 0:
            segments.append(Segment(" " * spare, base))
        else:
            segments = [*Strip(segments).crop(0, width - 1), Segment("…", base)]
        return Strip([*segments, Segment(edge, self._style(DIM, ""))], size.width)
