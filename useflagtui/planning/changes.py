"""What the user asks for. Immutable, so that undo in the queue is a list of old values."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple


class FlagChange(NamedTuple):
    package: str  # category/name-version
    flag: str
    enabled: bool | None  # None returns the flag to its default
    needed_by: str = ""

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)


class GlobalChange(NamedTuple):
    flag: str
    enabled: bool | None

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)


class RuntimeMark(NamedTuple):
    """An accepted suggestion, to be written to package.use.runtime."""

    package: str
    flag: str


class Removal(NamedTuple):
    """A word to take out of package.use, or with no word a whole entry."""

    path: str
    line: int
    atom: str
    word: str = ""
    position: int = 0


class FileEdit(NamedTuple):
    file: str  # the real path
    before: bytes | None  # None: no such file
    after: bytes | None


class Undo(NamedTuple):
    number: int  # in the history
    edits: tuple[FileEdit, ...]
    switches: tuple[FlagChange, ...] = ()  # to switch back although the configuration stays


@dataclass(frozen=True)
class Changes:
    flags: tuple[FlagChange, ...] = ()
    global_flags: tuple[GlobalChange, ...] = ()
    runtime_marks: tuple[RuntimeMark, ...] = ()
    removals: tuple[Removal, ...] = ()
    pending: tuple[str, ...] = ()  # packages to bring to their configured flags
    undo: Undo | None = None
    no_rebuild: bool = False
    no_switch: bool = False
    reason: str = ""

    def __len__(self) -> int:
        lists = (self.flags, self.global_flags, self.runtime_marks, self.removals, self.pending)
        return sum(map(len, lists)) + bool(self.undo)

    @property
    def packages(self) -> list[str]:
        return list(dict.fromkeys((*(change.package for change in self.flags), *self.pending)))

    def of(self, package: str) -> dict[str, FlagChange]:
        return {change.flag: change for change in self.flags if change.package == package}

    def with_flags(self, changes: Iterable[FlagChange]) -> "Changes":
        merged = {(change.package, change.flag): change for change in (*self.flags, *changes)}
        return replace(self, flags=tuple(merged.values()))

    def without_flag(self, package: str, flag: str) -> "Changes":
        return replace(self, flags=tuple(c for c in self.flags if c[:2] != (package, flag)))

    def with_global(self, change: GlobalChange) -> "Changes":
        return replace(self, global_flags=(*self.without_global(change.flag).global_flags, change))

    def without_global(self, flag: str) -> "Changes":
        return replace(self, global_flags=tuple(c for c in self.global_flags if c.flag != flag))

    def summary(self) -> list[str]:
        """One line for each thing asked."""
        if self.undo:
            return [f"undo {self.undo.number}"]
        lines = [f"global {' '.join(map(str, self.global_flags))}"] * bool(self.global_flags)
        for package in self.packages:
            lines.append(
                f"{package} {' '.join(map(str, self.of(package).values())) or 'as configured'}"
            )
        lines += [f"{package} {flag} as a runtime flag" for package, flag in self.runtime_marks]
        return lines + [f"remove {r.atom} {r.word}".strip() for r in self.removals]

    def marked(self, package: str) -> frozenset[str]:
        return frozenset(mark.flag for mark in self.runtime_marks if mark.package == package)


def signed(flag: str, enabled: bool | None) -> str:
    return f"{flag} (default)" if enabled is None else f"{'+' if enabled else '-'}{flag}"
