"""Drive the console: in this process without a terminal, or as a process on a pty."""

import asyncio
import os
import pty
import re
import select
import subprocess
import sys
import termios
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

import pytest

from useflagtui.settings import Settings
from useflagtui.ui.app import UseflagApp

# The pty becomes the controlling terminal, as after a login, so that closing it is a hang-up.
# The timer that saves the queue is put off, so that only the way out can have saved it.
LAUNCHER = """
import fcntl, sys, termios
from useflagtui.cli.main import main
from useflagtui.ui import app

fcntl.ioctl(0, termios.TIOCSCTTY, 0)
assert app._SAVE_DELAY
app._SAVE_DELAY = 3600
sys.exit(main(sys.argv[1:]))
"""
ESCAPE_SEQUENCE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    async def wait(self, until=None):
        for _ in range(3000):
            await self.pilot.pause()
            if until in self.screen if until else not self.app.is_busy:
                await self.pilot.pause()
                return
            await asyncio.sleep(0.01)
        pytest.fail(f"waited in vain for {until!r}:\n{self.screen}")

    async def press(self, keys):
        for key in keys.split():
            await self.pilot.press(key)
            await self.wait()

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def queued(self):
        return self.app.session.draft.changes.summary()

    def sees(self, *texts):
        flowing = " ".join(self.screen.split())
        assert [text for text in texts if text not in flowing] == [], self.screen


@asynccontextmanager
async def console(backend, size=(130, 40), **settings):
    app = UseflagApp(backend, backend.open(), Settings(**settings))
    async with app.run_test(size=size) as pilot:
        user = User(app, pilot)
        await user.wait()
        yield user


async def wait_until(condition):
    for _ in range(3000):
        if condition():
            return
        await asyncio.sleep(0.01)
    pytest.fail("it never happened")


class RemoteUser:
    """Sits at the far end of a pty."""

    def __init__(self, process, terminal):
        self.process, self.terminal = process, terminal
        self._received = b""

    @property
    def output(self):
        """All that was written since the last keys."""
        return ESCAPE_SEQUENCE.sub("", self._received.decode(errors="replace"))

    def wait(self, condition):
        """Reads meanwhile, since a full pty would block the console."""
        for _ in range(1200):
            if condition():
                return
            if select.select([] if self.terminal.closed else [self.terminal], [], [], 0.05)[0]:
                self._read()
        pytest.fail(f"waited in vain:\n{self.output}")

    def _read(self):
        while select.select([self.terminal], [], [], 0)[0]:
            self._received += self.terminal.read(65536)

    def sees(self, text):
        self.wait(lambda: text in self.output)

    def type(self, keys, until=""):
        self._received = b""
        self.terminal.write(keys.encode())
        self.sees(until)

    def hang_up(self):
        self.terminal.close()

    def exit_status(self):
        self.wait(lambda: self.process.poll() is not None)
        if not self.terminal.closed:
            self._read()
        return self.process.returncode


@contextmanager
def console_process(*arguments):
    far, near = pty.openpty()
    # The near end stays open here too, so that reading after the console's exit is no error.
    with open(far, "r+b", buffering=0) as terminal, open(near, "r+b", buffering=0) as tty:
        termios.tcsetwinsize(tty, (40, 130))
        with subprocess.Popen(
            [sys.executable, "-c", LAUNCHER, *arguments],
            stdin=tty,
            stdout=tty,
            stderr=tty,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"LINES": "40", "COLUMNS": "130"},
            start_new_session=True,
        ) as process:
            try:
                yield RemoteUser(process, terminal)
            finally:
                process.kill()
