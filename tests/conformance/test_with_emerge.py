import json
import random
import shutil

from tests.support.gentoo import run_cli
from tests.support.real_portage import depclean, has_nothing_to_do
from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.planning.planner import make_plan
from useflagtui.system.system import open_root


def apply(root, *words):
    result = run_cli("--root", root, "--emerge", root / "bin/emerge", *words, "--yes", "--json")
    assert result.status == 0, result.err
    return json.loads(result.out)


def test_a_flag_that_the_admin_lists_is_switched_on_a_stock_entry(server):
    (server / "etc/portage/package.use.runtime").write_text("app-admin/perl-cleaner pkgcore\n")
    entry = server / "var/db/pkg/app-admin/perl-cleaner-2.31-r3"
    before = {key: (entry / key).read_text() for key in ("COUNTER", "BUILD_TIME", "USE")}
    result = apply(server, "apply", "app-admin/perl-cleaner", "+pkgcore")
    assert result["history"]["merged"] == ["dev-python/snakeoil-0.11.1", "sys-apps/pkgcore-0.12.35"]
    assert "pkgcore" in (entry / "USE").read_text().split()
    assert has_nothing_to_do(server)
    repository = server / "var/db/repos/gentoo"
    shutil.rmtree(repository / "app-admin/perl-cleaner")
    for cached in repository.glob("metadata/md5-cache/app-admin/perl-cleaner-*"):
        cached.unlink()
    result = apply(server, "apply", "app-admin/perl-cleaner", "-pkgcore")
    assert (result["switch"], result["history"]["merged"]) == (
        ["app-admin/perl-cleaner-2.31-r3"],
        [],
    )
    assert {key: (entry / key).read_text() for key in before} == before


def test_orphans_are_what_depclean_finds_after_the_real_rebuild(server):
    system = open_root(str(server))
    toggles = [
        FlagChange(e.cpv, f, False) for e in system.vdb.entries for f in sorted(e.use & e.iuse)
    ]
    random.Random(62).shuffle(toggles)
    plans = (make_plan(system, Changes((toggle,))) for toggle in toggles)
    orphaning = (plan for plan in plans if plan.verdict == "ok" and plan.orphans)
    chosen = [next(orphaning).changes.flags[0] for _ in range(4)]
    before = depclean(server)
    result = apply(
        server, "apply", *(word for change in chosen for word in (change.package, str(change)))
    )
    assert len(result["orphans"]) >= 4
    assert sorted(set(depclean(server)) - set(before)) == result["orphans"]
