"""The package list, with its search and its filter."""

import time
from collections.abc import Callable, Container, Sequence

from textual.app import ComposeResult
from textual.containers import Vertical

from useflagtui.planning.changes import Changes
from useflagtui.pms.version import split_version
from useflagtui.report.text import Line
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui.background import Background
from useflagtui.ui.legend import PACKAGE_LEGEND
from useflagtui.ui.package_list import ListedPackage, PackageList, package_row
from useflagtui.ui.widgets.row_list import Heading, RowList
from useflagtui.ui.widgets.search_input import SearchInput
from useflagtui.ui.widgets.text_pane import TextPane

ALL, QUEUED = "all", "queued"
_MARKS_PAUSE = 0.1  # The flags of the selected package come first.


class PackageBrowser(Vertical):
    """The pane that lists the packages, with a search box and a filter."""

    def __init__(self, background: Background, complain: Callable[..., object]) -> None:
        super().__init__(id="packages-pane", classes="pane")
        self.rows: RowList[ListedPackage] = RowList(self._draw_row, id="packages")
        self.search = SearchInput("name, description or flag", self.rows)
        self.filter = ALL
        self._background, self._complain = background, complain
        self._system: System | None = None
        self._list = PackageList(())
        self._passing: Container[str] | None = None
        self._queued: list[str] = []
        self._marks: dict[Installed, Sequence[bool]] = {}
        self._reads_marks = False  # Drawing a row that has no marks yet starts reading them.

    def compose(self) -> ComposeResult:
        yield self.search
        yield self.rows
        legend = TextPane(lines=[PACKAGE_LEGEND], id="package-legend")
        legend.can_focus = False
        yield legend

    def load(self, system: System) -> None:
        """List the packages of `system`, keeping the current search and filter."""
        self._system, self._list = system, PackageList(system.vdb.entries)
        self._marks = {}
        self._background.cancel("marks")
        self.set_filter(self.filter)
        if self.search.display:
            self._read_available()

    def open_search(self) -> None:
        """Open the search box, and start reading the names of the available packages."""
        self.search.open()
        self._read_available()

    def _read_available(self) -> None:
        if system := self._system:
            packages = self._list

            def work() -> None:
                packages.add_descriptions()
                packages.add_available(system.repositories.package_names)

            self._background.run("names", work, lambda _: self._fill(keep=True), self._complain)

    def select(self, name: str) -> None:
        """Move the cursor to an installed package."""
        for index, row in enumerate(self.rows.rows):
            if isinstance(row, Installed) and row.name == name:
                self.rows.move_to(index)

    def start_marking(self) -> None:
        """From now on, work out the marks of the rows that come into view."""
        self._read_marks()

    def _read_marks(self) -> None:
        system, rows, self._reads_marks = self._system, self.rows, True
        visible = rows.rows[rows.top : rows.top + rows.size.height]
        entries = [row for row in visible if isinstance(row, Installed) and row not in self._marks]
        if not system or not entries or self._background.is_running("marks"):
            return

        def work() -> dict[Installed, Sequence[bool]]:
            from useflagtui.queries.filters import marks_of

            time.sleep(_MARKS_PAUSE)
            return {entry: marks_of(system, entry) for entry in entries}

        def show(marks: dict[Installed, Sequence[bool]]) -> None:
            self._marks |= marks
            rows.repaint()
            self._read_marks()

        # Selecting such a package shows the error.
        self._background.run("marks", work, show, lambda _: show(dict.fromkeys(entries, ())))

    def set_filter(self, name: str) -> None:
        """Show only the packages that pass the named filter. Slow filters run in a worker."""
        self.filter, system = name, self._system
        self._passing = None if name in (ALL, QUEUED) else ()
        self._background.cancel("filter")
        if system and self._passing is not None:
            from useflagtui.queries.filters import listed

            self._background.run(
                "filter", lambda: listed(system, name), self._on_filtered, self._complain
            )
        self._fill(keep=True)

    def _on_filtered(self, passing: list[str]) -> None:
        self._passing = {cpv: position for position, cpv in enumerate(passing)}
        self._fill(keep=True)

    def mark(self, changes: Changes) -> None:
        """Mark the packages that have queued changes."""
        queued = [
            *changes.packages,
            *(mark.package for mark in changes.runtime_marks),
            *(feature.package for feature in changes.features),
            *(target.package for target in changes.targets),
        ]
        if queued != self._queued:
            self._queued = queued
            if self.filter == QUEUED or self._not_installed():
                self._fill(keep=True)
            else:
                self.rows.repaint()

    def _not_installed(self) -> list[str]:
        """Return the names of the queued packages that are not installed."""
        installed = self._system.vdb.by_cpv if self._system else {}
        return [
            parts[0]
            for cpv in self._queued
            if cpv not in installed and (parts := split_version(cpv))
        ]

    def on_search_input_changed(self) -> None:
        self._fill(keep=not self.search.value)

    def _fill(self, *, keep: bool) -> None:
        """Rebuild the rows. With `keep`, the cursor stays on the same package if possible."""
        only = self._queued if self.filter == QUEUED else self._passing
        words = self.search.words
        rows = self._list.rows(words, only, self._not_installed() if self._passing is None else ())
        old = _identity(self.rows.current) if keep else None
        cursor = next((i for i, row in enumerate(rows) if _identity(row) == old), 0) if old else 0
        empty = "Looking…" if only == () else "No package matches. Esc shows them all."
        self.rows.show(
            rows, empty if words or only is not None else "No package is installed.", cursor
        )
        shown = sum(type(row) is not Heading for row in rows)
        self.search.show_count(self, "Packages" if self.filter == ALL else self.filter, shown)

    def _draw_row(self, row: ListedPackage, width: int) -> Line:
        is_queued = (
            row in self._not_installed() if isinstance(row, str) else row.cpv in self._queued
        )
        if isinstance(row, str):
            return package_row(row, is_queued, width)
        if (
            row not in self._marks
            and self._reads_marks
            and not self._background.is_running("marks")
        ):
            self._reads_marks = False  # One call is enough for all rows of this frame.
            self.call_later(self._read_marks)
        return package_row(row, is_queued, width, self._marks.get(row, ()))


def _identity(row: ListedPackage | Heading | None) -> str | None:
    if row is None or isinstance(row, Heading):
        return None
    return row if isinstance(row, str) else row.cpv
