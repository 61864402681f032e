"""The main screen: packages, their flags, REQUIRED_USE and the preview."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import FlagChange, RuntimeMark
from useflagtui.planning.package_view import FlagView, PackageView, view_queued
from useflagtui.planning.queue import reset_flag, toggle_flag, toggle_item
from useflagtui.report.text import WARN, Line, line
from useflagtui.system.vdb import Installed
from useflagtui.ui import flag_rows
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.tab import ON_EVERY_TAB, TabScreen
from useflagtui.ui.widgets.package_browser import ALL, QUEUED, PackageBrowser
from useflagtui.ui.widgets.row_list import RowList
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class PackagesScreen(TabScreen):
    NAMES = (
        "toggle",
        "search",
        "filter",
        "fix",
        "choose_fix",
        "reset",
        "why",
        "evidence",
        *ON_EVERY_TAB,
    )
    IN_KEY_BAR = ("toggle", "search", "fix", "undo", "review", "why", "evidence", "reset", "filter")
    BINDINGS: ClassVar[list[BindingType]] = bindings(*NAMES, "left", "right")
    LEGEND = flag_rows.LEGEND
    AUTO_FOCUS = "#packages"

    def __init__(self) -> None:
        super().__init__()
        self.browser = PackageBrowser(self.background, self.complain)
        self.flags: RowList[FlagView] = RowList(self._draw_flag, id="flags-pane", classes="pane")
        self.detail = TextPane("Flag", id="flag-detail")
        self.requirements = TextPane("Requirements", id="requirements")
        self.preview = TextPane("Preview", id="preview")
        self.detail.can_focus = False
        self.view: PackageView | None = None
        self._viewed: object = None
        self._requested: frozenset[str] = frozenset()

    def body(self) -> ComposeResult:
        with Horizontal():
            yield self.browser
            yield Vertical(
                self.flags, self.detail, self.requirements, self.preview, id="package-side"
            )

    def load(self) -> None:
        self.browser.load(self.system)

    def draw(self) -> None:
        changes = self.draft.changes
        self.browser.mark(changes)
        self._read_package()
        view = self.view
        self._requested = view.requested(changes) if view else frozenset()
        title, lines = (
            flag_rows.requirement_lines(view, changes, self.key_for("fix"))
            if view
            else ("Requirements", [])
        )
        set_title(self.requirements, title)
        self.requirements.show(lines)
        self.flags.repaint()
        self._draw_detail()
        self.show_preview(self.preview, view.package.cpv if view else "")

    def _draw_flag(self, flag: FlagView, width: int) -> Line:
        if self.view is None:
            return Line()
        return flag_rows.flag_row(
            flag, flag.name in self._requested, self.view, self.draft.changes, width
        )

    def _draw_detail(self) -> None:
        flag, view = self.flags.current, self.view
        set_title(self.detail, flag.name if flag else "About")
        about = [line(view.package.get("DESCRIPTION"))] if view else []
        self.detail.show(
            flag_rows.flag_detail(flag, view, self.draft.changes) if flag and view else about
        )

    def _read_package(self) -> None:
        system, row, changes = self.system, self.browser.rows.current, self.draft.changes
        wanted = (system, row, changes.global_flags, changes.removals)
        if wanted == self._viewed:
            return
        self._viewed = wanted
        if row is None:
            self.background.cancel("view")
            self._show_nothing("Flags", "No package is selected.")
        else:
            self.background.run(
                "view",
                lambda: view_queued(system, row, changes),
                self._show_view,
                partial(self._show_error, str(row)),
            )

    def _show_view(self, view: PackageView) -> None:
        is_same = self.view and self.view.package.name == view.package.name
        self.view, package = view, view.package
        set_title(
            self.flags,
            f"{package}::{package.repository}"
            + " (not installed)" * (not isinstance(package, Installed)),
        )
        rows = flag_rows.grouped(view.flags.values())
        self.flags.show(rows, "This package has no USE flags.", None if is_same else 0)
        self.redraw()

    def _show_error(self, name: str, error: UseflagtuiError) -> None:
        self._show_nothing(name, f"{error}.")
        self.redraw()

    def _show_nothing(self, title: str, why: str) -> None:
        self.view = None
        set_title(self.flags, title)
        self.flags.show([], why)

    def on_row_list_moved(self, event: RowList.Moved) -> None:
        if event.rows is self.flags:
            self._draw_detail()
        else:
            self._read_package()

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def _selection(self) -> tuple[PackageView, FlagView] | None:
        """None while the flags on screen are still those of the package before."""
        self._read_package()
        view, flag = self.view, self.flags.current
        return (view, flag) if view and flag and not self.background.is_running("view") else None

    def action_left(self) -> None:
        self.set_focus(self.browser.rows)

    def action_right(self) -> None:
        self.set_focus(self.flags)

    def action_toggle_row(self) -> None:
        if self.focused is not self.flags:
            self.action_right()
        elif selection := self._selection():
            self.edit(lambda changes: toggle_flag(changes, selection[0], selection[1].name))

    def action_reset(self) -> None:
        if selection := self._selection():
            self.edit(lambda changes: reset_flag(changes, selection[0], selection[1].name))

    def action_search(self) -> None:
        self.browser.open_search()

    def action_back(self) -> None:
        self.say()
        if self.focused not in (self.browser.rows, self.browser.search):
            self.action_left()
        elif self.browser.search.display:
            self.browser.search.close()
        else:
            self.browser.set_filter(ALL)

    def _filters(self) -> dict[str, Callable[[], object] | None]:
        from useflagtui.planning.filters import FILTERS

        return {name: partial(self.browser.set_filter, name) for name in (ALL, *FILTERS, QUEUED)}

    def action_filter(self) -> None:
        self.choose("Filter", [line("Which packages should the list show?")], self._filters())

    def extra_commands(self) -> Iterator[tuple[str, Callable[[], object]]]:
        return (
            (f"Filter: {name}", command) for name, command in self._filters().items() if command
        )

    def _queue(self, fix: tuple[FlagChange, ...]) -> None:
        self.edit(lambda changes: changes.with_flags(fix))

    def action_fix(self) -> None:
        changes, view = self.draft.changes, self.view
        if not view or not view.violations(changes):
            super().action_fix()
        elif (offer := view.offer(changes)).fixes:
            self._queue(offer.fixes[0])
        else:
            self.say(f"There is no fix: {offer.obstacle}.", WARN)

    def action_choose_fix(self) -> None:
        changes, view = self.draft.changes, self.view
        fixes = view.offer(changes).fixes if view and view.violations(changes) else ()
        if len(fixes) < 2:
            self.action_fix()
            return
        choices = {" ".join(map(str, fix)): partial(self._queue, fix) for fix in fixes}
        self.choose("Fixes", [line("Each of these satisfies all of REQUIRED_USE.")], choices)

    def action_why(self) -> None:
        from useflagtui.planning.why import explain_flag
        from useflagtui.report.flags import why_lines

        if selection := self._selection():
            work = partial(explain_flag, self.system, selection[0].package, selection[1].name)
            self.background.run(
                "why", work, lambda why: self.tell("Why?", why_lines(why)), self.complain
            )

    def action_evidence(self) -> None:
        selection, system = self._selection(), self.system
        if selection and isinstance(entry := selection[0].package, Installed):
            flag = selection[1]
            show = partial(self._show_evidence, RuntimeMark(entry.cpv, flag.name), flag.suggested)
            self.background.run(
                "why", lambda: system.runtime(entry).evidence(flag.name), show, self.complain
            )
        elif selection:
            self.say("Only installed packages are switched in place.")

    def _show_evidence(self, mark: RuntimeMark, is_suggested: bool, evidence: list[str]) -> None:
        title, lines = (
            f"Can {mark.flag} be switched in place?",
            [line("- ", fact, indent=2) for fact in evidence],
        )
        if not is_suggested:
            self.tell(title, lines)
            return
        risk = line("If this is wrong, a switch leaves files that do not match the package's USE.")
        is_queued = mark in self.draft.changes.runtime_marks
        label = "Unqueue its line" if is_queued else "Accept: queue a line for package.use.runtime"
        accept = partial(self.edit, partial(toggle_item, item=mark))
        self.choose(title, [*lines, Line(), risk], {label: accept, "Leave it": None})
