"""Ordered handling of keys that arrive in a burst, for example over a slow link.

Textual hands each key to whichever widget has the focus at that moment, although the key before
it may be about to move the focus.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from textual.app import App
from textual.events import Key

_LONGEST_WAIT = 2.0


class TypeAhead:
    """A queue that holds each key until the one before it has taken effect."""

    def __init__(self, app: App[Any], is_ready: Callable[[], bool]) -> None:
        self._app, self._is_ready = app, is_ready
        self._waiting: deque[Key] = deque()
        self._released: Key | None = None
        self._task: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None

    def admits(self, key: Key) -> bool:
        """Return whether the key may be handled now.

        If not, it is kept and posted again when its turn comes.
        """
        if key is self._released:
            return True
        if self._task is None and self._is_ready():
            self._task = asyncio.create_task(self._release_in_turn())
            return True
        self._waiting.append(key)
        self._task = self._task or asyncio.create_task(self._release_in_turn())
        return False

    async def _release_in_turn(self) -> None:
        try:
            while self._app.is_running:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._settle(), _LONGEST_WAIT)
                if not self._waiting:
                    break
                self._released = self._waiting.popleft()
                self._app.post_message(self._released)
        finally:
            self._task = None

    async def _settle(self) -> None:
        """Wait until the last key has been handled and the screen is ready for the next one."""
        app = self._app
        # Wait for the focused widget and its ancestors twice: first for the key, then for the
        # messages that it caused.
        for _ in range(2):
            nodes = (app.focused or app.screen).ancestors_with_self if app.screen_stack else []
            for node in (app, *nodes):
                reached = asyncio.Event()
                if node.call_later(reached.set):
                    await reached.wait()
        while self._waiting and not self._is_ready():
            await asyncio.sleep(0.002)
