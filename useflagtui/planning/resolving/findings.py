"""What an attempt of the resolver collects for the plan: obstacles, and things to know."""

from collections.abc import Collection

from useflagtui.planning.obstacles import BLOCKED, Obstacle


class Findings:
    """Each finding is kept once, in the order in which it was reported."""

    def __init__(self) -> None:
        self._blocked_by: dict[object, Obstacle] = {}
        self._offered_builds: dict[object, Obstacle] = {}
        self._unknown: dict[str, None] = {}
        self._notes: dict[str, None] = {}

    @property
    def blocked_by(self) -> Collection[Obstacle]:
        """The obstacles that the attempt has found no way around."""
        return self._blocked_by.values()

    @property
    def offered_builds(self) -> Collection[Obstacle]:
        """The builds that emerge would not think of, which the user must still accept."""
        return self._offered_builds.values()

    @property
    def unknown(self) -> Collection[str]:
        """The things that could not be found out."""
        return self._unknown

    @property
    def notes(self) -> Collection[str]:
        """The things that the user should know, although they block nothing."""
        return self._notes

    def report(self, obstacle: Obstacle) -> None:
        table = self._blocked_by if obstacle.verdict == BLOCKED else self._offered_builds
        table.setdefault(obstacle.key, obstacle)

    def report_unknown(self, sentence: str) -> None:
        self._unknown[sentence] = None

    def report_note(self, sentence: str) -> None:
        self._notes[sentence] = None
