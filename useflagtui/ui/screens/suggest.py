"""The Suggest screen."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.changes import RuntimeMark
from useflagtui.queries.suggestions import Suggestion, find_suggestions
from useflagtui.report import listings
from useflagtui.report.text import DIM, Line, Span, Table, line
from useflagtui.system.system import System
from useflagtui.ui.screens.listing import QueueingScreen


class SuggestScreen(QueueingScreen[Suggestion]):
    """A list of the flags that seem to be runtime-only, with the evidence for each."""

    NOTHING = listings.NO_SUGGESTIONS

    def read(self, system: System) -> Sequence[Suggestion]:
        return find_suggestions(system)

    def tabulate(self, items: Sequence[Suggestion]) -> Table:
        return listings.suggestion_table(items)

    def caption(self) -> str:
        return f"Suggested runtime flags: {len(self.items)}, longest build first"

    def queued_as(self, item: Suggestion) -> RuntimeMark:
        return item.mark

    def describe(self, item: Suggestion) -> Iterator[Line]:
        yield from (line("- ", fact, indent=2) for fact in item.evidence)
        yield line(Span(f"{self.key_for('toggle')} queues its line for package.use.runtime.", DIM))
