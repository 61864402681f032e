"""The panes beside the package list: one package's flags, its REQUIRED_USE, and the preview."""

from collections.abc import Iterator, Mapping, Sequence

from textual.containers import Vertical
from textual.widget import Widget

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes
from useflagtui.queries.features import FeatureView, view_features
from useflagtui.queries.impact import Impact, Impacts
from useflagtui.queries.package_view import FlagView, PackageView, view_queued
from useflagtui.report.flags import departure_lines
from useflagtui.report.text import Line, line
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui import flag_rows
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.flag_folds import FlagRow, Fold, list_rows, search_rows
from useflagtui.ui.impact_column import ImpactColumn
from useflagtui.ui.package_list import ListedPackage
from useflagtui.ui.pane_heights import share_rows
from useflagtui.ui.screens.queue_screen import QueueScreen
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.search_input import SearchInput
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane

_BESIDE_FROM = 110  # From this width of the side, the preview stands beside the flags.


class PackageSide(Vertical):
    """The right side of the Packages screen, which shows the selected package."""

    def __init__(self, owner: QueueScreen) -> None:
        self.flags: RowList[FlagRow] = RowList(self._draw_row, id="flags")
        self.search = SearchInput("flag or description", self.flags)
        self.detail = TextPane("Flag", id="flag-detail")
        self.requirements = TextPane("REQUIRED_USE", id="requirements")
        self.preview = TextPane("Preview", id="preview")
        self._pane = Vertical(self.search, self.flags, id="flags-pane", classes="pane")
        column = Vertical(self._pane, self.detail, self.requirements, id="flag-column")
        super().__init__(column, self.preview, id="package-side")
        self.detail.can_focus = False
        self.view: PackageView | None = None
        self.impacts = ImpactColumn[Impact](self, self._by_urgency, self._on_impact)
        self._owner = owner
        self._followed: object = None
        self._shown = object()  # This is new for each view, and is quicker to compare.
        self._features: Sequence[FeatureView] = ()
        self._opened: set[str] = set()
        self._requested: frozenset[str] = frozenset()
        self._for_binary: Mapping[str, bool] = {}

    @property
    def _changes(self) -> Changes:
        return self._owner.draft.changes

    @property
    def current(self) -> FlagRow | None:
        """The row under the cursor. It is None while the rows are those of the previous package."""
        return None if self._owner.background.is_running("view") else self.flags.current

    @property
    def selection(self) -> tuple[PackageView, FlagView] | None:
        """The package and the flag under the cursor, or None."""
        view, flag = self.view, self.current
        return (view, flag) if view and isinstance(flag, FlagView) else None

    def follow(self, row: ListedPackage | None) -> None:
        """Start loading the package of `row` in a worker, unless it is already up to date."""
        system, changes, background = self._owner.system, self._changes, self._owner.background
        shared = changes.global_flags, changes.removals, changes.lines, changes.unlocks
        if (system, row, shared) == self._followed:
            return
        self._followed = system, row, shared
        self.impacts.stop()
        if row is None:
            background.cancel("view")
            self._show_nothing("Flags", "No package is selected")
            return

        def work() -> tuple[PackageView, list[FeatureView]]:
            view = view_queued(system, row, changes)
            return view, view_features(system, view.package)

        background.run(
            "view",
            work,
            lambda found: self._show_view(*found),
            lambda error: self._show_nothing(str(row), error),
        )

    def _show_view(self, view: PackageView, features: Sequence[FeatureView]) -> None:
        is_same = bool(self.view and self.view.package.name == view.package.name)
        self._shown = object()
        self.view, self._features, package = view, features, view.package
        state = "" if isinstance(package, Installed) else " (not installed)"
        state = " (left the repository)" if view.has_left else state
        set_title(self._pane, f"{package}::{package.repository}{state}")
        if not is_same:
            self._opened.clear()
            self.search.display, self.search.value = False, ""
        self._fill(None if is_same else 0)
        self._owner.redraw()

    def _fill(self, cursor: int | None) -> None:
        if view := self.view:
            self._requested = view.requested(self._changes)
            if words := self.search.words:
                rows, empty = search_rows(view, self._features, words), "No flag matches."
            else:
                rows = list_rows(view, self._features, self._requested, self._opened)
                empty = "This package has no USE flags."
            self.flags.show(rows, empty, cursor)

    def on_search_input_changed(self, event: SearchInput.Changed) -> None:
        event.stop()
        old = self.flags.current
        self._fill(0)
        if not event.value and isinstance(old, FlagView):
            self.reveal(old.name)
        self.fit_panes()

    def reveal(self, name: str) -> None:
        """Move the cursor to a flag, if it is listed."""
        for index, row in enumerate(self.flags.rows):
            if isinstance(row, FlagView) and row.name == name:
                self.flags.move_to(index)

    def toggle_fold(self, fold: Fold) -> None:
        self._opened ^= {fold.key}
        self._fill(None)
        self.fit_panes()

    def _show_nothing(self, title: str, why: str | UseflagtuiError) -> None:
        self.view = None
        set_title(self._pane, title)
        self.flags.show([], f"{why}.")
        self._owner.redraw()

    def draw(self) -> None:
        """Bring the panes up to date with the queue."""
        view, changes = self.view, self._changes
        title, lines = "", list[Line]()
        if view:
            self._requested = view.requested(changes)
            near = view.nearest_binary(changes)
            self._for_binary = near.changes if near else {}
            title, lines = flag_rows.requirement_lines(view, changes, self._owner.key_for("fix"))
        set_title(self.requirements, title)
        self.requirements.show(lines)
        self.requirements.can_focus = bool(lines)
        source = Impacts(self._owner.system, view, changes, stop_if_superseded) if view else None
        self.impacts.follow(
            (self._shown, source.base) if source else None, source.of if source else None
        )
        self.flags.repaint()
        self.draw_detail()
        self._owner.show_preview(self.preview, view.package.cpv if view else "")
        self.fit_panes()
        self._resume_impacts()

    def _resume_impacts(self) -> None:
        # The preview and the next package's flags come first.
        if self._owner.draft.is_planning or self._owner.background.is_running("view"):
            self.impacts.stop()
        else:
            self.impacts.resume()

    def _by_urgency(self) -> Iterator[str]:
        """Yield the listed flags: the one under the cursor, the visible ones, and the rest."""
        flags, rows = self.flags, self.flags.rows
        queued = self._changes.of(self.view.package.cpv) if self.view else {}
        visible = rows[flags.top : flags.top + flags.size.height]
        for row in (flags.current, *visible, *rows) if self._owner.is_current else ():
            if isinstance(row, FlagView) and row.name not in queued:
                yield row.name

    def _on_impact(self, name: str) -> None:
        flags = self.flags
        visible = flags.rows[flags.top : flags.top + flags.size.height]
        if any(isinstance(row, FlagView) and row.name == name for row in visible):
            flags.repaint()
        if isinstance(flags.current, FlagView) and flags.current.name == name:
            self.draw_detail()

    def on_resize(self) -> None:
        self.set_class(self.size.width >= _BESIDE_FROM, "beside")
        self.call_after_refresh(self._refit)

    def _refit(self) -> None:
        self.flags.scroll_to_cursor()
        self.fit_panes()
        self.flags.scroll_to_cursor()

    def fit_panes(self) -> None:
        """Give each pane below the flags the height of what it holds, as far as there is room."""
        if self._owner.zoomed or not self.size:
            return
        flags, is_beside = self.flags, self.has_class("beside")
        has_rules = bool(self.requirements.border_title)
        width = self._pane.size.width - 2
        heights = share_rows(
            self.size.height,
            listed=max(2, flags.length) + 1 + self.search.display,
            cursor_row=flags.cursor - flags.top + 2 + self.search.display,
            requirements=(1 + self.requirements.rows_at(width)) * has_rules,
            preview=0 if is_beside else 1 + self.preview.rows_at(width),
        )
        flags.cursor_rows = heights.cursor_rows
        _set_height(self.detail, heights.detail)
        _set_height(self.requirements, heights.requirements)
        _set_height(self.preview, self.size.height if is_beside else heights.preview)

    def _draw_row(self, row: FlagRow, width: int) -> Line:
        if isinstance(row, Fold):
            return row.content
        if isinstance(row, FeatureView):
            return flag_rows.feature_row(row, self._changes, width)
        if self.view is None:
            return Line()
        impact, is_on = self.impacts.known.get(row.name), row.name in self._requested
        costs_binary = row.name in self._for_binary
        return flag_rows.flag_row(row, is_on, self.view, self._changes, width, impact, costs_binary)

    def draw_detail(self) -> None:
        """Describe the row under the cursor, or the package while the focus is in the list."""
        row, view, changes = self.flags.current, self.view, self._changes
        if not self._pane.has_focus_within:
            row = None
        title, lines = "About", list[Line]()
        if view and isinstance(row, FlagView):
            impact = self.impacts.known.get(row.name)
            title, lines = row.name, [*flag_rows.flag_detail(row, view, changes, impact)]
        elif isinstance(row, FeatureView):
            title, lines = row.feature.description, [*flag_rows.feature_detail(row)]
        elif isinstance(row, Fold):
            lines = [line(f"{self._owner.key_for('toggle')} opens or closes this group.")]
        elif view:
            about = [line(view.package.get("DESCRIPTION")), flag_rows.binary_line(view, changes)]
            lines = [each for each in (*about, *departure_lines(view)) if each.spans]
        set_title(self.detail, title or "Optional feature")
        self.detail.show(lines)

    def on_row_list_moved(self, event: RowList.Moved) -> None:
        event.stop()
        self.draw_detail()
        self.fit_panes()
        self._resume_impacts()


def _set_height(pane: Widget, height: int) -> None:
    """Change a pane's height only if it differs, because that lays the screen out again."""
    if pane.has_class("empty") == bool(height):
        pane.set_class(not height, "empty")
    if height and (pane.styles.height is None or pane.styles.height.cells != height):
        pane.styles.height = height
