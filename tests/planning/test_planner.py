import pytest

from tests.support.gentoo import PACKAGE_USE, PROFILE, REPOS
from tests.support.real_portage import (
    depclean,
    has_nothing_to_do,
    merges,
)


def split(plan):
    return plan["verdict"], plan["switch"], plan["rebuild"], plan["install"]


@pytest.mark.parametrize(
    ("words", "options", "expected"),
    [
        ("foo +r", {}, ("ok", ["app/foo-1"], [], ["lib/dep-1"])),
        ("foo +o", {}, ("ok", [], ["app/foo-1"], [])),
        ("foo +r +o", {}, ("ok", [], ["app/foo-1"], ["lib/dep-1"])),
        ("foo +r", {"no_switch": True}, ("ok", [], ["app/foo-1"], ["lib/dep-1"])),
        ("foo +r +o", {"no_rebuild": True}, ("ok", ["app/foo-1"], [], ["lib/dep-1"])),
        ("foo +o", {"no_rebuild": True}, ("ok", [], [], [])),
        ("foo -r", {}, ("ok", [], [], [])),
    ],
)
def test_switch_or_rebuild(switchable, words, options, expected):
    assert split(switchable.preview(words, **options)) == expected


def test_a_switch_needs_no_ebuild_and_no_build_time_dependency(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", BDEPEND="lib/gone")
    gentoo.drop_ebuild("app/foo-1")
    assert split(gentoo.preview("foo +r")) == ("ok", ["app/foo-1"], [], [])


def test_the_mixed_state_must_satisfy_required_use_too(gentoo):
    gentoo.install("app/foo-1", IUSE="r o", IUSE_RUNTIME="r", REQUIRED_USE="r? ( o )")
    assert gentoo.preview("foo +r +o")["verdict"] == "ok"
    (violation,) = gentoo.preview("foo +r +o", no_rebuild=True)["violations"]
    assert violation["message"] == "until it is rebuilt, r needs o"


def test_a_version_that_has_left_the_repository_is_updated(gentoo):
    gentoo.install("app/foo-1", IUSE="o")
    gentoo.drop_ebuild("app/foo-1")
    assert (
        "cannot be rebuilt: it has left the repository" in gentoo.preview("foo +o")["problems"][0]
    )
    gentoo.ebuild("app/foo-2", IUSE="o")
    plan = gentoo.preview("foo +o")
    assert (plan["rebuild"], plan["update"]) == (["app/foo-1"], ["app/foo-2"])
    assert "means an update to 2" in plan["notes"][0]


def test_implicit_flags_take_part_in_required_use(gentoo):
    gentoo.install("app/foo-1", IUSE="a b c", REQUIRED_USE="amd64? ( a? ( b ) ) mips? ( c )")
    plan = gentoo.preview("foo +a")
    assert [violation["constraint"] for violation in plan["violations"]] == ["amd64? ( a? ( b ) )"]
    assert plan["fixes"] == [{"package": "app/foo-1", "changes": ["+b"]}]
    assert gentoo.preview("foo +a", fix=True)["changes"] == ["app/foo-1 +a +b"]


def test_without_a_fix_the_lock_or_the_choice_is_named(gentoo):
    gentoo.install("app/foo-1", IUSE="a b +c d", REQUIRED_USE="a? ( b ) d? ( c )")
    gentoo.write(f"{PROFILE}/use.mask", "b\n")
    assert gentoo.preview("foo +a")["problems"] == [
        f"no fix for app/foo-1: b is masked by {PROFILE}/use.mask:1"
    ]
    assert gentoo.preview("foo +d -c")["problems"] == ["no fix for app/foo-1: you chose -c"]


def test_needed_flags_are_offered_transitively_and_keep_required_use(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a[perl] )")
    gentoo.install(
        "lib/a-1", IUSE="perl +dso", REQUIRED_USE="perl? ( !dso )", RDEPEND="lib/b[perl?]"
    )
    gentoo.install("lib/b-1", IUSE="perl")
    plan = gentoo.preview("top +x")
    assert plan["verdict"] == "needs-flags"
    assert {need["package"]: need["changes"] for need in plan["needs"]} == {
        "lib/a-1": ["+perl", "-dso"],
        "lib/b-1": ["+perl"],
    }
    assert gentoo.edit("top +x", fix=True).verdict == "ok"
    assert "# required by app/top-1[x]\nlib/a perl -dso\n" in gentoo.read(PACKAGE_USE)
    assert merges(gentoo.root, "--oneshot", "app/top") == ["app/top-1", "lib/a-1", "lib/b-1"]


def test_a_need_never_undoes_the_users_choice(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a[y] )")
    gentoo.install("lib/a-1", IUSE="y")
    plan = gentoo.preview("top +x a -y", fix=True)
    assert (plan["verdict"], plan["needs"]) == ("blocked", [])
    assert "you chose y off for lib/a-1" in plan["problems"][0]


def test_another_packages_runtime_flag_is_switched_not_rebuilt(switchable):
    switchable.install("app/top-1", IUSE="x", RDEPEND="x? ( app/foo[r] )")
    switchable.write(PACKAGE_USE, "app/foo o\n")  # an older difference, which is not ours to build
    expected = (["app/foo-1"], ["app/top-1"], ["lib/dep-1"])
    assert split(switchable.preview("top +x")) == ("needs-flags", *expected)
    assert split(switchable.preview("top +x", fix=True)) == ("ok", *expected)


@pytest.mark.parametrize(
    ("needs", "use", "change", "offer"),
    [
        ("lib/a[icu]", "icu", "-icu", None),
        ("web? ( lib/a[icu] )", "icu", "-icu", "-web"),
        ("lib/a[icu=]", "icu", "-icu", "-icu"),
        ("lib/a[icu=]", "", "+icu", "+icu"),
        ("lib/a[!icu?]", "", "+icu", "+icu"),
    ],
)
def test_installed_packages_that_would_break(gentoo, needs, use, change, offer):
    iuse = "+icu" if use else "icu"
    gentoo.install("lib/a-1", IUSE=iuse)
    gentoo.install("app/user-1", IUSE=f"{iuse} +web", RDEPEND=needs)
    plan = gentoo.preview(f"a {change}")
    assert plan["breaks"][0].startswith("app/user-1 needs lib/a[")
    assert plan["verdict"] == ("needs-flags" if offer else "blocked")
    assert [need["changes"] for need in plan["needs"]] == ([[offer]] if offer else [])
    if offer:
        assert gentoo.preview(f"a {change} user {offer}")["verdict"] == "ok"


def test_orphans_are_what_depclean_finds(gentoo):
    dropped = "lib/only lib/shared lib/built-with lib/selected"
    gentoo.install("app/top-1", IUSE="+x", IUSE_RUNTIME="x", RDEPEND=f"x? ( {dropped} )")
    gentoo.install("app/other-1", RDEPEND="lib/shared", BDEPEND="lib/built-with")
    gentoo.install("lib/only-1", RDEPEND="lib/deeper", world=False)
    gentoo.install("lib/selected-1")
    for name in ("shared", "built-with", "deeper", "unneeded-before"):
        gentoo.install(f"lib/{name}-1", world=False)
    assert gentoo.preview("top -x")["orphans"] == ["lib/deeper-1", "lib/only-1"]
    assert gentoo.cli("apply", "top", "-x", "--yes").status == 0
    assert depclean(gentoo.root) == ["lib/deeper-1", "lib/only-1", "lib/unneeded-before-1"]


def test_a_mask_is_named_with_its_comment(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a )")
    gentoo.ebuild("lib/a-1")
    gentoo.write(f"{PROFILE}/package.mask", "# Other.\nlib/z\n\n# It eats\n# data.\nlib/y\nlib/a\n")
    assert (
        f'masked by {PROFILE}/package.mask:7 ("It eats data.")'
        in gentoo.preview("top +x")["problems"][0]
    )


@pytest.mark.parametrize(
    ("blocker", "world", "removed"), [("!", True, False), ("!!", False, False), ("!", False, True)]
)
def test_blockers(gentoo, blocker, world, removed):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a )")
    gentoo.ebuild("lib/a-1", RDEPEND=f"{blocker}lib/rival")
    gentoo.install("lib/rival-1", world=world)
    plan = gentoo.preview("top +x")
    assert plan["remove"] == ["lib/rival-1"] * removed
    assert any("lib/a-1 blocks lib/rival-1" in problem for problem in plan["problems"]) != removed


