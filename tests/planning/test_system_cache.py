"""The cache of a whole system is never stale, and never changes an answer."""

import os
import shutil
import time

import pytest

from tests.planning.test_binaries import BINREPOS, GETBINPKG, INDEX, offer
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS
from tests.support.real_portage import consolidate
from useflagtui.planning import system_cache
from useflagtui.system import disk_record, user_cache
from useflagtui.system.repos import metadata_cache

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
TREE = f"{REPOS}/gentoo"
TICK = 0.02  # The file systems that the tests run on keep finer times than this.


@pytest.fixture
def behind(gentoo, monkeypatch):
    """A system whose update reads every kind of file, and is cached although it is small."""
    monkeypatch.setattr(system_cache, "_FEWEST_NEW_FILES", 10)
    monkeypatch.setattr(disk_record, "_COARSEST_TICK_NS", TICK * 10**9)
    gentoo.install("app/foo-1", IUSE="x", RDEPEND="lib/core:= x? ( lib/extra )")
    gentoo.write("var/db/pkg/app/foo-1/RDEPEND", "lib/core:0/1=\n")
    gentoo.install("lib/core-1", SLOT="0/1", world=False)
    gentoo.install("app/bar-1", IUSE="y")
    consolidate(gentoo.root, "app/bar-1")
    gentoo.ebuild("app/bar-2", IUSE="y", LICENSE="MIT")
    gentoo.ebuild("lib/core-2", SLOT="0/2", KEYWORDS="~amd64")
    gentoo.ebuild("lib/extra-1")
    gentoo.install("lib/old-0")
    gentoo.drop_ebuild("lib/old-0")
    gentoo.write(f"{TREE}/eclass/tool.eclass", "")
    empty = "d41d8cd98f00b204e9800998ecf8427e"
    gentoo.append(f"{TREE}/metadata/md5-cache/app/bar-2", f"_eclasses_=tool\t{empty}\n")
    gentoo.write(f"{PACKAGE_USE}/mine", "app/foo -x\n=app/foo y\n")
    gentoo.write(MAKE_CONF, 'USE="-y"\n')
    gentoo.write("elsewhere/masks-bar", "=app/bar-2\n")
    gentoo.write("elsewhere/masks-nothing", "=app/bar-9\n")
    (gentoo.root / "etc/portage/package.mask").symlink_to("../../elsewhere/masks-nothing")
    return gentoo


@pytest.fixture
def cache_folder(private_home):
    return private_home / "cache/useflagtui/systems"


def update(gentoo, *words):
    return vars(gentoo.cli("plan", "--update", *words, "--json"))


def fill(gentoo):
    time.sleep(2 * TICK)
    return update(gentoo)


def without_cache(gentoo, cache_folder, *words):
    shutil.rmtree(cache_folder, ignore_errors=True)
    return update(gentoo, *words)


def forbid_reading_ebuilds(patch):
    patch.setattr(metadata_cache, "read_facts", lambda path: pytest.fail(f"{path} was read"))


def test_the_next_command_reads_no_ebuild_and_says_the_same(behind, monkeypatch):
    cold = fill(behind)
    assert "app/bar-2" in cold["out"]
    assert "Portage ignores this line" in cold["err"]
    forbid_reading_ebuilds(monkeypatch)
    assert update(behind) == cold


@pytest.mark.parametrize("command", ["plan --update foo +x", "status", "tidy"])
def test_other_questions_get_the_same_answer_from_it(behind, cache_folder, command):
    cold = behind.json(*command.split())
    shutil.rmtree(cache_folder, ignore_errors=True)
    fill(behind)
    assert behind.json(*command.split()) == cold


def test_what_was_only_planned_does_not_get_into_it(behind, cache_folder):
    cold = without_cache(behind, cache_folder)
    time.sleep(2 * TICK)
    assert without_cache(behind, cache_folder, "--global", "+y", "foo", "+x") != cold
    assert any(cache_folder.iterdir())
    assert update(behind) == cold


def test_the_warnings_of_one_question_reach_no_other(behind, cache_folder):
    behind.write("etc/portage/package.accept_keywords", "lib/core-2\n")
    time.sleep(2 * TICK)
    cold = without_cache(behind, cache_folder)
    assert "package.accept_keywords:1" in cold["err"]
    assert update(behind) == cold
    assert "does nothing" in without_cache(behind, cache_folder, "--global", "+y", "-y")["err"]
    assert update(behind) == cold


