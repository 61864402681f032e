"""The index of all flags on the system, with their global states and their packages."""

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


def index_flags(system: System) -> dict[str, GlobalFlag]:
    """Return all known flags, keyed by name and sorted by USE_EXPAND group and name.

    These are the flags of installed packages, those that the repositories describe as global, and
    those that the user sets globally.
    """
    holders: dict[str, list[Installed]] = {flag: [] for flag in system.descriptions.general}
    for entry in system.vdb.entries:
        for flag in entry.iuse:
            holders.setdefault(flag, []).append(entry)
    config = system.config
    users = {s.flag for s in config.global_layer.settings if not s.is_wildcard} if config else set()
    holders = {flag: [] for flag in users} | holders
    state = config.evaluate(None, frozenset(holders)) if config else None
    index = {}
    for flag in sorted(holders, key=lambda flag: (system.group_of(flag), flag.lower())):
        entries = holders[flag]
        setting = state.deciding(flag) if state else None
        texts = ((entry.name, system.descriptions.of(entry, flag)) for entry in entries)
        local = (f"{name.partition('/')[2]}: {text}" for name, text in texts if text)
        index[flag] = GlobalFlag(
            flag,
            flag in state.enabled if state and setting else None,
            state.lock_kind(flag) if state else None,
            str(setting.origin) if setting else None,
            flag in users,
            system.descriptions.general.get(flag) or next(local, ""),
            system.group_of(flag),
            tuple(entry for entry in entries if flag in entry.use),
            tuple(entry for entry in entries if flag not in entry.use),
        )
    return index


def check_global_flag(system: System, flag: str) -> None:
    """Raise InputError, which names similar flags, if the flag is not in the index."""
    is_installed = any(flag in entry.iuse for entry in system.vdb.entries)
    if not is_installed and flag not in (known := index_flags(system)):
        raise InputError(f"no installed package has a flag {flag}{near_matches(flag, known)}")
