"""The application, which holds the Session, plans in the background and updates the screens."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import BindingType
from textual.command import Provider
from textual.filter import LineFilter
from textual.screen import Screen
from textual.theme import ThemeProvider

from useflagtui.backend.backend import Backend
from useflagtui.errors import InputError, InternalError, UseflagtuiError, near_matches
from useflagtui.planning.changes import Changes
from useflagtui.report.text import BAD
from useflagtui.resources import resource
from useflagtui.settings import Settings
from useflagtui.system.system import System
from useflagtui.ui import terminal
from useflagtui.ui.background import Background, Finished, stop_if_superseded
from useflagtui.ui.keys import TABS, check_keymap, fixed_binding, keymap_of
from useflagtui.ui.palette import ActionProvider
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.session import Draft, Session
from useflagtui.ui.tab_screens import TAB_SCREENS
from useflagtui.ui.textual_workarounds import Palette
from useflagtui.ui.type_ahead import TypeAhead
from useflagtui.ui.widgets.styled_view import ROLE_CLASSES

if TYPE_CHECKING:
    from useflagtui.planning.costs import Cost
    from useflagtui.planning.plan import Plan

_TICK_SECONDS = 0.2
_SAVE_DELAY = 1.0
_INPUT = (events.Key, events.MouseDown, events.MouseScrollDown, events.MouseScrollUp)


class UseflagApp(App[str]):
    """The Textual application.

    Its result is a message to print after it exits, if there is one. The `Console` protocol
    documents the methods that screens call.
    """

    TITLE = "useflagtui"
    CSS_PATH = resource("styles.tcss")
    MODES: ClassVar[dict[str, str | Callable[[], Screen[Any]]]] = {**TAB_SCREENS}
    DEFAULT_MODE = TABS[0]
    COMMANDS: ClassVar[set[type[Provider] | Callable[[], type[Provider]]]] = {ActionProvider}
    BINDINGS: ClassVar[list[BindingType]] = [fixed_binding("quit", "screen.quit", priority=True)]
    COMPONENT_CLASSES: ClassVar[set[str]] = ROLE_CLASSES
    ALLOW_SELECT = False

    def __init__(
        self,
        backend: Backend,
        system: System,
        settings: Settings | None = None,
        root_command: Callable[[str], str] = "sudo useflagtui apply --queue {}".format,
    ) -> None:
        # Choose the theme first, because Textual removes NO_COLOR from the environment.
        theme = terminal.default_theme()
        self._character_filters = terminal.character_filters()
        super().__init__()
        self._theme_of_styles = self.theme
        self.session = Session(backend, system, root_command)
        self.settings = settings = settings or Settings()
        self.background = Background(self)
        self.farewell = ""
        self._without_terminal = ExitStack()
        self._type_ahead = TypeAhead(self, self._is_ready_for_keys)
        check_keymap(settings)
        if settings.theme and settings.theme not in self.available_themes:
            hint = near_matches(settings.theme, self.available_themes)
            raise InputError(f"{settings.path}: there is no theme {settings.theme}{hint}")
        if (theme := settings.theme or theme) != self.theme:
            self.theme = theme

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return terminal.role_colours(self.current_theme)

    def refresh_css(self, animate: bool = True) -> None:
        """Parse the styles again only for a new theme. Textual asks for it with every new tab."""
        if self.theme != self._theme_of_styles:
            self._theme_of_styles = self.theme
            super().refresh_css(animate)

    def get_line_filters(self) -> Sequence[LineFilter]:
        filters = terminal.for_theme(super().get_line_filters(), self.current_theme)
        return [*filters, *self._character_filters]

    async def on_event(self, event: events.Event) -> None:
        """Hold back a key until the earlier keys have taken effect, and pass on other events."""
        if isinstance(event, _INPUT) and self.base_screen:
            self.base_screen.note_input()
        if (
            not isinstance(event, events.Key)
            or event.is_forwarded
            or self._lets_pass(event)
            or self._type_ahead.admits(event)
        ):
            await super().on_event(event)

    def _lets_pass(self, event: events.Key) -> bool:
        screen = self.screen
        is_first = not self._type_ahead.is_busy
        return is_first and isinstance(screen, BaseScreen) and screen.lets_pass(event.key)

    def _is_ready_for_keys(self) -> bool:
        screen = self.screen
        return screen.is_ready_for_keys if isinstance(screen, BaseScreen) else screen.is_mounted

    def clear_selection(self) -> None:
        # From Python 3.12 on, an Input calls this before its screen is on the stack.
        if self.screen_stack:
            super().clear_selection()

    def action_command_palette(self) -> None:
        if not isinstance(self.screen, Palette):
            self.push_screen(Palette(id="--command-palette"))

    def search_themes(self) -> None:
        self.push_screen(Palette([ThemeProvider], placeholder="Search for themes"))

    def on_mount(self) -> None:
        if self.settings.keys:
            self.set_keymap(keymap_of(self.settings))

    def on_ready(self) -> None:
        if not self.is_headless:
            for number in (signal.SIGHUP, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, self._end_by_signal, number)
        if screen := self.base_screen:
            screen.refresh(layout=True)
            screen.call_after_refresh(screen.finish_mounting)
        self.call_after_refresh(self._after_first_frame)

    def _after_first_frame(self) -> None:
        self.background.run("restore", self.session.restore_queue, self._on_restored, self.complain)
        self.set_interval(_TICK_SECONDS, self._show_progress)
        if self.session.has_journal:
            self.offer_recovery()

    def offer_recovery(self) -> None:
        from useflagtui.ui.screens.recovery import offer_recovery

        if screen := self.base_screen:
            offer_recovery(screen)

    def _on_restored(self, restored: tuple[Changes, str]) -> None:
        changes, message = restored
        together = self.session.adopt(changes)
        if changes:
            self.change(self.session.draft, together)
        if message:
            self.say(message)
        self.background.run("warm", self._warm_up, lambda _: self.redraw(), self._report_bug)

    def _report_bug(self, error: UseflagtuiError) -> None:
        """Show the error only if it is internal.

        Bad input is reported later, by the first plan that reads it.
        """
        if isinstance(error, InternalError):
            self.complain(error)

    def _warm_up(self) -> None:
        """Read in advance what the first preview needs, while the user is still browsing."""
        from useflagtui.planning.planner import warm_up

        warm_up(self.session.system, stop_if_superseded)

    def on_finished(self, message: Finished) -> None:
        message.deliver()

    @property
    def base_screen(self) -> BaseScreen | None:
        """The topmost screen that is not a dialog."""
        return next((s for s in reversed(self.screen_stack) if isinstance(s, BaseScreen)), None)

    @property
    def is_busy(self) -> bool:
        """Whether anything on screen still waits for a worker."""
        screen = self.base_screen
        is_working = self.background.is_busy or self._type_ahead.is_busy
        return is_working or screen is None or screen.is_busy

    def say(self, message: str, role: str = "") -> None:
        if screen := self.base_screen:
            screen.say(message, role)

    def complain(self, error: UseflagtuiError) -> None:
        """Show the error as a message on the topmost screen."""
        self.say(str(error), BAD)

    def redraw(self) -> None:
        if screen := self.base_screen:
            screen.redraw()

    def change(self, draft: Draft, changes: Changes) -> None:
        self.session.is_untouched = False
        draft.queue.set(changes)
        self.replan(draft)

    def replan(self, draft: Draft) -> None:
        system, changes = self.session.system, draft.changes
        draft.restart()
        self.redraw()
        self.set_timer(_SAVE_DELAY, self.store_queue)

        def note(phase: str) -> None:
            stop_if_superseded()
            draft.phase = phase

        def work() -> "tuple[Plan, dict[str, Cost]]":
            from useflagtui.planning.costs import costs_of
            from useflagtui.planning.planner import make_plan

            plan = make_plan(system, changes, note)
            return plan, costs_of(plan)

        def finish(result: "tuple[Plan, dict[str, Cost]]") -> None:
            draft.plan, draft.costs = result
            self.redraw()

        def fail(error: UseflagtuiError) -> None:
            draft.error = str(error)
            self.redraw()

        group = f"plan-{id(draft)}"
        if changes:
            self.background.run(group, work, finish, fail)
        else:
            self.background.cancel(group)

    def _show_progress(self) -> None:
        if (screen := self.base_screen) and screen.draft.is_planning:
            screen.redraw()

    def store_queue(self) -> None:
        """Save the queue for the next start, and show a message if that fails."""
        try:
            self.session.store_queue()
        except UseflagtuiError as error:
            self.complain(error)

    def reload(self, then: Callable[[], object] | None = None) -> None:
        session = self.session

        def work() -> tuple[System, Changes, Changes]:
            from useflagtui.queueing.carry_over import carry_over

            system, changes = session.backend.open(), session.draft.changes
            return system, changes, carry_over(system, changes)[0]

        def finish(result: tuple[System, Changes, Changes]) -> None:
            session.system, before, carried = result
            session.has_journal = session.backend.has_journal()
            if session.draft.changes == before:
                session.draft.queue.set(carried)
            self.replan(session.draft)
            self.background.run("warm", self._warm_up, lambda _: self.redraw(), self._report_bug)
            if then:
                then()

        self.background.run("reload", work, finish, self.complain)

    def _end_by_signal(self, number: signal.Signals) -> None:
        """Stop any running apply, save the queue and exit, on SIGHUP or SIGTERM.

        A dropped connection must end emerge and leave the journal consistent.
        """

        def end() -> None:
            self.store_queue()
            if number == signal.SIGTERM:
                self.exit(return_code=128 + number)
            else:
                # With the terminal gone, Textual would wait for ever to restore it.
                self.session.backend.close()
                os._exit(128 + number)

        if number == signal.SIGHUP:
            self._leave_terminal()
        if screen := self.base_screen:
            screen.wind_up(end)
        else:
            end()

    def _leave_terminal(self) -> None:
        """Stop drawing and reading keys for good, while a merge that has begun runs to its end.

        With the terminal gone, Textual would block on its output and spin on its input.
        """
        self._without_terminal.enter_context(self.batch_update())
        silent, _never_written = os.pipe()
        os.dup2(silent, sys.stdin.fileno())

    def leave(self) -> None:
        self.store_queue()
        self.exit(self.farewell)
