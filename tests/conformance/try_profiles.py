"""Switch profile, export and import on a shared system, and let the real emerge judge.

python -m tests.conformance.try_profiles SYSTEM [PROFILE ...]
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from tests.support import shared_systems
from tests.support.gentoo import run_cli, snapshot
from tests.support.real_portage import merges


def emerge_would(root, *arguments):
    try:
        return merges(root, "--autounmask=n", *arguments)
    except AssertionError as error:
        return f"stops: {str(error)[-600:]}"


def try_profile(root, name):
    link = root / "etc/portage/make.profile"
    before = snapshot(root / "etc"), os.readlink(link)
    options = "--fix", "--allow", "keywords,licenses", "--yes", "--json"
    plan = json.loads(run_cli("--root", root, "apply", "--profile", name, *options).out)
    if not plan["applied"]:
        return f"{plan['verdict']}: {plan['problems'][:2]}"
    ours, theirs = (
        {step["package"] for step in plan["world_update"]},
        emerge_would(root, "-uDN", "@world"),
    )
    run_cli("--root", root, "undo", "--yes")
    assert (snapshot(root / "etc"), os.readlink(link)) == before, "the undo left something"
    if isinstance(theirs, str):
        return f"ok, but emerge {theirs}"
    differing = sorted(ours - {*theirs}), sorted({*theirs} - ours)
    fixes = len(plan["changes"]) - 1
    return f"{fixes} fixes, {len(ours)} merges; only ours and only emerge's: {differing}"


def forget_flags(root):
    """Take every flag out of make.conf and package.use."""
    shutil.rmtree(root / "etc/portage/package.use")
    groups = {flag["group"] for package in listed(root) for flag in package["flags"]}
    rows = (root / "etc/portage/make.conf").read_text().splitlines(keepends=True)
    kept = (row for row in rows if row.partition("=")[0] not in {"USE", *groups})
    (root / "etc/portage/make.conf").write_text("".join(kept))


def listed(root):
    return json.loads(run_cli("--root", root, "list", "--json").out)


def try_carrying(root):
    """The system has nothing to do at first, so emerge must have nothing to do afterwards."""
    copy = "--vdb", root / "var/db/pkg", "--repo", root / "var/db/repos/gentoo"
    texts = {
        "export": run_cli("--root", root, "export").out,
        "export --installed": run_cli(*copy, "export", "--installed").out,
    }
    for command, text in texts.items():
        forget_flags(root)
        (root / "etc/portage/package.use").mkdir()
        (root / "lines").write_text(text)
        result = run_cli("--root", root, "apply", "--import", root / "lines", "--update", "--yes")
        left = emerge_would(root, "-DN", "@world")
        print(f"{command}: {text.count(chr(10))} lines, {text.splitlines()[0]}", flush=True)
        print(
            f"  the import exits with {result.status}; emerge -pDN would merge {left}", flush=True
        )


def main(system, *profiles):
    with tempfile.TemporaryDirectory() as folder:
        root = shared_systems.unpack(system, Path(folder) / system)
        for name in profiles:
            print(f"{name}: {try_profile(root, name)}", flush=True)
        try_carrying(root)


if __name__ == "__main__":
    main(*sys.argv[1:])
