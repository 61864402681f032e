"""`plan --update` lists what `emerge -uDN @world` would merge, or says why emerge would stop."""

import pytest

from tests.support.gentoo import PACKAGE_USE
from tests.support.real_portage import merges


def merged(gentoo):
    plan = gentoo.planned("--update")
    assert plan["verdict"] == "ok", plan["problems"]
    return [step["package"] for step in plan["world_update"]]


def assert_emerge_stops(gentoo, words):
    with pytest.raises(AssertionError, match=words):
        merges(gentoo.root, "-uDN", "@world")


def install_bound(gentoo, cpv, **keys):
    gentoo.install(cpv, RDEPEND="lib/vm:=", entry={"RDEPEND": "lib/vm:0/1="}, **keys)


def test_a_subslot_that_is_held_back_rebuilds_nothing(gentoo):
    gentoo.install("lib/vm-1", SLOT="0/1", world=False)
    gentoo.ebuild("lib/vm-2", SLOT="0/2")
    install_bound(gentoo, "app/bound-1")
    assert merged(gentoo) == ["app/bound-1", "lib/vm-2"]
    gentoo.install("app/old-1", RDEPEND="<lib/vm-2")
    assert merged(gentoo) == []


def test_a_blocker_stops_the_update(gentoo):
    gentoo.install("lib/core-1")
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", RDEPEND="!lib/core")
    plan = gentoo.planned("--update")
    assert plan["problems"] == ["app/kit-2 blocks lib/core-1 (!lib/core), which is installed"]


def test_what_a_skipped_member_of_world_needs_is_not_uninstalled_for_a_blocker(gentoo):
    gentoo.install("lib/core-1", world=False)
    gentoo.install("app/old-1", RDEPEND="lib/core")
    gentoo.ebuild("app/old-1", RDEPEND="lib/core lib/missing")
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", RDEPEND="!lib/core")
    assert gentoo.planned("--update")["remove"] == []
    assert_emerge_stops(gentoo, "lib/core|lib/missing")


def test_a_blocked_package_goes_if_the_update_does_not_choose_what_needs_it(gentoo):
    gentoo.install("app/kit-1", RDEPEND="|| ( lib/new lib/old )")
    gentoo.ebuild("app/kit-2", RDEPEND="|| ( >=lib/new-2 lib/old ) !lib/core")
    gentoo.install("lib/new-1", SLOT="1", world=False)
    gentoo.ebuild("lib/new-2", SLOT="2")
    gentoo.append("var/lib/portage/world", "lib/new\n")
    gentoo.install("lib/old-1", RDEPEND="lib/core", world=False)
    gentoo.install("lib/core-1", world=False)
    assert merged(gentoo) == merges(gentoo.root, "-uDN", "@world") == ["app/kit-2", "lib/new-2"]


def test_a_flag_is_asked_for_and_written_on_the_version_that_will_be_built(gentoo):
    gentoo.install("lib/core-1", IUSE="+x", world=False)
    gentoo.ebuild("lib/core-2", IUSE="x")
    gentoo.ebuild("lib/core-3", IUSE="+x")
    gentoo.install("app/kit-1", RDEPEND="<lib/core-3[x]")
    assert gentoo.planned("--update")["verdict"] == "needs-flags"
    assert gentoo.cli("apply", "--update", "--fix", "--yes").status == 0
    assert "lib/core x\n" in gentoo.read(PACKAGE_USE)
    assert merged(gentoo) == ["lib/core-2"]


def test_a_flag_that_emerge_asks_for_before_it_holds_a_version_back_is_needed(gentoo):
    gentoo.install("lib/core-1", IUSE="x", world=False)
    gentoo.install("app/kit-1", RDEPEND="lib/core")
    gentoo.ebuild("app/kit-2", RDEPEND="lib/core[x]")
    gentoo.install("app/addon-1", RDEPEND="<app/kit-2")
    (need,) = gentoo.planned("--update")["needs"]
    assert (need["package"], need["changes"]) == ("lib/core-1", ["+x"])


def test_so_is_one_for_the_highest_version_of_a_package_that_a_sub_slot_rebuilds(gentoo):
    gentoo.install("lib/core-1", SLOT="0/1", IUSE="x", world=False)
    gentoo.ebuild("lib/core-2", SLOT="0/2", IUSE="x")
    gentoo.install(
        "lib/kit-1", RDEPEND="lib/core:=", entry={"RDEPEND": "lib/core:0/1="}, world=False
    )
    gentoo.ebuild("lib/kit-2", RDEPEND="lib/core:=[x]")
    gentoo.install("app/addon-1", RDEPEND="<lib/kit-2")
    assert_emerge_stops(gentoo, "USE changes are necessary")
    (need,) = gentoo.planned("--update")["needs"]
    assert (need["package"], need["changes"]) == ("lib/core-1", ["+x"])
    assert gentoo.cli("apply", "--update", "--fix", "--yes").status == 0
    assert merged(gentoo) == merges(gentoo.root, "-uDN", "@world") == ["lib/core-2", "lib/kit-1"]


