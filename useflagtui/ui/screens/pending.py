"""The Pending screen."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.changes import signed
from useflagtui.queries.pending import Pending, find_pending
from useflagtui.report import listings
from useflagtui.report.text import DIM, QUEUED, WARN, Line, Span, Table, line
from useflagtui.system.system import System
from useflagtui.ui.screens.listing import QueueingScreen


class PendingScreen(QueueingScreen[Pending]):
    """A list of the packages whose configured flags differ from their installed ones."""

    NOTHING = listings.NOTHING_PENDING

    def read(self, system: System) -> Sequence[Pending]:
        return find_pending(system)

    def tabulate(self, items: Sequence[Pending]) -> Table:
        return listings.pending_table(items)

    def caption(self) -> str:
        return f"Pending: {listings.pending_summary(self.items)}" if self.items else "Pending"

    def queued_as(self, item: Pending) -> str:
        return item.entry.cpv

    def describe(self, item: Pending) -> Iterator[Line]:
        for flag, enabled in item.flags.items():
            yield line(
                Span(signed(flag, enabled), QUEUED),
                Span(f"  by {item.origins[flag]}", DIM),
                indent=2,
            )
        if item.note:
            yield line(Span(item.note, WARN))
        yield line(
            Span(f"In the review, {self.key_for('no_rebuild')} leaves the rebuilds for later.", DIM)
        )
