"""The duration of each package's last build, read from emerge.log."""

import os
import re

from useflagtui.pms.version import split_version

# This covers years of merges. Older merges say little about the machine as it is today.
_TAIL_SIZE = 24 * 2**20
_EVENT = re.compile(
    rb"\n(\d+): +(?:(>>> emerge|::: completed emerge) \(\d+ of \d+\) (\S+) to"
    rb"|=== \(\d+ of \d+\) (Merging Binary) \(([^:]+))"
)


def read_build_times(path: str) -> dict[str, int]:
    """Return the duration of the last build in seconds, by package name.

    The result is empty if the log cannot be read. Often only root may read it.
    """
    try:
        with open(path, "rb") as log:
            log.seek(max(0, os.fstat(log.fileno()).st_size - _TAIL_SIZE))
            text = b"\n" + log.read()
    except OSError:
        return {}
    started: dict[bytes, int] = {}
    seconds: dict[bytes, int] = {}
    for time, event, cpv, binary, binary_cpv in _EVENT.findall(text):
        if binary:
            started.pop(binary_cpv, None)
        elif event.startswith(b">"):
            started[cpv] = int(time)
        elif cpv in started:
            seconds.pop(cpv, None)  # The latest build must come last in the dict.
            seconds[cpv] = max(0, int(time) - started.pop(cpv))
    versions = ((split_version(cpv.decode("ascii", "replace")), n) for cpv, n in seconds.items())
    return {parts[0]: n for parts, n in versions if parts}
