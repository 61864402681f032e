import asyncio
from contextlib import asynccontextmanager

import pytest
from textual.events import Key

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS, snapshot
from useflagtui.backend import modes
from useflagtui.backend.emerge.installer import MergeList
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.errors import UseflagtuiError
from useflagtui.settings import Settings
from useflagtui.ui.app import UseflagApp
from useflagtui.ui.keys import ACTIONS, TABS
from useflagtui.ui.palette import ActionProvider


class User:
    def __init__(self, app, pilot):
        self.app, self.pilot = app, pilot

    async def wait(self, until=None):
        for _ in range(3000):
            await self.pilot.pause()
            if until in self.screen if until else not self.app.is_busy:
                await self.pilot.pause()
                return
            await asyncio.sleep(0.01)
        pytest.fail(f"waited in vain for {until!r}:\n{self.screen}")

    async def press(self, keys):
        for key in keys.split():
            await self.pilot.press(key)
            await self.wait()

    @property
    def screen(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    def sees(self, *texts):
        flowing = " ".join(self.screen.split())
        assert [text for text in texts if text not in flowing] == [], self.screen


@asynccontextmanager
async def console(backend, size=(130, 40), **settings):
    app = UseflagApp(backend, backend.open(), Settings(**settings))
    async with app.run_test(size=size) as pilot:
        user = User(app, pilot)
        await user.wait()
        yield user


@pytest.fixture
def demo():
    with modes.demo(pause=0) as backend:
        yield backend


async def test_toggle_violation_preview_queue_apply(gentoo):
    gentoo.install(
        "app/foo-1",
        IUSE="a b",
        IUSE_RUNTIME="a b",
        REQUIRED_USE="a? ( b )",
        RDEPEND="b? ( lib/dep )",
    )
    gentoo.ebuild("lib/dep-1", RDEPEND="lib/deeper")
    gentoo.ebuild("lib/deeper-1")
    gentoo.write(f"{REPOS}/gentoo/profiles/use.desc", "b - The [bold]second\x1b[2J\n")
    async with console(gentoo.backend()) as user:
        user.sees("LIVE", "[ ] » a", "1 constraint, all met")
        await user.press("right space")
        user.sees(
            "[+] » a", "1 unmet", "a needs b", "f fix: +b", "b off: The [bold]second", "1 queued"
        )
        await user.press("r a")
        user.sees("Not applied: this plan breaks REQUIRED_USE")
        await user.press("escape f")
        user.sees("all met", "switch app/foo-1 +a +b", "└ lib/dep-1 [b]", "└ lib/deeper-1")
        await user.press("r m w h y enter")
        user.sees("+# why", "+app/foo a b", "This plan can be applied")
        await user.press("a")
        user.sees("Emerging (1 of 2) lib/deeper-1", "Applied as number 1")
        await user.press("enter")
        user.sees("[x] » a", "Packages: 3")
        assert "queued" not in user.screen
        assert gentoo.key("app/foo-1", "USE") == "a amd64 b"
        await user.press("8 z a enter")
        user.sees("undone by 2")
    assert gentoo.key("app/foo-1", "USE") == "amd64"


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


async def test_undo_redo_reset_and_locks(switchable):
    switchable.write(f"{PROFILE}/use.mask", "o\n")
    switchable.write(PACKAGE_USE, "app/foo r\n")
    async with console(switchable.backend()) as user:
        await user.press("right space")
        user.sees(f"o is masked by {PROFILE}/use.mask:1")
        await user.press("j")
        user.sees("[+] » r", "pending", f"configured on ({PACKAGE_USE}:1)")
        await user.press("d")
        user.sees("queued default", "Only the configuration changes")
        await user.press("u")
        assert not user.app.session.draft.changes
        await user.press("U w")
        user.sees("1 queued", "app/foo r <- decides")


async def test_quitting_with_a_queue_asks_and_the_queue_survives(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right space q")
        user.sees("The queue holds 1 change")
        await user.press("escape q")
        await user.pilot.press("1")
    async with console(switchable.backend()) as user:
        await user.wait("Restored 1 queued change")
        await user.press("q")
        await user.pilot.press("2")
    async with console(switchable.backend()) as user:
        assert not user.app.session.draft.changes


async def test_the_count_moves_to_the_search_line_and_back(demo):
    async with console(demo) as user:
        await user.press("/ h i g h l")
        user.sees("1 found")
        await user.press("ctrl+u enter")
        user.sees("Packages: 43")
        assert "found" not in user.screen


async def test_search_reaches_packages_that_are_not_installed_and_filters_narrow(demo):
    async with console(demo) as user:
        await user.press("/ h i g h l enter")
        user.sees("Not installed", "app-text/highlight-4.16::gentoo (not installed)")
        await user.press("escape")
        for number, (title, package) in enumerate(
            [
                ("has runtime", "dev-vcs/git"),
                ("differs", "app-editors/nano"),
                ("violates", "No package matches"),
                ("in @world", "dev-vcs/git"),
                ("queued: 0", "No package matches"),
            ],
            2,
        ):
            await user.press(f"v {number}")
            user.sees(title, package)
        await user.press("escape")
        user.sees("Packages: 43")


async def test_the_mouse_and_the_paging_keys(demo):
    async with console(demo, (80, 24)) as user:
        for keys, name in (
            ("end", "xfce4-meta-4.20::"),
            ("home", "eselect-1.4.32::"),
            ("pagedown", "git-2.54.0::"),
        ):
            await user.press(keys)
            user.sees(name)
        await user.pilot.click("#flags-pane", offset=(2, 5))
        await user.wait()
        user.sees("[+] » highlight")
        await user.pilot.click("TabBar", offset=(25, 0))
        await user.wait("switch now")


async def test_a_suggestion_is_accepted_with_its_evidence_in_view(demo):
    async with console(demo) as user:
        await user.press("right j e")
        user.sees("It appears in PDEPEND", "Accept")
        await user.press("enter space r")
        user.sees(
            "switch app-admin/eselect-1.4.32 +vim-syntax",
            "+app-admin/eselect vim-syntax",
            "package.use.runtime",
        )


async def test_a_global_toggle_has_one_combined_preview(demo):
    async with console(demo) as user:
        await user.press("2 / c o m p o s i t o r enter space")
        user.sees("[+] wayland", "1 switch, 2 rebuild", "keeps -wayland")
        await user.press("1 end")
        user.sees("[+] » wayland")


async def test_every_screen_at_80_by_24_has_its_content_help_and_palette(demo):
    expected = (
        "app-admin/eselect",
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


async def test_tidy_and_pending_go_through_the_review(demo):
    async with console(demo) as user:
        await user.press("6 a 3 a r n")
        user.sees(
            "--no-rebuild", "-media-sound/xmms mp3", "app-editors/nano-8.7 still needs a rebuild"
        )
        await user.press("a enter 6")
        user.sees("Stale package.use entries: 1")


async def test_the_explorer_previews_but_does_not_apply(switchable):
    before = snapshot(switchable.root)
    async with console(modes.explorer(str(switchable.root / "var/db/pkg"))) as user:
        await user.press("right space r a")
        user.sees("EXPLORER", "Not applied: this is read-only")
        await user.press("S")
        user.sees("no system to apply the queue to")
        await user.press("escape 3")
        user.sees("there is no configuration")
    assert snapshot(switchable.root) == before


async def test_a_changed_system_is_planned_and_asked_again(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right j space r")
        switchable.write(MAKE_CONF, 'USE="o"')
        await user.press("a")
        user.sees("this is a new plan", "rebuild app/foo-1 +o +r")
    assert not (switchable.root / PACKAGE_USE).exists()


async def test_a_disagreement_is_asked_about_and_a_failure_can_be_rolled_back(switchable):
    def fail(order, observer):
        raise UseflagtuiError("no luck")

    installer = SimulatedInstaller(pause=0)
    installer.pretend, installer.install = lambda *_: MergeList({}), fail
    async with console(switchable.backend(installer)) as user:
        await user.press("right j space r")
        await user.pilot.press("a")
        await user.wait("emerge would not merge lib/dep-1")
        await user.press("2")
        user.sees("Stopped: no luck")
    async with console(switchable.backend()) as user:
        await user.wait("An apply was interrupted")
        await user.press("2")
        user.sees("Rolled back")
    assert not (switchable.root / PACKAGE_USE).exists()


async def test_an_apply_can_be_cancelled(switchable):
    async with console(switchable.backend(SimulatedInstaller(pause=300))) as user:
        await user.press("right j space r")
        await user.pilot.press("a")
        await user.wait("Emerging")
        await user.pilot.press("escape", "2")
        await user.wait("Stopped: cancelled")
        await user.press("enter")
        user.sees("to do install lib/dep-1", "Finish it")


async def test_keys_and_theme_come_from_the_settings_and_reload_sees_changes(switchable):
    async with console(switchable.backend(), keys={"toggle": "t"}, theme="textual-light") as user:
        await user.press("right t")
        user.sees("t toggle", "1 queued")
        switchable.install("app/new-1")
        await user.press("R")
        user.sees("app/new", "1 queued")
        assert user.app.theme == "textual-light"


@pytest.mark.parametrize(("variable", "value"), [("NO_COLOR", "1"), ("TERM", "linux")])
async def test_plain_terminals_get_their_own_colours(demo, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    async with console(demo) as user:
        rows = user.app.screen.browser.rows
        assert user.app.theme == "ansi-dark"
        drawn = [
            segment.style
            for strip in user.app.screen._compositor.render_strips()
            for segment in strip
        ]
        assert all(style.bgcolor.is_default for style in drawn if style and style.bgcolor)
        assert [bool(list(rows.render_line(y))[1].style.reverse) for y in (0, 1)] == [True, False]


async def test_an_ascii_locale_gets_only_ascii(demo, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "ANSI_X3.4-1968")
    async with console(demo, (80, 24)) as user:
        await user.press("pagedown right j j j j space")
        user.sees("[+] > highlight")
        assert user.screen.isascii()
