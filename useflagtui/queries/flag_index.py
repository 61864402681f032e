"""The index of all flags on the system, with their global states and their packages."""

from collections.abc import Collection
from typing import NamedTuple

from useflagtui.errors import InputError, near_matches
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class GlobalFlag(NamedTuple):
    """The global state of one flag, and the installed packages that have it `on` or `off`."""

    name: str
    # None means that nothing sets it globally, so the IUSE of each package decides.
    enabled: bool | None
    locked: str | None
    origin: str | None
    is_users: bool  # This is true if make.conf or a `*/*` line names the flag.
    description: str
    group: str
    on: tuple[Installed, ...]
    off: tuple[Installed, ...]

    @property
    def toggled(self) -> bool:
        """The state after a toggle. For an unset flag, the opposite of what most packages have."""
        return len(self.on) <= len(self.off) if self.enabled is None else not self.enabled


def index_flags(system: System) -> dict[str, GlobalFlag]:
    """Return all known flags, keyed by name and sorted by USE_EXPAND group and name.

    These are the flags of installed packages, those that the repositories describe, and those that
    the user sets globally.
    """
    descriptions = system.descriptions
    installed = (flag for entry in system.vdb.entries for flag in entry.iuse)
    known = {*descriptions.general, *descriptions.local, *installed, *_set_by_user(system)}
    return describe_flags(system, known)


def describe_flags(system: System, flags: Collection[str]) -> dict[str, GlobalFlag]:
    """Return these flags as `index_flags` does, whether they are known or not."""
    holders: dict[str, list[Installed]] = {flag: [] for flag in flags}
    for entry in system.vdb.entries:
        for flag in entry.iuse & holders.keys():
            holders[flag].append(entry)
    config, descriptions, users = system.config, system.descriptions, _set_by_user(system)
    state = config.evaluate(None, frozenset(holders)) if config else None
    index = {}
    for group, _, flag in sorted((system.group_of(flag), flag.lower(), flag) for flag in holders):
        entries = holders[flag]
        setting = state.deciding(flag) if state else None
        texts = ((entry.name, descriptions.of(entry, flag)) for entry in entries)
        local = (f"{name.partition('/')[2]}: {text}" for name, text in texts if text)
        description = descriptions.general.get(flag) or next(local, "")
        index[flag] = GlobalFlag(
            name=flag,
            enabled=flag in state.enabled if state and setting else None,
            locked=state.lock_kind(flag) if state else None,
            origin=str(setting.origin) if setting else None,
            is_users=flag in users,
            description=description or descriptions.local.get(flag, ""),
            group=group,
            on=tuple(entry for entry in entries if flag in entry.use),
            off=tuple(entry for entry in entries if flag not in entry.use),
        )
    return index


def _set_by_user(system: System) -> set[str]:
    settings = system.config.global_layer.settings if system.config else ()
    return {setting.flag for setting in settings if not setting.is_wildcard}


def check_global_flag(system: System, flag: str) -> None:
    """Raise InputError, which names similar flags, if the flag is not in the index."""
    is_installed = any(flag in entry.iuse for entry in system.vdb.entries)
    if not is_installed and flag not in (known := index_flags(system)):
        raise InputError(f"no installed package has a flag {flag}{near_matches(flag, known)}")
