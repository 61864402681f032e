"""The questions about a whole machine or repository: `status`, `flag`, and impacts."""

import json

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, run_cli
from useflagtui import Changes, FlagChange, make_plan, open_vdb
from useflagtui.queries.impact import Impacts
from useflagtui.queries.package_view import view_package


def ask(gentoo, *words):
    return json.loads(run_cli("--root", gentoo.root, *words, "--json").out)


def test_status_counts_what_wants_attention(gentoo):
    gentoo.install("app/foo-1", IUSE="a b")
    gentoo.ebuild("app/foo-2", IUSE="a b c")
    gentoo.write(PACKAGE_USE, "app/foo a -b\n")
    counts = {"pending": 1, "new_flags": 1, "update_stops": False, "faults": 0, "stale": 1}
    assert ask(gentoo, "status") == counts | {"to_do": 0}
    assert "1 stale line  (useflagtui tidy --deep)" in run_cli("--root", gentoo.root, "status").out


def test_a_flag_is_explained_although_no_installed_package_has_it(gentoo):
    gentoo.install("app/foo-1", IUSE="a")
    gentoo.ebuild("dev/rust-1", IUSE="+clippy")
    gentoo.ebuild("dev/rust-2", IUSE="clippy-two")
    gentoo.ebuild("dev/other-1", IUSE="clippy-two")
    gentoo.write("var/db/repos/gentoo/profiles/use.local.desc", "dev/rust:clippy - The linter\n")
    [holder] = ask(gentoo, "flag", "clippy")["available"]
    assert (holder["package"], holder["description"]) == ("dev/rust-1", "The linter")
    assert "dev/rust  The linter" in run_cli("--root", gentoo.root, "flag", "clippy").out
    assert len(ask(gentoo, "flag", "clippy-two")["available"]) == 2
    assert run_cli("--root", gentoo.root, "flag", "clipy").status == 2


def test_the_impact_of_a_global_flag_counts_its_fix(gentoo):
    gentoo.write(MAKE_CONF, 'USE="x"\n')
    for name in ("one", "two", "three"):
        gentoo.install(f"app/{name}-1", "x", IUSE="x")
    gentoo.install("app/user-1", RDEPEND="app/two[x]")
    impact = ask(gentoo, "flag", "x", "--impact")["impact"]
    assert (impact["summary"], impact["enabled"]) == ("2 rebuilds, 1 keeps it", False)


def test_a_version_that_has_left_is_no_fault(gentoo):
    gentoo.install("app/foo-1", IUSE="a", saved=False)
    gentoo.drop_ebuild("app/foo-1")
    gentoo.ebuild("app/foo-2", IUSE="a")
    assert ask(gentoo, "check") == []


def test_the_explorer_takes_a_dependency_that_is_nowhere_as_provided(gentoo):
    gentoo.install("app/foo-1", IUSE="a", RDEPEND="sys/provided a? ( lib/new )")
    gentoo.ebuild("lib/new-1", RDEPEND="sys/provided")
    explorer = open_vdb(f"{gentoo.root}/var/db/pkg", [f"{gentoo.root}/var/db/repos/gentoo"])
    assert make_plan(explorer, Changes((FlagChange("app/foo-1", "a", True),))).verdict == "ok"


@pytest.mark.parametrize("flag", ["plain", "adds", "drops", "wanted", "gone", "needs"])
def test_impacts_on_top_of_a_shared_build_are_those_of_the_whole_plan(gentoo, flag):
    iuse, needs = "plain adds +drops +wanted needs", "adds? ( lib/added ) drops? ( lib/dropped )"
    old = {"IUSE": f"{iuse} gone", "SLOT": "0/1", "RDEPEND": needs}
    gentoo.install("lib/core-1", "drops wanted", **old)
    gentoo.drop_ebuild("lib/core-1")
    gentoo.ebuild("lib/core-2", IUSE=iuse, SLOT="0/2", RDEPEND=f"{needs} needs? ( app/u0[y] )")
    gentoo.install("lib/dropped-1")
    gentoo.ebuild("lib/added-1")
    for number in range(35):
        gentoo.install(f"app/u{number}-1", IUSE="y", RDEPEND="lib/core:0/1=[wanted]")
        gentoo.ebuild(f"app/u{number}-1", IUSE="y", RDEPEND="lib/core:=[wanted]")
    gentoo.write("var/lib/portage/world", "".join(f"app/u{number}\n" for number in range(35)))
    system = gentoo.open()
    view = view_package(system, system.vdb.by_cpv["lib/core-1"])
    quick, whole = Impacts(system, view, Changes()), Impacts(system, view, Changes())
    whole._shared = None
    toggle = FlagChange("lib/core-1", flag, flag not in view.requested(Changes()))
    assert quick._shared.plan_with(toggle) is not None
    ours, theirs = quick.of(flag), whole.of(flag)
    assert ours == theirs if theirs.verdict == "ok" else ours.verdict == theirs.verdict
