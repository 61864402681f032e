"""The Tidy screen."""

from collections.abc import Iterator, Sequence

from useflagtui.queries.tidy import find_stale
from useflagtui.queries.tidying.stale import Stale
from useflagtui.queueing.queue import QueueItem
from useflagtui.report import listings
from useflagtui.report.text import DIM, STRONG, WARN, Line, Span, Table, labelled, line
from useflagtui.system.system import System
from useflagtui.ui.screens.listing import QueueingScreen


class TidyScreen(QueueingScreen[Stale]):
    """A list of stale package.use entries, such as those that do nothing, to queue for removal."""

    NOTHING = listings.NOTHING_STALE

    def read(self, system: System) -> Sequence[Stale]:
        return sorted(find_stale(system), key=lambda stale: (stale.is_deep, bool(stale.effects)))

    def tabulate(self, items: Sequence[Stale]) -> Table:
        return listings.stale_table(items)

    def caption(self) -> str:
        deep = sum(item.is_deep for item in self.items)
        if deep and deep == len(self.items):
            return f"Stale lines outside package.use: {deep}"
        more = f", and {deep} more" if deep else ""
        return f"Stale package.use entries: {len(self.items) - deep}{more}"

    def section(self, item: Stale) -> str:
        title = "Removing these would change flags" if item.effects else "These do nothing"
        return f"{title} (make.conf, keywords, licences, old reasons)" if item.is_deep else title

    def queued_as(self, item: Stale) -> QueueItem:
        return item.repair or item.removal

    def is_safe(self, item: Stale) -> bool:
        return not item.effects and not item.is_deep

    def describe(self, item: Stale) -> Iterator[Line]:
        path, number, atom, word, _ = item.removal
        yield line(Span(f"{atom} {word}".strip(), STRONG), Span(f"  {path}:{number}", DIM))
        yield line(item.reason)
        yield from (labelled("changes", WARN, effect) for effect in item.effects)
