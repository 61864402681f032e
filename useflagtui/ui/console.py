"""The interface that screens use to reach the application.

Screens import this module, and never the application itself.
"""

from collections.abc import Callable
from typing import Protocol

from useflagtui.planning.changes import Changes
from useflagtui.settings import Settings
from useflagtui.ui.background import Background
from useflagtui.ui.session import Draft, Session


class Busy(Protocol):
    """Something that may be waiting for a worker."""

    @property
    def is_busy(self) -> bool: ...


class Console(Protocol):
    """The part of `UseflagApp` that screens use."""

    session: Session
    settings: Settings
    background: Background
    farewell: str

    @property
    def base_screen(self) -> Busy | None:
        """The topmost screen that is not a dialog."""

    def say(self, message: str, role: str = "") -> None:
        """Show a message on the topmost screen."""

    def change(self, draft: Draft, changes: Changes) -> None:
        """Replace a draft's changes, and plan them."""

    def replan(self, draft: Draft) -> None:
        """Plan a draft's changes again, in a worker."""

    def reload(self, then: Callable[[], object] | None = None) -> None:
        """Read the system again, and carry the queue over to it."""

    def offer_recovery(self) -> None:
        """Ask the user what to do about an interrupted apply."""

    def leave(self) -> None:
        """Save the queue and exit."""
