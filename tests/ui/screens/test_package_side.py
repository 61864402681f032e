"""The flags get the room, and each says what toggling it would do."""

import re

import pytest
from textual.events import Paste

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PROFILE, REPOS

MANY = [f"f{number:02}" for number in range(40)]


@pytest.fixture
def many(gentoo):
    """Every flag of app/big pulls in thirty packages."""
    libraries = [f"lib/l{a}{b}" for a in "abcde" for b in "abcdef"]
    for name in libraries:
        gentoo.ebuild(f"{name}-1")
    gentoo.ebuild("lib/all-1", RDEPEND=" ".join(libraries))
    depend = " ".join(f"{flag}? ( lib/all )" for flag in MANY)
    gentoo.install("app/big-1", IUSE=" ".join(MANY), RDEPEND=depend, REQUIRED_USE="f39? ( f38 )")
    return gentoo


def flags_in_view(user):
    return re.findall(r"\][ ?]+(f\d\d)", user.screen)


def cursor_row(user):
    return next(
        y for y, row in enumerate(user.screen.split("\n")) if re.search(r">\[.\][ ?]+f", row)
    )


async def test_the_flags_get_the_room_and_a_met_constraint_is_one_line(many):
    async with console(many.backend(), (80, 24)) as user:
        assert len(flags_in_view(user)) >= 11
        assert user.app.screen.side.requirements.outer_size.height == 1
        user.sees("REQUIRED_USE: 1 constraint, all met")


async def test_a_package_with_no_required_use_has_no_such_pane(switchable):
    async with console(switchable.backend(), (80, 24)) as user:
        assert "REQUIRED_USE" not in user.screen


@pytest.mark.parametrize("keys", ["pagedown", "end"])
async def test_the_cursors_row_stays_when_panes_grow_and_shrink(many, keys):
    async with console(many.backend(), (80, 24)) as user:
        await user.press(f"right {keys}")
        row, before = cursor_row(user), len(flags_in_view(user))
        await user.press("space")
        assert user.app.screen.side.preview.outer_size.height >= 3
        assert (cursor_row(user), len(flags_in_view(user)) <= before) == (row, True)
        await user.press("u")
        assert cursor_row(user) == row


async def test_on_a_wide_terminal_the_preview_stands_beside_the_flags(many):
    async with console(many.backend(), (200, 50)) as user:
        side = user.app.screen.side
        assert side.preview.region.x >= side.flags.region.right
        assert side.preview.outer_size.height == side.size.height


@pytest.mark.parametrize("back", ["Z", "escape"])
async def test_one_key_gives_a_pane_the_whole_screen(many, back):
    async with console(many.backend(), (80, 24)) as user:
        await user.press("right space tab Z")
        assert tuple(user.app.screen.side.preview.outer_size) == (80, 21)
        await user.press(back)
        user.sees("Packages: 1", "f01")
        await user.press("r Z")
        assert "Verdict" not in user.screen


async def test_noisy_and_long_groups_are_folded_and_open(gentoo):
    gentoo.append(f"{PROFILE}/make.defaults", 'USE_EXPAND="L10N VIDEO_CARDS KERNEL"\n')
    gentoo.append(f"{PROFILE}/make.defaults", 'USE_EXPAND_HIDDEN="KERNEL"\nL10N="de"\n')
    gentoo.write(f"{PROFILE}/use.mask", "video_cards_newport\n")
    languages = " ".join(f"l10n_{code}" for code in ["cs", "de", "es", "fi", "fr", "it", "ja"])
    gentoo.install("app/foo-1", "l10n_de", IUSE=f"{languages} kernel_hurd video_cards_newport")
    async with console(gentoo.backend()) as user:
        user.sees("L10N: 6 more that are off", "[x] de", "locked or hidden: KERNEL, VIDEO_CARDS")
        assert not re.search("newport|hurd| ja ", user.screen)
        await user.press("right j")
        user.sees("configured on (profile: default)")
        await user.press("k space end enter")
        user.sees("[ ] ja", "(-) newport", "[ ] hurd")


async def test_each_flag_shows_its_consequence(demo):
    async with console(demo, (80, 24)) as user:
        rows = {
            row.split("]")[-1].lstrip(" »").split()[0]: row
            for row in user.screen.split("\n")
            if "] " in row
        }
        for flag, words in {
            "doc": "+2 pkgs",
            "gpg": "frees 2",
            "subversion": "needs perl",
            "tk": "blocked",
        }.items():
            assert words in rows[flag]
        user.sees("Try it: press →, go down to » highlight")
        await user.press("/ m e s a enter")
        user.sees("loses binary")


