"""Fit the console to terminals with few colours or few characters."""

import os
from collections.abc import Callable, Sequence

from rich.segment import Segment
from textual.color import Color
from textual.filter import ANSIToTruecolor, LineFilter, Monochrome, NoColor
from textual.theme import Theme

from useflagtui.report.text import is_ascii_locale, to_ascii

# The Linux console's fonts have lines, but not these.
_CONSOLE_STAND_INS = str.maketrans(
    {"✗": "x", "✓": "+", "…": "~", "▔": "─", "┃": "█", **dict.fromkeys("▁▂▃▄▅▆▇", " ")}
)
_NO_COLOUR = NoColor()


class StandIns(LineFilter):
    def __init__(self, replace: Callable[[str], str]) -> None:
        super().__init__()
        self._replace = replace

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(self._replace(text), style, control) for text, style, control in segments]


def _is_linux_console() -> bool:
    return os.environ.get("TERM", "").startswith("linux")


def character_filters() -> list[LineFilter]:
    if is_ascii_locale():
        return [StandIns(to_ascii)]
    return (
        [StandIns(lambda text: text.translate(_CONSOLE_STAND_INS))] if _is_linux_console() else []
    )


def for_theme(filters: Sequence[LineFilter], theme: Theme) -> Sequence[LineFilter]:
    """Textual's greys for NO_COLOR would turn the terminal's own colours into black on black."""
    # No other theme uses those colours, and looking for them slows every repaint.
    needed = (f for f in filters if not isinstance(f, ANSIToTruecolor))
    return [_NO_COLOUR if theme.ansi and isinstance(f, Monochrome) else f for f in needed]


def default_theme() -> str:
    """With 16 colours or none, the terminal's own are the only ones sure to be legible."""
    few_colours = _is_linux_console() or os.environ.get("TERM", "").startswith("vt")
    return "ansi-dark" if few_colours or "NO_COLOR" in os.environ else "textual-dark"


def role_colours(theme: Theme) -> dict[str, str]:
    """Themes have no colours for these two roles."""
    if theme.ansi:
        return {"runtime": "ansi_cyan", "queued": "ansi_magenta"}
    if theme.dark:
        return {"runtime": "#5fd7e6", "queued": "#e9a3f5"}
    return {"runtime": "#00667a", "queued": "#8f1fa3"}
