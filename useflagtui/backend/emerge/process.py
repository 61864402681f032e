"""Running a command, passing on its output, and ending it and its children when cancelled."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 15  # This gives Portage time to finish the current merge.
_LONGEST_LINE = 65536


def run_command(
    arguments: Sequence[str],
    environment: Mapping[str, str],
    on_line: Callable[[str], None],
    observer: Observer,
    inherit: int | None,
) -> int:
    """Run a command, pass each line of its output to `on_line`, and return its exit status.

    The command inherits the file descriptor `inherit`. If the observer is cancelled, the command
    and all its children are ended.
    """
    try:
        process = subprocess.Popen(
            arguments,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            pass_fds=() if inherit is None else (inherit,),
        )
    except OSError as error:
        raise UseflagtuiError(
            f"cannot run {arguments[0]}: {error.strerror}; see --emerge"
        ) from None
    with process:
        try:
            _relay(process, on_line, observer)
        except BaseException:
            _end(process)
            raise
    return process.returncode


def _relay(
    process: subprocess.Popen[bytes], on_line: Callable[[str], None], observer: Observer
) -> None:
    """Pass the output to `on_line` until the process exits."""
    pipes = [process.stdout.fileno()] if process.stdout else []
    rest = b""
    while True:
        observer.check_cancelled()
        # Check for exit before reading, because a daemon that a package started may keep the pipe
        # open for ever.
        exited = process.poll() is not None
        if select.select(pipes, [], [], 0 if exited else _POLL_SECONDS)[0]:
            chunk = os.read(pipes[0], _LONGEST_LINE)
            pipes = pipes if chunk else []
            *lines, rest = (rest + chunk).split(b"\n")
            if len(rest) > _LONGEST_LINE:
                lines, rest = [*lines, rest], b""
            for line in lines:
                on_line(line.rstrip(b"\r").rpartition(b"\r")[2].decode("utf-8", "replace"))
        elif exited:
            break
    if rest:
        on_line(rest.decode("utf-8", "replace"))


def _end(process: subprocess.Popen[bytes]) -> None:
    """Send SIGTERM to the process group, wait for it, then kill whatever is left."""
    family = _descendants(process.pid)
    _signal(process.pid, (), signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        family |= _descendants(process.pid)
        # Keep reading, because a full pipe would block the process while it cleans up.
        if process.stdout and select.select([process.stdout], [], [], 0)[0]:
            os.read(process.stdout.fileno(), _LONGEST_LINE)
        time.sleep(_POLL_SECONDS)
    _signal(process.pid, tuple(family), signal.SIGKILL)


def _signal(group: int, others: Sequence[int], number: signal.Signals) -> None:
    for pid in (-group, *others):
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


def _descendants(ancestor: int) -> set[int]:
    """Return the IDs of all processes that descend from `ancestor`.

    Portage's sandboxes call setsid(), so a signal to the process group misses them.
    """
    children: dict[int, list[int]] = {}
    for name in os.listdir("/proc") if os.path.isdir("/proc") else ():
        with (
            suppress(OSError, ValueError, IndexError),
            open(f"/proc/{int(name)}/stat", "rb") as stat,
        ):
            parent = int(stat.read().rpartition(b")")[2].split()[1])
            children.setdefault(parent, []).append(int(name))
    found = list(children.get(ancestor, ()))
    for pid in found:
        found += children.get(pid, ())
    return set(found)
