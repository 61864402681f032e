"""A machine that is behind its repository: the version to be built, and the world update."""

import pytest

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, snapshot
from tests.support.real_portage import merges


@pytest.fixture
def behind(gentoo):
    """app/foo-1 has left the repository. Its successor gains, loses and changes a flag."""
    gentoo.install("app/foo-1", IUSE="lost flips same")
    gentoo.drop_ebuild("app/foo-1")
    gentoo.ebuild("app/foo-2", IUSE="gained +flips same")
    return gentoo


def test_show_marks_what_the_successor_changes(behind):
    shown = behind.json("show", "foo")
    assert (shown["left_repository"], shown["successor"]) == (True, "app/foo-2")
    assert {flag["name"]: flag["upcoming"] for flag in shown["flags"]} == {
        "flips": "changed",
        "gained": "new",
        "lost": "gone",
        "same": None,
    }


def test_a_lost_flag_is_refused_and_a_gained_one_is_accepted(behind):
    assert "its successor app/foo-2 has no flag lost" in behind.planned("foo +lost")["problems"][0]
    plan = behind.planned("foo +gained")
    assert (plan["verdict"], plan["update"]) == ("ok", ["app/foo-2"])


def test_pending_and_tidy_judge_by_the_successor(behind):
    assert behind.json("pending")["packages"][0]["changes"] == ["+flips"]
    behind.write(PACKAGE_USE, "app/foo -flips lost\n>=app/foo-2 -gained\n")
    assert behind.json("pending")["packages"] == []
    assert [item["flag"] for item in behind.json("tidy")] == ["lost", "-gained"]


def test_tidy_leaves_the_entry_of_a_package_that_the_update_installs(behind):
    behind.ebuild("app/foo-3", RDEPEND="lib/new[x]")
    behind.ebuild("lib/new-1", IUSE="x")
    behind.ebuild("lib/never-1", IUSE="x")
    behind.write(PACKAGE_USE, "lib/new x\nlib/never x\n")
    assert [item["atom"] for item in behind.json("tidy")] == ["lib/never"]


def test_the_plan_says_when_only_drift_turns_a_switch_into_a_rebuild(switchable):
    switchable.write(MAKE_CONF, 'USE="o"\n')
    assert "--no-rebuild would switch r now" in switchable.planned("foo +r")["notes"][0]


def test_a_long_plan_opens_with_a_summary_and_folds_what_repeats(gentoo):
    names = [f"lib/l{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    for name in names:
        gentoo.install(f"{name}-1", IUSE="wide")
    gentoo.install("app/top-1", IUSE="x", RDEPEND=f"x? ( {'[wide] '.join(names)}[wide] )")
    lines = gentoo.cli("plan", "top", "+x").out.splitlines()
    assert lines[1] == "summary  27 rebuild, 26 needed"
    assert [line[:21] for line in lines if line.startswith("needs")] == ["needs    +wide on 26:"]


@pytest.fixture
def updating(behind):
    """The update needs a flag and a REQUIRED_USE fix, changes a sub-slot, and holds one back."""
    behind.install("lib/abi-1", SLOT="0/1", IUSE="static", world=False)
    behind.ebuild("lib/abi-2", SLOT="0/2", IUSE="static")
    behind.install(
        "app/bound-1", RDEPEND="lib/abi:= <lib/held-2", entry={"RDEPEND": "lib/abi:0/1="}
    )
    behind.install("lib/held-1", world=False)
    behind.ebuild("lib/held-2")
    behind.install("app/picky-1")
    behind.ebuild(
        "app/picky-2", IUSE="a b", REQUIRED_USE="^^ ( a b )", DEPEND="lib/abi[static] lib/held"
    )
    behind.install("app/stray-1", world=False)
    behind.ebuild("app/stray-2")
    return behind


def test_all_that_is_in_the_way_of_the_update_shows_at_once(updating):
    plan = updating.planned("--update")
    assert [violation["package"] for violation in plan["violations"]] == ["app/picky-1"]
    assert {"package": "lib/abi-1", "changes": ["+static"], "needed_by": ["app/picky-2"]} in plan[
        "needs"
    ]
    assert "lib/held-2 is held back: app/bound-1 needs <lib/held-2" in plan["notes"]
    (foo,) = (step for step in plan["world_update"] if step["package"] == "app/foo-2")
    assert [(flag["name"], flag["change"]) for flag in foo["flags"]] == [
        ("flips", "changed"),
        ("gained", "new"),
        ("lost", "gone"),
    ]


def test_the_fix_writes_the_configuration_builds_nothing_and_agrees_with_emerge(updating):
    before = snapshot(updating.root / "var/db/pkg")
    plan = updating.json("apply", "--update", "--fix", "--yes", "foo", "+gained")
    assert snapshot(updating.root / "var/db/pkg") == before
    assert "app/foo gained" in updating.read(PACKAGE_USE)
    ours = [step["package"] for step in plan["world_update"]]
    assert ours == ["app/bound-1", "app/foo-2", "app/picky-2", "lib/abi-2"]
    assert merges(updating.root, "-uDN", "--autounmask=n", "@world") == ours


async def test_the_pending_screen_decides_a_new_flag_and_fixes_the_update(updating):
    async with console(updating.backend()) as user:
        await user.press("3")
        user.sees("In the way of the world update", "would merge 4 packages", "new flag app/foo")
        user.sees("The world update would stop.")
        screen = user.app.screen
        while getattr(screen.current, "flag", "") != "gained":
            await user.press("down")
        await user.press("space f r")
        user.sees("--update", "only writes the configuration")
        await user.press("a")
    assert "app/foo gained" in updating.read(PACKAGE_USE)
    assert "app/foo-1" in updating.installed()
