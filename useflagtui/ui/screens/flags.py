"""The Flags screen."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from useflagtui.queries.flag_holders import Holder, find_holders
from useflagtui.queries.flag_index import GlobalFlag, index_flags
from useflagtui.queries.global_impact import GlobalImpact, global_impact
from useflagtui.queueing.toggles import reset_global, toggle_global
from useflagtui.report.flags import global_flag_lines, holder_lines
from useflagtui.report.text import DIM, Line, Span, line
from useflagtui.ui import flag_rows
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.global_flag_list import GlobalRow, fold_of, search_rows, sectioned_rows
from useflagtui.ui.impact_column import ImpactColumn
from useflagtui.ui.keys import bindings
from useflagtui.ui.legend import LEGEND
from useflagtui.ui.screens.tab import ON_EVERY_TAB, TabScreen
from useflagtui.ui.widgets.row_list import Fold, Heading, RowList
from useflagtui.ui.widgets.search_input import SearchInput
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane


class FlagsScreen(TabScreen):
    """A list of every USE flag on the system. Toggling one here queues a global change."""

    NAMES = (
        "toggle",
        "search",
        "fix",
        "choose_fix",
        "fix_with_losses",
        "reset",
        "why",
        "verbose",
        *ON_EVERY_TAB,
    )
    IN_KEY_BAR = (
        "toggle",
        "search",
        "fix",
        "choose_fix",
        "undo",
        "review",
        "profile",
        "reset",
        "why",
    )
    BINDINGS: ClassVar[list[BindingType]] = bindings(*NAMES)
    LEGEND = LEGEND[:1]
    AUTO_FOCUS = "RowList"

    def __init__(self) -> None:
        super().__init__()
        self.rows: RowList[GlobalRow] = RowList(self._draw_row)
        self.search = SearchInput("name or description", self.rows)
        self.detail = TextPane("Flag", id="global-detail")
        self.preview = TextPane("Preview", id="global-preview")
        self.impacts = ImpactColumn[GlobalImpact](self, self._by_urgency, self._on_impact)
        self._pane = Vertical(self.search, self.rows, id="index-pane", classes="pane")
        self._index: list[tuple[str, GlobalFlag]] = []
        self._opened: set[str] = set()

    def body(self) -> ComposeResult:
        yield self._pane
        yield Horizontal(self.detail, self.preview, id="global-bottom")

    @property
    def current(self) -> GlobalFlag | None:
        """The flag under the cursor."""
        row = self.rows.current
        return row if isinstance(row, GlobalFlag) else None

    @property
    def is_ready_for_keys(self) -> bool:
        return super().is_ready_for_keys and not self.background.is_running("index")

    def load(self) -> None:
        system = self.system
        set_title(self._pane, "Global flags")
        self.impacts.follow(None, None)
        self.rows.show(self.rows.rows, "Reading every package's flags…")
        self.background.run("index", lambda: index_flags(system), self._on_indexed, self.complain)

    def _on_indexed(self, index: dict[str, GlobalFlag]) -> None:
        system = self.system

        def impact_of(name: str) -> GlobalImpact | None:
            return global_impact(system, index[name], lambda phase: stop_if_superseded())

        self._index = [(f"{flag.name} {flag.description}".lower(), flag) for flag in index.values()]
        self.impacts.follow(system, impact_of)
        self._fill()

    def on_search_input_changed(self) -> None:
        self._fill()
        self.impacts.give_way()

    def _fill(self) -> None:
        words, old = self.search.words, self.rows.current
        rows: Sequence[GlobalRow | Heading]
        if words:
            rows, best = search_rows(self._index, words)
            cursor = rows.index(best) if best else 0
        else:
            rows = self._rows_with(old)
            cursor = next((i for i, row in enumerate(rows) if _is_same(row, old)), 0)
        self.rows.show(rows, "No flag matches. Esc shows them all.", cursor)
        found = sum(isinstance(row, GlobalFlag) for row in rows)
        in_use = sum(bool(flag.on or flag.off or flag.is_users) for _, flag in self._index)
        self.search.show_count(self._pane, "Global flags", found if words else in_use)

    def _rows_with(self, wanted: GlobalRow | None) -> list[GlobalRow | Heading]:
        """Return the rows in sections, with a fold opened if it hides the `wanted` row."""
        flags = [flag for _, flag in self._index]
        rows = sectioned_rows(flags, self._opened)
        if isinstance(wanted, GlobalFlag) and not any(_is_same(row, wanted) for row in rows):
            self._opened |= {fold_of(wanted)} if wanted.on or wanted.off else set()
            return sectioned_rows(flags, self._opened)
        return rows

    def _draw_row(self, row: GlobalRow, width: int) -> Line:
        if isinstance(row, Fold):
            return row.content
        if row.name not in self.impacts.known and not self.impacts.is_busy:
            self.call_later(self.impacts.resume)  # A scroll or a resize has brought it into view.
        impact = self.impacts.known.get(row.name)
        return flag_rows.global_row(row, self.draft.changes, width, impact)

    def draw(self) -> None:
        self.rows.repaint()
        self.show_preview(self.preview)
        self.impacts.hurry()

    def _by_urgency(self) -> Iterator[str]:
        """Yield the flag under the cursor and the visible ones, unless other work comes first."""
        is_waiting = self.draft.is_planning or self.background.is_busy
        if not self.is_current or is_waiting:
            return
        rows = self.rows
        for row in (rows.current, *rows.rows[rows.top : rows.top + rows.size.height]):
            if isinstance(row, GlobalFlag) and (row.on or row.off):
                yield row.name

    def _on_impact(self, name: str) -> None:
        self.rows.repaint()
        if self.current and self.current.name == name:
            self._draw_detail()

    def on_screen_suspend(self) -> None:
        self.impacts.stop()

    def on_row_list_moved(self) -> None:
        self._draw_detail()
        self.impacts.hurry()

    def _draw_detail(self) -> None:
        if flag := self.current:
            impact = self.impacts.known.get(flag.name)
            self.detail.show(global_flag_lines(self.system, flag, impact, short=True))
        elif isinstance(fold := self.rows.current, Fold):
            how = Span(f"{self.key_for('toggle')} opens or closes this group.", DIM)
            self.detail.show([line(fold.title, indent=2), line(how)])
        else:
            self.detail.show(())

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def action_toggle_row(self) -> None:
        if flag := self.current:
            self.edit(lambda changes: toggle_global(changes, flag))
        elif isinstance(fold := self.rows.current, Fold):
            self._opened ^= {fold.key}
            self._fill()

    def action_reset(self) -> None:
        if flag := self.current:
            self.edit(lambda changes: reset_global(changes, flag))

    def action_why(self) -> None:
        """Show where the flag is set, and every package of the repositories that has it."""
        system, flag = self.system, self.current
        if flag is None:
            return
        lines = list(global_flag_lines(system, flag, self.impacts.known.get(flag.name)))

        def show(holders: list[Holder]) -> None:
            self.say()
            self.tell("Why?", [*lines, *holder_lines(system, flag, holders)])

        work = partial(find_holders, system, flag.name, lambda phase: stop_if_superseded())
        self.say(f"Searching the repositories for {flag.name}…")
        self.impacts.stop()
        self.background.run("why", work, show, self.complain)

    def action_search(self) -> None:
        self.search.open()

    def action_back(self) -> None:
        if self.search.display:
            self.search.close()
        else:
            super().action_back()


def _is_same(row: GlobalRow | Heading, other: GlobalRow | None) -> bool:
    if isinstance(row, Fold):
        return isinstance(other, Fold) and row.key == other.key
    return isinstance(row, GlobalFlag) and isinstance(other, GlobalFlag) and row.name == other.name