def test_a_warning_ends_with_its_cause(behind):
    (junk := behind.root / "var/db/pkg/app/junk").mkdir()
    assert "junk" in fill(behind)["err"]
    junk.rmdir()
    assert "junk" not in update(behind)["err"]


@pytest.mark.parametrize("path", ["var/db/pkg/lib/core-1/DEPEND", f"{TREE}/app/bar/bar-3.ebuild"])
def test_nothing_is_stored_after_a_failed_read(behind, cache_folder, path):
    (behind.root / path).mkdir()
    assert "cannot read" in fill(behind)["err"]
    assert not cache_folder.exists()


def edit_unseen(path, old, new):
    """Keep the inode, the size and the modification time."""
    before, text = path.stat(), path.read_text()
    assert old in text and len(old) == len(new)
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def point_to(link, target):
    link.unlink()
    link.symlink_to(target)


def switch_profile(g):
    g.write(f"{TREE}/profiles/other/parent", "../default\n")
    g.write(f"{TREE}/profiles/other/use.force", "x\n")
    point_to(g.root / "etc/portage/make.profile", f"../../{TREE}/profiles/other")


def add_overlay(g):
    g.repository("local")
    g.ebuild("app/bar-3", repo="local")


CHANGES = {
    "a sync adds a version": lambda g: g.ebuild("app/foo-2"),
    "a sync drops a version": lambda g: g.drop_ebuild("app/bar-2"),
    "a sync stabilises": lambda g: g.ebuild("lib/core-2", SLOT="0/2"),
    "an ebuild is edited": lambda g: edit_unseen(
        g.root / TREE / "app/bar/bar-2.ebuild", "EAPI=8", "EAPI=7"
    ),
    "its cache entry is edited": lambda g: edit_unseen(
        g.root / TREE / "metadata/md5-cache/app/bar-2", "=amd64", "=~mips"
    ),
    "an eclass is edited": lambda g: g.write(f"{TREE}/eclass/tool.eclass", "#"),
    "a package moves": lambda g: g.write(
        f"{TREE}/profiles/updates/1Q-2026", "move lib/old lib/extra\n"
    ),
    "the tree masks": lambda g: g.write(f"{TREE}/profiles/package.mask", "=app/bar-2\n"),
    "the profile gains a file": lambda g: g.write(f"{PROFILE}/package.use.force", "app/foo x\n"),
    "another profile": switch_profile,
    "an overlay": add_overlay,
    "a merge": lambda g: g.install("lib/extra-1", RDEPEND="lib/core:0/9="),
    "an unmerge": lambda g: shutil.rmtree(g.root / "var/db/pkg/lib/core-1"),
    "an entry is edited": lambda g: edit_unseen(
        g.root / "var/db/pkg/app/foo-1/RDEPEND", "0/1", "0/0"
    ),
    "an entry gains a file": lambda g: g.write("var/db/pkg/app/foo-1/DEPEND", "lib/core:0/0=\n"),
    "its metadata file goes stale": lambda g: [
        g.write(f"var/db/pkg/app/bar-1/{name}", "amd64 y\n") for name in ("USE", "NEW")
    ],
    "package.use is edited": lambda g: edit_unseen(g.root / PACKAGE_USE / "mine", "-x", " x"),
    "package.use gains a file": lambda g: g.write(f"{PACKAGE_USE}/more", "app/foo x\n"),
    "make.conf is edited": lambda g: edit_unseen(g.root / MAKE_CONF, "-y", " y"),
    "keywords are accepted": lambda g: g.write("etc/portage/package.accept_keywords", "lib/core"),
    "a licence is refused": lambda g: g.write("etc/portage/package.license", "app/bar -MIT\n"),
    "a symlink leads elsewhere": lambda g: point_to(
        g.root / "etc/portage/package.mask", "../../elsewhere/masks-bar"
    ),
    "the admin's profile appears": lambda g: g.write("etc/portage/profile/use.force", "x\n"),
}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_within_the_same_second_is_seen(behind, cache_folder, change):
    before = fill(behind)
    assert any(cache_folder.iterdir())
    change(behind)
    after = update(behind)
    assert after != before
    assert after == without_cache(behind, cache_folder)


