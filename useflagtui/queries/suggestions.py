"""The search of the whole system for flags that seem to have an effect only at run time."""

from typing import NamedTuple

from useflagtui.planning.changes import RuntimeMark
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Suggestion(NamedTuple):
    """A flag that could be marked as a runtime flag, with the evidence for that.

    `seconds` is the duration of the package's last build, if it is known.
    """

    entry: Installed
    flag: str
    seconds: int | None
    evidence: list[str]

    @property
    def mark(self) -> RuntimeMark:
        """The queue item that accepts this suggestion."""
        return RuntimeMark(self.entry.cpv, self.flag)


def find_suggestions(system: System) -> list[Suggestion]:
    """Return the suggestions for all installed packages, the longest build time first."""
    found = [
        Suggestion(
            entry, flag, system.build_times.get(entry.name), system.runtime(entry).evidence(flag)
        )
        for entry in system.vdb.entries
        if entry.iuse
        for flag in sorted(system.runtime(entry).suggested)
    ]
    return sorted(found, key=lambda s: 1 if s.seconds is None else -s.seconds)
