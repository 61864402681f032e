"""What an attempt at resolving has to tell the user."""

from collections.abc import Collection, Iterable


class Findings:
    """Sentences for the plan. Each is kept once, in the order in which it was first reported."""

    def __init__(self, breaks: Iterable[str] = ()) -> None:
        self._problems: dict[str, None] = {}
        self._breaks = dict.fromkeys(breaks)
        self._unknown: dict[str, None] = {}
        self._notes: dict[str, None] = {}

    @property
    def problems(self) -> Collection[str]:
        """What blocks the plan."""
        return self._problems

    @property
    def breaks(self) -> Collection[str]:
        """What installed packages would lose if the needed flags were not changed."""
        return self._breaks

    @property
    def unknown(self) -> Collection[str]:
        """What could not be found out."""
        return self._unknown

    @property
    def notes(self) -> Collection[str]:
        """What the user should know, although it blocks nothing."""
        return self._notes

    def report_problem(self, sentence: str) -> None:
        self._problems[sentence] = None

    def report_break(self, sentence: str) -> None:
        self._breaks[sentence] = None

    def report_unknown(self, sentence: str) -> None:
        self._unknown[sentence] = None

    def report_note(self, sentence: str) -> None:
        self._notes[sentence] = None
