"""The Check screen."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from useflagtui.queries.checking.finding import Finding
from useflagtui.queries.checking.installed import check_installed
from useflagtui.queries.checking.repository import check_repository
from useflagtui.queueing.queue import items_of, with_items
from useflagtui.report import listings
from useflagtui.report.text import GOOD, QUEUED, STRONG, Line, Span, Table, labelled, line
from useflagtui.system.system import System
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.listing import ListingScreen
from useflagtui.ui.screens.tab import ON_EVERY_TAB


class CheckScreen(ListingScreen[Finding]):
    """A list of the faults in the installed system, or in the named repository."""

    NOTHING = listings.NO_FINDINGS
    NAMES = ("toggle", *ON_EVERY_TAB)
    IN_KEY_BAR = ("toggle", "review", "reload", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings("toggle")

    def __init__(self, repository: str = "") -> None:
        super().__init__()
        self._repository = repository

    def read(self, system: System) -> Sequence[Finding]:
        if self._repository:
            return list(check_repository(system, self._repository, stop_if_superseded))
        return list(check_installed(system, stop_if_superseded))

    def tabulate(self, items: Sequence[Finding]) -> Table:
        return listings.finding_table(items)

    def caption(self) -> str:
        subject = self._repository or "the installed system"
        return f"Check of {subject}: {listings.finding_summary(self.items)}"

    def describe(self, item: Finding) -> Iterator[Line]:
        yield line(Span(item.package, STRONG), f"  {item.key}")
        yield line(item.message)
        yield from (labelled("repair", GOOD, change) for change in item.repair.summary())

    def box(self, item: Finding | None) -> Span:
        if not any(finding.repair for finding in self.items):
            return Span("")
        if item is None or not item.repair:
            return Span("    ")
        return Span("[+] ", QUEUED) if self._is_queued(item) else Span("[ ] ")

    def _is_queued(self, finding: Finding) -> bool:
        return set(items_of(finding.repair)) <= set(items_of(self.draft.changes))

    def on_row_list_chosen(self) -> None:
        self.action_toggle_row()

    def action_toggle_row(self) -> None:
        finding, queued = self.current, items_of(self.draft.changes)
        if finding is None or not finding.repair:
            self.say("This has no repair that could be queued.")
            return
        repair = items_of(finding.repair)
        rest = [item for item in queued if item not in repair]
        items = rest if self._is_queued(finding) else [*rest, *repair]
        self.edit(lambda changes: with_items(changes, items))

    def action_back(self) -> None:
        if self._repository:
            self.close()
        else:
            super().action_back()

    def action_go(self, tab: str) -> None:
        if self._repository:
            self.close()
        super().action_go(tab)
