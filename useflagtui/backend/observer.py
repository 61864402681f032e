"""The interface through which an apply reports its progress and asks questions."""

import threading
from collections.abc import Mapping, Sequence

from useflagtui.errors import UseflagtuiError


class CancelledError(UseflagtuiError):
    """The user cancelled the apply."""

    def __init__(self) -> None:
        super().__init__("cancelled")


class Observer:
    """The receiver of an apply's progress reports and questions.

    This base class ignores all reports and answers no to every question. The console and the
    command line extend it. Set the `cancel` event to stop the apply. A merge that has begun then
    runs to its end, unless `force` is set too.
    """

    has_terminal = False  # Whether a build may read our standard input.

    def __init__(self) -> None:
        self.cancel = threading.Event()
        self.force = threading.Event()

    def status(self, text: str) -> None:
        """Report what the apply is doing now."""

    def progress(self, done: int, total: int) -> None:
        """Report how many packages have been switched or built so far."""

    def expect(self, seconds: Mapping[str, int | None]) -> None:
        """Report the packages that are left to build, each with the time of its last build."""

    def output(self, text: str) -> None:
        """Report one line of emerge's output."""

    def raw_output(self, chunk: bytes) -> None:
        """Show an interactive build's output as it is, since a prompt is no whole line."""

    def waiting_for_merge(self) -> None:
        """Report that the apply is cancelled, and waits for a merge to end."""
        self.status("waiting for the merge that has begun; cancelling again would cut it short")

    def confirm(self, question: str, details: Sequence[str]) -> bool:
        """Ask the user a yes-or-no question, and return True for yes."""
        return False

    def check_cancelled(self) -> None:
        """Raise CancelledError if the `cancel` event is set."""
        if self.cancel.is_set():
            raise CancelledError
