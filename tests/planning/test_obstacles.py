"""Obstacles as values: their causes, their remedies, and the words that are made from them."""

from dataclasses import replace

import pytest

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE
from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import Plan
from useflagtui.planning.planner import make_plan
from useflagtui.report import obstacle_sentences


@pytest.fixture
def shiny(gentoo):
    """Three programs need lib/kit[glitter], and nine more have the flag."""
    gentoo.install("lib/kit-1", IUSE="+glitter", world=False)
    for name in ("one", "two", "three"):
        gentoo.install(f"app/{name}-1", RDEPEND="lib/kit[glitter]")
    for number in range(9):
        gentoo.install(f"app/plain{number}-1", IUSE="+glitter")
    return gentoo


def test_an_obstacle_has_its_chain_its_deciders_and_its_remedies(gentoo):
    gentoo.write(f"{PROFILE}/package.use.mask", "lib/low fast\n")
    gentoo.write(PACKAGE_USE, "lib/mid turbo\n")
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/mid )")
    gentoo.ebuild("lib/mid-1", IUSE="turbo", RDEPEND="turbo? ( lib/low[fast] )")
    gentoo.ebuild("lib/low-1", IUSE="fast")
    (obstacle,) = gentoo.planned("top +x")["obstacles"]
    assert (obstacle["kind"], obstacle["package"]) == ("use-dependency", "lib/low-1")
    assert obstacle["chain"] == ["app/top-1[x]", "lib/mid-1[turbo]"]
    deciders = [(f["flag"], f["decided_by"]) for f in (*obstacle["flags"], *obstacle["conditions"])]
    assert deciders == [("fast", "profile"), ("turbo", "configuration"), ("x", "admin")]
    assert obstacle["remedies"] == [["lib/mid-1 -turbo"]]


def test_a_flag_of_a_fix_is_not_called_the_admins_choice(gentoo):
    gentoo.install("lib/kit-1", IUSE="+a")
    gentoo.install("app/user-1", RDEPEND="lib/kit[a]")
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/kit[a] )")
    flags = (FlagChange("app/top-1", "x", True), FlagChange("lib/kit-1", "a", False, "app/other-1"))
    plan = make_plan(gentoo.open(), Changes(flags))
    assert {obstacle.flags[0].by for obstacle in plan.obstacles} == {"fix"}
    assert "you chose" not in " ".join(plan.problems)


def test_obstacles_with_one_cause_share_a_line_until_verbose(shiny):
    short = shiny.cli("plan", "--global", "-glitter").out
    assert "lib/kit must keep glitter, for 3 packages (one, three, ...)" in short
    assert "lib/kit[glitter]" not in short
    assert "add --fix" in short
    assert len(short.splitlines()) < 10
    long = shiny.cli("plan", "--global", "-glitter", "--verbose").out
    assert long.count("needs lib/kit[glitter]") == 3
    assert len(shiny.planned("--global -glitter")["problems"]) == 3


async def test_one_key_shows_the_atoms_in_the_console(shiny):
    async with console(shiny.backend()) as user:
        await user.press("2 space r")
        user.sees("lib/kit must keep glitter")
        await user.press("V")
        user.sees("app/one-1 needs lib/kit[glitter]")


def test_every_kind_has_a_sentence():
    worded = {*obstacle_sentences._PLAIN, *obstacle_sentences._COMPOSED}
    assert worded | set(obstacle_sentences._UNAVAILABLE) == set(Kind)


def test_a_plan_still_takes_the_arguments_of_the_first_release(shiny):
    need = FlagChange("lib/kit-1", "glitter", True)
    plan = Plan(shiny.open(), Changes(), needs=(need,))
    assert (plan.verdict, plan.needs) == ("needs-flags", (need,))
    blocked = replace(plan, problems=("no way",))
    assert (blocked.verdict, blocked.problems) == ("blocked", ("no way",))
    assert plan.blocked_by(Obstacle(Kind.OTHER, quoted="nor this")).problems == ("nor this",)


def test_a_dependant_that_the_same_change_leaves_unneeded_is_no_obstacle(gentoo):
    gentoo.install("lib/gpu-1", IUSE="+old new", world=False)
    gentoo.install("lib/driver-1", RDEPEND="lib/gpu[old]", world=False)
    gentoo.install("app/all-1", IUSE="+old new", RDEPEND="lib/gpu old? ( lib/driver )")
    plan = gentoo.planned("--global -old +new")
    assert (plan["verdict"], plan["orphans"]) == ("ok", ["lib/driver-1"])


def test_an_unneeded_dependant_counts_once_a_later_step_needs_it(gentoo):
    gentoo.install("lib/gpu-1", IUSE="+old")
    gentoo.install("lib/driver-1", RDEPEND="lib/gpu[old]", world=False)
    gentoo.install("app/all-1", IUSE="x", RDEPEND="x? ( lib/new )")
    gentoo.ebuild("lib/new-1", RDEPEND="lib/driver")
    assert gentoo.planned("gpu -old")["verdict"] == "ok"
    assert gentoo.planned("gpu -old all +x")["verdict"] == "blocked"


