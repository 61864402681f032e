"""One package that will not build is no dead end."""

import io
import sys

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, snapshot
from tests.support.real_portage import has_nothing_to_do, run_with_emerge, succeed
from useflagtui.backend.backend import HalfDoneError
from useflagtui.backend.journal.undo import undo_changes
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.planner import make_plan

DIES = "src_compile() { use x && die; :; }"


def three(gentoo, **keys_of_b):
    gentoo.install("app/a-1", IUSE="x")
    gentoo.install("app/b-1", IUSE="x", **{"code": DIES, **keys_of_b})
    gentoo.install("app/c-1", IUSE="x")


def stop(gentoo, words="* +x"):
    with pytest.raises(HalfDoneError):
        gentoo.backend().apply(gentoo.plan(words), Observer())


def having_x(gentoo):
    return [cpv for cpv in gentoo.installed() if "x" in gentoo.use(cpv)]


def test_the_real_emerge_names_the_package_and_its_log_and_goes_on_without_it(gentoo, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    three(gentoo)
    gentoo.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--keep-going -av"\n')
    result = run_with_emerge(gentoo, "apply", "--global", "+x")
    log = gentoo.root / "var/tmp/portage/app/b-1/temp/build.log"
    assert f"app/b-1 failed (see {log})" in result.err
    assert having_x(gentoo) == ["app/a-1", "app/c-1"]
    assert gentoo.json("recover")["failed"] == [{"package": "app/b-1", "log": str(log)}]
    succeed(gentoo, "recover", "--except-failed")
    assert gentoo.read(PACKAGE_USE) == "# excepted because app/b-1 failed to build\napp/b -x\n"
    assert has_nothing_to_do(gentoo.root)


def test_finishing_goes_by_the_configuration_as_it_is_now(gentoo):
    three(gentoo)
    stop(gentoo)
    gentoo.write(PACKAGE_USE, "app/b -x\n")
    assert gentoo.backend().recover(Observer(), finish=True).state == "done"
    assert having_x(gentoo) == ["app/a-1", "app/c-1"]


def test_an_edit_that_the_admin_has_taken_back_is_not_written_again(gentoo):
    three(gentoo)
    stop(gentoo)
    (gentoo.root / MAKE_CONF).unlink()
    gentoo.backend().recover(Observer(), finish=True)
    assert (having_x(gentoo), (gentoo.root / MAKE_CONF).exists()) == (["app/a-1"], False)


def test_a_failed_dependency_excepts_every_package_that_pulls_it_in(gentoo):
    three(gentoo, code="src_compile() { :; }", RDEPEND="x? ( lib/bad )")
    gentoo.install("app/d-1", IUSE="x", DEPEND="x? ( lib/bad )")
    gentoo.ebuild("lib/bad-1", DIES, IUSE="x")
    stop(gentoo)
    gentoo.backend().recover_except_failed(Observer())
    assert having_x(gentoo) == ["app/a-1", "app/c-1"]
    assert gentoo.json("pending")["packages"] == []


def test_a_package_that_needs_the_failed_flag_is_excepted_too(gentoo):
    three(gentoo)
    gentoo.install("app/d-1", IUSE="x", RDEPEND="app/b[x?]")
    stop(gentoo)
    gentoo.backend().recover_except_failed(Observer())
    assert having_x(gentoo) == ["app/a-1", "app/c-1"]


def test_an_undo_takes_back_the_exception_too(gentoo):
    three(gentoo)
    gentoo.write(PACKAGE_USE, "# mine\n")
    before = snapshot(gentoo.root / "etc")
    stop(gentoo, "a +x b +x c +x")
    gentoo.backend().recover_except_failed(Observer())
    system = gentoo.open()
    changes = undo_changes(system, gentoo.backend().history(system)[0])
    gentoo.backend().apply(make_plan(system, changes), Observer())
    assert (snapshot(gentoo.root / "etc"), having_x(gentoo)) == (before, [])


def test_keeping_closes_the_apply_and_leaves_the_rest_pending(gentoo):
    three(gentoo)
    stop(gentoo)
    assert "Closed, with what was done." in gentoo.cli("recover", "--keep").out
    assert (gentoo.read(MAKE_CONF), having_x(gentoo)) == ('USE="x"\n', ["app/a-1"])
    assert gentoo.json("pending")["rebuild"] == ["app/b-1", "app/c-1"]
    gentoo.backend().apply(gentoo.plan("c +x"), Observer())
    assert [record["merged"] for record in gentoo.json("history")] == [["app/a-1"], ["app/c-1"]]


def test_a_sub_slot_rebuild_is_not_forgotten_when_the_rest_is_planned_again(gentoo):
    gentoo.install("lib/dep-1", SLOT="0/1")
    gentoo.ebuild("lib/dep-2", SLOT="0/2")
    gentoo.install("app/b-1", code=DIES, IUSE="x", RDEPEND="x? ( >=lib/dep-2 )")
    gentoo.install("app/user-1", RDEPEND="lib/dep:=", entry={"RDEPEND": "lib/dep:0/1="})
    stop(gentoo, "b +x")
    gentoo.backend().recover_except_failed(Observer())
    assert gentoo.key("app/user-1", "RDEPEND") == "lib/dep:0/2="


def test_a_rest_that_cannot_be_done_says_why_and_can_still_be_kept(gentoo):
    three(gentoo)
    gentoo.install("app/d-1", IUSE="x y", REQUIRED_USE="?? ( x y )")
    stop(gentoo)
    gentoo.write(PACKAGE_USE, "app/d y\n")
    with pytest.raises(UseflagtuiError, match=r"as it is configured now: app/d-1: .* at most one"):
        gentoo.backend().recover(Observer(), finish=True)
    assert gentoo.backend().recover_keeping(Observer()).state == "done"
