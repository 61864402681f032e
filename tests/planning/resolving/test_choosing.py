"""Which packages get pulled in. The real emerge judges each case too."""

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS
from tests.support.real_portage import merges

TESTING = {"KEYWORDS": "~amd64"}
ETC = "etc/portage"
# What app/top's flag asks for; the ebuilds; the installed packages; other files; what is merged.
CASES = {
    "highest stable": (
        "lib/a",
        {"lib/a-1": {}, "lib/a-2": {}, "lib/a-3": TESTING},
        {},
        {},
        "lib/a-2",
    ),
    "accepted keyword": (
        "lib/a",
        {"lib/a-1": {}, "lib/a-2": TESTING},
        {},
        {f"{ETC}/package.accept_keywords": "lib/a"},
        "lib/a-2",
    ),
    "older keywords file": (
        "lib/a",
        {"lib/a-1": {"KEYWORDS": ""}},
        {},
        {f"{ETC}/package.keywords": "lib/a **"},
        "lib/a-1",
    ),
    "mask and unmask": (
        "lib/a",
        {"lib/a-1": {}, "lib/a-2": {}, "lib/a-3": {}},
        {},
        {f"{REPOS}/gentoo/profiles/package.mask": ">lib/a-1", f"{ETC}/package.unmask": "=lib/a-2"},
        "lib/a-2",
    ),
    "a profile cannot take back a repository's mask": (
        "lib/a",
        {"lib/a-1": {}, "lib/a-2": {}},
        {},
        {
            f"{REPOS}/gentoo/profiles/package.mask": ">lib/a-1",
            f"{PROFILE}/package.mask": "->lib/a-1",
        },
        "lib/a-1",
    ),
    "licence groups": (
        "lib/a",
        {"lib/a-1": {"LICENSE": "|| ( EULA MIT )"}, "lib/a-2": {"LICENSE": "MIT EULA"}},
        {},
        {
            MAKE_CONF: 'ACCEPT_LICENSE="-* @FREE"',
            f"{REPOS}/gentoo/profiles/license_groups": "FREE @OSI\nOSI MIT",
        },
        "lib/a-1",
    ),
    "provided": (
        "lib/a || ( lib/b lib/a )",
        {"lib/b-1": {}},
        {},
        {f"{ETC}/profile/package.provided": "lib/a-1"},
        "",
    ),
    "installed stays": ("lib/a", {"lib/a-2": {}}, {"lib/a-1": {}}, {}, ""),
    "update": (">=lib/a-2", {"lib/a-2": {}}, {"lib/a-1": {}}, {}, "lib/a-2"),
    "new slot": ("lib/a:2", {"lib/a-2": {"SLOT": "2"}}, {"lib/a-1": {}}, {}, "lib/a-2"),
    "one for a range": (
        ">=lib/a-1 <lib/a-2",
        {"lib/a-1": {}, "lib/a-2": {"SLOT": "2"}},
        {},
        {},
        "lib/a-1",
    ),
    "one for two askers": (
        "lib/a lib/b",
        {"lib/a-1": {}, "lib/a-2": {}, "lib/b-1": {"RDEPEND": "<lib/a-2"}},
        {},
        {},
        "lib/a-1 lib/b-1",
    ),
    "any-of: installed": ("|| ( lib/a lib/b )", {"lib/a-1": {}}, {"lib/b-1": {}}, {}, ""),
    "any-of: chosen": (
        "|| ( lib/a lib/b ) lib/b",
        {"lib/a-1": {}, "lib/b-1": {}},
        {},
        {},
        "lib/b-1",
    ),
    "any-of: visible": (
        "|| ( lib/a lib/b )",
        {"lib/a-1": TESTING, "lib/b-1": {}},
        {},
        {},
        "lib/b-1",
    ),
    "any-of: flags fit": (
        "|| ( lib/a[y] lib/b )",
        {"lib/a-1": {"IUSE": "y"}, "lib/b-1": {}},
        {},
        {},
        "lib/b-1",
    ),
    "any-of: overlapping": (
        "|| ( lib/a lib/b ) || ( lib/c lib/b )",
        {f"lib/{n}-1": {} for n in "abc"},
        {},
        {},
        "lib/b-1",
    ),
    "virtual": (
        "virtual/v",
        {"virtual/v-1": {"RDEPEND": "|| ( lib/a lib/b )"}, "lib/a-1": {}},
        {"lib/b-1": {}},
        {},
        "virtual/v-1",
    ),
    "defaults of missing flags": ("lib/a[y(+),-z(-)]", {"lib/a-1": {}}, {}, {}, "lib/a-1"),
    "version with the flag": (
        "lib/a[y]",
        {"lib/a-1": {"IUSE": "+y"}, "lib/a-2": {}},
        {},
        {},
        "lib/a-1",
    ),
    "build-time": (
        "lib/a",
        {"lib/a-1": {"BDEPEND": "lib/b", "PDEPEND": "lib/c"}, "lib/b-1": {}, "lib/c-1": {}},
        {},
        {},
        "lib/a-1 lib/b-1 lib/c-1",
    ),
    "lower version that resolves": (
        "lib/a",
        {"lib/a-1": {}, "lib/a-2": {"RDEPEND": "lib/gone"}},
        {},
        {},
        "lib/a-1",
    ),
    "configured but not built": (
        "lib/a[y]",
        {},
        {"lib/a-1": {"IUSE": "y"}},
        {PACKAGE_USE: "lib/a y\n"},
        "lib/a-1",
    ),
    "sub-slot rebuild": (
        ">=lib/a-2",
        {"lib/a-2": {"SLOT": "0/2"}},
        {
            "lib/a-1": {"SLOT": "0/1"},
            "app/user-1": {"RDEPEND": "lib/a:=", "entry": {"RDEPEND": "lib/a:0/1="}},
        },
        {},
        "app/user-1 lib/a-2",
    ),
    "bounded by an installed package": (
        ">=lib/a-2",
        {"lib/a-2": {}, "lib/a-3": {}},
        {"lib/a-1": {}, "app/user-1": {"RDEPEND": "<lib/a-3"}},
        {},
        "lib/a-2",
    ),
    "choice that avoids needing itself": (
        "lib/a[d]",
        {"lib/b-1": {}},
        {"lib/a-1": {"IUSE": "d", "BDEPEND": "d? ( || ( lib/a[d] lib/b ) )"}},
        {PACKAGE_USE: "lib/a d\n"},
        "lib/a-1 lib/b-1",
    ),
    "choice that avoids a cycle": (
        "lib/a",
        {
            "lib/a-1": {"DEPEND": "|| ( lib/b lib/c )"},
            "lib/b-1": {"DEPEND": "lib/a"},
            "lib/c-1": {},
        },
        {},
        {},
        "lib/a-1 lib/c-1",
    ),
}


