"""An installed package that is in the way is rebuilt or updated before any flag is changed."""

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.real_portage import has_nothing_to_do, succeed

PYTHONS = "old new"


@pytest.fixture
def drifted(gentoo):
    """Both packages were built for `old`, and the configuration has since moved to `new`."""
    gentoo.install("lib/core-1", "old", IUSE=f"{PYTHONS} x")
    gentoo.install("app/kit-1", "old", IUSE=PYTHONS, RDEPEND="lib/core[old?,new?]")
    gentoo.write(MAKE_CONF, 'USE="new"\n')
    return gentoo


def test_a_dependant_is_rebuilt_as_configured_and_no_flag_is_pinned(drifted):
    plan = drifted.planned("core +x")
    assert (plan["verdict"], plan["needs"]) == ("needs-flags", [])
    assert [merge["package"] for merge in plan["merges"]] == ["app/kit-1"]
    succeed(drifted, "apply", "core", "+x", "--fix")
    assert drifted.read(PACKAGE_USE) == "lib/core x\n"
    assert has_nothing_to_do(drifted.root)


def test_a_global_change_rebuilds_the_dependant_without_an_offer(drifted):
    plan = drifted.planned("--global +x")
    assert (plan["verdict"], plan["update"]) == ("ok", ["app/kit-1"])


def test_a_package_that_world_does_not_need_only_gets_a_warning(gentoo):
    gentoo.install("lib/core-1", IUSE="+x")
    gentoo.install("app/stray-1", RDEPEND="lib/core[x]", world=False)
    plan = gentoo.planned("core -x")
    assert plan["verdict"] == "ok"
    assert "app/stray-1 needs lib/core[x] and will lose that" in plan["notes"][0]


def test_a_dependency_that_the_ebuild_has_dropped_breaks_nothing(gentoo):
    gentoo.install("lib/core-1", IUSE="+x")
    gentoo.install("app/kit-1", RDEPEND="lib/core[x]")
    gentoo.ebuild("app/kit-1", RDEPEND="lib/core")
    assert gentoo.planned("core -x")["verdict"] == "ok"


def test_a_subslot_dependant_keeps_its_version_if_the_newest_would_cost_flags(gentoo):
    gentoo.install("lib/vm-1", SLOT="0/1")
    gentoo.ebuild("lib/vm-2", SLOT="0/2")
    bound = {"RDEPEND": "lib/vm:0/1="}
    gentoo.install("lib/tools-1", IUSE="+two", RDEPEND="lib/vm:=", entry=bound)
    gentoo.ebuild("lib/tools-2", RDEPEND="lib/vm:=")
    gentoo.install("app/hg-1", IUSE="+two", RDEPEND="lib/tools[two(-)?]")
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( >=lib/vm-2 )")
    plan = gentoo.planned("top +x")
    assert (plan["verdict"], plan["update"]) == ("ok", ["lib/tools-1", "lib/vm-2"])


@pytest.mark.parametrize("side", ["blocked", "blocking"])
def test_a_blocker_is_cleared_by_an_update(gentoo, side):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/new )")
    gentoo.ebuild("lib/new-1", RDEPEND="!<app/old-2" * (side == "blocked"))
    gentoo.install("app/old-1", RDEPEND="!lib/new" * (side == "blocking"))
    gentoo.ebuild("app/old-2")
    succeed(gentoo, "apply", "top", "+x", "--fix")
    assert gentoo.installed() == ["app/old-2", "app/top-1", "lib/new-1"]


def test_an_installed_compiler_builds_its_own_update(gentoo):
    gentoo.install("lib/cc-1")
    gentoo.ebuild("lib/cc-2", BDEPEND="|| ( =lib/cc-1 lib/cc-bin )")
    gentoo.ebuild("lib/cc-bin-1")
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( >=lib/cc-2 )")
    plan = gentoo.planned("top +x")
    assert (plan["install"], plan["update"]) == ([], ["lib/cc-2"])


def test_a_conditional_use_dependency_needs_the_flag_in_iuse(gentoo):
    gentoo.install("lib/b-1")
    gentoo.ebuild("lib/b-2", IUSE="foo")
    gentoo.install("app/top-1", IUSE="x foo", RDEPEND="x? ( lib/b[foo?] )")
    assert gentoo.planned("top +x")["update"] == ["lib/b-2"]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"EAPI": "0", "IUSE": "+a"}, "defaults in IUSE"),
        ({"EAPI": "1", "RDEPEND": "app/top[x]"}, "a USE dependency"),
        ({"EAPI": "4", "RDEPEND": "app/top:="}, "a slot operator"),
        ({"EAPI": "3", "IUSE": "a", "REQUIRED_USE": "a"}, "REQUIRED_USE"),
        ({"RDEPEND": "typo? ( app/top )"}, "test typo, which is not in IUSE"),
    ],
)
def test_an_ebuild_with_invalid_metadata_is_masked(gentoo, keys, why):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/bad )")
    gentoo.ebuild("lib/bad-1", **keys)
    assert why in gentoo.planned("top +x")["problems"][0]


