"""What the console shows before the admin has done anything."""

import pytest

from tests.support.console import console, wait_until
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE
from useflagtui.backend import modes

WORLD = "var/lib/portage/world"


@pytest.fixture
def machine(gentoo):
    gentoo.install("acct-group/audio-0")
    gentoo.install("app/library-1", IUSE="a")
    gentoo.install("app/mine-1", IUSE="a", RDEPEND="app/library acct-group/audio app/differs")
    gentoo.install("app/differs-1", IUSE="a")
    gentoo.install("app/unmet-1", IUSE="a b", REQUIRED_USE="|| ( a b )")
    gentoo.write(WORLD, "app/mine\n")
    gentoo.write(PACKAGE_USE, "app/differs a\n")
    return gentoo


def listed(user):
    rows = user.app.screen.browser.rows.rows
    return [getattr(row, "name", None) or getattr(row, "title", None) or row.text for row in rows]


def cursor_line(user):
    return next(n for n, row in enumerate(user.screen.split("\n")) if row.startswith(">"))


async def status_is_known(user):
    await wait_until(lambda: not user.app.screen.status.is_busy)
    await user.wait()


async def test_packages_that_need_attention_come_first_and_those_without_flags_are_folded(machine):
    async with console(machine.backend()) as user:
        assert listed(user) == [
            *("Need attention", "app/unmet", "app/differs"),
            *("In the world file", "app/mine", "Others", "app/library", "1 package with no flags"),
        ]
        user.sees("app/unmet-1::gentoo")
        await user.press("end space")
        assert listed(user)[-1] == "acct-group/audio"


async def test_a_search_finds_a_folded_package_and_the_cursor_stays_on_it(machine):
    async with console(machine.backend()) as user:
        await user.press("/ a u d i o")
        assert listed(user) == ["acct-group/audio"]
        await user.press("escape")
        assert user.app.screen.browser.current.name == "acct-group/audio"


async def test_a_queued_package_moves_up_only_once_the_cursor_has_left_it(machine):
    async with console(machine.backend()) as user:
        await user.press("j j j")
        before = listed(user), cursor_line(user)
        await user.press("right space")
        assert (user.queued, (listed(user), cursor_line(user))) == (["app/library-1 +a"], before)
        await user.press("left k right space")
        assert listed(user)[:4] == ["Need attention", "app/unmet", "app/differs", "app/library"]
        assert user.app.screen.browser.current.name == "app/mine"


async def test_the_plain_list_is_a_filter_and_is_remembered(machine):
    plain = ["acct-group/audio", "app/differs", "app/library", "app/mine", "app/unmet"]
    async with console(machine.backend()) as user:
        await user.press("v 1")
        assert listed(user) == plain
    async with console(machine.backend()) as user:
        await user.press("escape")
        assert listed(user) == plain
        await user.press("v 9")
    async with console(machine.backend()) as user:
        assert listed(user)[0] == "Need attention"


async def test_the_status_line_names_the_key_of_each_part(machine):
    machine.ebuild("app/mine-2", IUSE="a shiny")
    machine.append(PACKAGE_USE, "app/library -a\n")
    async with console(machine.backend()) as user:
        await status_is_known(user)
        user.sees("1 package with flags pending (3)", "1 new flag in the next update (3)")
        user.sees("1 fault (5)", "1 stale line (6)")
    async with console(machine.backend(), (80, 24)) as user:
        await status_is_known(user)
        user.sees("1 pending (3) 1 new flag (3) 1 fault (5) 1 stale (6)")
        await user.pilot.click("StatusBar", offset=(2, 0))
        await user.wait("needs a rebuild")


async def test_a_machine_in_order_says_so(switchable):
    async with console(switchable.backend()) as user:
        await status_is_known(user)
        user.sees("Nothing is pending, faulty, stale or left to do.")


@pytest.fixture
def flagged(gentoo):
    gentoo.append(f"{PROFILE}/make.defaults", 'USE="usual"\nUSE_EXPAND="VIDEO_CARDS"\n')
    gentoo.write(MAKE_CONF, 'USE="zoom"\nVIDEO_CARDS="intel"\n')
    iuse = "zoom usual common video_cards_intel video_cards_radeon"
    gentoo.install("app/one-1", "zoom usual video_cards_intel", IUSE=f"{iuse} alone")
    gentoo.install("app/two-1", "zoom usual video_cards_intel", IUSE=iuse)
    gentoo.install("app/user-1", RDEPEND="app/two[zoom]")
    return gentoo


def flag_rows(user):
    rows = user.app.screen.rows.rows
    return [getattr(row, "name", None) or getattr(row, "title", None) or row.text for row in rows]


async def test_the_admins_own_flags_come_first_and_groups_are_rows_that_open(flagged):
    async with console(flagged.backend()) as user:
        await user.press("2")
        assert flag_rows(user) == [
            *("Set by you", "zoom", "VIDEO_CARDS: intel  (1 of 2 on)"),
            *("Set by the profile", "usual", "Others", "common"),
            "1 flag that only one package has",
        ]
        await user.press("j space j j space")
        assert user.queued == ["global +video_cards_radeon"]
        await user.press("/ a l o n e escape")
        assert user.app.screen.current.name == "alone"


async def test_a_global_flag_shows_its_consequence_before_it_is_touched(flagged):
    async with console(flagged.backend()) as user:
        await user.press("2")
        await user.wait("turning it off: 1 rebuild, 1 keeps it")
        await user.wait("2 rebuilds")
        assert user.queued == []


async def test_why_lists_the_packages_of_the_repository_that_have_a_flag(flagged):
    flagged.ebuild("app/later-1", IUSE="zoom")
    async with console(flagged.backend()) as user:
        await user.press("2 w")
        user.sees("on in 2 installed packages", "in 1 other package of the repositories")
        user.sees("app/later")


async def test_the_explorer_says_that_its_profile_is_a_guess(demo):
    vdb, repository = f"{demo.root}/var/db/pkg", f"{demo.root}/var/db/repos/gentoo"
    async with console(modes.explorer(vdb, [repository]), (80, 24)) as user:
        user.sees("amd64/23.0", "(a guess)")
    named = modes.explorer(vdb, [repository], profile="default/linux/amd64/23.0/desktop")
    async with console(named) as user:
        user.sees("amd64/23.0/desktop")
        assert "a guess" not in user.screen


async def test_the_demo_opens_with_no_warning_and_a_fresh_index(demo):
    async with console(demo) as user:
        await status_is_known(user)
        assert "warning" not in user.screen
        await user.press("right j j j j space")
        user.sees("was cached less than two hours ago")


async def test_an_unmet_constraint_leaves_out_what_the_admin_cannot_change(gentoo):
    gentoo.append(f"{PROFILE}/make.defaults", 'IUSE_IMPLICIT="mips"\n')
    gentoo.install("app/foo-1", IUSE="a b", REQUIRED_USE="a? ( || ( mips b ) )")
    async with console(gentoo.backend()) as user:
        await user.press("right space")
        user.sees("1 unmet", "a on: queued", "b off")
        assert "mips off" not in user.screen


async def test_a_cost_of_which_nothing_is_known_is_left_out(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right space")
        user.sees("rebuild app/foo-1 +o")
        assert "unknown" not in user.screen


async def test_at_80_columns_the_package_list_gives_way_to_the_flags(demo):
    async with console(demo, (80, 24)) as user:
        await user.press("right")
        user.sees("Fetch and push over HTTP(S)")
        assert "Packages: 43" not in user.screen
        await user.press("left")
        user.sees("Packages: 43")