def test_an_installed_package_may_block_a_flag(gentoo):
    gentoo.install("app/top-1", IUSE="su")
    gentoo.install("app/rival-1", RDEPEND="!app/top[su]")
    assert "app/rival-1 blocks app/top-1" in gentoo.preview("top +su")["problems"][0]


def test_a_cycle_comes_with_the_flag_that_breaks_it(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a )")
    gentoo.ebuild("lib/a-1", DEPEND="lib/b")
    gentoo.ebuild("lib/b-1", IUSE="+loop", DEPEND="loop? ( lib/a )")
    assert "building lib/b-1 -loop first breaks it" in gentoo.preview("top +x")["problems"][0]
    assert gentoo.preview("top +x lib/b -loop")["verdict"] == "ok"


def test_each_step_has_its_chain_and_its_cost(gentoo):
    gentoo.install("app/top-1", IUSE="x", IUSE_RUNTIME="x", RDEPEND="x? ( lib/a )")
    uris = "https://example.org/v1 -> a.tar doc? ( https://example.org/doc.tar ) example.org/here"
    gentoo.ebuild("lib/a-1", IUSE="+y doc", RDEPEND="y? ( lib/b )", SRC_URI=uris)
    gentoo.ebuild("lib/b-1", SRC_URI="https://example.org/unlisted.tar")
    gentoo.write(f"{REPOS}/gentoo/lib/a/Manifest", "DIST a.tar 700\nDIST doc.tar 50\nDIST here 2\n")
    gentoo.write("var/cache/distfiles/here", "..")
    gentoo.write("var/cache/edb/binhost/example.org/x/Packages", "A: 1\n\nCPV: lib/a-1\nUSE: y\n")
    gentoo.write("var/cache/binpkgs/Packages", "A: 1\n\nCPV: lib/a-1\nUSE: doc\n\nCPV: lib/b-1\n")
    gentoo.write(
        "var/log/emerge.log",
        "10:  >>> emerge (1 of 1) app/top-1 to /\n"
        "70:  ::: completed emerge (1 of 1) app/top-1 to /\n"
        "80:  >>> emerge (1 of 1) app/top-1 to /\n"
        "80:  === (1 of 1) Merging Binary (app/top-1::/x)\n"
        "81:  ::: completed emerge (1 of 1) app/top-1 to /\n",
    )
    plan = gentoo.preview("top +x")
    assert [(s["chain"], s["download_bytes"], s["binary"]) for s in plan["steps"]] == [
        ([], 0, None),
        (["app/top-1[x]"], 700, "example.org"),
        (["app/top-1[x]", "lib/a-1[y]"], None, "PKGDIR"),
    ]
    assert plan["cost"] == {"download_bytes": None, "build_seconds": None, "saved_seconds": 60}