def test_a_set_that_needs_a_flag_is_named(gentoo):
    gentoo.install("app/jq-1", IUSE="+regex")
    gentoo.write("etc/portage/sets/tools", "app/jq[regex]\n")
    gentoo.write("var/lib/portage/world_sets", "@tools\n")
    assert gentoo.planned("jq -regex")["breaks"] == ["@tools needs app/jq[regex]"]
    assert gentoo.planned("--global -regex --fix")["exceptions"][0]["needed_by"] == "@tools"


@pytest.mark.parametrize(
    "keys",
    [{"REQUIRED_USE": "zork? ( a )"}, {"LICENSE": "zork? ( MIT )"}, {"RESTRICT": "zork? ( x )"}],
)
def test_an_ebuild_that_tests_a_flag_outside_its_iuse_is_masked(gentoo, keys):
    gentoo.ebuild("lib/sloppy-1", IUSE="a", **keys)
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/sloppy )")
    assert "zork, which is not in IUSE" in gentoo.planned("top +x")["problems"][0]


def test_emerge_does_not_go_back_to_an_older_version_for_a_masked_flag(gentoo):
    gentoo.write(f"{PROFILE}/use.mask", "next\n")
    gentoo.install("lib/gem-1", IUSE="next", world=False)
    gentoo.install("app/ruby-1", PDEPEND="lib/gem")
    gentoo.ebuild("app/ruby-2", PDEPEND="lib/gem[next]")
    assert "next is masked" in gentoo.planned("--update")["problems"][0]


def test_an_installed_package_asks_no_flag_of_its_build_tool(gentoo):
    gentoo.install("app/tool-1", IUSE="docs")
    gentoo.install("app/top-1", BDEPEND="app/tool[docs]")
    plan = gentoo.planned("--update")
    assert (plan["verdict"], plan["world_update"]) == ("ok", [])


@pytest.mark.parametrize(
    ("options", "merged"),
    [
        ("", ["lib/extra-1"]),
        ("--dynamic-deps=n", []),
        ("--changed-deps", ["app/top-1", "lib/extra-1"]),
        ("--reinstall-atoms app/other", ["app/other-1", "lib/extra-1"]),
        ("--emptytree", ["app/other-1", "app/top-1", "lib/extra-1"]),
    ],
)
def test_the_update_follows_the_admins_options(gentoo, options, merged):
    gentoo.install("app/other-1")
    gentoo.install("app/top-1")
    gentoo.ebuild("app/top-1", RDEPEND="lib/extra")
    gentoo.ebuild("lib/extra-1")
    gentoo.write(MAKE_CONF, f'EMERGE_DEFAULT_OPTS="{options}"\n')
    assert [step["package"] for step in gentoo.planned("--update")["world_update"]] == merged


def test_an_option_that_is_not_followed_is_named(gentoo):
    gentoo.install("app/top-1", IUSE="x")
    gentoo.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--rebuild-if-new-ver --ignore-soname-deps=n"\n')
    assert "--ignore-soname-deps=n, --rebuild-if-new-ver" in gentoo.planned("--update")["notes"][0]
    assert "--rebuild-if-new-ver" not in gentoo.planned("top +x")["notes"][0]


def test_with_binaries_the_update_lets_a_blocked_build_tool_go(gentoo):
    gentoo.install("app/codegen-1", world=False)
    gentoo.ebuild("app/codegen-2")
    gentoo.install("app/top-1", BDEPEND="app/codegen", RDEPEND="lib/a")
    gentoo.install("lib/a-1", world=False)
    gentoo.ebuild("lib/a-2", RDEPEND="!<app/codegen-2")
    gentoo.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--usepkg"\n')
    assert gentoo.planned("--update")["remove"] == ["app/codegen-1"]


def test_each_new_package_of_the_update_says_what_brings_it(gentoo):
    gentoo.install("app/editor-1")
    gentoo.ebuild("app/editor-2", IUSE="+sound", RDEPEND="sound? ( lib/beep )")
    gentoo.ebuild("lib/beep-1", RDEPEND="lib/kit")
    gentoo.ebuild("lib/kit-1")
    assert "lib/kit-1  for lib/beep, from app/editor[sound]" in gentoo.cli("plan", "--update").out
    assert "@world > app/editor[sound] > lib/beep > lib/kit" in gentoo.cli("why", "kit").out


def test_the_update_names_the_flags_that_will_not_arrive(shiny):
    shiny.write(MAKE_CONF, 'USE="-glitter"\n')
    (note,) = shiny.planned("--update")["notes"]
    assert note.startswith("lib/kit-1 will not get -glitter, because emerge skips it: app/")


def test_a_slot_that_replaces_the_installed_one_is_its_successor(gentoo):
    gentoo.install("app/web-1", IUSE="+quick", world=False)
    gentoo.write("var/lib/portage/world", "app/web\n")
    gentoo.ebuild("app/web-2", SLOT="stable", IUSE="fast", RDEPEND="!app/web:0")
    (step,) = gentoo.planned("--update web +fast")["world_update"]
    assert step["replaces"] == "app/web-1"
    assert [(f["name"], f["change"], f["enabled"]) for f in step["flags"]] == [
        ("fast", "new", True),
        ("quick", "gone", False),
    ]
