"""Optional features are kept in a set, and switched with no rebuild."""

import json

import pytest

from tests.support.gentoo import PACKAGE_USE, run_cli, snapshot
from tests.support.real_portage import depclean, emerge, succeed
from useflagtui.backend.observer import Observer
from useflagtui.planning.changes import Changes
from useflagtui.planning.planner import make_plan
from useflagtui.queueing.words import read_words

SET, WORLD_SETS = "etc/portage/sets/optfeature", "var/lib/portage/world_sets"
CALLS = 'optfeature colours app/paint "lib/ink >=lib/pen-1"; optfeature boot "lib/kernel[initrd]"'
CODE = f"pkg_postinst() {{ {CALLS}; }}"
OURS = "# optional feature of app/pager: colours\napp/paint\n"


@pytest.fixture
def pager(gentoo):
    gentoo.install("app/pager-1", code=CODE)
    gentoo.install("lib/kernel-1", IUSE="initrd")
    for cpv in ("app/paint-1", "lib/ink-1", "lib/pen-1"):
        gentoo.ebuild(cpv)
    return gentoo


def test_they_are_listed_on_a_copy_of_the_vdb_too(pager):
    listed = json.loads(run_cli("--vdb", pager.root / "var/db/pkg", "optional", "--json").out)
    assert listed == pager.json("optional", "pager")
    assert listed[0] == {
        "package": "app/pager-1",
        "description": "colours",
        "choices": [["app/paint"], ["lib/ink", ">=lib/pen-1"]],
        "satisfied": False,
        "chosen": None,
        "header": None,
        "unknown": None,
    }


def test_the_ebuild_is_read_only_where_sourcing_is_allowed(gentoo):
    code = 'EXTRA="app/paint"\npkg_postinst() { optfeature colours ${EXTRA}; }'
    gentoo.install("app/pager-1", code=code, saved=False)
    assert gentoo.json("optional") == []
    assert gentoo.json("--source-ebuilds", "optional")[0]["choices"] == [["app/paint"]]


def test_the_real_emerge_installs_it_keeps_it_and_lets_it_go_after_an_undo(gentoo):
    gentoo.ebuild("app/pager-1", f"optfeature() {{ :; }}\n{CODE}")
    gentoo.ebuild("app/paint-1")
    emerge(gentoo.root, "app/pager")
    counter, before = gentoo.key("app/pager-1", "COUNTER"), snapshot(gentoo.root / "etc")
    succeed(gentoo, "apply", "pager", "+app/paint")
    assert (gentoo.read(SET), gentoo.read(WORLD_SETS)) == (OURS, "@optfeature\n")
    assert (gentoo.key("app/pager-1", "COUNTER"), depclean(gentoo.root)) == (counter, [])
    assert gentoo.read("var/lib/portage/world") == "app/pager\n"
    assert gentoo.json("optional")[0]["chosen"] == ["app/paint"]
    succeed(gentoo, "undo")
    assert (snapshot(gentoo.root / "etc"), depclean(gentoo.root)) == (before, ["app/paint-1"])


def apply(gentoo, *words):
    system = gentoo.open()
    plan = make_plan(system, read_words(system, Changes(), words))
    gentoo.backend().apply(plan, Observer())
    return plan


def test_the_users_own_set_keeps_its_bytes(pager):
    own = "# mine\r\nlib/kernel   # why\r\n"
    pager.write(SET, own)
    assert "and with it your own lines" in apply(pager, "pager +lib/pen").notes[0]
    assert [line for line in pager.read(SET).split("\r\n")[2:] if "#" not in line] == [
        "lib/ink",
        ">=lib/pen-1",
        "",
    ]
    assert [e.cpv for e in apply(pager, "pager -lib/ink").orphans] == ["lib/ink-1", "lib/pen-1"]
    assert pager.read(SET) == own