def test_a_package_that_is_not_installed_is_tried_but_not_installed(gentoo):
    gentoo.ebuild("app/new-1", IUSE="a b", REQUIRED_USE="a? ( b )", RDEPEND="b? ( lib/dep )")
    gentoo.ebuild("lib/dep-1")
    assert gentoo.preview("new +a")["verdict"] == "required-use"
    result = gentoo.json("apply", "new", "+a", "--fix", "--yes")
    assert [step["package"] for step in result["trial"]] == ["app/new-1", "lib/dep-1"]
    assert (gentoo.read(PACKAGE_USE), gentoo.json("list")) == ("app/new a b\n", [])


def test_a_global_change_is_previewed_for_every_package(gentoo):
    gentoo.install("app/switches-1", IUSE="w", IUSE_RUNTIME="w")
    gentoo.install("app/rebuilds-1", IUSE="w")
    gentoo.install("app/breaks-1", IUSE="w z", REQUIRED_USE="w? ( z )")
    gentoo.install("app/keeps-1", IUSE="w")
    gentoo.install("app/unrelated-1", "", IUSE="+z")
    gentoo.write(PACKAGE_USE, "app/keeps -w\n")
    plan = gentoo.json("plan", "--global", "+w")
    assert split(plan) == (
        "required-use",
        ["app/switches-1"],
        ["app/breaks-1", "app/rebuilds-1"],
        [],
    )
    assert plan["overrides"] == [f"app/keeps-1 keeps -w, by {PACKAGE_USE}:1"]
    assert gentoo.json("plan", "--global", "+w", "--fix")["changes"] == [
        "global +w",
        "app/breaks-1 +z",
    ]


def test_masked_overlay_copy_of_the_installed_version(gentoo):
    gentoo.install("app/foo-1", "a", IUSE="+a o r", IUSE_RUNTIME="r")
    gentoo.repository("over", layout="masters = gentoo\nuse-manifests = false\n")
    gentoo.ebuild("app/foo-1", repo="over", IUSE="+b r")
    gentoo.write("etc/portage/package.mask", "*/*::over\n")
    assert has_nothing_to_do(gentoo.root)
    assert gentoo.plan("foo +o").verdict == "ok"
