"""Support for terminals with few colours or a limited character set."""

import os
from collections.abc import Callable, Sequence

from rich.segment import Segment
from textual.color import Color
from textual.filter import ANSIToTruecolor, LineFilter, Monochrome, NoColor
from textual.theme import Theme

from useflagtui.report.text import is_ascii_locale, to_ascii

# The Linux console's fonts have line-drawing characters, but not these.
_CONSOLE_STAND_INS = str.maketrans(
    {"✗": "x", "✓": "+", "…": "~", "▔": "─", "┃": "█", **dict.fromkeys("▁▂▃▄▅▆▇", " ")}
)
_NO_COLOUR = NoColor()


class StandIns(LineFilter):
    """A Textual filter that replaces the characters that the terminal cannot show."""

    def __init__(self, replace: Callable[[str], str]) -> None:
        super().__init__()
        self._replace = replace

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(self._replace(text), style, control) for text, style, control in segments]


def _is_linux_console() -> bool:
    return os.environ.get("TERM", "").startswith("linux")


def character_filters() -> list[LineFilter]:
    """Return the filters that are needed for an ASCII locale or the Linux console."""
    if is_ascii_locale():
        return [StandIns(to_ascii)]
    return (
        [StandIns(lambda text: text.translate(_CONSOLE_STAND_INS))] if _is_linux_console() else []
    )


def for_theme(filters: Sequence[LineFilter], theme: Theme) -> Sequence[LineFilter]:
    """Return Textual's filters, adjusted for the theme.

    With NO_COLOR, Textual converts colours to greys, which would turn the terminal's own colours
    into black on black. ANSI themes therefore drop the colours instead.
    """
    # Only ANSI themes use ANSI colours, and looking for them slows every repaint.
    needed = (f for f in filters if not isinstance(f, ANSIToTruecolor))
    return [_NO_COLOUR if theme.ansi and isinstance(f, Monochrome) else f for f in needed]


def default_theme() -> str:
    """Return the name of the default theme for this terminal.

    With 16 colours or none, only the terminal's own colours are sure to be readable.
    """
    few_colours = _is_linux_console() or os.environ.get("TERM", "").startswith("vt")
    return "ansi-dark" if few_colours or "NO_COLOR" in os.environ else "textual-dark"


def role_colours(theme: Theme) -> dict[str, str]:
    """Return colours for the "runtime" and "queued" roles, which Textual's themes do not have."""
    if theme.ansi:
        return {"runtime": "ansi_cyan", "queued": "ansi_magenta"}
    if theme.dark:
        return {"runtime": "#5fd7e6", "queued": "#e9a3f5"}
    return {"runtime": "#00667a", "queued": "#8f1fa3"}
