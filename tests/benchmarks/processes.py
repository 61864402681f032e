"""Time and memory of whole processes."""

import fcntl
import os
import pty
import struct
import subprocess
import sys
import tempfile
import termios
import time

PROGRAM = [sys.executable, "-m", "useflagtui"]


def _environment(home):
    """With no cache and no saved queue of ours."""
    folders = {f"XDG_{kind}_HOME": f"{home}/{kind}" for kind in ("CACHE", "STATE", "CONFIG")}
    return os.environ | folders | {"TERM": "xterm-256color"}


def measure(*command):
    """Seconds, peak megabytes, and the output."""
    with tempfile.TemporaryDirectory() as home:
        return _measure_in(home, command)


def cold_and_warm(*command):
    """The seconds of a first run, and of one that finds the cache which the first has left."""
    with tempfile.TemporaryDirectory() as home:
        cold, warm = _measure_in(home, command), _measure_in(home, command)
    assert cold[2] == warm[2]
    return cold[0], warm[0]


def _measure_in(home, command):
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=_environment(home)
    )
    output = process.stdout.read()
    _, process.returncode, usage = os.wait4(process.pid, 0)
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6, output.decode()


def time_until_shown(text, *command):
    """Seconds until a program on a 120x40 terminal has drawn this text."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 40, 120, 0, 0))
    with tempfile.TemporaryDirectory() as home:
        start, shown = time.perf_counter(), b""
        with subprocess.Popen(
            command, stdin=theirs, stdout=theirs, stderr=theirs, env=_environment(home)
        ) as process:
            os.close(theirs)
            while text.encode() not in shown:
                shown += os.read(ours, 65536)
            seconds = time.perf_counter() - start
            process.kill()
    os.close(ours)
    return seconds
