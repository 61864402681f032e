"""The terminal side of an apply: progress on standard error, questions, and Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from useflagtui.backend.observer import Observer
from useflagtui.cli.output import print_blocks, print_plain, write
from useflagtui.report.text import STRONG, WARN, Line, Span, labelled, line


def ask(question: str) -> str:
    """Print the question on standard error, and return the answer in lower case."""
    write(f"{question} ", sys.stderr)
    answer = sys.stdin.readline()
    if not answer.endswith("\n") or not sys.stdin.isatty():
        write("\n", sys.stderr)
    return answer.strip().lower()


def agrees(question: str) -> bool:
    """Ask a yes-or-no question, and return True for yes. The default is no."""
    return ask(f"{question} [y/N]") in ("y", "yes")


class TerminalObserver(Observer):
    """An Observer that prints an apply's progress on standard error.

    If `may_ask` is false, it answers no to every question without asking the user.
    """

    def __init__(self, *, may_ask: bool) -> None:
        super().__init__()
        self._may_ask = may_ask
        self._is_asking = False
        self.has_terminal = sys.stdin.isatty() and sys.stderr.isatty()

    def status(self, text: str) -> None:
        self._say(line(Span(f"* {text}", STRONG)))

    def output(self, text: str) -> None:
        with suppress(OSError):
            print_plain(text, sys.stderr)

    def raw_output(self, chunk: bytes) -> None:
        with suppress(OSError):
            sys.stderr.buffer.write(chunk)
            sys.stderr.buffer.flush()

    def waiting_for_merge(self) -> None:
        self.status("waiting for the merge that has begun; a second Ctrl-C would cut it short")

    def _say(self, content: Line) -> None:
        # Output that cannot be written must not stop an apply half-way.
        with suppress(OSError):
            print_blocks([content], sys.stderr)

    def confirm(self, question: str, details: Sequence[str]) -> bool:
        if not self._may_ask:
            return False
        print_blocks([labelled("differs", WARN, detail) for detail in details], sys.stderr)
        self._is_asking = True
        try:
            return agrees(question)
        finally:
            self._is_asking = False

    @contextmanager
    def cancelled_by_signals(self) -> Iterator[None]:
        """Make SIGINT, SIGTERM and SIGHUP cancel the apply while this context is active.

        The apply then stops at the next safe point, and not in the middle of a write. A further
        Ctrl-C, or a second SIGTERM, also ends a merge that has begun. A hang-up never does.
        """
        received: set[int] = set()

        def cancel(number: int, frame: object) -> None:
            if (received and number == signal.SIGINT) or number in received & {signal.SIGTERM}:
                self.force.set()
            received.add(number)
            self.cancel.set()
            if self._is_asking:
                raise KeyboardInterrupt

        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if is_main else ()
        # If SIGHUP is ignored, as under nohup, it must stay ignored.
        heeded = [n for n in numbers if n != signal.SIGHUP or signal.getsignal(n) != signal.SIG_IGN]
        earlier = {number: signal.signal(number, cancel) for number in heeded}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