@pytest.mark.parametrize(
    ("wanted", "ebuilds", "installed", "files", "expected"), CASES.values(), ids=CASES
)
def test_packages_are_chosen_as_emerge_chooses(gentoo, wanted, ebuilds, installed, files, expected):
    gentoo.install("app/top-1", IUSE="x", RDEPEND=f"x? ( {wanted} )")
    for cpv, keys in ebuilds.items():
        gentoo.ebuild(cpv, **keys)
    for cpv, keys in installed.items():
        gentoo.install(cpv, **keys)
    for path, text in files.items():
        gentoo.write(path, text)
    plan = gentoo.edit("top +x")
    assert plan.verdict == "ok"
    planned = sorted(step.package.cpv for step in plan.steps)
    assert planned == ["app/top-1", *expected.split()]
    assert planned == merges(gentoo.root, "--oneshot", "--complete-graph", "app/top")


def test_the_repository_with_the_higher_priority_wins(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/a )")
    gentoo.repository("high", options="priority = 9")
    gentoo.repository("low", options="priority = 1")
    for repo in ("gentoo", "high", "low"):
        gentoo.ebuild("lib/a-1", repo=repo)
    assert gentoo.preview("top +x")["steps"][1]["repository"] == "high"


def test_package_moves_are_followed(gentoo):
    gentoo.install("app/top-1", IUSE="x", IUSE_RUNTIME="x", RDEPEND="lib/old x? ( lib/older )")
    gentoo.install("lib/old-1")
    gentoo.drop_ebuild("lib/old-1")
    gentoo.ebuild("lib/new-1")
    gentoo.ebuild("lib/newer-1")
    gentoo.write(
        f"{REPOS}/gentoo/profiles/updates/1Q-2020",
        "move lib/old lib/new\nmove lib/older lib/newer\n",
    )
    plan = gentoo.preview("top +x")
    assert (plan["switch"], plan["install"]) == (["app/top-1"], ["lib/newer-1"])
