"""Keywords, licences and stable masks: shown all at once, and written only when allowed."""

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS, snapshot
from tests.support.real_portage import merges, succeed

KEYWORDS = "etc/portage/package.accept_keywords"
LICENSES = "etc/portage/package.license"
ALL = "--allow keywords,licenses,stable-masks"


@pytest.fixture
def store(gentoo):
    """app/store needs a testing library, a licence, and a flag on an installed package."""
    gentoo.write(MAKE_CONF, 'ACCEPT_LICENSE="-* MIT"\n')
    gentoo.install("lib/base-1", IUSE="x")
    gentoo.ebuild("app/store-1", LICENSE="EULA", RDEPEND="lib/new lib/base[x]")
    gentoo.ebuild("lib/new-2", KEYWORDS="~amd64", IUSE="a b", REQUIRED_USE="^^ ( a b )")
    return gentoo


def lines(plan):
    return sorted((unlock["kind"], unlock["line"]) for unlock in plan["unlocks"])


def test_every_line_is_shown_at_once_with_what_lies_behind(store):
    plan = store.planned("store")
    assert plan["verdict"] == "blocked"
    assert lines(plan) == [("keywords", "=lib/new-2 ~amd64"), ("licenses", "=app/store-1 EULA")]
    assert {need["package"] for need in plan["needs"]} == {"lib/base-1", "lib/new-2"}


@pytest.mark.parametrize("allow", ["", "--allow keywords", "--allow licenses"])
def test_nothing_is_written_while_one_kind_is_not_allowed(store, allow):
    before = snapshot(store.root)
    assert store.cli("apply", "store", "--fix", *allow.split(), "--yes").status == 1
    assert snapshot(store.root) == before


def test_one_fix_satisfies_the_real_emerge_and_undo_takes_it_back(store):
    before = snapshot(store.root / "etc")
    store.configure(f"store {ALL}")
    assert store.read(KEYWORDS) == "# required by app/store-1\n=lib/new-2 ~amd64\n"
    assert store.installed() == ["lib/base-1"]
    assert merges(store.root, "--autounmask=n", "app/store") == [
        "app/store-1",
        "lib/base-1",
        "lib/new-2",
    ]
    assert store.cli("undo", "--yes").status == 0
    assert snapshot(store.root / "etc") == before


def test_only_install_changes_the_world_file(store):
    succeed(store, "apply", "store", "--install", "--fix", *ALL.split())
    assert store.installed() == ["app/store-1", "lib/base-1", "lib/new-2"]
    assert store.read("var/lib/portage/world").split() == ["app/store", "lib/base:0"]


def test_a_change_of_flags_is_preferred_to_a_keyword(gentoo):
    gentoo.ebuild("app/foo-1", RDEPEND="|| ( lib/testing lib/stable[x] )")
    gentoo.ebuild("lib/testing-1", KEYWORDS="~amd64")
    gentoo.ebuild("lib/stable-1", IUSE="x")
    plan = gentoo.planned(f"foo --fix {ALL}")
    assert [edit["file"].split("/")[-1] for edit in plan["edits"]] == ["package.use"]


def test_a_missing_keyword_and_package_mask_are_never_lifted(gentoo):
    gentoo.ebuild("app/live-1", KEYWORDS="")
    gentoo.ebuild("app/masked-1", KEYWORDS="~amd64")
    gentoo.write(f"{REPOS}/gentoo/profiles/package.mask", "# It eats files.\napp/masked\n")
    for name in ("live", "masked"):
        plan = gentoo.planned(f"{name} --fix {ALL}")
        assert (plan["verdict"], plan["unlocks"], plan["edits"]) == ("blocked", [], [])
    assert "It eats files." in plan["problems"][0]


def test_a_stable_mask_is_lifted_and_an_ordinary_one_is_not(gentoo):
    gentoo.install("app/foo-1", IUSE="fresh never")
    gentoo.write(f"{PROFILE}/use.stable.mask", "fresh\n")
    gentoo.write(f"{PROFILE}/use.mask", "never\n")
    assert gentoo.planned(f"foo +never --fix {ALL}")["verdict"] == "blocked"
    succeed(gentoo, "apply", "foo", "+fresh", "--fix", *ALL.split())
    assert gentoo.use("app/foo-1") == {"fresh"}


def test_a_folder_of_keywords_gets_the_line_in_a_file(store):
    store.write(f"{KEYWORDS}/mine", "app/other ~amd64\n")
    store.configure(f"store {ALL}")
    assert store.read(f"{KEYWORDS}/mine").endswith("=lib/new-2 ~amd64\n")


def test_without_fix_the_flag_of_a_new_package_is_only_saved(store):
    store.ebuild("app/tool-1", IUSE="x", RDEPEND="x? ( lib/base[x] )")
    assert store.cli("apply", "tool", "+x", "--yes").status == 0
    assert store.read(PACKAGE_USE) == "app/tool x\n"


def test_deep_tidying_finds_the_lines_whose_reason_is_gone(store):
    store.configure(f"store {ALL}")
    assert store.cli("tidy", "--apply", "--all", "--yes").status == 0
    assert "=lib/new-2" in store.read(KEYWORDS)
    assert store.cli("tidy", "--apply", "--all", "--deep", "--yes").status == 0
    assert (store.read(KEYWORDS), store.read(LICENSES)) == ("", "")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plan store --allow keywords", "needs --fix"),
        ("plan store --fix --allow keyword", "did you mean keywords"),
        ("plan --pending --global +x --install", "needs a package that is not installed"),
        ("plan store --install --no-rebuild", "cannot be used with --no-rebuild"),
    ],
)
def test_options_that_do_not_fit_are_refused(store, words, message):
    result = store.cli(*words.split())
    assert (result.status, message in result.err) == (2, True), result.err