async def test_the_visible_rows_come_first_and_the_work_stops_when_the_selection_moves(
    many, monkeypatch
):
    many.install("app/other-1", IUSE="x")
    asked = []
    async with console(many.backend(), (80, 24)) as user:
        await user.press("j")
        side = user.app.screen.side

        def note(self, flag):
            asked.append(flag)
            if flag == "f05":
                user.app.call_from_thread(user.app.screen.browser.rows.action_down)

        monkeypatch.setattr("useflagtui.queries.impact.Impacts.of", note)
        await user.press("k")
        assert side.view.package.name == "app/other"
    assert (asked[:6], asked[-1]) == (MANY[:6], "x")
    assert len(asked) < 12


async def test_an_obstacle_that_the_queue_has_already_is_not_blamed_on_every_flag(gentoo):
    gentoo.install("app/core-1", IUSE="+a b")
    gentoo.install("app/user-1", RDEPEND="app/core[a]")
    async with console(gentoo.backend()) as user:
        await user.press("right space")
        assert user.app.screen.side.impacts.known["b"].words == ["rebuild"]


async def test_the_package_list_has_marks_and_a_legend(demo):
    async with console(demo, (120, 60)) as user:
        user.sees("» runtime + optional ~ differs", "✗ unmet", "2.54.0 »+", "8.7 ~")


async def test_a_package_that_breaks_required_use_is_marked(gentoo):
    gentoo.install("app/foo-1", IUSE="a b", REQUIRED_USE="a? ( b )")
    gentoo.write(MAKE_CONF, 'USE="a"')
    async with console(gentoo.backend()) as user:
        user.sees("app/foo 1 ~✗")


async def test_a_slash_in_the_flag_list_searches_flags_and_descriptions(many):
    many.write(f"{REPOS}/gentoo/profiles/use.desc", "f30 - Sound through f07 devices\n")
    async with console(many.backend(), (80, 24)) as user:
        await user.press("right / f 0 7")
        assert flags_in_view(user) == ["f07", "f30"]
        await user.press("down enter space escape")
        assert (user.queued, user.app.screen.side.flags.current.name) == (["app/big-1 +f30"], "f30")


async def test_the_package_search_is_a_real_input_and_also_matches_descriptions(demo):
    async with console(demo) as user:
        await user.press("/ b l n k left left i")
        user.sees("By description or flag", "www-client/chromium")
        await user.press("end space x ctrl+w ctrl+w")
        user.app.screen.focused.post_message(Paste("subversion"))
        await user.wait("dev-vcs/git")
        rows = [getattr(row, "name", None) for row in user.app.screen.browser.rows.rows]
        assert rows == ["dev-vcs/subversion", None, "dev-vcs/git"]


async def test_one_key_takes_the_flags_of_the_nearest_binary(demo):
    async with console(demo) as user:
        await user.press("v 8 home")
        names = [row.name for row in user.app.screen.browser.rows.rows]
        assert names == ["www-client/chromium", "app-office/libreoffice", "net-misc/curl"]
        user.sees("◆ de", "a binary with -l10n_de (make.conf:11)")
        await user.press("b")
        user.sees("-l10n_de binary from example")


async def test_an_optional_feature_is_switched_like_a_runtime_flag(demo):
    async with console(demo) as user:
        await user.press("right end space")
        user.sees("1. app-arch/xz-utils", "2. net-misc/curl[brotli]")
        await user.press("2")
        user.sees("rebuild net-misc/curl-8.21.0-r1 +brotli")
        await user.press("space")
        assert user.queued == []
        await user.press("space 1 r a enter")
        user.sees("[x] » compressed archives", "chosen")
        await user.press("space")
        user.sees("orphan app-arch/xz-utils")


async def test_the_list_says_what_pulls_a_package_in_and_how_to_get_rid_of_it(demo):
    async with console(demo) as user:
        await user.press("/ l i b g c r y p t enter w")
        user.sees("@world > dev-vcs/git[gpg] > app-crypt/gnupg > dev-libs/libgcrypt")
        await user.press("escape x enter")
        assert user.queued == ["dev-vcs/git-2.54.0 -gpg"]
        user.sees("orphan dev-libs/libgcrypt", "frees")
