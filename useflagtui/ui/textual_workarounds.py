"""All code that uses private names of Textual. A test fails if a Textual release drops one."""

from contextlib import suppress

from textual.command import CommandPalette
from textual.screen import Screen


class QuickStartScreen(Screen[None]):
    """A screen that is not drawn while Textual starts up, since that frame is thrown away."""

    def _compositor_refresh(self) -> None:
        if not getattr(self.app, "_batch_count", 0):
            super()._compositor_refresh()


class Palette(CommandPalette):
    """Textual's command palette, fixed so that a page key before the first layout is harmless."""

    def _action_command_list(self, action: str) -> None:
        with suppress(KeyError):
            super()._action_command_list(action)
