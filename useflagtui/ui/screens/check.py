"""The Check screen."""

from collections.abc import Iterator, Sequence

from useflagtui.queries.checking.finding import Finding
from useflagtui.queries.checking.installed import check_installed
from useflagtui.queries.checking.repository import check_repository
from useflagtui.report import listings
from useflagtui.report.text import STRONG, Line, Span, Table, line
from useflagtui.system.system import System
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.screens.listing import ListingScreen


class CheckScreen(ListingScreen[Finding]):
    """A list of the faults in the installed system, or in the named repository."""

    NOTHING = listings.NO_FINDINGS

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

    def action_back(self) -> None:
        if self._repository:
            self.close()
        else:
            super().action_back()

    def action_go(self, tab: str) -> None:
        if self._repository:
            self.close()
        super().action_go(tab)
