"""The effects on the queued changes of toggling or resetting a flag."""

from typing import TYPE_CHECKING

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange

if TYPE_CHECKING:
    from useflagtui.queries.flag_index import GlobalFlag
    from useflagtui.queries.package_view import PackageView


class RefusedError(UseflagtuiError):
    """The error for a toggle that cannot be made. It says why, and what to do instead."""


def _refuse_locked(name: str, locked: str | None, origin: str | None, file: str) -> None:
    if locked:
        kind = "mask" if locked == "masked" else "force"
        way = f"To overrule that, put -{name} in /etc/portage/profile/{file}.{kind}."
        raise RefusedError(f"{name} is {locked} by {origin}. {way}")


def toggle_flag(changes: Changes, view: "PackageView", name: str) -> Changes:
    """Return the changes with one flag of a package flipped.

    Flipping it back removes the queued change. A masked or forced flag raises RefusedError.
    """
    flag, cpv = view.flags[name], view.package.cpv
    if name not in view.state.stable_masked:  # The plan offers the line that lifts such a mask.
        _refuse_locked(name, flag.locked, flag.origin, "package.use")
    wanted = name not in view.requested(changes)
    if wanted and flag.upcoming == "gone" and not flag.runtime and name not in view.state.enabled:
        raise RefusedError(f"A rebuild gives {view.successor}, which has no flag {name}.")
    if wanted == (name in view.state.enabled):
        return changes.without_flag(cpv, name)
    return changes.with_flags([FlagChange(cpv, name, wanted)])


def reset_flag(changes: Changes, view: "PackageView", name: str) -> Changes:
    """Return the changes with one flag of a package reset to its default.

    Raise RefusedError if the flag has neither a package.use entry nor a queued change.
    """
    flag, cpv = view.flags[name], view.package.cpv
    if flag.has_own_entry:
        return changes.with_flags([FlagChange(cpv, name, None)])
    if name not in changes.of(cpv):
        raise RefusedError(f"{name} is at its default already: this package has no entry for it.")
    return changes.without_flag(cpv, name)


def toggle_global(changes: Changes, flag: "GlobalFlag") -> Changes:
    """Return the changes with a flag flipped globally.

    A flag that nothing sets globally goes through both states and then back to unset. The first is
    the opposite of what most packages have. A masked or forced flag raises RefusedError.
    """
    _refuse_locked(flag.name, flag.locked, flag.origin, "use")
    queued = dict(changes.global_flags)
    if flag.name not in queued:
        return changes.with_global(GlobalChange(flag.name, flag.toggled))
    if flag.enabled is None and queued[flag.name] == flag.toggled:
        return changes.with_global(GlobalChange(flag.name, not queued[flag.name]))
    return changes.without_global(flag.name)


def reset_global(changes: Changes, flag: "GlobalFlag") -> Changes:
    """Return the changes with the user's global setting of a flag removed.

    Raise RefusedError if the flag has neither such a setting nor a queued change.
    """
    if flag.is_users:
        return changes.with_global(GlobalChange(flag.name, None))
    if flag.name not in dict(changes.global_flags):
        raise RefusedError(f"{flag.name} is at its default already: you do not set it globally.")
    return changes.without_global(flag.name)


def match_binary(changes: Changes, view: "PackageView") -> Changes:
    """Return the changes with a package's flags set as in its nearest binary package."""
    near = view.nearest_binary(changes)
    if near is None:
        raise RefusedError(f"There is no binary of {view.package.name} that emerge could take.")
    if not near.changes:
        raise RefusedError(
            f"With these flags there is a binary already, from {near.binary.source}."
        )
    for name in near.changes:
        changes = toggle_flag(changes, view, name)
    return changes
