"""The queue as the user edits it, with toggles, undo and redo."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from useflagtui.planning.changes import (
    ITEM_FIELDS,
    Changes,
    FeatureChange,
    FlagChange,
    GlobalChange,
    Merge,
    ProfileChange,
    Removal,
    RuntimeMark,
    Target,
    Unlock,
    UseLine,
)

QueueItem = (
    FlagChange
    | GlobalChange
    | UseLine
    | Target
    | Merge
    | Unlock
    | FeatureChange
    | RuntimeMark
    | Removal
    | ProfileChange
    | str
)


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
    return [item for name in ITEM_FIELDS.values() for item in getattr(changes, name)]


def with_items(changes: Changes, items: Iterable[QueueItem]) -> Changes:
    """Return the changes with exactly these items. A later change of a flag replaces an earlier."""
    fields: dict[str, Any] = {name: {} for name in ITEM_FIELDS.values()}
    for item in items:
        fields[ITEM_FIELDS[type(item)]][_key_of(item)] = item
    fields = {name: tuple(kept.values()) for name, kept in fields.items()}
    return replace(changes, **fields)


def _key_of(item: QueueItem) -> object:
    """Return what a queue holds only one item for."""
    if isinstance(item, FlagChange):
        return item.key
    if isinstance(item, GlobalChange):
        return item.flag
    return ProfileChange if isinstance(item, ProfileChange) else item


def combined(older: Changes, newer: Changes) -> Changes:
    """Return one queue with the items of both. Where they disagree, `newer` wins."""
    return with_items(older or newer, (*items_of(older), *items_of(newer)))


def toggle_item(changes: Changes, item: QueueItem) -> Changes:
    """Return the changes with an item added, or removed if it is already queued.

    A string is a pending package.
    """
    name = ITEM_FIELDS[type(item)]
    items = getattr(changes, name)
    toggled: Any = (
        tuple(other for other in items if other != item) if item in items else (*items, item)
    )
    return replace(changes, **{name: toggled})