def test_so_is_one_below_the_version_that_loses_a_slot_conflict(gentoo):
    gentoo.install("lib/base-1", IUSE="x", world=False)
    gentoo.install("lib/core-1", RDEPEND="lib/base", world=False)
    gentoo.ebuild("lib/core-2", RDEPEND="lib/base[x]")
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", RDEPEND=">=lib/core-2")
    gentoo.install("app/old-1", RDEPEND="<lib/core-2")
    assert_emerge_stops(gentoo, "USE changes are necessary")
    (need,) = gentoo.planned("--update")["needs"]
    assert (need["package"], need["changes"]) == ("lib/base-1", ["+x"])


def test_no_lower_version_is_tried_for_a_flag_that_a_departed_version_lacks(gentoo):
    gentoo.install("lib/core-1", IUSE="x", world=False)
    gentoo.drop_ebuild("lib/core-1")
    gentoo.ebuild("lib/core-2", IUSE="x")
    gentoo.install("app/kit-1", RDEPEND="lib/core")
    gentoo.ebuild("app/kit-2", RDEPEND="<lib/core-2[x]")
    assert_emerge_stops(gentoo, "no ebuilds to satisfy")
    assert gentoo.planned("--update")["verdict"] == "blocked"


def test_the_mask_is_named_that_ends_a_stalemate_over_a_sub_slot(gentoo):
    gentoo.install("lib/vm-1", SLOT="0/1", world=False)
    gentoo.ebuild("lib/vm-2", SLOT="0/2")
    install_bound(gentoo, "lib/kit-1", world=False)
    gentoo.ebuild("lib/kit-2", RDEPEND="<lib/vm-2")
    gentoo.install("app/top-1", RDEPEND="~lib/kit-1 lib/vm")
    assert_emerge_stops(gentoo, "slot conflict")
    (problem,) = gentoo.planned("--update")["problems"]
    assert problem.endswith("add >lib/kit-1:0 to /etc/portage/package.mask")
    gentoo.write("etc/portage/package.mask", ">lib/kit-1:0\n")
    assert merged(gentoo) == merges(gentoo.root, "-uDN", "@world") == ["lib/kit-1", "lib/vm-2"]


def test_a_slot_conflict_first_tries_the_other_side_of_an_any_of_group(gentoo):
    gentoo.install("lib/core-1", world=False)
    gentoo.ebuild("lib/core-2")
    gentoo.ebuild("lib/other-1")
    gentoo.install("app/old-1", RDEPEND="<lib/core-2")
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", RDEPEND="|| ( >=lib/core-2 lib/other )")
    assert merged(gentoo) == ["app/kit-2", "lib/other-1"]


def test_the_build_tool_of_a_built_package_gives_way_to_a_real_need(gentoo):
    gentoo.install("lib/tool-1", world=False)
    gentoo.ebuild("lib/tool-2")
    gentoo.install("app/built-1", BDEPEND="<lib/tool-2")
    assert merged(gentoo) == []
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", RDEPEND=">=lib/tool-2")
    assert merged(gentoo) == ["app/kit-2", "lib/tool-2"]


def test_a_new_slot_of_a_virtual_is_taken_if_its_provider_is_available(gentoo):
    gentoo.install("lib/old-1", world=False)
    gentoo.install("virtual/vm-1", SLOT="1", RDEPEND="lib/old", world=False)
    gentoo.ebuild("virtual/vm-2", SLOT="2", RDEPEND="lib/new")
    gentoo.install("app/kit-1", RDEPEND="virtual/vm")
    assert merged(gentoo) == []
    gentoo.ebuild("lib/new-1")
    assert merged(gentoo) == ["lib/new-1", "virtual/vm-2"]


def test_a_new_flag_can_be_decided_while_the_installed_version_is_still_there(gentoo):
    gentoo.install("app/kit-1")
    gentoo.ebuild("app/kit-2", IUSE="+new", RDEPEND="new? ( lib/dep )")
    gentoo.ebuild("lib/dep-1")
    assert gentoo.cli("apply", "--update", "kit", "-new", "--yes").status == 0
    assert (gentoo.read(PACKAGE_USE), merged(gentoo)) == ("app/kit -new\n", ["app/kit-2"])
