"""The History screen."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from textual.binding import BindingType

from useflagtui.backend.journal.record import Record
from useflagtui.backend.journal.undo import pick_record, undo_changes
from useflagtui.planning.changes import Changes
from useflagtui.report import listings
from useflagtui.report.text import Line, Table
from useflagtui.system.system import System
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.listing import ListingScreen
from useflagtui.ui.screens.review import ReviewScreen
from useflagtui.ui.screens.tab import ON_EVERY_TAB
from useflagtui.ui.session import Draft


class HistoryScreen(ListingScreen[Record]):
    """A list of all earlier applies, from which the user can revert one."""

    NAMES = ("revert", *ON_EVERY_TAB)
    IN_KEY_BAR = ("revert", "reload", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings("revert")
    NOTHING = listings.NO_HISTORY

    def read(self, system: System) -> Sequence[Record]:
        return self.session.backend.history(system)[::-1]

    def tabulate(self, items: Sequence[Record]) -> Table:
        return listings.history_table(items)

    def caption(self) -> str:
        return "History, newest first"

    def describe(self, item: Record) -> Iterable[Line]:
        return listings.record_lines(self.system, item)

    def action_revert(self) -> None:
        system, history, record = self.system, self.items[::-1], self.current
        if record:
            self.background.run(
                "undo",
                lambda: undo_changes(system, pick_record(history, record.number)),
                self._review,
                self.complain,
            )

    def _review(self, changes: Changes) -> None:
        self.app.push_screen(ReviewScreen(Draft(changes)))
