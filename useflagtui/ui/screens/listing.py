"""The base classes of screens that show a table, with the details of one row below it."""

from collections.abc import Iterable, Sequence
from typing import ClassVar, Generic, TypeVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Vertical

from useflagtui.planning.changes import Changes
from useflagtui.queueing.queue import QueueItem, items_of, toggle_item, with_items
from useflagtui.report.text import QUEUED, STRONG, Line, Part, Span, Table, line
from useflagtui.system.system import System
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.tab import ON_EVERY_TAB, TabScreen
from useflagtui.ui.widgets.bars import Bar, BarItem
from useflagtui.ui.widgets.row_list import Heading, RowList
from useflagtui.ui.widgets.styled_view import fit, set_title
from useflagtui.ui.widgets.text_pane import TextPane

T = TypeVar("T")
_NARROWEST = 8


class ListingScreen(TabScreen, Generic[T]):
    """A tab that shows a table of items, and the details of the item under the cursor.

    Subclasses provide `read`, `tabulate`, `caption`, `describe`, and the text NOTHING for an empty
    table.
    """

    NAMES = ON_EVERY_TAB
    IN_KEY_BAR: ClassVar[tuple[str, ...]] = ("reload", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings(*ON_EVERY_TAB)
    AUTO_FOCUS = "RowList"
    NOTHING: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self.items: Sequence[T] = ()
        self.rows: RowList[int] = RowList(self._draw_row)
        self.detail = TextPane("Details", id="detail")
        self._header = Bar(self._header_items)
        self._header.id = "columns"
        self._pane = Vertical(self._header, self.rows, id="listing-pane", classes="pane")
        self._table = Table((), ())
        self._natural: list[int] = []

    def read(self, system: System) -> Sequence[T]:
        """Return the items to list. This runs in a worker."""
        raise NotImplementedError

    def tabulate(self, items: Sequence[T]) -> Table:
        """Return a table with one row for each item, in the same order."""
        raise NotImplementedError

    def caption(self) -> str:
        """Return the title of the table's pane."""
        raise NotImplementedError

    def describe(self, item: T) -> Iterable[Line]:
        """Return the lines of the details pane for the item."""
        raise NotImplementedError

    def section(self, item: T) -> str:
        """Return the heading that the item is listed under, or "" for none."""
        return ""

    def box(self, item: T | None) -> Span:
        """Return the check box in front of the item's row. None stands for the header row."""
        return Span("")

    @property
    def current(self) -> T | None:
        """The item under the cursor, or None."""
        index = self.rows.current
        return None if index is None else self.items[index]

    def body(self) -> ComposeResult:
        yield self._pane
        yield self.detail

    def load(self) -> None:
        system = self.system
        self.items = ()
        set_title(self._pane, "Reading")
        self.rows.show([], "Reading the system…")
        self.background.run(
            "read", lambda: self.read(system), self._on_read, lambda e: self.fill((), f"{e}.")
        )

    def _on_read(self, items: Sequence[T]) -> None:
        self.fill(items)
        self.after_reading()

    def after_reading(self) -> None:
        """Start any further work once the items are on screen."""

    def fill(self, items: Sequence[T], error: str = "") -> None:
        """Show these items, or the error if there are none."""
        self.items, self._table = items, self.tabulate(items)
        columns = zip(self._table.columns, *self._table.rows, strict=True)
        widths = [[len(line(cell).plain) for cell in column] for column in columns]
        # A column that has nothing but its title gets no room.
        self._natural = [max(column) if any(column[1:]) else 0 for column in widths]
        rows: list[int | Heading] = []
        for index, item in enumerate(items):
            if self.section(item) != (self.section(items[index - 1]) if index else ""):
                rows.append(Heading(self.section(item)))
            rows.append(index)
        set_title(self._pane, "Not available" if error else self.caption())
        self.rows.show(rows, error or self.NOTHING)
        self.detail.set_class(not items, "empty")
        self.redraw()

    def _cells(self, box: Span, cells: Sequence[Part], width: int) -> Line:
        """Return one row fitted to `width`, by shrinking the widest columns first.

        The details pane shows in full whatever is cut here.
        """
        widths, room = list(self._natural), width - len(box.text) - 2 * (len(self._natural) - 1)
        while sum(widths) > room and max(widths) > _NARROWEST:
            widths[widths.index(max(widths))] -= max(1, (sum(widths) - room) // 8)
        parts: list[Part] = [box]
        for cell, cell_width in zip(map(line, cells), widths, strict=True):
            fitted = fit(cell.plain, cell_width)
            for span in cell.spans:
                parts.append(Span(fitted[: len(span.text)], span.role))
                fitted = fitted[len(span.text) :]
            parts += [fitted, "  "]
        return line(*parts[:-1])

    def _header_items(self) -> tuple[list[BarItem], list[BarItem]]:
        names = [Span(name, STRONG) for name in self._table.columns]
        header = (
            line(" ", self._cells(self.box(None), names, self.rows.line_width - 1))
            if self.items
            else Line()
        )
        return [BarItem(header)], []

    def _draw_row(self, index: int, width: int) -> Line:
        return self._cells(self.box(self.items[index]), self._table.rows[index], width)

    def draw(self) -> None:
        self.rows.repaint()
        self._header.repaint()

    def on_row_list_moved(self) -> None:
        item = self.current
        self.detail.show(() if item is None else self.describe(item))


class QueueingScreen(ListingScreen[T]):
    """A listing whose items can be added to the queue."""

    NAMES = ("toggle", "toggle_all", *ON_EVERY_TAB)
    IN_KEY_BAR: ClassVar[tuple[str, ...]] = (
        "toggle",
        "toggle_all",
        "undo",
        "review",
        "reload",
        "back",
    )
    BINDINGS: ClassVar[list[BindingType]] = bindings("toggle", "toggle_all")

    def queued_as(self, item: T) -> QueueItem:
        """Return the queue item that toggling this item adds or removes."""
        raise NotImplementedError

    def is_safe(self, item: T) -> bool:
        """Return whether the "all" action includes this item."""
        return True

    def box(self, item: T | None) -> Span:
        if item is None:
            return Span("    ")
        return (
            Span("[+] ", QUEUED)
            if self.queued_as(item) in items_of(self.draft.changes)
            else Span("[ ] ")
        )

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def action_toggle_row(self) -> None:
        if (item := self.current) is not None:
            self.edit(lambda changes: toggle_item(changes, self.queued_as(item)))

    def action_toggle_all(self) -> None:
        """Queue all safe items, or remove them from the queue if they are all queued already."""

        def toggle_all(changes: Changes) -> Changes:
            safe = [self.queued_as(item) for item in self.items if self.is_safe(item)]
            queued = dict.fromkeys(items_of(changes))
            if all(item in queued for item in safe):
                taken = set(safe)
                return with_items(changes, (item for item in queued if item not in taken))
            return with_items(changes, (*queued, *safe))

        self.edit(toggle_all)
