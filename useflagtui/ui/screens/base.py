"""The base class of all screens except dialogs, with the bars, the help and quitting."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import dropwhile, takewhile
from typing import ClassVar, cast

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.timer import Timer
from textual.widget import Widget

from useflagtui.errors import UseflagtuiError
from useflagtui.report import text
from useflagtui.report.text import BAD, DIM, QUEUED, STRONG, WARN, Line, Span, line
from useflagtui.system.system import System
from useflagtui.ui.background import Background
from useflagtui.ui.console import Console
from useflagtui.ui.keys import ACTIONS, call_for, keymap_of, keys_of
from useflagtui.ui.session import Draft, Session
from useflagtui.ui.textual_workarounds import QuickStartScreen
from useflagtui.ui.widgets.bars import Bar, BarItem, KeyBar, Notice, TitleBar
from useflagtui.ui.widgets.styled_view import fit

ALWAYS = ("zoom", "warnings", "palette", "help", "quit")
_NOTICE_SECONDS = 10
_MOVING = "Arrows, j/k, Home/End, PgUp/PgDn and the mouse move; Tab goes to the next pane."


class BaseScreen(QuickStartScreen):
    """A screen with a title bar, a body, a message line and a key bar.

    Subclasses provide `body`, and usually `load` and `draw`.
    """

    NAMES: ClassVar[tuple[str, ...]] = ALWAYS  # These are the screen's actions, most useful first.
    IN_KEY_BAR: ClassVar[tuple[str, ...]] = ()
    LEGEND: ClassVar[tuple[Line, ...]] = ()

    def __init__(self) -> None:
        super().__init__()
        self.background = Background(self)
        self.notice = Notice()
        self._notice_timer: Timer | None = None
        self._shown_system: System | None = None
        self.zoomed: Widget | None = None  # This pane has the whole screen.

    @property
    def console(self) -> Console:
        """The application, typed as the interface that screens may use."""
        return cast(Console, self.app)

    @property
    def session(self) -> Session:
        return self.console.session

    @property
    def system(self) -> System:
        return self.session.system

    @property
    def draft(self) -> Draft:
        """The draft that this screen shows. By default it is the main one."""
        return self.session.draft

    @property
    def is_busy(self) -> bool:
        """Whether this screen is still waiting for a worker."""
        return self.background.is_busy

    @property
    def is_ready_for_keys(self) -> bool:
        """Whether keys may be handled now.

        It is false while a key would act on rows that are about to be replaced.
        """
        return self._shown_system is not None

    def lets_pass(self, key: str) -> bool:
        """Return whether a key may be handled now although the screen is not ready for keys."""
        return False

    def wind_up(self, then: Callable[[], None]) -> None:
        """Safely stop any work that must not be cut off when the program ends, then call `then`."""
        then()

    async def finish_mounting(self) -> None:
        """Mount the widgets that can wait until after the program's first frame."""

    def body(self) -> ComposeResult:
        """Yield the widgets of the screen's main area."""
        raise NotImplementedError

    def below_title(self) -> ComposeResult:
        """Yield the widgets between the title bar and the body."""
        return ()

    def note_input(self) -> None:
        """Take note that the user has pressed a key or a mouse button, or has scrolled."""

    def load(self) -> None:
        """Start reading what this screen shows. This is called again after each reload."""

    def draw(self) -> None:
        """Bring the panes up to date with the queue."""

    def compose(self) -> ComposeResult:
        yield TitleBar(self._title_items)
        yield from self.below_title()
        with Vertical(classes="body"):
            yield from self.body()
        yield self.notice
        yield KeyBar(self._key_items)

    def on_screen_resume(self) -> None:
        self.redraw()

    def redraw(self) -> None:
        """Update the panes and the bars, after calling `load` if the system is a new one."""
        if not self.is_mounted:
            return
        if self._shown_system is not self.system:
            self._shown_system = self.system
            self.load()
        self.draw()
        for child in self.children:
            if isinstance(child, Bar):
                child.repaint()

    def say(self, message: str = "", role: str = "") -> None:
        """Show a message above the key bar for a few seconds. An empty message clears it."""
        if self._notice_timer:
            self._notice_timer.stop()
        self.notice.say(line(Span(message, role)) if message else None)
        self._notice_timer = self.set_timer(_NOTICE_SECONDS, self.say) if message else None

    def complain(self, error: UseflagtuiError) -> None:
        """Show the error as a message."""
        self.say(str(error), BAD)

    def close(self) -> bool:
        """Go back to the screen below, and return True.

        Return False if this screen is not on top, as on the second click of a double click.
        """
        is_on_top = self.app.screen is self and len(self.app.screen_stack) > 1
        if is_on_top:
            self.app.pop_screen()
        return is_on_top

    def extra_commands(self) -> Iterator[tuple[str, Callable[[], object]]]:
        """Yield the title and the callback of each palette command that has no key."""
        return iter(())

    def key_for(self, name: str) -> str:
        """Return the first key that is bound to the action, for display."""
        return keys_of(name, keymap_of(self.console.settings))[0]

    async def perform(self, name: str) -> None:
        """Run the action with the given id."""
        await self.run_action(call_for(name))

    def _title_items(self) -> tuple[list[BarItem], list[BarItem]]:
        session, backend, system = self.session, self.session.backend, self.system
        queued, warnings = len(session.draft.changes), session.alarming_warnings
        alerts = (
            (session.has_journal, f"unfinished apply ({self.key_for('recover')})", BAD, "recover"),
            (
                warnings,
                f"{text.count(warnings, 'warning')} ({self.key_for('warnings')})",
                WARN,
                "warnings",
            ),
            (self.zoomed, f"zoomed ({self.key_for('zoom')})", WARN, "zoom"),
            (queued, f"{queued} queued", QUEUED, "review"),
        )
        right = [
            BarItem(line(Span(f"{words}  ", role)), action if action in self.NAMES else "")
            for is_shown, words, role, action in alerts
            if is_shown
        ]
        mode = backend.mode + ", no write access" * session.lacks_privilege
        right.append(BarItem(line(Span(f" {mode} ", "badge"))))
        location = backend.root if backend.is_lasting else "installs are simulated"
        room = self.size.width - 15 - sum(len(item.content.plain) for item in right)
        profile = f"  {system.profile_name} "
        if system.has_guessed_profile:  # The admin must see that, so the location gives way.
            profile = f"  {system.profile_name} (a guess) "
            room = max(0, room - len(profile))
        left = [
            line(Span(" useflagtui  ", STRONG)),
            line(fit(location, room).rstrip()),
            line(Span(profile, DIM)),
        ]
        return [BarItem(content) for content in left], right

    def _key_items(self) -> tuple[list[BarItem], list[BarItem]]:
        def items(names: Iterable[str]) -> list[BarItem]:
            return [
                BarItem(line(" ", Span(self.key_for(n), STRONG), f" {ACTIONS[n].label} "), n)
                for n in names
            ]

        return items(self.IN_KEY_BAR), items(("help", "quit"))

    def tell(self, title: str, lines: Iterable[Line]) -> None:
        """Show the lines in a dialog."""
        from useflagtui.ui.screens.dialogs import TextDialog

        self.app.push_screen(TextDialog(title, lines))

    def choose(
        self,
        title: str,
        lines: Iterable[Line],
        choices: Mapping[str, Callable[[], object] | None],
        otherwise: Callable[[], object] | None = None,
    ) -> None:
        """Show a dialog of choices, and call the callback of the chosen one, if it has any.

        `otherwise` is called if the user closes the dialog without choosing.
        """
        from useflagtui.ui.screens.dialogs import ChoiceDialog

        def act(index: int | None) -> None:
            if chosen := otherwise if index is None else list(choices.values())[index]:
                chosen()

        self.app.push_screen(ChoiceDialog(title, lines, list(choices)), act)

    def action_zoom(self) -> None:
        """Give the pane that has the focus the whole screen, or else show all panes again."""
        if self.zoomed:
            self.unzoom()
            return
        path = (
            [n for n in self.focused.ancestors_with_self if isinstance(n, Widget)]
            if self.focused
            else []
        )
        path = list(
            takewhile(
                lambda n: not n.has_class("body"),
                dropwhile(lambda n: not n.has_class("pane"), path),
            )
        )
        for node in path:
            node.styles.clear_rule("height")
            node.add_class("zoomed")
            for sibling in node.siblings:
                sibling.add_class("behind-zoom")
        self.zoomed = path[0] if path else None
        self.redraw()

    def unzoom(self) -> None:
        if self.zoomed:
            self.zoomed = None
            self.query(".zoomed, .behind-zoom").remove_class("zoomed", "behind-zoom")
            self.call_after_refresh(self.redraw)

    def on_key(self, event: events.Key) -> None:
        if self.zoomed and event.key == "escape":
            event.stop()
            self.unzoom()

    def action_help(self) -> None:
        keymap = keymap_of(self.console.settings)
        rows = (
            line(Span(" ".join(keys_of(n, keymap)).ljust(14), STRONG), ACTIONS[n].help, indent=14)
            for n in self.NAMES
        )
        self.tell(
            "Keys",
            [*self.LEGEND, *[Line()] * bool(self.LEGEND), *rows, Line(), line(Span(_MOVING, DIM))],
        )

    def action_palette(self) -> None:
        self.app.action_command_palette()

    def action_warnings(self) -> None:
        lines = [line("- ", warning, indent=2) for warning in self.system.warnings]
        self.tell("Warnings", lines or [line("Nothing read so far has given a warning.")])

    def action_recover(self) -> None:
        self.console.offer_recovery()

    def action_quit(self) -> None:
        console, draft = self.console, self.session.draft

        def discard() -> None:
            self.session.draft = Draft()
            console.leave()

        if not draft.changes:
            console.leave()
            return
        keep = (
            {"Quit, and keep the queue for next time": console.leave}
            if self.session.backend.is_lasting
            else {}
        )
        question = line(f"The queue holds {text.count(len(draft.changes), 'change')}, not applied.")
        self.choose(
            "Quit?", [question], {**keep, "Quit, and discard the queue": discard, "Stay": None}
        )
