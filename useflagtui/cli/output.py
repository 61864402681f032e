"""Printing results as Rich tables on a terminal, as plain text in a pipe, or as JSON."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TextIO

from useflagtui.report import text
from useflagtui.report.text import Block, Line, Table, line

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.text import Text

_STYLES = {
    text.DIM: "dim",
    text.STRONG: "bold",
    text.GOOD: "green",
    text.BAD: "bold red",
    text.WARN: "yellow",
    text.RUNTIME: "cyan",
    text.QUEUED: "magenta",
}


def print_json(value: object) -> None:
    """Print the value as JSON, indented only on a terminal."""
    import json

    print(json.dumps(value, indent=2 if sys.stdout.isatty() else None))


def print_error(message: str) -> None:
    """Print the message on standard error, after the program's name."""
    print(_encodable(text.clean(f"useflagtui: {message}")), file=sys.stderr)


def print_blocks(blocks: Iterable[Block | str], stream: TextIO | None = None) -> None:
    """Print lines and tables to `stream` (default: stdout), with styles only on a terminal."""
    stream = stream or sys.stdout
    shaped = (line(block) if isinstance(block, str) else block for block in blocks)
    if stream.isatty():
        from rich.console import Console

        console = Console(file=stream, highlight=False)
        for block in shaped:
            console.print(_renderable(block))
    else:
        for block in shaped:
            rows = [block.plain] if isinstance(block, Line) else _plain_rows(block)
            stream.writelines(f"{_encodable(row.rstrip())}\n" for row in rows)
    stream.flush()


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


def _renderable(block: Block) -> "RenderableType":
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
    frame = None if text.is_ascii_locale() else box.SIMPLE_HEAD
    columns = (table.Column(name, overflow="fold") for name in block.columns)
    shown = table.Table(*columns, box=frame, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in block.rows:
        shown.add_row(*(_styled(line(cell)) for cell in row))
    return shown
