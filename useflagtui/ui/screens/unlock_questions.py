"""Asks for a separate yes to each keyword, licence and stable mask."""

from collections.abc import Callable, Sequence
from functools import partial

from useflagtui.planning.changes import KEYWORDS, LICENSES, STABLE_MASKS, FlagChange, Unlock
from useflagtui.planning.editing.unlock_lines import UNLOCK_FILES
from useflagtui.report.text import DIM, QUEUED, Line, Span, line
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.screens.dialogs import TextDialog

_QUESTIONS = {
    KEYWORDS: "Accept a testing version?",
    LICENSES: "Accept a licence?",
    STABLE_MASKS: "Use a flag that is masked on stable versions?",
}


def ask_about_unlocks(
    screen: BaseScreen, unlocks: Sequence[Unlock], then: Callable[[list[Unlock]], None]
) -> None:
    """Ask about the unlocks one after another, and call `then` with the accepted ones.

    Esc declines all that are left.
    """
    accepted: list[Unlock] = []

    def ask(index: int) -> None:
        if index == len(unlocks):
            then(accepted)
            return
        unlock = unlocks[index]
        # No comes first, so that a stray Enter accepts nothing.
        choices = {"No": partial(ask, index + 1), "Yes, queue this line": partial(accept, index)}
        for name in unlock.words.split() if unlock.kind == LICENSES else ():
            choices[f"Read {name}"] = partial(read, index, name)
        needer = unlock.needed_by.removesuffix(" (argument)")
        lines = [
            line(Span(str(unlock), QUEUED)),
            line(Span(f"in /{UNLOCK_FILES[unlock.kind]}, for {needer}", DIM)),
        ]
        title = f"{_QUESTIONS[unlock.kind]} ({index + 1} of {len(unlocks)})"
        screen.choose(title, lines, choices, partial(then, accepted))

    def accept(index: int) -> None:
        accepted.append(unlocks[index])
        ask(index + 1)

    def read(index: int, name: str) -> None:
        def show(text: str) -> None:
            lines: list[Line] = [line(row) for row in text.splitlines()]
            dialog = TextDialog(
                name, lines or [line("No repository has the text of this licence.")]
            )
            screen.app.push_screen(dialog, lambda _: ask(index))

        work = partial(screen.system.repositories.license_text, name)
        screen.background.run("fix", work, show, screen.complain)

    ask(0)


def ask_about_cpu_flags(
    screen: BaseScreen, changes: Sequence[FlagChange], then: Callable[[], None]
) -> None:
    """Ask whether a fix may turn these CPU flags on, and call `then` after a yes."""
    lines = [line(f"{change.package} ", Span(str(change), QUEUED)) for change in changes]
    lines.append(line("If this processor lacks one of them, the program will crash."))
    screen.choose("Turn on a CPU flag?", lines, {"No": None, "Yes, this processor has it": then})