def test_a_virtual_that_needs_itself_is_blocked(gentoo):
    gentoo.ebuild("virtual/zip-1", RDEPEND="virtual/zip")
    assert "depends on itself" in gentoo.planned("virtual/zip")["problems"][0]


def test_a_strong_blocker_allows_no_overlap(gentoo):
    gentoo.install("app/old-1", RDEPEND="!!lib/new")
    gentoo.ebuild("app/old-2", DEPEND="lib/new")
    gentoo.ebuild("lib/new-1")
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( >=app/old-2 )")
    assert "may never be installed together" in gentoo.planned("top +x")["problems"][0]


def test_a_pending_package_is_updated_if_that_version_is_configured_to_suit(drifted):
    drifted.ebuild("lib/core-2", IUSE=f"{PYTHONS} x")
    drifted.write(PACKAGE_USE, ">=lib/core-2 old\napp/kit old\n")
    plan = drifted.planned("--pending")
    assert (plan["verdict"], plan["update"]) == ("ok", ["lib/core-2"])


def test_a_fix_prefers_the_flag_that_is_installed(gentoo):
    gentoo.install("app/foo-1", "b", IUSE="a b c", REQUIRED_USE="|| ( a b c )")
    gentoo.write(MAKE_CONF, 'USE="c"\n')
    assert gentoo.planned("foo -c")["fixes"][0]["changes"] == ["+b"]


def test_a_subslot_dependant_with_an_upper_bound_is_updated_without_an_offer(gentoo):
    gentoo.install("lib/vm-1", SLOT="0/1", world=False)
    gentoo.ebuild("lib/vm-2", SLOT="0/2")
    gentoo.install("app/kit-1", RDEPEND="<lib/vm-2:=", entry={"RDEPEND": "<lib/vm-2:0/1="})
    gentoo.ebuild("app/kit-2", RDEPEND="lib/vm:=")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( >=lib/vm-2 )")
    plan = gentoo.planned("foo +x")
    assert (plan["verdict"], plan["update"]) == ("ok", ["app/kit-2", "lib/vm-2"])
    gentoo.ebuild("app/kit-2")
    assert gentoo.planned("foo +x")["merges"] == [{"package": "app/kit-2", "needed_by": "lib/vm-2"}]


def test_a_package_whose_ebuild_changed_its_subslot_is_rebuilt_before_another_binds_to_it(gentoo):
    gentoo.install("lib/vm-1", SLOT="0/2", entry={"SLOT": "0/1"})
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( lib/vm:= )")
    assert gentoo.planned("foo +x")["update"] == ["lib/vm-1"]
    succeed(gentoo, "apply", "foo", "+x")
    assert gentoo.key("lib/vm-1", "SLOT") == "0/2"


def test_a_package_that_becomes_the_only_choice_of_a_group_is_protected(gentoo):
    gentoo.install("lib/core-1", world=False)
    gentoo.ebuild("lib/core-2")
    gentoo.install("lib/spare-1", RDEPEND="<lib/core-2", world=False)
    gentoo.install("app/kit-1", RDEPEND="|| ( <lib/core-2 lib/spare )")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( >=lib/core-2 )")
    assert "lib/spare-1 needs <lib/core-2" in gentoo.planned("foo +x")["problems"][0]


def test_an_old_slot_that_a_new_one_makes_unneeded_blocks_nothing(gentoo):
    gentoo.install("lib/core-1", world=False)
    gentoo.ebuild("lib/core-2")
    gentoo.install("lib/vm-1", SLOT="1", RDEPEND="<lib/core-2", world=False)
    gentoo.ebuild("lib/vm-2", SLOT="2", RDEPEND=">=lib/core-2")
    gentoo.install("app/kit-1", RDEPEND="lib/vm")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( lib/vm:2 )")
    assert gentoo.planned("foo +x")["verdict"] == "ok"


def test_a_lower_version_that_avoids_a_blocker_is_an_offer(gentoo):
    gentoo.install("app/kit-1")
    gentoo.ebuild("lib/dep-1")
    gentoo.ebuild("lib/dep-2", RDEPEND="!app/kit")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( lib/dep )")
    (merge,) = gentoo.planned("foo +x")["merges"]
    assert merge == {"package": "lib/dep-1", "needed_by": "avoiding a blocker with lib/dep-2"}
    succeed(gentoo, "apply", "foo", "+x", "--fix")
    assert "lib/dep-1" in gentoo.installed()


def test_a_version_with_an_empty_any_of_group_gives_way_to_a_lower_one(gentoo):
    gentoo.ebuild("lib/dep-1")
    gentoo.ebuild("lib/dep-2", IUSE="y", RDEPEND="|| ( y? ( lib/other ) )")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( lib/dep )")
    assert gentoo.planned("foo +x")["install"] == ["lib/dep-1"]
