"""Runs emerge, passes on its output, and ends it between two merges when it is cancelled."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from useflagtui.backend.emerge.process_family import ProcessFamily
from useflagtui.backend.emerge.prompt import Prompt
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError

_POLL_SECONDS = 0.1
_MERGE_POLL_SECONDS = 0.005  # One merge can follow another within a few hundredths of a second.
_LOOK_SECONDS = 0.5
_GRACE_SECONDS = 15
_LONGEST_LINE = 65536


def run_command(
    arguments: Sequence[str],
    environment: Mapping[str, str],
    on_line: Callable[[str], None],
    observer: Observer,
    inherit: int | None,
    *,
    is_merging: Callable[[], bool] = lambda: False,
    is_interactive: bool = False,
    prompt: Prompt | None = None,
) -> int:
    """Run a command in a session of its own, and return its exit status.

    `inherit` is a file descriptor for it to keep open. When the observer cancels, the command is
    ended as soon as `is_merging` is false, and CancelledError is raised. An interactive command
    reads our standard input, and its output also goes to the observer unchanged. With a `prompt`,
    the command's input is that terminal.
    """
    no_prompt = None if is_interactive else subprocess.DEVNULL
    try:
        process = subprocess.Popen(
            arguments,
            env=environment,
            stdin=prompt.terminal if prompt else no_prompt,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            pass_fds=() if inherit is None else (inherit,),
        )
    except OSError as error:
        raise UseflagtuiError(
            f"cannot run {arguments[0]}: {error.strerror}; see --emerge"
        ) from None
    running = _Running(process, on_line, observer.raw_output if is_interactive else None, prompt)
    with process:
        try:
            while running.relay(_POLL_SECONDS):
                observer.check_cancelled()
                if prompt:
                    prompt.pass_on_keys()
        except BaseException:
            running.prompt = None  # A question that comes now must not be reviewed.
            if prompt:
                prompt.refuse()
            try:
                running.pause_between_merges(is_merging, observer)
            finally:
                running.end()
            raise
    if process.returncode:
        running.family.kill()
    return process.returncode


class _Running:
    """A command that has been started, and the pipe that it writes to."""

    def __init__(
        self,
        process: subprocess.Popen[bytes],
        on_line: Callable[[str], None],
        on_bytes: Callable[[bytes], None] | None,
        prompt: Prompt | None,
    ) -> None:
        self.prompt = prompt
        self.family = ProcessFamily(process.pid)
        self._process, self._on_line, self._on_bytes = process, on_line, on_bytes
        self._pipes = [process.stdout.fileno()] if process.stdout else []
        self._rest = b""
        self._next_look = 0.0
        self._is_ending = False

    def relay(self, timeout: float) -> bool:
        """Pass on the output that comes within `timeout`. Return False once there is no more."""
        # Ask before reading: a daemon that a package started may hold the pipe open for ever.
        has_exited = self._process.poll() is not None
        if not has_exited and time.monotonic() > self._next_look:
            self.family.look(keep_orphans=self._is_ending)
            self._next_look = time.monotonic() + _LOOK_SECONDS
        if select.select(self._pipes, [], [], 0 if has_exited else timeout)[0]:
            self._pass_on(os.read(self._pipes[0], _LONGEST_LINE))
            if has_exited and self._process.returncode:
                self.family.kill()  # What it left running could go on writing for ever.
            return True
        if has_exited:
            self._pass_on(b"")
        return not has_exited

    def _pass_on(self, chunk: bytes) -> None:
        """Pass on the lines that a chunk completes. An empty chunk is the end of the output."""
        if self._on_bytes:
            self._on_bytes(chunk)
        *lines, self._rest = (self._rest + chunk).split(b"\n")
        if len(self._rest) > _LONGEST_LINE or (self._rest and not chunk):
            lines, self._rest = [*lines, self._rest], b""
        if not chunk:
            self._pipes = []
        for line in lines:
            self._on_line(line.rstrip(b"\r").rpartition(b"\r")[2].decode("utf-8", "replace"))
        if self.prompt and self.prompt.read(self._rest):
            self._rest = b""

    def _drain(self, timeout: float) -> None:
        """Keep reading while the command ends, because a full pipe would stall it."""
        with suppress(Exception):  # The observer's own failure may be why we are stopping.
            self.relay(timeout)

    def pause_between_merges(self, is_merging: Callable[[], bool], observer: Observer) -> None:
        """Return with the command paused at a moment when no merge is under way.

        Portage ends a merge at once on SIGTERM, even in the middle of copying files. Return early
        if the command exits, or if the observer forces the stop.
        """
        has_told = False
        while self._process.poll() is None and not observer.force.is_set():
            if not is_merging():
                self.family.signal_group(signal.SIGSTOP)
                if not is_merging():
                    return
                self.family.signal_group(signal.SIGCONT)
            if not has_told:
                has_told = True
                with suppress(Exception):
                    observer.waiting_for_merge()
            self._drain(_MERGE_POLL_SECONDS)

    def end(self) -> None:
        """Ask the command to end, and after a while kill whatever is left of it."""
        if self._process.poll() == 0:
            return  # It has succeeded meanwhile, and a daemon that it started may stay.
        self._is_ending = True
        self.family.look(keep_orphans=True)
        self.family.signal_group(signal.SIGTERM)
        self.family.signal_group(signal.SIGCONT)
        deadline = time.monotonic() + _GRACE_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            self._drain(_POLL_SECONDS)
        self.family.kill()
