"""Printing results as Rich tables on a terminal, as plain text in a pipe, or as JSON."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from useflagtui.report import text
from useflagtui.report.text import Block, Line, Table, line

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.text import Text

_NARROWEST_TEXT = 32
_STYLES = {
    text.DIM: "dim",
    text.STRONG: "bold",
    text.GOOD: "green",
    text.BAD: "bold red",
    text.WARN: "yellow",
    text.RUNTIME: "cyan",
    text.QUEUED: "magenta",
}
_QUIET_SECONDS = 0.5


def write(content: str, stream: TextIO) -> None:
    """Write and flush. If the reader has gone, as after `| head`, the rest is thrown away.

    The command then still does its work, and exits with its own status.
    """
    try:
        stream.write(content)
        stream.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EIO):  # EIO comes from a terminal that hung up.
            raise
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def print_plain(content: str, stream: TextIO) -> None:
    """Print one line with no style and no wrapping."""
    write(f"{_encodable(text.clean(content))}\n", stream)


def print_json(value: object) -> None:
    """Print the value as JSON, indented only on a terminal."""
    import json

    write(f"{json.dumps(value, indent=2 if sys.stdout.isatty() else None)}\n", sys.stdout)


def print_error(message: str) -> None:
    """Print the message on standard error, after the program's name."""
    print_plain(f"useflagtui: {message}", sys.stderr)


@contextmanager
def progress_line(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows "what: 3 of 10" on standard error, if that is a terminal."""

    def show(done: int, total: int) -> None:
        if sys.stderr.isatty():
            write(f"\r{what}: {done + 1} of {total}", sys.stderr)

    try:
        yield show
    finally:
        if sys.stderr.isatty():
            write("\r\x1b[K", sys.stderr)


@contextmanager
def phase_line(first: str = "working") -> Iterator[Callable[[str], None]]:
    """Yield a function that names what is going on. After half a second, a terminal shows that."""
    phase = first

    def note(name: str) -> None:
        nonlocal phase
        phase = name

    if not sys.stderr.isatty():
        yield note
        return
    import threading

    start, has_ended = time.monotonic(), threading.Event()

    def show() -> None:
        is_shown = False
        while not has_ended.wait(_QUIET_SECONDS):
            seconds, is_shown = time.monotonic() - start, True
            write(f"\r\x1b[K{phase} ({seconds:.0f} s); Ctrl-C cancels", sys.stderr)
        if is_shown:
            write("\r\x1b[K", sys.stderr)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield note
    finally:
        has_ended.set()
        thread.join()


def print_blocks(blocks: Iterable[Block | str], stream: TextIO | None = None) -> None:
    """Print lines and tables to `stream` (default: stdout), with styles only on a terminal."""
    stream = stream or sys.stdout
    shaped = (line(block) if isinstance(block, str) else block for block in blocks)
    if stream.isatty():
        from rich.console import Console

        console = Console(file=stream, highlight=False)
        with console.capture() as captured:
            for block in shaped:
                console.print(_renderable(block, console.width))
        write(captured.get(), stream)
    else:
        rows = (r for b in shaped for r in ([b.plain] if isinstance(b, Line) else _plain_rows(b)))
        write("".join(f"{_encodable(row.rstrip())}\n" for row in rows), stream)


def _encodable(plain: str) -> str:
    """Return the text, converted to ASCII if the locale is not UTF-8."""
    return text.to_ascii(plain) if not plain.isascii() and text.is_ascii_locale() else plain


def _plain_rows(table: Table) -> list[str]:
    rows = [list(table.columns), *([line(cell).plain for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in rows]


def _styled(content: Line) -> "Text":
    from rich.text import Text

    return Text.assemble(
        *((_encodable(span.text), _STYLES.get(span.role, "")) for span in content.spans)
    )


def _renderable(block: Block, width: int) -> "RenderableType":
    from rich import box, table

    if isinstance(block, Line):
        styled = _styled(block)
        if block.indent < text.LABEL_WIDTH:
            return styled
        # Use two columns, so that wrapped text stays to the right of the label.
        grid = table.Table.grid(
            table.Column(no_wrap=True, width=text.LABEL_WIDTH), table.Column(overflow="fold")
        )
        grid.add_row(*styled.divide([text.LABEL_WIDTH]))
        return grid
    cells = [[line(cell) for cell in row] for row in block.rows]
    widths = [
        max((len(row[at].plain) for row in cells), default=0) for at in range(len(block.columns))
    ]
    widths = [max(need, len(name)) for need, name in zip(widths, block.columns, strict=True)]
    # The last of the long columns wraps, and the others keep their words whole.
    long = [at for at, need in enumerate(widths) if need > _NARROWEST_TEXT] or [len(widths) - 1]
    wrapping = long[-1]
    room = width - sum(widths) + widths[wrapping] - 2 * (len(widths) - 1)
    if room < min(_NARROWEST_TEXT, widths[wrapping]):
        return _stacked(cells, wrapping)
    frame = None if text.is_ascii_locale() else box.SIMPLE_HEAD
    columns = (
        table.Column(name, overflow="fold", no_wrap=at != wrapping)
        for at, name in enumerate(block.columns)
    )
    shown = table.Table(*columns, box=frame, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in cells:
        shown.add_row(*map(_styled, row))
    return shown


def _stacked(cells: list[list[Line]], wrapping: int) -> "RenderableType":
    """Return a table that is too wide as rows with their long cell indented below them."""
    from rich.console import Group
    from rich.padding import Padding

    parts: list[RenderableType] = []
    for row in cells:
        parts.append(_styled(text.joined((*row[:wrapping], *row[wrapping + 1 :]), "  ")))
        parts += [Padding(_styled(row[wrapping]), (0, 0, 0, 6), expand=False)] * bool(
            row[wrapping].spans
        )
    return Group(*parts)