@pytest.mark.parametrize(
    ("old", "new"), [("amd64\nPATH", "~mips\nPATH"), ("amd64  \n", "amd64 y\n")]
)
def test_a_binhosts_index_is_read_anew_and_leaves_the_cache_warm(
    behind, cache_folder, monkeypatch, old, new
):
    behind.append(MAKE_CONF, GETBINPKG)
    behind.write(BINREPOS, "[main]\nsync-uri = https://bin.example.org/amd64/\n")
    offer(behind, "app/bar-2", use=" ", IUSE="y", LICENSE="MIT")
    assert '"from_binary": true' in fill(behind)["out"]
    edit_unseen(behind.root / INDEX, old, new)
    with monkeypatch.context() as patch:
        forbid_reading_ebuilds(patch)
        warm = update(behind)
    assert '"from_binary": true' not in warm["out"]
    assert warm == without_cache(behind, cache_folder)


def test_every_path_that_an_update_looks_at_is_checked_before_the_cache_is_used(
    behind, monkeypatch
):
    def paths_touched(action):
        touched = set()
        with monkeypatch.context() as patch:
            for name in ("open", "stat", "lstat", "access", "readlink", "listdir", "scandir"):
                real = getattr(os, name)

                def spy(path, *more, real=real, **options):
                    touched.add(str(path))
                    return real(path, *more, **options)

                patch.setattr(os, name, spy)
            action(behind)
        return {path for path in touched if path.startswith(str(behind.root))}

    cold = paths_touched(fill)
    forbid_reading_ebuilds(monkeypatch)
    assert cold - paths_touched(update) == set()


def test_nothing_is_stored_while_a_file_is_too_new_to_show_a_second_change(
    behind, cache_folder, monkeypatch
):
    monkeypatch.setattr(disk_record, "_COARSEST_TICK_NS", 3600 * 10**9)
    update(behind)
    assert not cache_folder.exists()


def test_nothing_is_stored_by_a_run_that_sources_an_ebuild(behind, cache_folder):
    behind.ebuild("app/bar-3", cached=False)
    assert "app/bar-3" not in fill(behind)["out"]
    shutil.rmtree(cache_folder)
    assert "app/bar-3" in update(behind, "--source-ebuilds")["out"]
    assert not cache_folder.exists()


def test_an_ebuild_that_another_command_has_sourced_since_is_seen(behind):
    behind.ebuild("app/bar-3", cached=False)
    assert "app/bar-3" not in fill(behind)["out"]
    behind.cli("--source-ebuilds", "show", "=app/bar-3")
    assert "app/bar-3" in update(behind)["out"]


DAMAGE = {
    "empty": lambda content: b"",
    "cut off": lambda content: content[: len(content) // 2],
    "another flag": lambda content: content.replace(b"lib/extra", b"lib/other"),
    "noise": lambda content: content[::-1],
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_changes_no_answer_and_is_replaced(behind, cache_folder, damage):
    cold = fill(behind)
    (file,) = cache_folder.iterdir()
    file.write_bytes(damaged := damage(file.read_bytes()))
    assert update(behind) == cold
    assert file.read_bytes() != damaged


def test_a_cache_that_cannot_be_written_changes_no_answer(behind, cache_folder):
    cold = fill(behind)
    shutil.rmtree(cache_folder)
    cache_folder.write_text("in the way")
    assert update(behind) == cold


def test_an_apply_never_uses_it(behind, monkeypatch):
    fill(behind)
    monkeypatch.setattr(system_cache, "cached_system", None)
    behind.configure("--update foo +x")
    assert "x" in behind.configured("foo")


def test_only_the_latest_systems_are_kept(behind, cache_folder):
    cache_folder.mkdir(0o700, parents=True)
    for number in range(9):
        (cache_folder / f"{number}.pickle").touch()
    fill(behind)
    sizes = sorted(file.stat().st_size > 0 for file in cache_folder.iterdir())
    assert sizes == [False, False, False, True]


def test_a_file_that_others_may_write_is_not_trusted(private_home):
    user_cache.write(path := user_cache.path_of("systems", "/", ""), b"content")
    assert user_cache.read_trusted(path) == b"content"
    os.chmod(path, 0o664)
    assert user_cache.read_trusted(path) == b""


@as_root
@pytest.mark.parametrize("levels_up", [0, 1, 3])
@pytest.mark.parametrize("open_up", [lambda p: os.chown(p, 1000, 0), lambda p: os.chmod(p, 0o775)])
def test_root_trusts_no_cache_that_another_user_can_reach(levels_up, open_up):
    user_cache.write(path := user_cache.path_of("systems", "/", ""), b"content")
    open_up(os.path.normpath(path + "/.." * levels_up))
    assert user_cache.read_trusted(path) == b""
    os.unlink(path)
    user_cache.write(path, b"content")
    assert os.path.exists(path) == (levels_up == 0)
