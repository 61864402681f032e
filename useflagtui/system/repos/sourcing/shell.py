"""A confined bash process, and the pipes to talk to it. The other end is bash/channel.bash."""

import contextlib
import os
import pwd
import selectors
import shutil
import signal
import subprocess
import time
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from useflagtui.system.repos.sourcing import limits
from useflagtui.system.repos.sourcing.result import SourcingError

_CHUNK_BYTES = 65536
_EXIT_CHECK_SECONDS = 0.1
_OVERFLOW_ID = 65534


class Shell:
    """The connection to a running bash process, with limits on its time and output."""

    def __init__(self, pid: int, messages: int, replies: int, output: int) -> None:
        self._pid = pid
        self._messages = messages
        self._replies = replies
        self._output = output
        self._deadline = time.monotonic() + limits.SECONDS
        self._printed = bytearray()

    def messages(self) -> Iterator[tuple[str, str]]:
        """Yield each (kind, text) message that bash sends, until it exits."""
        pending = bytearray()
        received = 0
        kind = None
        for chunk in self._message_chunks():
            received += len(chunk)
            if received > limits.REPORT_BYTES:
                raise SourcingError(f"its metadata is larger than {limits.REPORT_BYTES} bytes")
            *endings, rest = chunk.split(b"\0")
            for ending in endings:
                field = (pending + ending).decode("utf-8", "replace")
                pending.clear()
                if kind is None:
                    kind = field
                else:
                    yield kind, field
                    kind = None
            pending += rest

    def reply(self, line: str) -> None:
        os.write(self._replies, f"{line}\n".encode())

    def printed(self) -> str:
        """Return everything that bash has written to standard output and standard error so far."""
        while self._read_output():
            pass
        return self._printed.decode("utf-8", "replace")

    def ending(self) -> str | None:
        """Return a description of how bash ended, or None if it is still running."""
        # Do not reap the process, so that its PID cannot be reused before its group is killed.
        found = os.waitid(os.P_PID, self._pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        if found is None:
            return None
        if found.si_code == os.CLD_EXITED:
            return f"exited with status {found.si_status}"
        return f"was killed by signal {found.si_status} ({signal.strsignal(found.si_status)})"

    def _message_chunks(self) -> Iterator[bytes]:
        with selectors.PollSelector() as selector:
            selector.register(self._messages, selectors.EVENT_READ)
            selector.register(self._output, selectors.EVENT_READ)
            while time.monotonic() < self._deadline:
                # Do not wait for the pipes to close: a child of bash may keep them open.
                ended = self.ending() is not None
                ready = selector.select(0 if ended else _EXIT_CHECK_SECONDS)
                if ended and not ready:
                    return
                for key, _ in ready:
                    if key.fd == self._messages:
                        yield os.read(key.fd, _CHUNK_BYTES)
                    else:
                        self._read_output()
        raise SourcingError(f"sourcing took more than {limits.SECONDS:g} seconds")

    def _read_output(self) -> bytes:
        try:
            chunk = os.read(self._output, _CHUNK_BYTES)
        except BlockingIOError:
            return b""
        self._printed += chunk
        if len(self._printed) > limits.OUTPUT_BYTES:
            raise SourcingError(f"it printed more than {limits.OUTPUT_BYTES} bytes")
        return chunk


@contextlib.contextmanager
def confined_bash(script: str, environment: Mapping[str, str], shared_fd: int) -> Iterator[Shell]:
    """Run `script` in bash and yield its Shell.

    On exit, kill its whole process group. If this process runs as root, bash runs as the user
    nobody.
    """
    bash = shutil.which("bash")
    if bash is None:
        raise SourcingError("bash is needed to source ebuilds, and it is not in PATH")
    with contextlib.ExitStack() as cleanup:
        # Both ends of each pipe stay open until the end, so a reply can never raise SIGPIPE.
        messages, their_messages = _pipe(cleanup)
        their_replies, replies = _pipe(cleanup)
        output, their_output = _pipe(cleanup)
        os.set_blocking(replies, False)
        os.set_blocking(output, False)
        descriptors = (their_messages, their_replies, shared_fd)
        try:
            process = subprocess.Popen(
                ["bash", "--norc", "--noprofile", "-c", script, "bash", *map(str, descriptors)],
                executable=os.path.abspath(bash),
                env=environment,
                cwd="/",
                stdin=subprocess.DEVNULL,
                stdout=their_output,
                stderr=their_output,
                pass_fds=descriptors,
                start_new_session=True,
                umask=0o022,
                **_unprivileged_identity(),
            )
        except OSError as error:
            who = " as nobody" if _we_are_root() else ""
            raise SourcingError(f"cannot run {bash}{who}: {error.strerror}") from error
        cleanup.callback(_kill_group, process)
        yield Shell(process.pid, messages, replies, output)


def _pipe(cleanup: contextlib.ExitStack) -> tuple[int, int]:
    ends = os.pipe()
    for end in ends:
        cleanup.callback(os.close, end)
    return ends


def _kill_group(leader: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(leader.pid, signal.SIGKILL)
    leader.wait()


def _we_are_root() -> bool:
    return 0 in os.getresuid()


def _unprivileged_identity() -> dict[str, Any]:
    if not _we_are_root():
        return {}
    user, group = _nobody()
    return {"user": user, "group": group, "extra_groups": []}


@cache
def _nobody() -> tuple[int, int]:
    try:
        entry = pwd.getpwnam("nobody")
    except KeyError:
        return _OVERFLOW_ID, _OVERFLOW_ID
    return entry.pw_uid or _OVERFLOW_ID, entry.pw_gid or _OVERFLOW_ID