def test_a_use_dependency_is_a_flag_change_on_that_package(pager):
    apply(pager, "pager +lib/kernel")
    assert pager.read(PACKAGE_USE) == "# required by app/pager-1\nlib/kernel initrd\n"
    assert "lib/kernel-1 stays needed: it is in @world" in apply(pager, "pager -lib/kernel").notes
    assert (pager.read(PACKAGE_USE), pager.use("lib/kernel-1")) == ("", set())


def test_an_atom_that_is_no_feature_is_refused(pager):
    result = pager.cli("plan", "pager", "+app/pain")
    assert (result.status, "did you mean app/paint?" in result.err) == (2, True)


def test_tidy_finds_the_lines_whose_package_or_feature_has_gone(pager):
    stale = "# optional feature of app/pager: sound\nlib/ink\n"
    stale += "# optional feature of app/gone: x\nlib/pen\n"
    pager.write(SET, OURS + stale)
    assert [item["atom"] for item in pager.json("tidy")] == ["lib/ink", "lib/pen"]
    assert pager.cli("tidy", "--apply", "--all", "--yes").status == 0
    assert pager.read(SET) == OURS


def test_in_a_folder_our_file_is_a_set_of_its_own_that_emerge_knows(pager):
    pager.write(f"{SET}/mine", "lib/kernel\n")
    succeed(pager, "apply", "pager", "+app/paint")
    assert (pager.read(WORLD_SETS), depclean(pager.root)) == ("@optfeature/useflagtui\n", [])


def test_a_sets_conf_that_hides_the_set_is_refused(pager):
    pager.write("etc/portage/sets.conf", "[usersets]\ndirectory = /etc/portage/other\n")
    assert "Portage would not read @optfeature" in pager.cli("plan", "pager", "+app/paint").err


def test_a_flag_stays_while_another_chosen_feature_needs_it(pager):
    pager.install("app/viewer-1", code=CODE)
    for words in ("pager +lib/kernel", "viewer +lib/kernel", "pager -lib/kernel"):
        apply(pager, words)
    assert "initrd" in pager.use("lib/kernel-1")


def test_undoing_the_first_feature_leaves_the_later_ones_in_world(pager):
    pager.install("app/viewer-1", code=CODE)
    succeed(pager, "apply", "pager", "+app/paint")
    succeed(pager, "apply", "viewer", "+lib/ink")
    succeed(pager, "undo", "1")
    assert (pager.read(WORLD_SETS), depclean(pager.root)) == ("@optfeature\n", ["app/paint-1"])


def test_a_feature_can_be_turned_off_after_its_package_is_renamed(pager):
    apply(pager, "pager +app/paint")
    pager.write(SET, OURS.replace("app/pager", "app/former"))
    pager.write("var/db/repos/gentoo/profiles/updates/1Q-2026", "move app/former app/pager\n")
    apply(pager, "pager -app/paint")
    assert pager.read(SET) == ""


def test_two_features_with_one_description_are_independent(gentoo):
    gentoo.install("app/two-1", code="pkg_postinst() { optfeature x lib/a; optfeature x lib/b; }")
    gentoo.ebuild("lib/a-1")
    gentoo.ebuild("lib/b-1")
    apply(gentoo, "two +lib/b")
    assert [feature["chosen"] for feature in gentoo.json("optional")] == [None, ["lib/b"]]
    apply(gentoo, "two +lib/a")
    assert [feature["chosen"] for feature in gentoo.json("optional")] == [["lib/a"], ["lib/b"]]
    assert gentoo.json("tidy") == []


def test_without_names_the_feature_that_keeps_a_package(pager):
    apply(pager, "pager +app/paint")
    (problem,) = pager.planned("--without paint")["problems"]
    assert problem.endswith('`apply app/pager -app/paint` turns off the optional feature "colours"')


def test_emerge_can_be_asked_about_a_first_feature(pager):
    succeed(pager, "apply", "pager", "+app/paint", "--ask-emerge")
    assert (pager.read(SET), "app/paint-1" in pager.installed()) == (OURS, True)
