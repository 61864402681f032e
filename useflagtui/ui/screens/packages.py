"""The Packages screen, which is the main screen."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal

from useflagtui.planning.changes import FlagChange, RuntimeMark, Target
from useflagtui.queueing.queue import toggle_item
from useflagtui.queueing.toggles import match_binary, reset_flag, toggle_flag
from useflagtui.report.text import WARN, Line, line
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui.keys import bindings
from useflagtui.ui.legend import LEGEND
from useflagtui.ui.screens.tab import ON_EVERY_TAB, TabScreen
from useflagtui.ui.widgets.package_browser import ALL, QUEUED, YOURS_FIRST, PackageBrowser
from useflagtui.ui.widgets.row_list import Fold
from useflagtui.ui.widgets.status_bar import StatusBar

if TYPE_CHECKING:
    from useflagtui.planning.plan import Offer
    from useflagtui.queries.package_view import FlagView, PackageView
    from useflagtui.ui.screens.package_side import PackageSide

_PLAIN_LIST = "plain_package_list"
_ROOM_FOR_BOTH = 100


class PackagesScreen(TabScreen):
    """The package list, beside the selected package's flags, its REQUIRED_USE and the preview."""

    NAMES = (
        "toggle",
        "search",
        "filter",
        "fix",
        "choose_fix",
        "fix_with_losses",
        "install",
        "match_binary",
        "without",
        "reset",
        "why",
        "evidence",
        "verbose",
        *ON_EVERY_TAB,
    )
    IN_KEY_BAR = (
        "toggle",
        "search",
        "fix",
        "undo",
        "review",
        "why",
        "zoom",
        "without",
        "match_binary",
        "evidence",
        "reset",
        "filter",
    )
    BINDINGS: ClassVar[list[BindingType]] = bindings(*NAMES, "left", "right")
    LEGEND = LEGEND
    AUTO_FOCUS = "#packages"

    def __init__(self) -> None:
        super().__init__()
        self.browser = PackageBrowser(self.background, self.complain)
        self.side: PackageSide | None = None
        self.status = StatusBar(self.key_for, self._is_user_waiting)
        self._came_by_key = False  # After a click, the row must stay under the pointer.

    def _is_user_waiting(self) -> bool:
        """Return whether other work is under way. The status line's worker asks this."""
        screen = self.console.base_screen
        return bool(screen and screen.is_busy) or self.console.background.is_busy

    def body(self) -> ComposeResult:
        yield Horizontal(self.browser)
        yield self.status

    async def finish_mounting(self) -> None:
        """Mount the side panes late, so that the package list need not wait for their imports."""
        from useflagtui.ui.screens.package_side import PackageSide

        side = PackageSide(self)
        await self.query_one(Horizontal).mount(side)
        self.side = side
        self.browser.select(self.session.backend.first_package)
        self.redraw()
        self.browser.start_marking()

    @property
    def is_busy(self) -> bool:
        return self.side is None or self.side.impacts.is_busy or super().is_busy

    @property
    def is_ready_for_keys(self) -> bool:
        if self.side is None or not super().is_ready_for_keys:
            return False
        in_list = self.focused in (self.browser.rows, self.browser.search)
        return in_list or not self.background.is_running("view")

    def load(self) -> None:
        if self.browser.is_untouched and self.session.recall(_PLAIN_LIST):
            self.browser.filter = ALL
        self.browser.load(self.system)

    def note_input(self) -> None:
        self.browser.is_untouched = False

    def draw(self) -> None:
        self.browser.mark(self.draft.changes)
        if self.side:
            self.side.follow(self.browser.current)
            self.side.draw()
            self.status.follow(self.system)

    def on_row_list_moved(self) -> None:
        if self.side:
            self.side.follow(self.browser.current)

    def on_search_input_changed(self) -> None:
        if self.side:
            self.side.impacts.give_way()

    def on_descendant_focus(self) -> None:
        if self.side:
            self.side.draw_detail()
            self._share_width()

    def on_key(self, event: events.Key) -> None:
        if event.key == "tab" and self.focused is self.browser.rows and not self.zoomed:
            event.stop()
            self.action_right()

    def on_resize(self) -> None:
        self._share_width()

    def _share_width(self) -> None:
        """On a narrow screen, the flags get all the room while they have the focus."""
        is_in_flags = bool(self.side and self.focused in (self.side.flags, self.side.search))
        self._came_by_key = self._came_by_key and is_in_flags
        for widget in (self.browser, self.status):
            widget.set_class(self._came_by_key and self.size.width < _ROOM_FOR_BOTH, "giving-way")

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def _selection(self) -> "tuple[PackageView, FlagView] | None":
        self.on_row_list_moved()  # A key that was typed ahead may arrive before the Moved message.
        return self.side.selection if self.side else None

    def _offer(self) -> "Offer | None":
        """Return the fixes for the package on screen, or None if its REQUIRED_USE is satisfied."""
        changes, view = self.draft.changes, self.side.view if self.side else None
        return view.offer(changes) if view and view.violations(changes) else None

    def action_left(self) -> None:
        self.unzoom()
        self.set_focus(self.browser.rows)

    def action_right(self) -> None:
        self.unzoom()
        if self.side:
            self.set_focus(self.side.flags)
            self._came_by_key = True
            self._share_width()

    def action_toggle_row(self) -> None:
        if self.focused is self.browser.rows and isinstance(self.browser.rows.current, Fold):
            self.browser.toggle_fold()
        elif not self.side or self.focused is not self.side.flags:
            self.action_right()
        elif selection := self._selection():
            self.edit(lambda changes: toggle_flag(changes, selection[0], selection[1].name))
        elif row := self.side.current:
            from useflagtui.ui.screens.package_actions import toggle_other_row

            toggle_other_row(self, self.side, row)

    def _view(self) -> "PackageView | None":
        """Return the selected package. If it is still being read, say so and return None."""
        self.on_row_list_moved()
        if self.background.is_running("view"):
            self.say("The package is still being read. Press the key again.")
            return None
        return self.side.view if self.side else None

    def action_match_binary(self) -> None:
        if view := self._view():
            self.edit(lambda changes: match_binary(changes, view))

    def action_without(self) -> None:
        from useflagtui.ui.screens.package_actions import offer_ways_without

        if isinstance(entry := self.browser.current, Installed):
            offer_ways_without(self, entry)

    def action_reset(self) -> None:
        if selection := self._selection():
            self.edit(lambda changes: reset_flag(changes, selection[0], selection[1].name))

    def action_search(self) -> None:
        if self.side and self.focused in (self.side.flags, self.side.search):
            self.side.search.open()
        else:
            self.unzoom()
            self.browser.open_search()

    def action_back(self) -> None:
        self.say()
        if (
            self.side
            and self.side.search.display
            and self.focused in (self.side.flags, self.side.search)
        ):
            self.side.search.close()
        elif self.focused not in (self.browser.rows, self.browser.search):
            self.action_left()
        elif self.browser.search.display:
            self.browser.search.close()
        else:
            self.browser.set_filter(self.browser.whole_list)

    def _filters(self) -> dict[str, Callable[[], object] | None]:
        from useflagtui.queries.filters import FILTERS, MISSES_A_BINARY

        first, later = list(FILTERS)[:4], list(FILTERS)[4:]
        names = (ALL, *first, QUEUED, *later, MISSES_A_BINARY, YOURS_FIRST)
        return {name: partial(self._set_filter, name) for name in names}

    def _set_filter(self, name: str) -> None:
        self.browser.set_filter(name)
        if name in (ALL, YOURS_FIRST):
            self.session.remember(_PLAIN_LIST, name == ALL)

    def action_filter(self) -> None:
        self.choose("Filter", [line("Which packages should the list show?")], self._filters())

    def extra_commands(self) -> Iterator[tuple[str, Callable[[], object]]]:
        return (
            (f"Filter: {name}", command) for name, command in self._filters().items() if command
        )

    def _queue(self, fix: tuple[FlagChange, ...]) -> None:
        self.edit(lambda changes: changes.with_flags(fix))

    def _target(self) -> Target | None:
        """Return the package on screen as a target, or None if it is installed."""
        view = self._view()
        if view is None or isinstance(view.package, Installed):
            return None
        return Target(view.package.cpv, view.package.name)

    def action_install(self) -> None:
        target = self._target()
        if target is None and not self.background.is_running("view"):
            self.say(f"Search with {self.key_for('search')} for a package that is not installed.")
        elif target is None:
            return
        elif (installing := target._replace(install=True)) in self.draft.changes.targets:
            self.edit(lambda changes: toggle_item(changes, installing))
        else:
            self.edit(lambda changes: changes.with_target(installing))

    def action_fix(self) -> None:
        changes, target = self.draft.changes, self._target()
        if target and not any(other.package == target.package for other in changes.targets):
            self.fix(changes.with_target(target))
        elif (offer := self._offer()) and not offer.fixes and not changes.global_flags:
            self.say(f"There is no fix: {offer.obstacle}.", WARN)
        else:
            super().action_fix()

    def action_choose_fix(self) -> None:
        fixes = offer.fixes if (offer := self._offer()) else ()
        if len(fixes) < 2 or self.draft.changes.global_flags:
            super().action_choose_fix()
            return
        choices = {" ".join(map(str, fix)): partial(self._queue, fix) for fix in fixes}
        self.choose("Fixes", [line("Each of these satisfies all of REQUIRED_USE.")], choices)

    def action_why(self) -> None:
        from useflagtui.queries.why import explain_flag
        from useflagtui.report.flags import why_lines

        if self.browser.has_focus_within:
            from useflagtui.ui.screens.package_actions import show_chains

            show_chains(self, self.browser.current)
        elif selection := self._selection():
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
