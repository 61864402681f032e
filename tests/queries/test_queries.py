"""pending, check, tidy, why and flag."""

import os

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS
from tests.support.real_portage import (
    configured_flags,
    merges,
    succeed,
)


def test_pending_no_rebuild_takes_the_needless_rebuilds_from_emerge(gentoo):
    gentoo.install("app/quick-1", IUSE="w", IUSE_RUNTIME="w")
    gentoo.install("app/slow-1", IUSE="w")
    gentoo.install("app/tangled-1", IUSE="w o", IUSE_RUNTIME="w", REQUIRED_USE="w? ( o )")
    gentoo.install("app/same-1", IUSE="x")
    gentoo.write(MAKE_CONF, 'USE="w o"')
    pending = gentoo.json("pending")
    assert (pending["switch"], pending["rebuild"]) == (
        ["app/quick-1"],
        ["app/slow-1", "app/tangled-1"],
    )
    assert gentoo.cli("apply", "--pending", "--no-rebuild", "--yes").status == 0
    assert merges(gentoo.root, "-uDN", "@world") == pending["rebuild"]
    assert not (gentoo.root / PACKAGE_USE).exists()


FAULTS = {
    "not in IUSE": ({"IUSE_RUNTIME": "z"}, "IUSE_RUNTIME", "error"),
    "default": ({"IUSE_RUNTIME": "-a"}, "IUSE_RUNTIME", "error"),
    **{
        key: ({"IUSE_RUNTIME": "a", key: "a? ( lib/x )"}, key, "error")
        for key in ("DEPEND", "BDEPEND", "LICENSE", "SRC_URI")
    },
    "phase": ({"IUSE_RUNTIME": "a", "code": "src_test() { use a; }"}, "src_test", "error"),
    **{form: ({"RDEPEND": f"app/foo[{form}]"}, "RDEPEND", "error") for form in ("-r", "r=", "!r?")},
    "has_version": ({"code": "pkg_setup() { has_version 'app/foo[-r]'; }"}, "pkg_setup", "warning"),
    "unsatisfiable": ({"REQUIRED_USE": "mips"}, "REQUIRED_USE", "error"),
    "violated": ({"REQUIRED_USE": "a"}, "REQUIRED_USE", "error"),
}


@pytest.mark.parametrize("where", [(), ("--repo", "gentoo")], ids=["installed", "repository"])
@pytest.mark.parametrize(("keys", "key", "level"), FAULTS.values(), ids=FAULTS)
def test_check_names_package_and_key(switchable, where, keys, key, level):
    switchable.install("app/good-1", IUSE="r", RDEPEND="app/foo[r?] r? ( app/foo[r] )")
    switchable.install("app/bad-1", IUSE="a r", **keys)
    command = ("--source-ebuilds", "check", *where)
    found = {(f["package"], f["key"], f["level"]) for f in switchable.json(*command)}
    assert found == {("app/bad-1", key, level)}
    assert switchable.cli(*command).status == (level == "error")


def test_check_finds_a_runtime_flag_without_its_dependency(gentoo):
    gentoo.install("app/foo-1", IUSE="+r", IUSE_RUNTIME="r", PDEPEND="r? ( lib/dep )")
    (finding,) = gentoo.json("check")
    assert (finding["key"], finding["message"]) == (
        "PDEPEND",
        "the runtime flag r is on, but lib/dep is missing",
    )


STALE = """\
app/gone a
app/old a
=app/foo-0 a
app/foo nothing masked +x # why
app/foo twin -shadowed
app/foo twin shadowed
app/foo
*/* -doc qt -qt
# required by app/departed-1::gentoo[x]
# required by @world (argument)
lib/needed a
app/wanted a
"""


