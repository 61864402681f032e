import threading

from textual.events import Key

from tests.support.console import console, wait_until


async def test_keys_typed_ahead_act_in_order(demo):
    async with console(demo) as user:
        for key in [
            "slash",
            "g",
            "i",
            "t",
            "enter",
            "right",
            "j",
            "j",
            "j",
            "j",
            "space",
            "j",
            "j",
            "j",
            "j",
            "space",
            "f",
            "r",
            "ctrl+p",
            "pageup",
            "escape",
        ]:
            user.app.post_message(
                Key(key, "/" if key == "slash" else key if len(key) == 1 else None)
            )
        await user.wait()
        assert user.app.session.draft.changes.summary() == [
            "dev-vcs/git-2.54.0 +highlight +subversion",
            "dev-vcs/subversion-1.14.5 +perl",
        ]
        user.sees("This plan can be applied")


async def test_the_cursor_moves_while_a_long_fix_is_sought(demo, monkeypatch):
    may_end = threading.Event()
    monkeypatch.setattr("useflagtui.ui.type_ahead._LONGEST_WAIT", 3600)
    monkeypatch.setattr("useflagtui.ui.screens.queue_screen._SECONDS_TO_WAIT_FOR_A_FIX", 3600)
    async with console(demo) as user:
        screen = user.app.screen
        before = screen.browser.rows.cursor
        screen.background.run("fix", lambda: may_end.wait(60), print, print)
        try:
            await user.pilot.press("j")
            await wait_until(lambda: screen.browser.rows.cursor == before + 1)
        finally:
            may_end.set()
