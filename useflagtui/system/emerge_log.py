"""Reads the merges that emerge.log records."""

import os
import re
from dataclasses import dataclass

_TAIL_SIZE = 24 * 2**20  # This holds years of merges. Older ones say little about the machine.
_EVENT = (
    rb"\n(\d+): +(?:(>>> emerge|::: completed emerge) \(\d+ of \d+\) (\S+) to ([^\n]*)"
    rb"|=== \(\d+ of \d+\) (Merging|Merging Binary) \(([^:\n]+)|\*\*\* (emerge) )"
)


@dataclass(slots=True)
class LoggedMerge:
    """One package that emerge began to build or install. Times are seconds since 1970."""

    cpv: str
    root: str
    started: int
    merge_started: int | None = None
    completed: int | None = None
    is_binary: bool = False
    overlapped: bool = False  # Another job of the same emerge ran at the same time.


def read_merges(path: str) -> list[LoggedMerge]:
    """Return the merges in the order in which they began.

    The log is often readable by root alone. Other users then get an empty list.
    """
    try:
        with open(path, "rb") as log:
            log.seek(max(0, os.fstat(log.fileno()).st_size - _TAIL_SIZE))
            text = b"\n" + log.read()
    except OSError:
        return []
    merges: list[LoggedMerge] = []
    unfinished: dict[bytes, LoggedMerge] = {}
    jobs: dict[bytes, LoggedMerge] = {}  # These belong to the latest run of emerge.
    for time, event, cpv, root, merging, merging_cpv, new_run in re.findall(_EVENT, text):
        if new_run:
            jobs.clear()
        elif event.startswith(b">"):
            merge = LoggedMerge(cpv.decode("ascii", "replace"), os.fsdecode(root), int(time))
            merges.append(merge)
            unfinished[cpv] = jobs[cpv] = merge
            if len(jobs) > 1:
                for job in jobs.values():
                    job.overlapped = True
        elif merging and merging_cpv in unfinished:
            unfinished[merging_cpv].merge_started = int(time)
            unfinished[merging_cpv].is_binary |= merging != b"Merging"
        elif cpv in unfinished:
            unfinished.pop(cpv).completed = int(time)
            jobs.pop(cpv, None)
    return merges
