"""Passing an apply's progress and questions from its thread to the screen."""

import queue
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from useflagtui.backend.observer import Observer
from useflagtui.report.text import STRONG, Line, Span, line
from useflagtui.ui.build_clock import BuildClock

KEPT_LINES = 5000


class Question(NamedTuple):
    """A yes-or-no question from the apply, whose thread waits for a value in `answer`."""

    text: str
    details: Sequence[str]
    answer: queue.SimpleQueue[bool]


class ApplyObserver(Observer):
    """An Observer that stores an apply's progress, output and questions for the screen.

    The screen collects them at its own pace, so a flood of compiler output cannot overload it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.doing = "checking the plan against the system"
        self.done, self.total = 0, 0
        self.clock = BuildClock()
        self.questions: deque[Question] = deque()
        self._lines: deque[Line] = deque(maxlen=KEPT_LINES)

    def status(self, text: str) -> None:
        self.doing = text
        self._lines.append(line(Span(f"* {text}", STRONG)))

    def progress(self, done: int, total: int) -> None:
        self.done, self.total = done, total

    def expect(self, seconds: Mapping[str, int | None]) -> None:
        self.clock.expect(seconds)

    def output(self, text: str) -> None:
        self.clock.read(text)
        self._lines.append(line(text))
        if text.startswith(">>> Completed ("):
            self.done = min(self.done + 1, self.total)

    def confirm(self, question: str, details: Sequence[str]) -> bool:
        """Wait for the user's answer and return it, or return False if the apply is cancelled."""
        asked = Question(question, details, queue.SimpleQueue())
        self.questions.append(asked)
        while not self.cancel.is_set():
            try:
                return asked.answer.get(timeout=0.1)
            except queue.Empty:
                continue
        return False

    def take_lines(self) -> list[Line]:
        """Remove and return the lines that have arrived since the last call."""
        return [self._lines.popleft() for _ in range(len(self._lines))]
