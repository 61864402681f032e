"""The changes that the user asks for.

They are immutable, so the queue can implement undo as a list of old values.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple


class FlagChange(NamedTuple):
    """A change to one flag of one package.

    `needed_by` names the package that needs the change, if the change was made for one.
    """

    package: str  # category/name-version
    flag: str
    enabled: bool | None  # None resets the flag to its default.
    needed_by: str = ""

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)


class GlobalChange(NamedTuple):
    """A change to one flag for all packages. `enabled=None` removes the user's setting."""

    flag: str
    enabled: bool | None

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)


class RuntimeMark(NamedTuple):
    """A suggested runtime flag that the user accepted, to be written to package.use.runtime."""

    package: str
    flag: str


class Removal(NamedTuple):
    """The removal of one word from a package.use entry, or of the entry if `word` is empty."""

    path: str
    line: int
    atom: str
    word: str = ""
    position: int = 0


class FileEdit(NamedTuple):
    """The content of one file before and after an edit."""

    file: str  # the real path
    before: bytes | None  # None means that the file does not exist.
    after: bytes | None


class Undo(NamedTuple):
    """A request to take back one transaction of the history."""

    number: int  # This is the number of the transaction in the history.
    edits: tuple[FileEdit, ...]
    # These are switched back, although the configuration stays as it is.
    switches: tuple[FlagChange, ...] = ()
    leaves: tuple[str, ...] = ()  # These sentences say what the undo does not revert.


@dataclass(frozen=True)
class Changes:
    """Everything that the user has queued, with the options for planning it."""

    flags: tuple[FlagChange, ...] = ()
    global_flags: tuple[GlobalChange, ...] = ()
    runtime_marks: tuple[RuntimeMark, ...] = ()
    removals: tuple[Removal, ...] = ()
    pending: tuple[str, ...] = ()  # These packages are to get their configured flags.
    undo: Undo | None = None
    no_rebuild: bool = False
    no_switch: bool = False
    reason: str = ""
    # These versions are built whether or not a flag changes. Only a recovery asks for that.
    merges: tuple[str, ...] = ()

    def __len__(self) -> int:
        lists = (self.flags, self.global_flags, self.runtime_marks, self.removals, self.pending)
        return sum(map(len, lists)) + bool(self.undo)

    @property
    def packages(self) -> list[str]:
        """The packages that have flag changes or are pending, each listed once."""
        return list(dict.fromkeys((*(change.package for change in self.flags), *self.pending)))

    def of(self, package: str) -> dict[str, FlagChange]:
        """Return the queued changes of one package (category/name-version), keyed by flag."""
        return {change.flag: change for change in self.flags if change.package == package}

    def with_flags(self, changes: Iterable[FlagChange]) -> "Changes":
        """Return a copy with these changes added. Each replaces an older one of the same flag."""
        merged = {(change.package, change.flag): change for change in (*self.flags, *changes)}
        return replace(self, flags=tuple(merged.values()))

    def without_flag(self, package: str, flag: str) -> "Changes":
        return replace(self, flags=tuple(c for c in self.flags if c[:2] != (package, flag)))

    def with_global(self, change: GlobalChange) -> "Changes":
        return replace(self, global_flags=(*self.without_global(change.flag).global_flags, change))

    def without_global(self, flag: str) -> "Changes":
        return replace(self, global_flags=tuple(c for c in self.global_flags if c.flag != flag))

    def summary(self) -> list[str]:
        """Return one line of text for each thing that the user asked for."""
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
        """Return the flags of a package that are queued to be marked as runtime flags."""
        return frozenset(mark.flag for mark in self.runtime_marks if mark.package == package)


def signed(flag: str, enabled: bool | None) -> str:
    """Return `+flag`, `-flag`, or `flag (default)` if `enabled` is None."""
    return f"{flag} (default)" if enabled is None else f"{'+' if enabled else '-'}{flag}"
