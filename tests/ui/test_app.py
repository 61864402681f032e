import pytest

from tests.support.console import console
from tests.support.gentoo import PACKAGE_USE
from useflagtui.ui.keys import ACTIONS, TABS
from useflagtui.ui.palette import ActionProvider


async def test_every_screen_at_80_by_24_has_its_content_help_and_palette(demo):
    expected = (
        "dev-vcs/git",
        "Global flags",
        "needs a rebuild",
        "bash-completion",
        "IUSE_RUNTIME",
        "These do nothing",
        "portage-0",
        "Nothing has been applied",
    )
    async with console(demo, (80, 24)) as user:
        for number, text in enumerate(expected, 1):
            await user.press(str(number))
            user.sees(text, "DEMO", "8 History", "q quit")
            screen = user.app.screen
            offered = [hit.text async for hit in ActionProvider(screen).discover()]
            assert all(
                any(ACTIONS[n].help in text for text in offered)
                for n in screen.NAMES
                if n != "palette"
            )
            await user.press("?")
            assert all(ACTIONS[name].help in user.app.screen.body.text for name in screen.NAMES)
            await user.press("escape")
        await user.press("7 end c")
        user.sees("Check of local: 4 errors")
        await user.press("escape ctrl+p t i d y")
        await user.wait("Tidy package.use (6)")
        await user.pilot.pause(0.3)
        await user.press("enter")
        assert user.app.current_mode == TABS[5]


async def test_keys_and_theme_come_from_the_settings_and_reload_sees_changes(switchable):
    async with console(switchable.backend(), keys={"toggle": "t"}, theme="textual-light") as user:
        await user.press("right t")
        user.sees("t toggle", "1 queued")
        switchable.install("app/new-1", IUSE="x")
        await user.press("R")
        user.sees("app/new", "1 queued")
        assert user.app.theme == "textual-light"


async def test_a_bug_in_the_planner_leaves_the_console_and_its_queue(switchable, monkeypatch):
    async with console(switchable.backend()) as user:
        with monkeypatch.context() as patch:
            patch.setattr("useflagtui.planning.planner.make_plan", lambda *_: 1 / 0)
            await user.press("right j space")
            user.sees("Preview: failed", "internal error in test_app.py:", "ZeroDivisionError")
            await user.press("r a")
            user.sees("Queue: 1", "internal error")
        assert user.queued == ["app/foo-1 +r"]
        assert not (switchable.root / PACKAGE_USE).exists()
        await user.press("escape R")
        assert "internal error" not in user.screen
        await user.press("r a")
        user.sees("Applied as number 1")
    assert switchable.use("app/foo-1") == {"r"}


@pytest.mark.parametrize(
    ("keys", "key"), [("g", "g"), ("end,x", "end"), ("enter", "enter"), ("tab", "tab")]
)
async def test_a_key_of_the_settings_wins_over_a_fixed_one(switchable, keys, key):
    async with console(switchable.backend(), keys={"review": keys}) as user:
        await user.press(f"right space {key}")
        user.sees("This plan can be applied")


async def test_a_double_click_on_back_closes_one_screen(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right space r")
        review = user.app.screen
        review.action_back()
        review.action_back()
        await user.press("?")
        dialog = user.app.screen
        dialog.action_close()
        dialog.action_close()
        await user.wait()
        user.sees("1 Packages", "1 queued")
