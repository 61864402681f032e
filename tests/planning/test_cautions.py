import fcntl

import pytest

from tests.support.gentoo import PACKAGE_USE
from useflagtui.backend.backend import StalePlanError
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.system.portage_locks import WHOLE_FILE

BLOB = {"SRC_URI": "x? ( https://example.org/1 -> blob.bin )", "RESTRICT": "fetch"}


def kinds(gentoo):
    plan = gentoo.preview("foo +x")
    assert plan["verdict"] == "ok"
    return [caution["kind"] for caution in plan["cautions"]]


@pytest.mark.parametrize(
    ("keys", "files", "expected"),
    [
        (BLOB, [], ["fetch"]),
        (BLOB, ["var/cache/distfiles/blob.bin"], []),
        (BLOB | {"RESTRICT": "!x? ( fetch )"}, [], []),
        (BLOB | {"SRC_URI": "fetch+https://example.org/free.tar"}, [], []),
        ({"PROPERTIES": "x? ( interactive )"}, [], ["interactive"]),
        ({"PROPERTIES": "live"}, [], ["live"]),
        ({"PROPERTIES": "live", "IUSE_RUNTIME": "x"}, [], []),
        ({}, ["etc/portage/._cfg0000_package.use"], ["config-update"]),
        ({}, ["etc/portage/._cfg0000_make.conf"], []),
    ],
)
def test_what_can_be_foreseen_is_in_the_plan(gentoo, keys, files, expected):
    gentoo.install("app/foo-1", IUSE="x", **keys)
    for file in files:
        gentoo.write(file, "")
    assert kinds(gentoo) == expected


@pytest.fixture
def building(gentoo):
    """The open lock file of another emerge that is building the next version of app/foo."""
    gentoo.install("app/foo-1", IUSE="x", IUSE_RUNTIME="x")
    with open(gentoo.write("var/tmp/portage/app/.foo-2.portage_lockfile", ""), "w") as lock:
        fcntl.fcntl(lock, fcntl.F_OFD_SETLK, WHOLE_FILE)
        yield lock


def test_a_package_that_is_being_built_is_not_touched(gentoo, building):
    assert kinds(gentoo) == ["being-built"]
    with pytest.raises(UseflagtuiError, match="app/foo-2 is being built by another emerge"):
        gentoo.backend(lock_timeout=0).apply(gentoo.plan("foo +x"), Observer())
    assert not (gentoo.root / PACKAGE_USE).exists()
    building.close()
    assert kinds(gentoo) == []


def test_after_the_wait_the_change_is_planned_again(gentoo, building):
    def merge(text):
        gentoo.install("app/other-1")
        building.close()

    observer = Observer()
    observer.status = merge
    with pytest.raises(StalePlanError):
        gentoo.backend().apply(gentoo.plan("foo +x"), observer)


def test_a_fetch_restricted_file_must_be_whole_also_for_a_later_install(gentoo):
    gentoo.ebuild("app/foo-1", IUSE="+x", **BLOB)
    gentoo.write("var/db/repos/gentoo/app/foo/Manifest", "DIST blob.bin 3 SHA512 0\n")
    gentoo.write("var/cache/distfiles/blob.bin", "")
    assert [caution["kind"] for caution in gentoo.planned("foo")["cautions"]] == ["fetch"]
    gentoo.write("var/cache/distfiles/blob.bin", "abc")
    assert gentoo.planned("foo")["cautions"] == []
