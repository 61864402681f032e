"""Applies, with the real emerge, in which versions, sub-slots or providers change."""

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.real_portage import has_nothing_to_do, merges, run_with_emerge, succeed


def test_fix_when_the_dependency_must_be_updated_too(gentoo):
    gentoo.install("app/foo-1", IUSE="o", RDEPEND="o? ( >=lib/dep-2[x] )")
    gentoo.install("lib/dep-1", IUSE="x")
    gentoo.ebuild("lib/dep-2", IUSE="x")
    assert gentoo.plan("foo +o").verdict == "needs-flags"
    succeed(gentoo, "apply", "foo", "+o", "--fix")
    assert gentoo.use("lib/dep-2") == {"x"}


def test_fix_when_only_the_new_version_has_the_flag(gentoo):
    gentoo.install("app/foo-1", IUSE="o", RDEPEND="o? ( lib/dep[x] )")
    gentoo.install("lib/dep-1")
    gentoo.ebuild("lib/dep-2", IUSE="x")
    assert gentoo.plan("foo +o").verdict == "needs-flags"
    succeed(gentoo, "apply", "foo", "+o", "--fix")
    assert gentoo.use("lib/dep-2") == {"x"}


def test_fix_of_required_use_when_the_version_has_vanished(gentoo):
    gentoo.install("app/foo-1", IUSE="o")
    gentoo.drop_ebuild("app/foo-1")
    gentoo.ebuild("app/foo-2", IUSE="o n", REQUIRED_USE="o? ( n )")
    assert gentoo.plan("foo +o").can_be_fixed
    succeed(gentoo, "apply", "foo", "+o", "--fix")
    assert gentoo.use("app/foo-2") == {"o", "n"}


def test_global_change_where_one_affected_package_needs_another_updated(gentoo):
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="x? ( >=lib/dep-2 )")
    gentoo.install("lib/dep-1", IUSE="x")
    gentoo.ebuild("lib/dep-2", IUSE="x")
    succeed(gentoo, "apply", "--global", "+x")
    assert gentoo.installed() == ["app/foo-1", "lib/dep-2"]


def test_rebuild_for_a_flag_that_left_iuse_is_really_run(gentoo):
    gentoo.install("app/foo-1", "old", IUSE="old o")
    gentoo.ebuild("app/foo-1", IUSE="o")
    assert merges(gentoo.root, "-uDN", "@world") == ["app/foo-1"]
    succeed(gentoo, "apply", "--pending")
    assert gentoo.use("app/foo-1") == set()


def test_subslot_rebuild_of_a_package_whose_flag_left_iuse(gentoo):
    gentoo.install("lib/a-1", SLOT="0/1")
    gentoo.ebuild("lib/a-2", SLOT="0/2")
    gentoo.install(
        "app/bar-1", "old", IUSE="old", RDEPEND="lib/a:=", entry={"RDEPEND": "lib/a:0/1="}
    )
    gentoo.ebuild("app/bar-1", RDEPEND="lib/a:=")
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( >=lib/a-2 )")
    succeed(gentoo, "apply", "foo", "+r")
    assert gentoo.key("app/bar-1", "RDEPEND") == "lib/a:0/2="


def test_pending_no_rebuild_with_a_virtual_that_passes_the_flag_on(gentoo):
    gentoo.install("lib/real-1", IUSE="x")
    gentoo.install("virtual/v-1", code="", IUSE="x", RDEPEND="lib/real[x?]")
    gentoo.install("app/foo-1", IUSE="x", IUSE_RUNTIME="x")
    gentoo.write(MAKE_CONF, 'USE="x"\n')
    succeed(gentoo, "apply", "--pending", "--no-rebuild")
    assert gentoo.use("app/foo-1") == {"x"}
    assert gentoo.json("pending")["rebuild"] == ["lib/real-1", "virtual/v-1"]


def test_pending_with_one_package_that_left_the_tree(gentoo):
    gentoo.install("app/gone-1", IUSE="x", world=False)
    gentoo.drop_ebuild("app/gone-1")
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="app/gone")
    gentoo.write(MAKE_CONF, 'USE="x"\n')
    assert merges(gentoo.root, "-uDN", "@world") == ["app/foo-1"]
    succeed(gentoo, "apply", "--pending")
    assert gentoo.use("app/foo-1") == {"x"}


def test_switch_between_providers_that_block_each_other(gentoo):
    gentoo.install("lib/old-1", RDEPEND="!lib/new", world=False)
    gentoo.ebuild("lib/new-1", RDEPEND="!lib/old")
    gentoo.install("virtual/v-1", code="", IUSE="r", RDEPEND="r? ( lib/new ) !r? ( lib/old )")
    assert gentoo.plan("v +r").verdict == "ok"
    succeed(gentoo, "apply", "v", "+r")
    assert gentoo.installed() == ["lib/new-1", "virtual/v-1"]


def test_switch_whose_dependency_changes_a_subslot_it_is_bound_to(gentoo):
    gentoo.install("lib/a-1", SLOT="0/1", world=False)
    gentoo.ebuild("lib/a-2", SLOT="0/2")
    gentoo.ebuild("lib/dep-1", RDEPEND=">=lib/a-2")
    gentoo.install(
        "app/foo-1",
        IUSE="r",
        IUSE_RUNTIME="r",
        RDEPEND="lib/a:= r? ( lib/dep )",
        entry={"RDEPEND": "lib/a:0/1="},
    )
    result = run_with_emerge(gentoo, "apply", "foo", "+r")
    assert result.status == 0
    assert gentoo.key("app/foo-1", "RDEPEND") == "lib/a:0/2= lib/dep"


def test_switch_of_a_package_with_an_outdated_subslot_binding(gentoo):
    gentoo.install("lib/a-2", SLOT="0/2")
    gentoo.install(
        "app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="lib/a:=", entry={"RDEPEND": "lib/a:0/1="}
    )
    assert gentoo.plan("foo +r").verdict == "ok"
    succeed(gentoo, "apply", "foo", "+r")
    assert gentoo.key("app/foo-1", "RDEPEND") == "lib/a:0/1="


def test_binding_respects_use_dependencies(gentoo):
    gentoo.install("lib/py-1", "x", SLOT="1", IUSE="x")
    gentoo.install("lib/py-2", "", SLOT="2", IUSE="x")
    gentoo.write(PACKAGE_USE, "lib/py:1 x\n")
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/py:=[x] )")
    succeed(gentoo, "apply", "foo", "+r")
    assert gentoo.key("app/foo-1", "RDEPEND") == "r? ( lib/py:1/1=[x] )"


def test_rebuild_under_a_switch_that_comes_later(gentoo):
    gentoo.install("lib/real-1", "x", IUSE="+x")
    gentoo.install("virtual/v-1", "x", code="", IUSE="+x", RDEPEND="lib/real[x=]")
    gentoo.install("app/foo-1", "x", IUSE="+x", DEPEND="virtual/v[x?]", RDEPEND="virtual/v[x?]")
    succeed(gentoo, "apply", "--global", "-x")
    assert has_nothing_to_do(gentoo.root)
