"""The next world update with nothing queued, which several questions start from."""

from useflagtui.planning.changes import Changes
from useflagtui.planning.plan import Plan
from useflagtui.planning.planner import Progress, make_plan
from useflagtui.system.system import System


def _known(system: System) -> list[Plan]:
    return []


def next_update(system: System, progress: Progress = lambda phase: None) -> Plan:
    """Return the plan of `emerge -uDN @world`. It is made once for each system."""
    known = system.derived(_known)
    if not known:
        known.append(make_plan(system, Changes(update=True), progress))
    return known[0]
