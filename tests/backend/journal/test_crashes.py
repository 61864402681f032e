"""Stop an apply at every one of its writes, and see that nothing is lost."""

import errno
import itertools
import os
import signal

import pytest

from tests.support.disk_image import DiskImage
from tests.support.gentoo import PACKAGE_USE, snapshot
from tests.support.real_portage import consolidate, read_entry
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.backend.files import disk
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError

WRITES = ("write", "replace", "unlink", "mkdir", "rmdir", "link", "utime", "chmod")
FOO = "app/foo-1"


class Tripwire:
    """Calls `trip` in place of the n-th write."""

    def __init__(self, patch, at, trip, writes):
        self.left, self.is_armed = at, True
        for module, name in (*((os, name) for name in writes), (disk, "exchange")):
            patch.setattr(module, name, self._guarded(getattr(module, name), trip))

    def _guarded(self, function, trip):
        def call(*arguments, **options):
            self.left -= self.is_armed
            if self.left == 0 and self.is_armed:
                trip()
            return function(*arguments, **options)

        return call


class Installer(SimulatedInstaller):
    """Merges with the tripwire off: emerge's own writes are emerge's to keep safe."""

    tripwire = None

    def install(self, order, observer):
        self.tripwire.is_armed = False
        super().install(order, observer)
        self.tripwire.is_armed = True


def attempt(gentoo, at, trip, action, writes=WRITES):
    """Whether the tripwire was reached."""
    installer = Installer(pause=0)
    with pytest.MonkeyPatch.context() as patch:
        installer.tripwire = Tripwire(patch, at, trip, writes)
        try:
            action(gentoo.backend(installer))
        except UseflagtuiError as error:
            assert "No space left on device" in str(error)
    return installer.tripwire.left <= 0


def fill_the_disk(gentoo, at, action):
    def trip():
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    return attempt(gentoo, at, trip, action, (*WRITES, "fsync"))


def kill(gentoo, at, action):
    """A kill at an fsync leaves the same files as one at the next write, so it is not repeated."""
    if (child := os.fork()) == 0:
        try:
            attempt(gentoo, at, lambda: os.kill(os.getpid(), signal.SIGKILL), action)
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return bool(status)


@pytest.fixture(params=["files", "metadata", "metadata only"])
def stage(request, gentoo, monkeypatch):
    """An image of a system, a plan for it, and its states before and after the apply."""
    gentoo.install(FOO, IUSE="r", IUSE_RUNTIME="r", RDEPEND="lib/base r? ( lib/dep )")
    gentoo.install("lib/base-1")
    gentoo.ebuild("lib/dep-1")
    gentoo.write(PACKAGE_USE, "# mine\n")
    if request.param != "files":
        consolidate(gentoo.root, FOO, delete_individual=request.param == "metadata only")
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # a kill loses no cached write
    monkeypatch.setattr("useflagtui.backend.emerge.simulated._environment", lambda ebuild, use: "")
    monkeypatch.setattr("useflagtui.planning.cautions.build_folders_in_use", list)
    pristine, old, plan = DiskImage(gentoo.root), state(gentoo), gentoo.plan("foo +r")
    gentoo.backend().apply(plan, Observer())
    return pristine, plan, old, state(gentoo)


def state(gentoo):
    files = snapshot(gentoo.root / "etc", gentoo.root / "var/db/pkg/app")
    return {path: facts for path, facts in files.items() if "portage_lockfile" not in path}


def assert_portage_reads_it(gentoo):
    slot, eapi, use, rdepend = read_entry(gentoo.root, FOO, "SLOT", "EAPI", "USE", "RDEPEND")
    assert (slot, eapi) == ("0", "8")
    assert use in ("amd64", "amd64 r")
    assert rdepend in ("lib/base", "lib/base r? ( lib/dep )")
    if use == "amd64 r":
        assert "lib/dep" in rdepend
        assert (gentoo.root / "var/db/pkg/lib/dep-1").exists()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("stop", [kill, fill_the_disk])
def test_finish_ends_in_exactly_the_new_state_and_rollback_in_the_old(gentoo, stage, stop):
    pristine, plan, old, new = stage
    recovered = 0
    for at in itertools.count(1):
        pristine.restore()
        if not stop(gentoo, at, lambda backend: backend.apply(plan, Observer())):
            break
        assert_portage_reads_it(gentoo)
        if not gentoo.backend().interrupted():
            assert state(gentoo) in (old, new), at
            continue
        crashed = DiskImage(gentoo.root)
        for finish, expected in ((True, new), (False, old)):
            crashed.restore()
            gentoo.backend().recover(Observer(), finish=finish)
            assert state(gentoo) == expected, (at, finish)
            assert_portage_reads_it(gentoo)
        recovered += 1
    assert recovered > 20
    assert state(gentoo) == new


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_rollback_can_itself_be_killed(gentoo, stage, monkeypatch):
    pristine, plan, old, _ = stage
    pristine.restore()
    with monkeypatch.context() as patch:
        patch.setattr("useflagtui.backend.journal.store.Journal.archive", lambda *_: None)
        gentoo.backend().apply(plan, Observer())
    applied = DiskImage(gentoo.root)
    for at in itertools.count(1):
        applied.restore()
        was_killed = kill(gentoo, at, lambda backend: backend.recover(Observer(), finish=False))
        assert_portage_reads_it(gentoo)
        if gentoo.backend().interrupted():
            gentoo.backend().recover(Observer(), finish=False)
        assert state(gentoo) == old, at
        if not was_killed:
            break
    assert at > 20
