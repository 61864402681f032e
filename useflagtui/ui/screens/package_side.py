"""The panes beside the package list: one package's flags, its REQUIRED_USE, and the preview."""

from functools import partial

from textual.containers import Vertical

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes
from useflagtui.queries.package_view import FlagView, PackageView, view_queued
from useflagtui.report.text import Line, line
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui import flag_rows
from useflagtui.ui.package_list import ListedPackage
from useflagtui.ui.screens.queue_screen import QueueScreen
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class PackageSide(Vertical):
    """The right side of the Packages screen, which shows the selected package."""

    def __init__(self, owner: QueueScreen) -> None:
        self.flags: RowList[FlagView] = RowList(self._draw_flag, id="flags-pane", classes="pane")
        self.detail = TextPane("Flag", id="flag-detail")
        self.requirements = TextPane("Requirements", id="requirements")
        self.preview = TextPane("Preview", id="preview")
        super().__init__(
            self.flags, self.detail, self.requirements, self.preview, id="package-side"
        )
        self.detail.can_focus = False
        self.view: PackageView | None = None
        self._owner = owner
        self._followed: object = None
        self._requested: frozenset[str] = frozenset()

    @property
    def _changes(self) -> Changes:
        return self._owner.draft.changes

    @property
    def selection(self) -> tuple[PackageView, FlagView] | None:
        """The package and the flag under the cursor, or None.

        It is also None while the flags on screen are still those of the previous package.
        """
        view, flag = self.view, self.flags.current
        return (
            (view, flag)
            if view and flag and not self._owner.background.is_running("view")
            else None
        )

    def follow(self, row: ListedPackage | None) -> None:
        """Start loading the package of `row` in a worker, unless it is already up to date."""
        system, changes, background = self._owner.system, self._changes, self._owner.background
        wanted = (
            system,
            row,
            changes.global_flags,
            changes.removals,
            changes.lines,
            changes.unlocks,
        )
        if wanted == self._followed:
            return
        self._followed = wanted
        if row is None:
            background.cancel("view")
            self._show_nothing("Flags", "No package is selected")
        else:
            work = partial(view_queued, system, row, changes)
            background.run("view", work, self._show_view, partial(self._show_nothing, str(row)))

    def _show_view(self, view: PackageView) -> None:
        is_same = self.view and self.view.package.name == view.package.name
        self.view, package = view, view.package
        self._requested = view.requested(self._changes)
        state = "" if isinstance(package, Installed) else " (not installed)"
        if view.has_left:
            state = (
                f" (left the tree{f'; next: {view.successor.version}' if view.successor else ''})"
            )
        set_title(self.flags, f"{package}::{package.repository}{state}")
        rows = flag_rows.grouped(view.flags.values())
        self.flags.show(rows, "This package has no USE flags.", None if is_same else 0)
        self._owner.redraw()

    def _show_nothing(self, title: str, why: str | UseflagtuiError) -> None:
        self.view = None
        set_title(self.flags, title)
        self.flags.show([], f"{why}.")
        self._owner.redraw()

    def draw(self) -> None:
        """Bring the panes up to date with the queue."""
        view, changes = self.view, self._changes
        title, lines = "Requirements", list[Line]()
        if view:
            self._requested = view.requested(changes)
            title, lines = flag_rows.requirement_lines(view, changes, self._owner.key_for("fix"))
        set_title(self.requirements, title)
        self.requirements.show(lines)
        self.flags.repaint()
        self._draw_detail()
        self._owner.show_preview(self.preview, view.package.cpv if view else "")

    def _draw_flag(self, flag: FlagView, width: int) -> Line:
        if self.view is None:
            return Line()
        return flag_rows.flag_row(
            flag, flag.name in self._requested, self.view, self._changes, width
        )

    def _draw_detail(self) -> None:
        flag, view = self.flags.current, self.view
        set_title(self.detail, flag.name if flag else "About")
        about = [line(view.package.get("DESCRIPTION"))] if view else []
        self.detail.show(
            flag_rows.flag_detail(flag, view, self._changes) if flag and view else about
        )

    def on_row_list_moved(self, event: RowList.Moved) -> None:
        event.stop()
        self._draw_detail()
