"""The messages that an attempt of the resolver collects for the user."""

from collections.abc import Collection, Iterable


class Findings:
    """The messages for the plan. Each is kept once, in the order in which it was reported."""

    def __init__(self, breaks: Iterable[str] = ()) -> None:
        self._problems: dict[str, None] = {}
        self._breaks = dict.fromkeys(breaks)
        self._unknown: dict[str, None] = {}
        self._notes: dict[str, None] = {}

    @property
    def problems(self) -> Collection[str]:
        """The problems that block the plan."""
        return self._problems

    @property
    def breaks(self) -> Collection[str]:
        """The dependencies that installed packages would lose without the needed flag changes."""
        return self._breaks

    @property
    def unknown(self) -> Collection[str]:
        """The things that could not be found out."""
        return self._unknown

    @property
    def notes(self) -> Collection[str]:
        """The things that the user should know, although they block nothing."""
        return self._notes

    def report_problem(self, sentence: str) -> None:
        self._problems[sentence] = None

    def report_break(self, sentence: str) -> None:
        self._breaks[sentence] = None

    def report_unknown(self, sentence: str) -> None:
        self._unknown[sentence] = None

    def report_note(self, sentence: str) -> None:
        self._notes[sentence] = None
