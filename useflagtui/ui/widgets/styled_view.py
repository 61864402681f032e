"""Drawing styled text through Textual's Line API, so that only the visible rows cost time."""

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

# styles.tcss styles these as components of the app. As components of each widget, they would slow
# down every style update.
ROLE_CLASSES = {f"role--{role}" for role in (*ROLES, "badge", "cursor", "resting")}


def fit(text: str, width: int) -> str:
    """Return the text padded or cut to exactly `width` cells, with an ellipsis if it is cut."""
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
    """Set the widget's border title as plain text, because Textual reads a string as markup."""
    # Textual pads a title itself only between corners, and a pane has none.
    content = Content(clean(f" {title} " if title and widget.has_class("pane") else title))
    if (widget.border_title or "") != content.markup:
        widget.border_title = content


class DrawnRow(NamedTuple):
    """One visible row of a StyledView."""

    content: Line
    cursor: str = ""  # The cursor row has "cursor", or "resting" if the list has no focus.
    edge: str = ""  # This is the row's character of the scrollbar.


class StyledView(Widget):
    """The base class of widgets that draw their own rows. Subclasses provide `visible_rows`."""

    def __init__(self, id: str | None = None, classes: str = "") -> None:
        self._role_styles: dict[tuple[str, str], Style] = {}
        self._drawn: list[DrawnRow] = []
        self._drawn_size = Size()
        super().__init__(id=id, classes=classes)
        self.set_reactive(Widget.auto_links, False)

    def visible_rows(self, width: int, height: int) -> list[DrawnRow]:
        """Return the rows to draw in an area of this size."""
        raise NotImplementedError

    def repaint(self) -> None:
        """Redraw only the rows that have changed."""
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
            # In reverse video each role's colour would become a separate background, so it is left
            # out.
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
