"""Styled text that does not depend on Rich or Textual, so that plain output need not load them."""

import locale
import os
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

ROLES = ("dim", "strong", "good", "bad", "warn", "runtime", "queued")
DIM, STRONG, GOOD, BAD, WARN, RUNTIME, QUEUED = ROLES
LABEL_WIDTH = 9
RUNTIME_MARK, SUGGESTED_MARK, BINARY_MARK = "»", "?", "◆"
# This matches control characters, text-direction overrides, and bytes that were not UTF-8.
_UNSAFE = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
_ESCAPE_SEQUENCE = r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]*(?:\x07|\x1b\\))"
_STAND_INS = {
    "»": ">",
    "◆": "b",
    "▸": "+",
    "▾": "-",
    "→": ">",
    "✗": "x",
    "✓": "+",
    "…": "~",
    "·": "|",
    "└": "`",
    "├": "|",
    "│": "|",
    "┃": "#",
    "─": "-",
}
_NOT_ASCII = r"[^\x00-\x7f]"


class Span(NamedTuple):
    """A piece of text with a role, such as DIM or BAD, that selects its style."""

    text: str
    role: str = ""


class Line(NamedTuple):
    """One line of styled text. Build it with `line`, which makes the text safe to print."""

    spans: tuple[Span, ...] = ()
    indent: int = 0  # This indents the continuation rows when the line wraps.

    @property
    def plain(self) -> str:
        """The text without its styles."""
        return "".join(span.text for span in self.spans)


Part = str | Span | Line


class Table(NamedTuple):
    """Column titles and rows of styled cells."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Part]]


Block = Line | Table


def clean(text: str) -> str:
    """Return the text with escape sequences removed and control characters replaced.

    This keeps text from files and from emerge from controlling the terminal.
    """
    if text.isprintable():
        return text
    return re.sub(_UNSAFE, "?", re.sub(_ESCAPE_SEQUENCE, "", text).expandtabs().replace("\n", " "))


def line(*parts: Part, indent: int = 0) -> Line:
    """Return a Line made of the parts, with their text passed through `clean`."""
    spans: list[Span] = []
    for part in parts:
        if isinstance(part, Line):
            spans += part.spans
        else:
            text, role = (part, "") if isinstance(part, str) else part
            spans += [Span(clean(text), role)] if text else []
    return Line(tuple(spans), indent)


def labelled(label: str, role: str, *parts: Part) -> Line:
    """Return a Line that starts with a fixed-width label in the style `role`."""
    return line(Span(label.ljust(LABEL_WIDTH), role), *parts, indent=LABEL_WIDTH)


def joined(parts: Iterable[Part], separator: str = " ") -> Line:
    """Return a Line of the non-empty parts, with the separator between them."""
    kept = [part for part in map(line, parts) if part.spans]
    return line(*[piece for part in kept for piece in (separator, part)][1:])


def heading(text: str) -> list[Line]:
    """Return an empty line followed by the text in bold."""
    return [Line(), line(Span(text, STRONG))]


def count(number: int, noun: str) -> str:
    """Return the number with its noun, such as "1 error" or "2 errors"."""
    return f"{number} {noun if number == 1 else noun + 's'}"


def some_of(names: Sequence[str], most: int = 4) -> str:
    """Return the first names, and how many more there are."""
    if len(names) <= most + 1:
        return ", ".join(names)
    return f"{', '.join(names[:most])} and {len(names) - most} more"


def duration(seconds: int | None) -> str:
    """Return a time such as "1h 5m" or "42s", or "unknown" for None."""
    if seconds is None:
        return "unknown"
    minutes, hours = seconds // 60 % 60, seconds // 3600
    if hours:
        return f"{hours}h {minutes}m"
    return f"{minutes}m {seconds % 60}s" if minutes else f"{seconds}s"


def size(length: int | None) -> str:
    """Return a number of bytes in KiB, MiB or GiB, or "unknown" for None."""
    if length is None:
        return "unknown"
    for unit, power in (("GiB", 30), ("MiB", 20)):
        if length >= 2**power:
            return f"{length / 2**power:.1f} {unit}"
    return f"{-(-length // 1024)} KiB"


def short_origin(origin: str | None) -> str:
    """Return an origin in few words, such as `profile: targets/desktop` or `make.conf:3`."""
    _, is_profile, rest = (origin or "").partition("/profiles/")
    if is_profile and "etc/portage/" not in (origin or ""):
        return f"profile: {rest.rpartition('/')[0] or rest.partition(':')[0]}"
    return (origin or "").rpartition("etc/portage/")[2]


def on_off(state: bool | None, neither: str = "-") -> str:
    """Return "on" or "off", or `neither` if the state is None."""
    return neither if state is None else "on" if state else "off"


def is_ascii_locale() -> bool:
    """Return whether output must be ASCII because the user's locale is not UTF-8.

    Python silently changes LANG=C to UTF-8, but the terminal does not, so that case counts too.
    """
    environment = os.environ
    coerced = environment.get("LANG") in ("C", "POSIX") and environment.get("LC_CTYPE") == "C.UTF-8"
    return coerced or locale.getencoding().lower().replace("-", "") != "utf8"


def to_ascii(text: str) -> str:
    """Return the text with each non-ASCII character replaced by an ASCII one.

    The length does not change, so that columns stay aligned.
    """
    return text if text.isascii() else re.sub(_NOT_ASCII, lambda found: _stand_in(found[0]), text)


def _stand_in(character: str) -> str:
    if character in _STAND_INS:
        return _STAND_INS[character]
    if "\u2500" <= character < "\u2580":  # These are the box-drawing characters.
        return "+"
    return " " if "\u2580" <= character <= "\u259f" else "?"
