import pytest

from tests.support.console import console
from tests.support.gentoo import PACKAGE_USE, PROFILE, REPOS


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


async def test_undo_redo_reset_and_locks(switchable):
    switchable.write(f"{PROFILE}/use.mask", "o\n")
    switchable.write(PACKAGE_USE, "app/foo r\n")
    async with console(switchable.backend()) as user:
        await user.press("right space")
        user.sees(f"o is masked by {PROFILE}/use.mask:1")
        await user.press("j")
        user.sees("[+] » r", "pending", "configured on (package.use:1)")
        await user.press("d")
        user.sees("queued default", "Only the configuration changes")
        await user.press("u")
        assert not user.app.session.draft.changes
        await user.press("U w")
        user.sees("1 queued", "app/foo r <- decides")


async def test_the_count_moves_to_the_search_line_and_back(demo):
    async with console(demo) as user:
        await user.press("/ h i g h l")
        user.sees("2 found")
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
            ("end", "2 packages with no flags"),
            ("home", "nightly-1.4::"),
            ("pagedown pageup j j j j", "git-2.54.0::"),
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
        await user.press("/ e s e l e c t escape right j e")
        user.sees("It appears in PDEPEND", "Accept")
        await user.press("enter space r")
        user.sees(
            "switch app-admin/eselect-1.4.32 +vim-syntax",
            "+app-admin/eselect vim-syntax",
            "package.use.runtime",
        )


@pytest.fixture
def with_two_fixes(gentoo):
    gentoo.install("app/foo-1", IUSE="a b c", REQUIRED_USE="a? ( || ( b c ) )")
    return gentoo


@pytest.mark.parametrize(("keys", "flag"), [("1", "b"), ("2", "c"), ("j enter", "c")])
async def test_the_chosen_fix_is_queued(with_two_fixes, keys, flag):
    async with console(with_two_fixes.backend()) as user:
        await user.press("right space F")
        user.sees("Each of these satisfies all of REQUIRED_USE", "1. +b", "2. +c")
        await user.press(keys)
        user.sees("all met", f"[+] {flag}")
        assert user.queued == [f"app/foo-1 +a +{flag}"]


async def test_closing_the_fix_chooser_queues_no_fix(with_two_fixes):
    async with console(with_two_fixes.backend()) as user:
        await user.press("right space F 9")
        user.sees("2. +c")
        await user.press("escape")
        user.sees("1 unmet")
        assert "2. +c" not in user.screen
        assert user.queued == ["app/foo-1 +a"]


async def test_the_fix_chooser_does_not_ask_about_one_fix_or_none(gentoo):
    gentoo.install("app/foo-1", IUSE="a b", REQUIRED_USE="a? ( b )")
    async with console(gentoo.backend()) as user:
        await user.press("F")
        user.sees("No fix is on offer")
        await user.press("right space F")
        user.sees("all met")
        assert user.queued == ["app/foo-1 +a +b"]


async def test_a_bug_in_the_package_view_leaves_the_console_and_its_queue(switchable, monkeypatch):
    switchable.install("app/other-1", IUSE="x")
    async with console(switchable.backend()) as user:
        await user.press("right space left")
        with monkeypatch.context() as patch:
            patch.setattr("useflagtui.ui.screens.package_side.view_queued", lambda *_: 1 / 0)
            await user.press("j")
            user.sees("internal error in test_packages.py:", "ZeroDivisionError")
            await user.press("right space left")
        assert user.queued == ["app/foo-1 +o"]
        await user.press("k j right space")
        assert "internal error" not in user.screen
        assert user.queued == ["app/foo-1 +o", "app/other-1 +x"]
