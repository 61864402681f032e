"""The line that says how the machine stands. It is worked out in the background."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from useflagtui.errors import UseflagtuiError
from useflagtui.report.text import DIM, STRONG, WARN, Span, line
from useflagtui.system.system import System
from useflagtui.ui.background import Background, Finished, stop_if_superseded
from useflagtui.ui.widgets.bars import Bar, BarItem, width_of

if TYPE_CHECKING:
    from useflagtui.backend.status import Status

_FIRST_PAUSE, _PAUSE = 0.3, 0.03


class StatusBar(Bar):
    """The parts of the status, each with the key of the screen that says more."""

    def __init__(self, key_for: Callable[[str], str], must_wait: Callable[[], bool]) -> None:
        """While `must_wait` is true, the work pauses for something that the user waits for."""
        super().__init__(self._status_items)
        self._key_for, self._must_wait = key_for, must_wait
        self._background = Background(self)
        self._status: Status | None = None
        self._error = ""
        self._system: System | None = None

    @property
    def is_busy(self) -> bool:
        return self._system is None or self._background.is_busy

    def follow(self, system: System) -> None:
        """Work out the status of a system, unless that is done or under way."""
        if system is self._system:
            return
        self._system, self._status, self._error = system, None, ""

        def work() -> None:
            time.sleep(_FIRST_PAUSE)
            self._checkpoint()
            from useflagtui.backend.status import work_out_status

            for status in work_out_status(system, self._checkpoint):
                self.app.post_message(Finished(partial(self._show, system, status)))

        self._background.run("status", work, lambda _: self.repaint(), self._fail)

    def _checkpoint(self) -> None:
        stop_if_superseded()
        while self._must_wait():
            time.sleep(_PAUSE)
            stop_if_superseded()

    def _show(self, system: System, status: "Status") -> None:
        if system is self._system and self.is_attached:
            self._status = status
            self.repaint()

    def _fail(self, error: UseflagtuiError) -> None:
        self._error = str(error)
        self.repaint()

    def _status_items(self) -> tuple[list[BarItem], list[BarItem]]:
        if self._status is None:
            words = Span(self._error, WARN) if self._error else Span("Looking at the machine…", DIM)
            return [BarItem(line(" ", words))], []
        from useflagtui.report.status import describe_good_status, status_parts

        long, short = [], []
        for part in status_parts(self._status):
            action = f"go_{part.screen}"
            key = line(Span(" (", DIM), Span(self._key_for(action), STRONG), Span(") ", DIM))
            long.append(BarItem(line(" ", Span(part.words, part.role), key), action))
            short.append(BarItem(line(" ", Span(part.short, part.role), key), action))
        items = long if width_of(long) < self.size.width else short
        if self._error:
            items.append(BarItem(line(Span(f" not all is known: {self._error}", WARN))))
        elif self.is_busy:
            items.append(BarItem(line(Span(" …", DIM))))
        return items or [BarItem(line(" ", Span(describe_good_status(self._status), DIM)))], []
