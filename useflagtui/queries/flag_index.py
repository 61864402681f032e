"""Every flag on the system, with its global state and the packages that have it."""

from typing import NamedTuple

from useflagtui.errors import InputError, near_matches
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class GlobalFlag(NamedTuple):
    name: str
    enabled: bool | None  # None: nothing sets it globally, so each package's IUSE decides
    locked: str | None
    origin: str | None
    is_users: bool  # whether make.conf or a `*/*` line names it
    description: str
    group: str
    on: tuple[Installed, ...]
    off: tuple[Installed, ...]


def index_flags(system: System) -> dict[str, GlobalFlag]:
    """Those of installed packages, and those that the repositories describe as global."""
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
    is_installed = any(flag in entry.iuse for entry in system.vdb.entries)
    if not is_installed and flag not in (known := index_flags(system)):
        raise InputError(f"no installed package has a flag {flag}{near_matches(flag, known)}")
