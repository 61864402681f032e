"""How a machine stands: what is pending, new, faulty, stale or left to do."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from useflagtui.backend.journal.store import Journal
from useflagtui.planning.flag_news import NEW, flag_news, with_successors
from useflagtui.planning.plan import OK
from useflagtui.queries.checking.installed import check_installed
from useflagtui.queries.next_update import next_update
from useflagtui.queries.pending import differs
from useflagtui.queries.preserved_libraries import find_preserved_libraries
from useflagtui.queries.tidy import find_stale
from useflagtui.system.config.waiting_updates import updates_waiting_for
from useflagtui.system.system import System


@dataclass(frozen=True)
class Status:
    """The counts of what may want the admin's attention. None means that it is not known."""

    pending: int | None = None  # These packages have other flags than the configured ones.
    new_flags: int | None = None  # The next world update brings these.
    update_stops: bool | None = None
    faults: int | None = None
    stale: int | None = None
    to_do: int | None = None  # The last apply has left these, and they are not done yet.


def work_out_status(system: System, checkpoint: Callable[[], None]) -> Iterator[Status]:
    """Yield the status each time that more of it is known, the quickest parts first."""
    status = Status()
    if system.config:
        pending = 0
        for entry in system.vdb.entries:
            checkpoint()
            pending += not entry.find_problem() and differs(system, entry)
        status = Status(pending=pending, to_do=_left_by_last_apply(system))
        yield status
    status = replace(status, faults=len(list(check_installed(system, checkpoint))))
    yield status
    if system.config:
        update = next_update(system, lambda phase: checkpoint())
        news = (item for step in with_successors(update) for item in flag_news(system, step))
        new_flags = sum(item.kind == NEW for item in news)
        status = replace(status, new_flags=new_flags, update_stops=update.verdict != OK)
        yield status
        checkpoint()
        yield replace(status, stale=sum(not stale.effects for stale in find_stale(system)))


def _left_by_last_apply(system: System) -> int:
    history = Journal(system.root).history()
    if not history:
        return 0
    last = history[-1]
    files = (os.path.join(system.root.path, file) for file in last.config_updates)
    waiting = [file for file in files if updates_waiting_for(file)]
    preserved = find_preserved_libraries(system) if last.preserved else []
    return len(waiting) + len(preserved) + len(last.messages)
