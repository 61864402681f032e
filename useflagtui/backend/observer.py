"""How an apply reports to whoever started it."""

import threading
from collections.abc import Sequence

from useflagtui.errors import UseflagtuiError


class CancelledError(UseflagtuiError):
    def __init__(self) -> None:
        super().__init__("cancelled")


class Observer:
    """Hears nothing and agrees to nothing; the console and the command line extend it."""

    def __init__(self) -> None:
        self.cancel = threading.Event()

    def status(self, text: str) -> None:
        """What is being done now."""

    def progress(self, done: int, total: int) -> None:
        """How many packages are switched or built."""

    def output(self, text: str) -> None:
        """One line from emerge."""

    def confirm(self, question: str, details: Sequence[str]) -> bool:
        return False

    def check_cancelled(self) -> None:
        if self.cancel.is_set():
            raise CancelledError
