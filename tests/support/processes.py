"""Stand-ins for emerge, and ways to watch processes."""

import time
from pathlib import Path

import pytest

PRETEND = 'case "$*" in *--pretend*) echo "[ebuild  N     ] {}::gentoo"; exit;; esac\n'
# An apply that has merged nothing rolls back by itself. With this line it is left to recover.
MERGE_ANOTHER = (
    'entry=$(dirname "$0")/var/db/pkg/lib/other-1; mkdir -p "$entry"\n'
    'echo 0 > "$entry/SLOT"; echo 900 > "$entry/COUNTER"\n'
)


def fake_emerge(gentoo, script):
    path = gentoo.write("an emerge", f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)
    return path


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def wait_until(condition):
    for _ in range(12000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")
