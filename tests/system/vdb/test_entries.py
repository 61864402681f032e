import bz2
import json
import os
import shutil

import pytest

from tests.support.gentoo import REPOS, run_cli, snapshot
from tests.support.real_portage import consolidate


def test_what_is_no_entry_is_skipped(gentoo):
    gentoo.install("app/86Box-1", IUSE="+foo foo")
    for name in (
        "app/-MERGING-bar-1/SLOT",
        "app/.hidden-1/SLOT",
        "lost+found/x-1/SLOT",
        "app/.x.lock",
    ):
        gentoo.write(f"var/db/pkg/{name}", "0")
    (package,) = gentoo.json("list")
    assert package["package"] == "app/86Box-1"
    assert [(flag["name"], flag["configured"]) for flag in package["flags"]] == [("foo", True)]


@pytest.mark.parametrize("damage", ["folder", "fifo", "binary"])
def test_one_broken_entry_does_not_hide_the_others(gentoo, damage):
    gentoo.install("app/bad-1", IUSE="a")
    gentoo.install("app/good-1", IUSE="a")
    file = gentoo.root / "var/db/pkg/app/bad-1/SLOT"
    file.unlink()
    {"folder": os.mkdir, "fifo": os.mkfifo, "binary": lambda f: f.write_bytes(b"\xff\0")}[damage](
        file
    )
    result = gentoo.cli("list", "--json")
    assert [package["package"] for package in json.loads(result.out)] == ["app/good-1"]
    assert "app/bad-1 is damaged" in result.err
    assert gentoo.cli("show", "bad").status == 2


def test_metadata_counts_only_while_it_names_the_folders_mtime(gentoo):
    gentoo.install("app/foo-1", "a", IUSE="a")
    consolidate(gentoo.root, "app/foo-1")
    gentoo.write("var/db/pkg/app/foo-1/USE", "amd64\n")  # in place, so the folder's mtime stays
    assert gentoo.flags("foo")["a"]["installed"]
    os.utime(gentoo.root / "var/db/pkg/app/foo-1", (1, 1))
    assert not gentoo.flags("foo")["a"]["installed"]


def test_a_copy_whose_only_keys_are_in_metadata_can_be_explored(gentoo, tmp_path):
    gentoo.install("app/foo-1", "a", IUSE="a", SLOT="3")
    consolidate(gentoo.root, "app/foo-1", delete_individual=True)
    shutil.copytree(gentoo.root / "var/db/pkg", tmp_path / "copy")
    os.utime(tmp_path / "copy/app/foo-1", (1, 1))
    (package,) = json.loads(run_cli("--vdb", tmp_path / "copy", "list", "--json").out)
    flag = package["flags"][0]
    assert (package["slot"], flag["installed"], flag["configured"]) == ("3", True, None)


def explore(gentoo, *arguments):
    return json.loads(run_cli("--vdb", gentoo.root / "var/db/pkg", *arguments, "--json").out)


def test_the_explorer_checks_and_names_what_is_missing_from_the_entry_alone(gentoo):
    gentoo.install("app/foo-1", IUSE="a b c", REQUIRED_USE="a? ( b )", RDEPEND="c? ( lib/dep )")
    gentoo.ebuild("lib/dep-1", RDEPEND="lib/deeper")
    gentoo.ebuild("lib/deeper-1")
    before = snapshot(gentoo.root)
    assert explore(gentoo, "plan", "foo", "+a")["fixes"][0]["changes"] == ["+b"]
    assert (
        "needs lib/dep, but it is not installed"
        in explore(gentoo, "plan", "foo", "+c")["problems"][0]
    )
    with_repository = explore(gentoo, "--repo", gentoo.root / REPOS / "gentoo", "plan", "foo", "+c")
    assert with_repository["install"] == ["lib/deeper-1", "lib/dep-1"]
    assert "read-only" in explore(gentoo, "apply", "foo", "+b", "--yes")["error"]
    assert snapshot(gentoo.root) == before


def test_what_cannot_be_known_is_not_called_satisfied(gentoo):
    gentoo.install("app/foo-1", IUSE="a", saved=False)
    assert explore(gentoo, "show", "foo")["required_use"] == "unknown"
    plan = explore(gentoo, "plan", "foo", "+a")
    assert plan["verdict"] == "blocked"
    assert "unknown" in plan["problems"][0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"plain", "is not bzip2 data"),
        (bz2.compress(b"x" * 9999)[:-9], "is cut short"),
        (bz2.compress(b" " * (16 * 2**20 + 1)), "unpacks to more than the limit of 16 MiB"),
    ],
    ids=["garbage", "truncated", "bomb"],
)
def test_a_bad_environment_is_named_and_the_repository_stands_in(gentoo, content, message):
    gentoo.install("app/foo-1", IUSE="a b", REQUIRED_USE="a? ( b )")
    gentoo.write("var/db/pkg/app/foo-1/environment.bz2", content)
    result = gentoo.cli("plan", "foo", "+a")
    assert f"environment.bz2 {message}" in result.err
    assert "a needs b" in result.out


def test_descriptions_come_from_all_four_places(gentoo):
    gentoo.install("app/foo-1", IUSE="xml local general csb video_cards_intel")
    profiles = f"{REPOS}/gentoo/profiles"
    gentoo.write(f"{profiles}/use.desc", b"# x - y\ncsb -\ngeneral - G\xe9n\nlocal - no\n")
    gentoo.write(f"{profiles}/use.local.desc", "app/foo:local - Local - really\napp/foo:xml - no\n")
    gentoo.write(f"{profiles}/desc/video_cards.desc", "intel - Intel\n")
    xml = '<pkgmetadata><use><flag name="xml">Use\n <pkg>a/b</pkg></flag></use></pkgmetadata>'
    gentoo.write(f"{REPOS}/gentoo/app/foo/metadata.xml", xml)
    assert {name: flag["description"] for name, flag in gentoo.flags("foo").items()} == {
        "xml": "Use a/b",
        "local": "Local - really",
        "general": "G\ufffdn",
        "csb": "",
        "video_cards_intel": "Intel",
    }
