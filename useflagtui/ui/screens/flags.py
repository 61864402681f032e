"""The Flags screen."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.containers import Horizontal, Vertical

from useflagtui.queries.flag_index import GlobalFlag, index_flags
from useflagtui.queueing.toggles import reset_global, toggle_global
from useflagtui.report.flags import global_flag_lines
from useflagtui.ui import flag_rows
from useflagtui.ui.keys import bindings
from useflagtui.ui.legend import LEGEND
from useflagtui.ui.screens.tab import ON_EVERY_TAB, TabScreen
from useflagtui.ui.widgets.row_list import RowList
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
        self.rows: RowList[GlobalFlag] = RowList(
            lambda flag, width: flag_rows.global_row(flag, self.draft.changes, width)
        )
        self.search = SearchInput("name or description", self.rows)
        self.detail = TextPane("Flag", id="global-detail")
        self.preview = TextPane("Preview", id="global-preview")
        self._pane = Vertical(self.search, self.rows, id="index-pane", classes="pane")
        self._index: list[tuple[str, GlobalFlag]] = []

    def body(self) -> ComposeResult:
        yield self._pane
        yield Horizontal(self.detail, self.preview, id="global-bottom")

    @property
    def is_ready_for_keys(self) -> bool:
        return super().is_ready_for_keys and not self.background.is_running("index")

    def load(self) -> None:
        system = self.system
        set_title(self._pane, "Global flags")
        self.rows.show(self.rows.rows, "Reading every package's flags…")
        self.background.run("index", lambda: index_flags(system), self._on_indexed, self.complain)

    def _on_indexed(self, index: dict[str, GlobalFlag]) -> None:
        self._index = [(f"{flag.name} {flag.description}".lower(), flag) for flag in index.values()]
        self._fill()

    def on_search_input_changed(self) -> None:
        self._fill()

    def _fill(self) -> None:
        words, old = self.search.words, self.rows.current
        # Flags that no installed package has would hide the rest, so only a search shows them,
        # unless the user has set them.
        pairs = (
            self._index
            if words
            else [p for p in self._index if p[1].on or p[1].off or p[1].is_users]
        )
        for word in words:
            pairs = [pair for pair in pairs if word in pair[0]]
        flags = [flag for _, flag in pairs]
        rows = flag_rows.grouped(flags)
        if words:
            best = min(
                flags,
                key=lambda f: (f.name.lower() != words[0], words[0] not in f.name.lower()),
                default=None,
            )
        else:
            best = next((flag for flag in flags if old and flag.name == old.name), None)
        self.rows.show(
            rows, "No flag matches. Esc shows them all.", rows.index(best) if best else 0
        )
        self.search.show_count(self._pane, "Global flags", len(flags))

    def draw(self) -> None:
        self.rows.repaint()
        self.show_preview(self.preview)

    def on_row_list_moved(self) -> None:
        flag = self.rows.current
        self.detail.show(global_flag_lines(self.system, flag) if flag else ())

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def action_toggle_row(self) -> None:
        if flag := self.rows.current:
            self.edit(lambda changes: toggle_global(changes, flag))

    def action_reset(self) -> None:
        if flag := self.rows.current:
            self.edit(lambda changes: reset_global(changes, flag))

    def action_why(self) -> None:
        if self.rows.current:
            self.tell("Why?", self.detail.lines)

    def action_search(self) -> None:
        self.search.open()

    def action_back(self) -> None:
        if self.search.display:
            self.search.close()
        else:
            super().action_back()
