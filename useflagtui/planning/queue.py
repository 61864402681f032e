"""The queue as the user edits it: toggles, undo and redo."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange, Removal, RuntimeMark

if TYPE_CHECKING:
    from useflagtui.planning.flag_index import GlobalFlag
    from useflagtui.planning.package_view import PackageView

T = TypeVar("T")
Item = FlagChange | GlobalChange | RuntimeMark | Removal | str


class RefusedError(UseflagtuiError):
    """A toggle that cannot be made. The message says why, and what to do instead."""


class Queue:
    def __init__(self, changes: Changes | None = None) -> None:
        self.changes = Changes() if changes is None else changes
        self._past: list[Changes] = []
        self._future: list[Changes] = []

    def set(self, changes: Changes) -> None:
        if changes != self.changes:
            self._past.append(self.changes)
            self._future.clear()
            self.changes = changes

    def undo(self) -> bool:
        return self._move(self._past, self._future)

    def redo(self) -> bool:
        return self._move(self._future, self._past)

    def _move(self, source: list[Changes], target: list[Changes]) -> bool:
        if not source:
            return False
        target.append(self.changes)
        self.changes = source.pop()
        return True


def _refuse_locked(name: str, locked: str | None, origin: str | None, file: str) -> None:
    if locked:
        kind = "mask" if locked == "masked" else "force"
        way = f"To overrule that, put -{name} in /etc/portage/profile/{file}.{kind}."
        raise RefusedError(f"{name} is {locked} by {origin}. {way}")


def toggle_flag(changes: Changes, view: "PackageView", name: str) -> Changes:
    flag, cpv = view.flags[name], view.package.cpv
    _refuse_locked(name, flag.locked, flag.origin, "package.use")
    wanted = name not in view.requested(changes)
    if wanted == (name in view.state.enabled):
        return changes.without_flag(cpv, name)
    return changes.with_flags([FlagChange(cpv, name, wanted)])


def reset_flag(changes: Changes, view: "PackageView", name: str) -> Changes:
    flag, cpv = view.flags[name], view.package.cpv
    if flag.has_own_entry:
        return changes.with_flags([FlagChange(cpv, name, None)])
    if name not in changes.of(cpv):
        raise RefusedError(f"{name} is at its default already: this package has no entry for it.")
    return changes.without_flag(cpv, name)


def toggle_global(changes: Changes, flag: "GlobalFlag") -> Changes:
    """A flag that nothing sets globally goes through on, off, and back to unset."""
    _refuse_locked(flag.name, flag.locked, flag.origin, "use")
    queued = dict(changes.global_flags)
    if flag.name not in queued:
        now = len(flag.on) > len(flag.off) if flag.enabled is None else flag.enabled
        return changes.with_global(GlobalChange(flag.name, not now))
    if flag.enabled is None and queued[flag.name] == (len(flag.on) <= len(flag.off)):
        return changes.with_global(GlobalChange(flag.name, not queued[flag.name]))
    return changes.without_global(flag.name)


def reset_global(changes: Changes, flag: "GlobalFlag") -> Changes:
    if flag.is_users:
        return changes.with_global(GlobalChange(flag.name, None))
    if flag.name not in dict(changes.global_flags):
        raise RefusedError(f"{flag.name} is at its default already: you do not set it globally.")
    return changes.without_global(flag.name)


def items_of(changes: Changes) -> list[Item]:
    return [
        *changes.global_flags,
        *changes.flags,
        *changes.pending,
        *changes.runtime_marks,
        *changes.removals,
    ]


def toggle_item(changes: Changes, item: Item) -> Changes:
    """Queue an item, or take it out if it is queued. A string is a pending package."""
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
