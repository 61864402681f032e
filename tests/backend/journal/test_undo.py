import json
import shutil
from pathlib import Path

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, snapshot
from tests.support.real_portage import succeed
from useflagtui.backend.journal.saved_queue import load_queue
from useflagtui.backend.observer import Observer
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange, Removal, RuntimeMark

STORED = Path(__file__).parent / "format-1"


@pytest.fixture
def two(gentoo):
    for name in ("foo", "bar"):
        gentoo.install(f"app/{name}-1", IUSE="r s", IUSE_RUNTIME="r s")
    return gentoo


def run(gentoo, *words):
    result = gentoo.cli(*words, "--yes")
    assert result.status == 0, result.out + result.err


@pytest.mark.parametrize("words", ["foo +r bar +s", "--global +r"])
@pytest.mark.parametrize(
    "files",
    [
        {},
        {PACKAGE_USE: b"# caf\xe9\r\napp/foo -r # no\r\nx/y z", MAKE_CONF: "USE=a"},
        {f"{PACKAGE_USE}/y": "x/y z"},
    ],
)
def test_undo_restores_the_configuration_byte_for_byte(two, files, words):
    for path, content in files.items():
        two.write(path, content)
    before = snapshot(two.root / "etc")
    run(two, "apply", *words.split(), "--reason", "a trial")
    assert snapshot(two.root / "etc") != before
    run(two, "undo")
    assert snapshot(two.root / "etc") == before
    assert [two.key(f"app/{name}-1", "USE") for name in ("foo", "bar")] == ["amd64", "amd64"]
    assert [(r["reason"], r["undoes"], r["undone_by"]) for r in two.json("history")] == [
        ("a trial", None, 2),
        (None, 1, None),
    ]


@pytest.mark.parametrize(
    ("edited", "expected"),
    [
        ("# top\napp/foo r\nx/y z\n", "# top\nx/y z\n"),
        ("app/foo r new # mine\n", "app/foo new # mine\n"),
    ],
)
def test_undo_keeps_what_the_user_has_edited_since(two, edited, expected):
    run(two, "apply", "foo", "+r")
    two.write(PACKAGE_USE, edited)
    run(two, "undo")
    assert (two.read(PACKAGE_USE), two.key("app/foo-1", "USE")) == (expected, "amd64")


def test_an_earlier_apply_can_be_undone_alone_and_only_once(two):
    run(two, "apply", "foo", "+r")
    run(two, "apply", "bar", "+s")
    run(two, "undo", "1")
    assert two.read(PACKAGE_USE) == "app/bar s\n"
    assert "already undone by 3" in two.cli("undo", "1").err
    run(two, "undo")
    assert "nothing to undo" in two.cli("undo").err


def test_undoing_a_pending_switch_leaves_the_configuration_alone(two):
    two.write(PACKAGE_USE, "app/foo r\n")
    run(two, "apply", "--pending")
    run(two, "undo")
    assert (two.read(PACKAGE_USE), two.key("app/foo-1", "USE")) == ("app/foo r\n", "amd64")


def test_a_journal_of_format_1_can_be_finished_and_read_as_history(two):
    (two.root / "var/lib/useflagtui").mkdir()
    shutil.copy(STORED / "journal.json", two.root / "var/lib/useflagtui")
    run(two, "recover", "--finish")
    assert (two.read(PACKAGE_USE), two.key("app/foo-1", "USE")) == (
        "# kept\napp/foo r\n",
        "amd64 r",
    )
    shutil.copy(STORED / "journal.json", two.root / "var/lib/useflagtui/history/000009.json")
    assert [record["reason"] for record in two.json("history")] == ["kept", "kept"]


def test_a_journal_of_format_2_can_be_finished_and_read_as_history(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="lib/dep[r=]")
    gentoo.install("lib/dep-1", IUSE="r")
    stored = (STORED.with_name("format-2") / "journal.json").read_text()
    gentoo.write("var/lib/useflagtui/journal.json", stored)
    gentoo.write(PACKAGE_USE, json.loads(stored)["edits"][0][2])
    succeed(gentoo, "recover", "--finish")
    assert (gentoo.use("app/foo-1"), gentoo.use("lib/dep-1")) == ({"r"}, {"r"})
    gentoo.write("var/lib/useflagtui/history/000009.json", stored)
    assert [record["reason"] for record in gentoo.json("history")] == ["kept", "kept"]


def test_a_queue_of_format_1_opens_whole():
    assert load_queue(str(STORED / "queue.json")) == Changes(
        (FlagChange("app/foo-1", "r", True, "app/bar-1[s]"),),
        (GlobalChange("s", None),),
        (RuntimeMark("app/bar-1", "r"),),
        (Removal(PACKAGE_USE, 3, "x/y", "z", 1),),
        ("app/bar-1",),
        no_rebuild=True,
        reason="kept",
    )


@pytest.mark.parametrize(
    ("content", "message"), [('{"format": 99}', "needs a newer"), ("[", "is damaged")]
)
def test_an_unreadable_record_costs_only_itself(two, content, message):
    run(two, "apply", "foo", "+r")
    two.write("var/lib/useflagtui/history/000002.json", content)
    assert message in two.cli("history").err
    run(two, "undo")
    assert [record["number"] for record in two.json("history")] == [1, 3]


def test_an_undo_says_which_versions_it_leaves(gentoo):
    gentoo.install("app/foo-1", IUSE="o", RDEPEND="o? ( >=lib/dep-2 lib/new )")
    gentoo.install("lib/dep-1")
    gentoo.ebuild("lib/dep-2")
    gentoo.ebuild("lib/new-1")
    gentoo.backend().apply(gentoo.plan("foo +o"), Observer())
    assert sorted(gentoo.json("--emerge", "false", "undo", "--yes")["notes"]) == [
        "lib/dep-2 stays in place of lib/dep-1: an undo changes flags, not versions",
        "lib/new-1 stays installed",
    ]
