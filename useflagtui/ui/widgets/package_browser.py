"""The package list, with its search and its filter."""

import time
from collections.abc import Callable, Container, Sequence
from functools import partial

from textual.app import ComposeResult
from textual.containers import Vertical

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes
from useflagtui.pms.version import split_version
from useflagtui.queries.attention import Ranking, rank, rank_by_flags, rank_quickly
from useflagtui.report.text import Line
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui.background import Background, stop_if_superseded
from useflagtui.ui.legend import PACKAGE_LEGEND
from useflagtui.ui.package_list import (
    ATTENTION,
    NO_FLAGS,
    ListedPackage,
    PackageList,
    PackageRow,
    package_row,
    section_of,
    sectioned_rows,
)
from useflagtui.ui.widgets.row_list import Fold, Heading, RowList
from useflagtui.ui.widgets.search_input import SearchInput
from useflagtui.ui.widgets.text_pane import TextPane

ALL, QUEUED, YOURS_FIRST = "all", "queued", "all, with yours first"
_MARKS_PAUSE = 0.1  # The flags of the selected package come first.


class PackageBrowser(Vertical):
    """The pane that lists the packages, with a search box and a filter."""

    def __init__(self, background: Background, complain: Callable[..., object]) -> None:
        super().__init__(id="packages-pane", classes="pane")
        self.rows: RowList[PackageRow] = RowList(self._draw_row, id="packages")
        self.search = SearchInput("name, description or flag", self.rows)
        self.filter = self.whole_list = YOURS_FIRST  # Esc goes back to the whole list.
        self.is_untouched = True  # The user has not moved the cursor, so it may go to the top.
        self._ranking = Ranking()
        self._sections: dict[Installed, str] = {}
        self._unqueued_sections: dict[Installed, str] | None = None  # A toggle reuses these.
        self._is_fold_open = False
        self._first_choice = ""
        self._has_started = False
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

    @property
    def current(self) -> ListedPackage | None:
        """The package under the cursor."""
        row = self.rows.current
        return None if isinstance(row, Fold) else row

    def load(self, system: System) -> None:
        """List the packages of `system`, keeping the current search and filter."""
        self._system, self._list = system, PackageList(system.vdb.entries)
        self._marks, self._unqueued_sections = {}, None
        self._background.cancel("marks")
        is_first = self._ranking == Ranking()
        self._ranking = _rank_quickly(system) if is_first else self._ranking
        self.set_filter(self.filter)
        if self._has_started:
            self._start_ranking()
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
                self._first_choice = name

    def toggle_fold(self) -> None:
        self._is_fold_open = not self._is_fold_open
        self._fill(keep=True)

    def start_marking(self) -> None:
        """Rank the packages, and from now on work out the marks of the rows that come into view."""
        self._has_started = True
        self._start_ranking()
        self._read_marks()

    def _start_ranking(self) -> None:
        system = self._system
        if system is None:
            return

        def go_on(ranking: Ranking) -> None:
            earlier = self._ranking
            self._adopt(ranking._replace(unmet=earlier.unmet, differing=earlier.differing))
            work = partial(rank, system, stop_if_superseded)
            self._background.run("ranking", work, self._adopt, self._complain)

        self._background.run("ranking", partial(rank_by_flags, system), go_on, self._complain)

    def _adopt(self, ranking: Ranking) -> None:
        self._ranking, self._unqueued_sections = ranking, None
        if self.filter == YOURS_FIRST and not self.search.words:
            self._fill(keep=not self.is_untouched)
            self.select(self._first_choice if self.is_untouched else "")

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
        self.whole_list = name if name in (ALL, YOURS_FIRST) else self.whole_list
        self._passing = None if name in (ALL, YOURS_FIRST, QUEUED) else ()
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
            if self.filter in (QUEUED, YOURS_FIRST) or self._not_installed():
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
        to_install = self._not_installed() if self._passing is None else []
        old = _identity(self.rows.current) if keep else None
        rows: Sequence[PackageRow | Heading]
        if self.filter == YOURS_FIRST and not words:
            rows, shown = self._with_yours_first(to_install, old), len(self._sections)
        else:
            self._sections = {}
            rows = self._list.rows(words, only, to_install)
            shown = len(rows) - list(map(type, rows)).count(Heading)
        empty = "Looking…" if only == () else "No package matches. Esc shows them all."
        empty = empty if words or only is not None else "No package is installed."
        cursor = _position(self.rows.current, rows) if old else 0
        if cursor:
            self.rows.show_around(rows, empty, cursor)
        else:
            self.rows.show(rows, empty, 0)
        title = "Packages" if self.filter == self.whole_list else self.filter
        self.search.show_count(self, title, shown)

    def _with_yours_first(
        self, to_install: Sequence[str], current: str | None
    ) -> list[PackageRow | Heading]:
        """Return the rows in sections. The package under the cursor stays where it is listed."""
        by_cpv = self._system.vdb.by_cpv if self._system else {}
        if self._unqueued_sections is None:
            self._unqueued_sections = {e: section_of(e, self._ranking) for e in by_cpv.values()}
        earlier = self._sections
        queued = (by_cpv[cpv] for cpv in self._queued if cpv in by_cpv)
        self._sections = self._unqueued_sections | dict.fromkeys(queued, ATTENTION)
        if entry := by_cpv.get(current or ""):
            stays_in = next((where for e, where in earlier.items() if e.cpv == current), None)
            self._sections[entry] = stays_in or self._sections[entry]
            self._is_fold_open |= self._sections[entry] == NO_FLAGS
        return sectioned_rows(self._sections, self._ranking, to_install, self._is_fold_open)

    def _draw_row(self, row: PackageRow, width: int) -> Line:
        if isinstance(row, Fold):
            return row.content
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


def _rank_quickly(system: System) -> Ranking:
    try:
        return rank_quickly(system)
    except UseflagtuiError:
        return Ranking()  # The whole ranking reports that.


def _position(old: PackageRow | None, rows: Sequence[PackageRow | Heading]) -> int:
    """Return where a row now stands, or 0. After a reload, its package is another object."""
    if old is not None and old in rows:
        return rows.index(old)
    wanted = _identity(old)
    return next((at for at, row in enumerate(rows) if _identity(row) == wanted), 0)


def _identity(row: PackageRow | Heading | None) -> str | None:
    if row is None or isinstance(row, Heading):
        return None
    if isinstance(row, Fold):
        return row.key
    return row if isinstance(row, str) else row.cpv
