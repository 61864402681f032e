"""Finds and signals the processes that a command has started."""

import os
import signal
from collections.abc import Iterable
from contextlib import suppress


class ProcessFamily:
    """A process that leads its own group, and its descendants as last seen.

    Portage's sandboxes start sessions of their own, which a signal to the group misses.
    """

    def __init__(self, leader: int) -> None:
        self._leader = leader
        self._members: dict[int, bytes] = {}  # The start time tells a reused process ID apart.

    def look(self, *, keep_orphans: bool) -> None:
        """Note the descendants. Without `keep_orphans`, forget those that have become daemons."""
        started: dict[int, bytes] = {}
        children: dict[int, list[int]] = {}
        for name in os.listdir("/proc") if os.path.isdir("/proc") else ():
            with (
                suppress(OSError, ValueError, IndexError),
                open(f"/proc/{int(name)}/stat", "rb") as stat,
            ):
                fields = stat.read().rpartition(b")")[2].split()
                started[int(name)] = fields[19]
                children.setdefault(int(fields[1]), []).append(int(name))
        found = list(children.get(self._leader, ()))
        # With no children left, the leader may have died since the caller last asked.
        if keep_orphans or not found:
            found += [pid for pid, time in self._members.items() if started.get(pid) == time]
        for pid in found:
            found += children.pop(pid, ())
        self._members = {pid: started[pid] for pid in found}

    def signal_group(self, number: signal.Signals) -> None:
        _send([-self._leader], number)

    def kill(self) -> None:
        """Kill the group, and every descendant that is still running."""
        self.look(keep_orphans=True)
        _send([-self._leader, *self._members], signal.SIGKILL)


def _send(targets: Iterable[int], number: signal.Signals) -> None:
    for target in targets:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(target, number)
