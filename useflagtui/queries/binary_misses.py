"""The installed packages that miss a binary package by a few flags."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.binaries.matching import NearBinary, by_distance, reachable
from useflagtui.planning.binaries.usable import UsableBinaries
from useflagtui.planning.changes import Changes
from useflagtui.planning.costs import FEW_FLAGS
from useflagtui.planning.decisions import Decider
from useflagtui.planning.editing.package_flags import is_own
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.system.config.use_layers import MAKE_CONF, USER_PACKAGE_USE, Setting
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Miss(NamedTuple):
    """An installed package whose next build would be from source, and the flags that cause it."""

    entry: Installed
    ebuild: Package
    near: Sequence[NearBinary]  # The nearest comes first.
    settings: Mapping[str, Setting]  # These decide its flags now.
    seconds: int | None

    @property
    def changes(self) -> Mapping[str, bool]:
        return self.near[0].changes

    def origin(self, flag: str) -> str:
        return str(self.settings[flag].origin) if flag in self.settings else "default"


class FlagGain(NamedTuple):
    """The packages that one flag change alone would give a binary."""

    flag: str
    enabled: bool
    is_global: bool  # The user's global setting is what stands in the way.
    packages: list[Miss]

    @property
    def seconds(self) -> int:
        return sum(miss.seconds or 0 for miss in self.packages)


def find_misses(system: System) -> list[Miss]:
    """Return the packages that a few flags keep from a binary, the longest build first."""
    if system.config is None:
        raise InputError("there is no configuration, so it is unknown which binaries would fit")
    decider, now = Decider(system, system.config, Changes()), PlannedSystem(system, system.config)
    indexes = (
        system.binaries.index_at[s.index_file] for s in system.derived(UsableBinaries).sources
    )
    misses = []
    for entry in system.vdb.entries if any(index.exists for index in indexes) else ():
        ebuild = decider.successor(entry) if entry.iuse else None
        if ebuild and (binaries := reachable(now, ebuild)):
            state = system.config.use(ebuild)
            near = by_distance(binaries, ebuild, state.enabled)
            if 0 < len(near[0].changes) <= FEW_FLAGS:
                seconds = system.build_times.get(entry.name)
                misses.append(Miss(entry, ebuild, near, state.decided, seconds))
    return sorted(misses, key=lambda miss: (-(miss.seconds or 0), len(miss.changes)))


def sum_up_by_flag(misses: Sequence[Miss]) -> list[FlagGain]:
    """Return what each single flag change would gain, the most build time first."""
    gains: dict[tuple[str, bool, bool], list[Miss]] = {}
    for miss in misses:
        single = {
            item for near in miss.near if len(near.changes) == 1 for item in near.changes.items()
        }
        for flag, enabled in sorted(single):
            key = flag, enabled, _is_users_global(miss.settings.get(flag))
            gains.setdefault(key, []).append(miss)
    found = (FlagGain(*key, packages) for key, packages in gains.items())
    return sorted(found, key=lambda gain: (-gain.seconds, -len(gain.packages)))


def _is_users_global(setting: Setting | None) -> bool:
    return bool(setting and setting.layer in (MAKE_CONF, USER_PACKAGE_USE) and not is_own(setting))
