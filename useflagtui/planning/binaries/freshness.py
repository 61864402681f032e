"""How old the cached indexes of the binhosts are."""

import time

from useflagtui.planning.binaries.usable import UsableBinaries
from useflagtui.system.repos.binaries import PKGDIR
from useflagtui.system.system import System


def index_times(system: System) -> dict[str, int | None]:
    """Return when each binhost's index was cached, by its name. None means that there is none."""
    hosts = (source for source in system.derived(UsableBinaries).sources if source.name != PKGDIR)
    return {host.name: system.binaries.index_at[host.index_file].time for host in hosts}


def describe_indexes(system: System) -> list[str]:
    """Return a sentence for each binhost that says how old its cached index is."""
    return [
        f"the index of the binhost {name} was cached {_ago(cached)}"
        if cached is not None
        else f"the binhost {name} has no cached index, so its binaries are unknown;"
        " any `emerge --pretend --getbinpkg` as root fetches it"
        for name, cached in index_times(system).items()
    ]


def _ago(moment: int) -> str:
    hours = int(time.time() - moment) // 3600
    if hours < 2:
        return "less than two hours ago"
    return f"{hours} hours ago" if hours < 48 else f"{hours // 24} days ago"
