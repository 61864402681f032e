"""Running slow work in threads, which never touch a widget.

New work cancels older work in the same group.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from textual.dom import DOMNode
from textual.message import Message
from textual.worker import Worker, get_current_worker

from useflagtui.errors import InternalError, UseflagtuiError, describe_os_error

T = TypeVar("T")


class _SupersededError(Exception):
    pass


@dataclass
class Finished(Message):
    """A message that carries a worker's result back to the UI thread."""

    deliver: Callable[[], None]


def stop_if_superseded() -> None:
    """End the current worker, by raising an exception, if it has been cancelled or replaced."""
    if get_current_worker().is_cancelled:
        raise _SupersededError


class Background:
    """The workers of one screen or of the application, with one current worker per group."""

    def __init__(self, owner: DOMNode) -> None:
        self._owner = owner
        self._latest: dict[str, Worker[None]] = {}
        self._started: dict[str, float] = {}

    @property
    def is_busy(self) -> bool:
        """Whether any group has work whose result is not delivered yet."""
        return bool(self._latest)

    def is_running(self, group: str) -> bool:
        return group in self._latest

    def seconds_of(self, group: str) -> float:
        """Return for how long the group's worker has been running, or 0 if there is none."""
        return time.monotonic() - self._started[group] if group in self._latest else 0

    def cancel(self, group: str) -> None:
        """Cancel the group's worker, if there is one. Its callbacks will not run."""
        if worker := self._latest.pop(group, None):
            worker.cancel()

    def run(
        self,
        group: str,
        work: Callable[[], T],
        on_done: Callable[[T], object],
        on_error: Callable[[UseflagtuiError], object],
    ) -> None:
        """Run `work` in a thread, then pass its result to `on_done` or its error to `on_error`.

        The callbacks run on the UI thread, and only if no newer work has started in the group.
        """
        app = self._owner.app

        def deliver(callback: Callable[[], object]) -> None:
            if self._latest.get(group) is worker and self._owner.is_attached:
                del self._latest[group]
                callback()

        def in_thread() -> None:
            try:
                stop_if_superseded()
                callback: Callable[[], object] = partial(on_done, work())
            except _SupersededError:
                return
            except UseflagtuiError as error:
                callback = partial(on_error, error)
            except OSError as error:
                callback = partial(on_error, UseflagtuiError(describe_os_error(error)))
            except Exception as error:
                # Otherwise Textual would end the program, and the user would lose their position.
                callback = partial(on_error, InternalError(error))
            app.post_message(Finished(partial(deliver, callback)))

        self.cancel(group)
        self._started[group] = time.monotonic()
        worker = self._latest[group] = self._owner.run_worker(in_thread, group=group, thread=True)
