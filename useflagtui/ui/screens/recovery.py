"""The dialog that offers the ways out of an interrupted apply, and the screen that takes one."""

from collections.abc import Callable
from functools import partial

from useflagtui.backend.backend import Backend
from useflagtui.backend.journal.record import Record
from useflagtui.backend.observer import Observer
from useflagtui.report import listings
from useflagtui.report.text import Line, line
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.screens.progress import ProgressScreen

Way = Callable[[Backend, Observer], Record]
_TITLE = "An apply was interrupted"


class RecoveryScreen(ProgressScreen):
    """The screen that finishes an interrupted apply or rolls it back, or takes another `way`."""

    def __init__(self, *, finish: bool, way: Way | None = None) -> None:
        super().__init__()
        self._way = way or partial(Backend.recover, finish=finish)

    def work(self) -> Record:
        return self._way(self.session.backend, self.observer)


def offer_recovery(screen: BaseScreen) -> None:
    """Show the interrupted apply in a dialog, with what can be done about it."""
    backend = screen.session.backend

    def read() -> tuple[Record, list[Line]] | None:
        record = backend.interrupted()
        return (
            (record, list(listings.interruption_lines(backend.open(), record))) if record else None
        )

    def offer(found: tuple[Record, list[Line]] | None) -> None:
        if found is None:
            screen.say("No apply is waiting to be recovered.")
        elif why := backend.why_cannot_write():
            advice = line(f"It cannot be recovered here ({why}). Run `useflagtui recover` as root.")
            screen.tell(_TITLE, [*found[1], Line(), advice])
        else:
            screen.choose(_TITLE, found[1], _choices(screen, found[0]))

    screen.console.background.run("recover", read, offer, screen.complain)


def _choices(screen: BaseScreen, record: Record) -> dict[str, Callable[[], object] | None]:
    def opener(finish: bool, way: Way | None = None) -> Callable[[], object]:
        return lambda: screen.app.push_screen(RecoveryScreen(finish=finish, way=way))

    excepting = {
        "Except the failed package in package.use, and go on": opener(
            True, Backend.recover_except_failed
        )
    }
    return {
        "Finish it: try the rest again": opener(True),
        "Roll it back (merged packages stay)": opener(False),
        **(excepting if record.failed else {}),
        "Keep what is done, and close it": opener(True, Backend.recover_keeping),
        f"Decide later ({screen.key_for('recover')})": None,
    }
