import os
import shutil
import subprocess
import sys
import threading

import pytest

from tests.support.gentoo import PACKAGE_USE, snapshot
from tests.support.real_portage import consolidate, read_entry
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.system.vdb.entries import read_metadata_file

FOO = "app/foo-1"
ENTRY = f"var/db/pkg/{FOO}"
HOLD_LOCK = """
import sys
from portage.locks import lockdir, unlockdir
lock = lockdir(sys.argv[1])
print("held", flush=True)
sys.stdin.read()
unlockdir(lock)
"""


@pytest.fixture
def ready(switchable):
    switchable.install("lib/dep-1")
    return switchable


def switch(gentoo, words="foo +r", observer=None, **options):
    return gentoo.backend(**options).apply(gentoo.plan(words), observer or Observer())


def restamp(gentoo, format):
    folder = gentoo.root / ENTRY
    (folder / "metadata").write_text(
        (folder / "metadata").read_text().replace("#format=1", f"#format={format}")
    )


@pytest.mark.parametrize("only", [False, True], ids=["with files", "only copy"])
@pytest.mark.parametrize("format", ["1", "2"])
def test_metadata_is_rewritten_in_its_own_format_and_stamped(ready, format, only):
    consolidate(ready.root, FOO, only)
    restamp(ready, format)
    switch(ready)
    metadata = read_metadata_file(str(ready.root / ENTRY))
    assert (metadata.format, metadata.is_current, metadata.values["USE"]) == (
        format,
        True,
        "amd64 r",
    )
    assert metadata.values.get("IUSE_RUNTIME") == ("r" if format == "2" else None)
    assert list(metadata.values) == sorted(metadata.values)
    assert (ready.key(FOO, "SLOT"), ready.key(FOO, "COUNTER")) == ("0", "1")
    assert read_entry(ready.root, FOO, "USE", "RDEPEND") == ["amd64 r", "r? ( lib/dep )"]


def stale_and_only(gentoo, outside):
    consolidate(gentoo.root, FOO, delete_individual=True)
    os.utime(gentoo.root / ENTRY, (1, 1))


def unknown_format(gentoo, outside):
    consolidate(gentoo.root, FOO)
    restamp(gentoo, "3")


def linked(path):
    def link(gentoo, outside):
        shutil.move(gentoo.root / path, outside / "moved")
        (gentoo.root / path).symlink_to(outside / "moved")

    return link


@pytest.mark.parametrize(
    "damage",
    [
        stale_and_only,
        unknown_format,
        *map(linked, [ENTRY, f"{ENTRY}/USE", "var/db/pkg/app", "var/db/pkg"]),
    ],
)
def test_an_entry_that_cannot_be_kept_whole_is_refused_untouched(ready, tmp_path, damage):
    damage(ready, tmp_path)
    before = snapshot(ready.root, tmp_path / "moved")
    with pytest.raises(UseflagtuiError, match="left untouched"):
        switch(ready)
    assert snapshot(ready.root, tmp_path / "moved") == before


def test_modes_owners_and_symlinks_stay_and_mtimes_move(ready):
    owner = (1234, 1234) if os.geteuid() == 0 else (os.getuid(), os.getgid())
    target = ready.write("etc/dotfiles/use", "")
    (ready.root / PACKAGE_USE).symlink_to("../dotfiles/use")
    folders = [ready.root / "var/db/pkg", ready.root / "var/db/pkg/app"]
    for path in (target, ready.root / ENTRY / "USE"):
        path.chmod(0o640)
        os.chown(path, *owner)
    for folder in folders:
        os.utime(folder, (1, 1))
    inode = (ready.root / ENTRY / "USE").stat().st_ino
    switch(ready)
    for path in (target, ready.root / ENTRY / "USE", ready.root / ENTRY / "IUSE_RUNTIME"):
        status = path.stat()
        assert (status.st_mode & 0o777, status.st_uid, status.st_gid) == (0o640, *owner)
    assert (ready.root / ENTRY / "USE").stat().st_ino != inode
    assert ((ready.root / PACKAGE_USE).is_symlink(), target.read_text()) == (True, "app/foo r\n")
    assert all(folder.stat().st_mtime > 1 for folder in folders)
    assert (ready.root / "var/lib/useflagtui/history/000001.json").stat().st_mode & 0o777 == 0o600


def test_bindings_the_libc_atom_and_the_blocker_cache(gentoo):
    unreduced = "lib/kept:= r? ( lib/dep:= !lib/rival )"
    stored = {"RDEPEND": "lib/kept:0/old= >=sys-libs/glibc-2.40"}
    gentoo.install(FOO, IUSE="r", RDEPEND=unreduced, entry=stored, saved=False)
    gentoo.install("lib/kept-1", SLOT="0/old")
    gentoo.install("lib/dep-1", SLOT="2/7")
    gentoo.install("sys-libs/glibc-2.40")
    gentoo.write("etc/portage/package.use.runtime", "app/foo r")
    cache = gentoo.write("var/cache/edb/vdb_blockers.pickle", "")
    switch(gentoo)
    assert (
        gentoo.key(FOO, "RDEPEND")
        == "lib/kept:0/old= r? ( lib/dep:2/7= !lib/rival ) >=sys-libs/glibc-2.40"
    )
    assert not cache.exists()
    assert not (gentoo.root / ENTRY / "IUSE_RUNTIME").exists()
    gentoo.drop_ebuild(FOO)  # no ebuild, and no environment: the entry alone must do
    switch(gentoo, "foo -r")
    assert (
        gentoo.key(FOO, "RDEPEND")
        == "lib/kept:0/old= r? ( lib/dep:2= !lib/rival ) >=sys-libs/glibc-2.40"
    )
    assert gentoo.key(FOO, "USE") == "amd64"


@pytest.fixture(params=["var/db/pkg", "var/db/pkg/app/foo:0"])
def holder(request, ready):
    command = [sys.executable, "-c", HOLD_LOCK, ready.root / request.param]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        yield process


def test_we_wait_visibly_for_portages_lock(ready, holder):
    waiting = threading.Event()
    observer = Observer()
    observer.status = lambda text: waiting.set() if text.startswith("waiting") else None
    thread = threading.Thread(target=switch, args=(ready, "foo +r", observer))
    thread.start()
    assert waiting.wait(60)
    assert ready.key(FOO, "USE") == "amd64"
    holder.stdin.close()
    thread.join()
    assert ready.key(FOO, "USE") == "amd64 r"
    assert not list(ready.root.rglob("*.portage_lockfile"))


def test_the_wait_has_a_time_out(ready, holder):
    with pytest.raises(UseflagtuiError, match=r"timed out .* nothing was changed"):
        switch(ready, lock_timeout=0)
    assert not (ready.root / PACKAGE_USE).exists()


def test_a_symlinked_vdb_is_locked_under_the_name_of_the_link(ready):
    vdb = ready.root / "var/db/pkg"
    vdb.rename(ready.root / "moved")
    vdb.symlink_to("../../moved")
    command = [sys.executable, "-c", HOLD_LOCK, vdb]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"held\n"
        with pytest.raises(UseflagtuiError, match=r"var/db/\.pkg\.portage_lockfile"):
            switch(ready, lock_timeout=0)
