"""Saved environments keep the names of their day, while repositories move on."""

from tests.support.gentoo import PACKAGE_USE, REPOS
from tests.support.real_portage import merges, run_with_emerge, succeed

UPDATES = f"{REPOS}/gentoo/profiles/updates/1Q-2026"


def test_an_entry_that_emerge_would_rename_midway_is_refused(gentoo):
    keys = {"IUSE": "r", "IUSE_RUNTIME": "r", "RDEPEND": "r? ( lib/dep )"}
    gentoo.install("app/old-1", **keys)
    gentoo.drop_ebuild("app/old-1")
    gentoo.ebuild("app/new-1", **keys)
    gentoo.ebuild("lib/dep-1")
    gentoo.write(UPDATES, "move app/old app/new\n")
    result = run_with_emerge(gentoo, "apply", "app/new", "+r")
    assert "app/old-1 has moved to app/new" in result.err
    assert not (gentoo.root / PACKAGE_USE).exists()


def test_blocker_on_a_former_name_in_an_ebuild(gentoo):
    gentoo.write(UPDATES, "move lib/old lib/new\n")
    gentoo.install("lib/new-1")
    gentoo.install("app/foo-1", IUSE="o", RDEPEND="lib/new !lib/old")
    plan = gentoo.edit("foo +o")
    assert merges(gentoo.root, "-1", "app/foo") == ["app/foo-1"]
    assert plan.problems == ()


def test_switch_does_not_write_a_self_blocker(gentoo):
    gentoo.write(UPDATES, "move app/old app/new\n")
    gentoo.install("app/new-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="!!app/old")
    succeed(gentoo, "apply", "new", "+r")
    assert gentoo.key("app/new-1", "RDEPEND") == "!!app/old"


def test_saved_environment_names_a_moved_dependency(gentoo):
    gentoo.write(UPDATES, "move lib/old lib/new\n")
    gentoo.install("lib/new-1", IUSE="x y")
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/old[x] )")
    gentoo.ebuild("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/new[x] )")
    plan = gentoo.plan("foo +r lib/new +y")
    assert (plan.verdict, plan.problems) == ("needs-flags", ())


def test_saved_environment_names_a_moved_slot(gentoo):
    gentoo.write(UPDATES, "slotmove lib/dep 1 0\n")
    gentoo.install("lib/dep-1")
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep:1 )")
    gentoo.ebuild("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep:0 )")
    assert gentoo.plan("foo +r").problems == ()
