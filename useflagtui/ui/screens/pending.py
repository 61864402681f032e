"""The Pending screen: what differs from the configuration, and the next world update."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

from textual.binding import BindingType

from useflagtui.planning.changes import FlagChange, signed
from useflagtui.planning.flag_news import CHANGED, GONE, FlagNews, flag_news
from useflagtui.planning.plan import OK, REBUILD, Plan, Step
from useflagtui.queries.next_update import next_update
from useflagtui.queries.pending import Pending, find_pending
from useflagtui.queueing.queue import QueueItem, toggle_item
from useflagtui.report import listings, text
from useflagtui.report.obstacles import obstacle_lines
from useflagtui.report.text import DIM, QUEUED, WARN, Line, Part, Span, Table, line
from useflagtui.report.world_update import describe_update, kind_of, news_word
from useflagtui.system.system import System
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.keys import bindings
from useflagtui.ui.screens.listing import QueueingScreen

_ONLY_PREPARES = "The queue now prepares for the world update, and builds nothing."
_UPDATE_WOULD_STOP = "The world update would stop. The reasons are below the pending packages."
# A Line is something that stands in the way of the update.
PendingRow = Pending | Line | FlagNews | Step


class PendingScreen(QueueingScreen[PendingRow]):
    """The packages that differ from the configuration, and what a world update would bring."""

    NAMES = ("fix", "update", *QueueingScreen.NAMES)
    IN_KEY_BAR = ("toggle", "toggle_all", "fix", "update", "undo", "review", "back")
    BINDINGS: ClassVar[list[BindingType]] = bindings("fix", "update")
    NOTHING = listings.NOTHING_PENDING

    def read(self, system: System) -> Sequence[PendingRow]:
        return find_pending(system)

    def load(self) -> None:
        self.background.cancel("update")
        self._update: Plan | None = None
        super().load()

    def after_reading(self) -> None:
        """Add the world update, which takes longer, below the rows that are already there."""
        system, pending = self.system, list(self.items)

        def work() -> tuple[Plan, list[PendingRow]]:
            plan = next_update(system, lambda _: stop_if_superseded())
            # A changed flag of the same version is among the pending rows already.
            news = [
                item
                for step in plan.world_update
                for item in flag_news(system, step)
                if item.kind != CHANGED or kind_of(step) != REBUILD
            ]
            return plan, [*pending, *obstacle_lines(plan), *news, *plan.world_update]

        def show(result: tuple[Plan, list[PendingRow]]) -> None:
            self._update = result[0]
            self.fill(result[1])
            if pending and result[0].verdict != OK:
                self.say(_UPDATE_WOULD_STOP, WARN)

        self.background.run("update", work, show, self.complain)

    def tabulate(self, items: Sequence[PendingRow]) -> Table:
        return Table(listings.pending_table([]).columns, [self._cells_of(item) for item in items])

    def _cells_of(self, item: PendingRow) -> Sequence[Part]:
        if isinstance(item, Pending):
            return listings.pending_table([item]).rows[0]
        if isinstance(item, Line):
            label, rest = item.spans[0], line(*item.spans[1:])
            return Span(label.text.strip(), label.role), rest, "", ""
        if isinstance(item, FlagNews):
            about = Span(f"  {item.description}", DIM)
            flag = line(Span(news_word(item), QUEUED), about)
            return Span(f"{item.kind} flag", WARN), item.package.name, flag, ""
        flags = " ".join(signed(flag, on) for flag, on in item.flipped.items())
        seconds = self.system.build_times.get(item.package.name)
        last_build = "" if seconds is None else text.duration(seconds)
        return kind_of(item), item.package.cpv, Span(flags, QUEUED), last_build

    def caption(self) -> str:
        pending = [item for item in self.items if isinstance(item, Pending)]
        title = f"Pending: {listings.pending_summary(pending) if pending else 'nothing'}"
        if self._update and self._update.world_update:
            state = "" if self._update.verdict == OK else ", stopped"
            title += f"; update: {len(self._update.world_update)}{state}"
        return title

    def section(self, item: PendingRow) -> str:
        if isinstance(item, Pending):
            return ""
        if isinstance(item, Line):
            return f"In the way of the world update ({self.key_for('fix')} fixes)"
        if isinstance(item, FlagNews):
            return "Flags that the world update brings"
        steps = self._update.world_update if self._update else ()
        return f"emerge -uDN @world would merge {describe_update(steps)}"

    def queued_as(self, item: PendingRow) -> QueueItem:
        if isinstance(item, FlagNews) and item.kind != GONE:
            return FlagChange(item.package.cpv, item.flag, not item.enabled)
        return item.entry.cpv if isinstance(item, Pending) else ""

    def is_safe(self, item: PendingRow) -> bool:
        return isinstance(item, Pending)

    def box(self, item: PendingRow | None) -> Span:
        return super().box(item if item is not None and self.queued_as(item) else None)

    def action_toggle_row(self) -> None:
        item = self.current
        if isinstance(item, Pending):
            super().action_toggle_row()
        elif item is not None and (change := self.queued_as(item)):
            toggled = replace(toggle_item(self.draft.changes, change), update=False)
            self.edit(lambda _: replace(toggled, update=bool(toggled)))
            self.say(_ONLY_PREPARES * bool(toggled))

    def action_fix(self) -> None:
        if self._update and self._update.verdict != OK and not self.draft.changes.pending:
            self.fix(replace(self.draft.changes, update=True))
        else:
            super().action_fix()

    def describe(self, item: PendingRow) -> Iterator[Line]:
        if isinstance(item, Line):
            yield item
        elif isinstance(item, FlagNews):
            yield line(Span(news_word(item), QUEUED), f" is {item.kind} for {item.package.name}")
            yield line(item.description or Span("It has no description.", DIM))
            if item.kind != GONE:
                state = text.on_off(not item.enabled)
                yield line(
                    Span(f"{self.key_for('toggle')} turns it {state} before the build.", DIM)
                )
        elif isinstance(item, Step):
            yield line(item.package.cpv, f" replaces {item.replaces}" if item.replaces else "")
            yield line(Span(f"for {' > '.join(item.chain)}", DIM))
        else:
            yield from self._describe_pending(item)

    def _describe_pending(self, item: Pending) -> Iterator[Line]:
        for flag, enabled in item.flags.items():
            origin = Span(f"  by {text.short_origin(item.origins[flag])}", DIM)
            yield line(Span(signed(flag, enabled), QUEUED), origin, indent=2)
        if item.note:
            yield line(Span(item.note, WARN))
        later = f"In the review, {self.key_for('no_rebuild')} leaves the rebuilds for later."
        yield line(Span(later, DIM))
