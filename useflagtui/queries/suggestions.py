"""Flags that look runtime-only, over the whole system."""

from typing import NamedTuple

from useflagtui.planning.changes import RuntimeMark
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Suggestion(NamedTuple):
    entry: Installed
    flag: str
    seconds: int | None
    evidence: list[str]

    @property
    def mark(self) -> RuntimeMark:
        return RuntimeMark(self.entry.cpv, self.flag)


def find_suggestions(system: System) -> list[Suggestion]:
    """Longest build first."""
    found = [
        Suggestion(
            entry, flag, system.build_times.get(entry.name), system.runtime(entry).evidence(flag)
        )
        for entry in system.vdb.entries
        if entry.iuse
        for flag in sorted(system.runtime(entry).suggested)
    ]
    return sorted(found, key=lambda s: 1 if s.seconds is None else -s.seconds)
