"""The base class of the screens that edit a queue: the numbered screens and the review."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from textual import events

from useflagtui.planning.changes import CPU_FLAGS, LOSSES, Changes, ProfileChange, Unlock
from useflagtui.queueing.toggles import RefusedError
from useflagtui.report.text import BAD, DIM, QUEUED, WARN, Line, Span, count, line
from useflagtui.ui.background import Finished, stop_if_superseded
from useflagtui.ui.keys import keys_of
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.widgets.styled_view import set_title
from useflagtui.ui.widgets.text_pane import TextPane

if TYPE_CHECKING:
    from useflagtui.planning.plan import Plan
    from useflagtui.queries.profiles import ProfileView

_SECONDS_BETWEEN_REPORTS, _SECONDS_TO_WAIT_FOR_A_FIX = 0.5, 2.0
_EXAMPLES = ("--global VIDEO_CARDS: -* amdgpu", "dev-python/* -doc", "dev-lang/python +examples")


class QueueScreen(BaseScreen):
    """A screen that can edit a draft's queue, with the undo, redo and fix actions."""

    def edit(self, change: Callable[[Changes], Changes]) -> None:
        """Apply `change` to the queue and plan again, or show why the change was refused."""
        try:
            changes = change(self.draft.changes)
        except RefusedError as refusal:
            self.say(str(refusal), WARN)
        else:
            self.say()
            self.background.cancel("fix")
            self.console.change(self.draft, changes)

    def show_preview(self, pane: TextPane, beside: str = "") -> None:
        """Show the draft's preview in the pane. `beside` names the package that is on screen."""
        if preview := self.draft.preview(beside):
            plan = self.draft.plan
            hint = f" ({self.key_for('fix')} fixes)" if plan and plan.can_be_fixed else ""
            set_title(pane, preview[0].replace("Preview", f"Preview{hint}"))
            pane.show(self.first_steps(beside) or preview[1])

    def first_steps(self, beside: str) -> list[Line]:
        """Return the line that tells a new user of the demo what to press, or nothing."""
        first = self.session.backend.first_package
        if not first or not self.session.is_untouched or not beside.startswith(f"{first}-"):
            return []
        toggle = self.key_for("toggle")
        return [line(Span(f"Try it: press →, go down to » highlight, and press {toggle}.", QUEUED))]

    @property
    def is_ready_for_keys(self) -> bool:
        # A key that is typed ahead waits for a quick fix, and a long one must not freeze the keys.
        is_waiting = 0 < self.background.seconds_of("fix") < _SECONDS_TO_WAIT_FOR_A_FIX
        return super().is_ready_for_keys and not is_waiting

    def lets_pass(self, key: str) -> bool:
        """A key that only moves the cursor need not wait for a fix."""
        is_moving = any(key in keys_of(name, self.console.settings.keys) for name in ("up", "down"))
        return is_moving and self.background.is_running("fix")

    def action_undo(self) -> None:
        self._step(self.draft.queue.undo(), "Nothing to undo in the queue.")

    def action_redo(self) -> None:
        self._step(self.draft.queue.redo(), "Nothing to redo.")

    def _step(self, has_moved: bool, otherwise: str) -> None:
        self.say("" if has_moved else otherwise)
        if has_moved:
            self.console.replan(self.draft)

    def action_fix(self) -> None:
        """Queue the cheapest fix, and then ask about each unlock or CPU flag that it takes."""
        self.fix(self.draft.changes)

    def action_fix_with_losses(self) -> None:
        self.fix(self.draft.changes, allow=(LOSSES,))

    def action_choose_fix(self) -> None:
        from useflagtui.ui.screens.ways import compare_ways

        compare_ways(self, self.draft, self._take_fix)

    def fix(
        self, start: Changes, declined: frozenset[Unlock] = frozenset(), allow: tuple[str, ...] = ()
    ) -> None:
        """Do what `action_fix` does, from these changes. The `declined` unlocks are not offered."""
        system, changes = self.system, self.draft.changes
        started = said = time.monotonic()

        def report(phase: str) -> None:
            nonlocal said
            stop_if_superseded()
            if time.monotonic() - said > _SECONDS_BETWEEN_REPORTS:
                said = time.monotonic()
                words = f"{phase.capitalize()}… {said - started:.0f} s; a new change cancels it."
                self.post_message(Finished(partial(self._say_while_fixing, words)))

        def work() -> "Plan":
            from useflagtui.planning.planner import make_fixed_plan

            return make_fixed_plan(system, start, report, allow)

        def finish(plan: "Plan") -> None:
            if self.draft.changes == changes:
                self._take_fix(plan, declined, allow)

        self.background.run("fix", work, finish, self.complain)

    def _say_while_fixing(self, words: str) -> None:
        if self.background.is_running("fix"):
            self.say(words)

    def _take_fix(
        self, plan: "Plan", declined: frozenset[Unlock] = frozenset(), allow: tuple[str, ...] = ()
    ) -> None:
        from useflagtui.ui.screens.unlock_questions import ask_about_cpu_flags, ask_about_unlocks

        before = self.draft.changes
        self.edit(lambda _: plan.changes)
        asking = [unlock for unlock in plan.unlocks if unlock not in declined]

        def answered(accepted: list[Unlock]) -> None:
            if accepted:
                self.fix(self.draft.changes.with_unlocks(accepted), declined.union(asking), allow)

        if asking:
            ask_about_unlocks(self, asking, answered)
        elif plan.cpu_flags:
            again = partial(self.fix, plan.changes, declined, (*allow, CPU_FLAGS))
            ask_about_cpu_flags(self, plan.cpu_flags, again)
        elif plan.gave_up:
            self.say("The search for a fix gave up at its limit.", WARN)
        elif plan.changes == before and not declined:
            self.say("No fix is on offer.")

    def action_verbose(self) -> None:
        self.draft.toggle_verbose()
        self.redraw()

    def action_update(self) -> None:
        self.edit(lambda changes: replace(changes, update=not changes.update))

    def action_profile(self) -> None:
        from useflagtui.queries.profiles import find_profiles
        from useflagtui.report.profiles import NO_PROFILES, status_of

        def queue(name: str) -> None:
            profiles = (ProfileChange(name),) if name else ()
            self.edit(lambda changes: replace(changes, profiles=profiles, update=bool(name)))

        def show(views: "list[ProfileView]") -> None:
            choices: dict[str, Callable[[], object] | None] = {}
            for view in views:
                state = "current" if view.is_current else status_of(view)
                name = view.profile.name
                choices[f"{name}  ({state})"] = partial(queue, "" if view.is_current else name)
            about = line("The preview shows what would change. Nothing is built.")
            if views:
                self.choose("Switch profile", [about], choices)
            else:
                self.say(NO_PROFILES)

        self.background.run("why", partial(find_profiles, self.system), show, self.complain)

    def on_paste(self, event: events.Paste) -> None:
        """Queue pasted package.use lines."""
        from useflagtui.queueing.importing import import_lines

        def queue(result: tuple[Changes, int]) -> None:
            changes, held = result
            new = len(changes) - len(self.draft.changes)
            self.edit(lambda _: changes)
            self.say(f"Queued {count(new, 'change')}; {count(held, 'line')} already held.")

        event.stop()
        work = partial(import_lines, self.system, self.draft.changes, event.text, "pasted line")
        self.background.run("fix", work, queue, self.complain)

    def action_type_change(self) -> None:
        self._ask_for_change("")

    def _ask_for_change(self, typed: str, error: str = "") -> None:
        from useflagtui.queueing.words import read_words
        from useflagtui.ui.screens.dialogs import PromptDialog

        system, changes = self.system, self.draft.changes

        def accept(text: str | None) -> None:
            if text:
                self.background.run(
                    "fix",
                    lambda: read_words(system, changes, [text]),
                    lambda new: self.edit(lambda _: new),
                    lambda error: self._ask_for_change(text, str(error)),
                )

        examples = (line(Span(example, DIM)) for example in _EXAMPLES)
        lines = [line(Span(error, BAD)) if error else line("For example:"), *examples]
        self.app.push_screen(PromptDialog("Type a change", lines, typed), accept)
