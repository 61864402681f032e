"""Every use of a private name of Textual. A test fails when a Textual release drops one."""

from contextlib import suppress

from textual.command import CommandPalette
from textual.screen import Screen


class QuickStartScreen(Screen[None]):
    """A screen that is not drawn while Textual starts up, since that frame is thrown away."""

    def _compositor_refresh(self) -> None:
        if not getattr(self.app, "_batch_count", 0):
            super()._compositor_refresh()


class Palette(CommandPalette):
    """Textual's palette, without its failure on a page key that comes before the first layout."""

    def _action_command_list(self, action: str) -> None:
        with suppress(KeyError):
            super()._action_command_list(action)