def test_tidy_removes_what_does_nothing_and_sets_the_rest_apart(gentoo):
    gentoo.install("app/foo-1", "x twin shadowed", IUSE="masked +x twin shadowed")
    gentoo.install("lib/needed-1", "a", IUSE="a")
    gentoo.ebuild("app/wanted-1", IUSE="a")
    gentoo.write(f"{PROFILE}/use.mask", "masked\n")
    gentoo.write(f"{REPOS}/gentoo/profiles/updates/1Q-2020", "move app/old app/wanted\n")
    gentoo.write(PACKAGE_USE, STALE)
    found = gentoo.json("tidy")
    assert [stale["kind"] for stale in found if not stale["effects"]] == (
        [
            "gone",
            "renamed",
            "gone",
            "no-such-flag",
            "locked",
            "default",
            "shadowed",
            "shadowed",
            "empty",
            "shadowed",
        ]
    )
    assert [stale["effects"] for stale in found if stale["effects"]] == [
        ["lib/needed-1 -a"],
        ["app/wanted-1 -a"],
    ]
    before = configured_flags(gentoo.root)
    assert gentoo.cli("tidy", "--yes").status == 0
    assert configured_flags(gentoo.root) == before
    kept = "# why\napp/foo twin shadowed\n*/* -doc -qt\n" + STALE[STALE.index("# required") :]
    assert gentoo.read(PACKAGE_USE) == kept
    assert gentoo.cli("undo", "--yes").status == 0
    assert gentoo.read(PACKAGE_USE) == STALE


def test_why_gives_the_whole_stack_and_who_needs_the_flag(gentoo):
    gentoo.install("lib/a-1", IUSE="+icu")
    gentoo.install("app/user-1", RDEPEND="lib/a[icu]")
    gentoo.write(MAKE_CONF, '\nUSE="-*"')
    gentoo.write(PACKAGE_USE, "lib/a icu")
    gentoo.write(f"{PROFILE}/use.force", "icu")
    why = gentoo.json("why", "a", "icu")
    assert [(layer["origin"], layer["effect"], layer["decides"]) for layer in why["stack"]] == [
        ("IUSE default", "on", False),
        (f"{MAKE_CONF}:2", "off", False),
        (f"{PACKAGE_USE}:1", "on", False),
        (f"{PROFILE}/use.force:1", "forced", True),
    ]
    assert [need["package"] for need in why["needed_by"]] == ["app/user-1"]


def test_flag_lists_who_has_it_on_and_off(gentoo):
    gentoo.install("app/a-1", "x", IUSE="x")
    gentoo.install("app/b-1", IUSE="x")
    gentoo.write(MAKE_CONF, "USE=x")
    flag = gentoo.json("flag", "x")
    assert (flag["enabled"], flag["origin"], flag["on"], flag["off"]) == (
        True,
        f"{MAKE_CONF}:1",
        ["app/a-1"],
        ["app/b-1"],
    )


def test_tidy_with_a_masked_overlay_copy(gentoo):
    gentoo.install("app/foo-1", "o", IUSE="o")
    gentoo.write(PACKAGE_USE, "app/foo o\n")
    gentoo.repository("over", layout="masters = gentoo\nuse-manifests = false\n")
    gentoo.ebuild("app/foo-1", repo="over")
    gentoo.write("etc/portage/package.mask", "*/*::over\n")
    assert not gentoo.json("tidy")


def test_tidy_while_a_repository_is_away(gentoo):
    gentoo.install("app/foo-1")
    gentoo.repository("over")
    gentoo.ebuild("app/extra-1", repo="over", IUSE="x")
    gentoo.write(PACKAGE_USE, "app/extra x\n")
    assert gentoo.json("tidy")[0]["effects"]
    os.rename(gentoo.root / REPOS / "over", gentoo.root / REPOS / "away")
    succeed(gentoo, "tidy")
    assert gentoo.read(PACKAGE_USE) == "app/extra x\n"


def test_tidy_keeps_a_flag_of_another_slot(gentoo):
    gentoo.install("lib/py-1", SLOT="1")
    gentoo.ebuild("lib/py-2", SLOT="2", IUSE="x")
    gentoo.ebuild("lib/py-3", SLOT="3")
    gentoo.write(PACKAGE_USE, "lib/py x\n")
    succeed(gentoo, "tidy")
    assert gentoo.read(PACKAGE_USE) == "lib/py x\n"


def test_tidy_keeps_a_flag_for_the_update_of_an_older_slot(gentoo):
    gentoo.install("lib/py-1.0", SLOT="1", IUSE="+x")
    gentoo.ebuild("lib/py-1.1", SLOT="1", IUSE="x")
    gentoo.install("lib/py-2", SLOT="2", IUSE="+x")
    gentoo.write(PACKAGE_USE, "lib/py x\n")
    succeed(gentoo, "tidy")
    assert gentoo.read(PACKAGE_USE) == "lib/py x\n"
