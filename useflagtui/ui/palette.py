"""The command palette, which lists every action of the screen that it was opened from."""

from collections.abc import Iterator
from functools import partial

from textual.command import DiscoveryHit, Hit, Hits, Provider
from textual.types import IgnoreReturnCallbackType

from useflagtui.ui.keys import ACTIONS
from useflagtui.ui.screens.base import BaseScreen


class ActionProvider(Provider):
    """The source of the palette's commands: the current screen's actions and the theme choice."""

    def _commands(self) -> Iterator[tuple[str, IgnoreReturnCallbackType]]:
        screen = self.screen
        if isinstance(screen, BaseScreen):
            for name in screen.NAMES:
                if name != "palette":
                    yield (
                        f"{ACTIONS[name].help} ({screen.key_for(name)})",
                        partial(screen.perform, name),
                    )
            yield from screen.extra_commands()
        yield "Change the theme", self.app.search_themes

    async def discover(self) -> Hits:
        for text, command in self._commands():
            yield DiscoveryHit(text, command)

    async def search(self, query: str) -> Hits:
        matcher = self.matcher(query)
        for text, command in self._commands():
            if score := matcher.match(text):
                yield Hit(score, matcher.highlight(text), command)
