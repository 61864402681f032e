"""What pulls a package in, and the fewest flags that get rid of it."""

import pytest

from tests.support.gentoo import MAKE_CONF, PROFILE
from tests.support.real_portage import depclean, succeed


@pytest.fixture
def rusty(gentoo):
    """app/top needs lib/rust through lib/svg, and each link has a flag."""
    gentoo.install("lib/rust-1", world=False, entry={"SIZE": "3145728"})
    gentoo.install("lib/svg-1", IUSE="+fast", BDEPEND="fast? ( lib/rust )", world=False)
    gentoo.install("app/top-1", IUSE="+svg", RDEPEND="svg? ( lib/svg )")
    return gentoo


def test_why_shows_the_chain_with_the_flag_on_each_link(rusty):
    assert (
        "@world > app/top[svg] > lib/svg[fast] (to build) > lib/rust"
        in rusty.cli("why", "rust").out
    )
    (chain,) = rusty.json("why", "rust")["chains"]
    assert [link["flags"] for link in chain] == [[], ["svg"], ["fast"]]


def test_the_best_way_is_planned_with_its_alternatives_and_emerge_agrees(rusty):
    plan = rusty.planned("--without rust")
    assert (plan["changes"], plan["alternatives"]) == (["lib/svg-1 -fast"], [["app/top-1 -svg"]])
    assert (plan["orphans"], plan["freed_bytes"]) == (["lib/rust-1"], 3145728)
    succeed(rusty, "apply", "--without", "rust")
    assert depclean(rusty.root) == ["lib/rust-1"]


def test_a_runtime_flag_is_preferred_and_a_locked_one_is_left(rusty):
    rusty.write("etc/portage/package.use.runtime", "app/top svg\n")
    assert rusty.planned("--without rust")["switch"] == ["app/top-1"]
    rusty.write(f"{PROFILE}/use.force", "svg\n")
    plan = rusty.planned("--without rust")
    assert (plan["changes"], plan["alternatives"]) == (["lib/svg-1 -fast"], [])


def test_a_global_change_is_taken_where_it_is_shorter(rusty):
    for name in ("one", "two"):
        rusty.install(f"app/{name}-1", IUSE="+fast", RDEPEND="fast? ( lib/rust )")
    plan = rusty.planned("--without rust")
    assert (plan["changes"], len(plan["alternatives"][0])) == (["global -fast"], 3)


def test_required_use_is_kept(gentoo):
    gentoo.install("lib/qt-1", world=False)
    gentoo.install(
        "app/top-1", IUSE="+qt gtk", REQUIRED_USE="^^ ( qt gtk )", RDEPEND="qt? ( lib/qt )"
    )
    assert gentoo.planned("--without qt")["changes"] == ["app/top-1 -qt +gtk"]


def test_an_any_of_group_that_would_fall_back_on_the_package_is_cut_too(gentoo):
    gentoo.install("lib/rust-1", world=False)
    gentoo.install("lib/other-1", world=False)
    gentoo.install("app/a-1", IUSE="+x", RDEPEND="x? ( lib/rust )")
    gentoo.install("app/b-1", IUSE="+y", RDEPEND="y? ( || ( lib/rust lib/other ) )")
    assert gentoo.planned("--without rust")["changes"] == ["app/a-1 -x", "app/b-1 -y"]


def test_a_chain_with_no_flag_is_named(rusty):
    rusty.install("app/firm-1", RDEPEND="lib/rust")
    result = rusty.cli("plan", "--without", "rust")
    assert result.status == 1
    assert "no flag can cut this chain: @world > app/firm-1 > lib/rust-1" in result.out


def test_a_package_that_nothing_needs_takes_no_change(rusty):
    rusty.install("lib/stray-1", world=False)
    assert "nothing needs lib/stray-1" in rusty.planned("--without stray")["notes"][0]
    assert rusty.json("why", "stray")["needed"] is False


def test_the_build_flag_is_never_turned_on(gentoo):
    gentoo.install("lib/crypt-1", world=False)
    gentoo.install("app/portage-1", IUSE="build", RDEPEND="!build? ( lib/crypt )")
    assert "internal" in gentoo.planned("--without crypt")["problems"][0]


def test_the_given_flags_may_be_enough(rusty):
    plan = rusty.planned("top -svg --without rust")
    assert (plan["verdict"], plan["changes"]) == ("ok", ["app/top-1 -svg"])


def test_several_packages_are_freed_together(rusty):
    rusty.install("lib/ruby-1", world=False)
    rusty.install("app/docs-1", IUSE="+gems", RDEPEND="gems? ( lib/ruby )")
    assert rusty.planned("--without rust --without ruby")["orphans"] == ["lib/ruby-1", "lib/rust-1"]


def test_the_flags_of_the_successor_count(gentoo):
    gentoo.install("lib/qt-1", world=False)
    gentoo.install("app/top-1", IUSE="+qt5", RDEPEND="qt5? ( lib/qt )")
    gentoo.drop_ebuild("app/top-1")
    gentoo.ebuild("app/top-2", IUSE="+qt6", RDEPEND="qt6? ( lib/qt )")
    assert gentoo.planned("--without lib/qt")["changes"] == ["app/top-1 -qt6"]
    assert gentoo.json("why", "top", "qt6")["configured"] is True


def test_a_build_tool_is_not_needed_if_emerge_is_set_to_let_it_go(rusty):
    rusty.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--with-bdeps=n"\n')
    assert (rusty.json("why", "rust")["chains"], depclean(rusty.root)) == ([], ["lib/rust-1"])
