"""The queue as the user edits it, with toggles, undo and redo."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from useflagtui.planning.changes import Changes, FlagChange, GlobalChange, Removal, RuntimeMark

T = TypeVar("T")
QueueItem = FlagChange | GlobalChange | RuntimeMark | Removal | str


class Queue:
    """The current changes, with their earlier and later values for undo and redo."""

    def __init__(self, changes: Changes | None = None) -> None:
        self.changes = Changes() if changes is None else changes
        self._past: list[Changes] = []
        self._future: list[Changes] = []

    def set(self, changes: Changes) -> None:
        """Replace the changes. If they differ, this can be undone, and it clears the redo list."""
        if changes != self.changes:
            self._past.append(self.changes)
            self._future.clear()
            self.changes = changes

    def undo(self) -> bool:
        """Go back to the previous changes, and return whether there were any."""
        return self._move(self._past, self._future)

    def redo(self) -> bool:
        """Restore the changes that were last undone, and return whether there were any."""
        return self._move(self._future, self._past)

    def _move(self, source: list[Changes], target: list[Changes]) -> bool:
        if not source:
            return False
        target.append(self.changes)
        self.changes = source.pop()
        return True


def items_of(changes: Changes) -> list[QueueItem]:
    """Return all the queued items as one list. A string is a pending package."""
    return [
        *changes.global_flags,
        *changes.flags,
        *changes.pending,
        *changes.runtime_marks,
        *changes.removals,
    ]


def with_items(changes: Changes, items: Iterable[QueueItem]) -> Changes:
    """Return the changes with exactly these items. A later change of a flag replaces an earlier."""
    listed = list(dict.fromkeys(items))
    global_flags = {item.flag: item for item in listed if isinstance(item, GlobalChange)}
    return replace(
        changes,
        flags=(),
        global_flags=tuple(global_flags.values()),
        runtime_marks=tuple(item for item in listed if isinstance(item, RuntimeMark)),
        removals=tuple(item for item in listed if isinstance(item, Removal)),
        pending=tuple(item for item in listed if isinstance(item, str)),
    ).with_flags(item for item in listed if isinstance(item, FlagChange))


def combined(older: Changes, newer: Changes) -> Changes:
    """Return one queue with the items of both. Where they disagree, `newer` wins."""
    return with_items(older or newer, (*items_of(older), *items_of(newer)))


def toggle_item(changes: Changes, item: QueueItem) -> Changes:
    """Return the changes with an item added, or removed if it is already queued.

    A string is a pending package.
    """
    if isinstance(item, FlagChange):
        return replace(changes, flags=_toggled(changes.flags, item))
    if isinstance(item, GlobalChange):
        return replace(changes, global_flags=_toggled(changes.global_flags, item))
    if isinstance(item, RuntimeMark):
        return replace(changes, runtime_marks=_toggled(changes.runtime_marks, item))
    if isinstance(item, Removal):
        return replace(changes, removals=_toggled(changes.removals, item))
    return replace(changes, pending=_toggled(changes.pending, item))


def _toggled(items: tuple[T, ...], item: T) -> tuple[T, ...]:
    return tuple(other for other in items if other != item) if item in items else (*items, item)
