"""Fill a binhost with the real emerge, and compare binary or source for random changes.

python -m tests.conformance.try_binhost FOLDER SEED COUNT

It unpacks server-2026 into FOLDER, prints each difference, and ends with the counts.
"""

import os
import random
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from tests.support import shared_systems
from useflagtui import Changes, FlagChange, make_plan, open_root

WAYS = (
    'FEATURES="getbinpkg"',
    'EMERGE_DEFAULT_OPTS="--getbinpkg"',
    "FEATURES=getbinpkg\nEMERGE_DEFAULT_OPTS=\"--usepkg-exclude 'sys-apps/* curl'\"",
    "EMERGE_DEFAULT_OPTS=\"-g --getbinpkg-exclude 'dev-libs/*' --with-bdeps=y\"",
)
LISTED = re.compile(r"^\[(ebuild|binary)[^\]]*\] +([^\s:]+)", re.MULTILINE)


def emerge(root, change, *arguments):
    """Run emerge with the change as a line of package.use."""
    entry = root / "etc/portage/package.use/zzzz"
    entry.write_text("".join(f"={c.package} {str(c).removeprefix('+')}\n" for c in change))
    try:
        command = [root / "bin/emerge", "-1q", "--color=n", *arguments]
        return subprocess.run(command, capture_output=True, text=True)
    finally:
        entry.unlink()


def pick_changes(root, chance):
    """Return changes that can be applied: four single flags for each of 24 packages."""
    system, picked = open_root(str(root)), {}
    for entry in chance.sample(system.vdb.entries, len(system.vdb.entries)):
        flags = chance.sample(sorted(entry.iuse), len(entry.iuse))
        toggles = (FlagChange(entry.cpv, flag, flag not in entry.use) for flag in flags[:10])
        plans = (make_plan(system, Changes((toggle,), no_switch=True)) for toggle in toggles)
        good = [plan for plan in plans if plan.verdict == "ok" and 0 < len(plan.steps) < 5][:4]
        if len(good) == 4 and len(picked) < 24:
            picked[entry] = good
    return list(picked.values())


def fill_binhost(root, groups):
    """Build each package under two of its changes, with all that those pull in."""
    for index in (0, 1):
        plans = [group[index] for group in groups]
        atoms = sorted({f"={step.package}" for plan in plans for step in plan.steps})
        change = [flag for plan in plans for flag in plan.changes.flags]
        emerge(root, change, "--buildpkgonly", "--nodeps", "--keep-going", *atoms)
    (root / "var/cache/binpkgs").rename(root / "binhost")
    (root / "var/cache/binpkgs").mkdir()
    conf = f"[local]\nsync-uri = file://{root}/binhost\nverify-signature = false\n"
    (root / "etc/portage/binrepos.conf").write_text(conf)
    wrapper = root / "bin/with-portage"
    wrapper.write_text(wrapper.read_text().replace(" -getbinpkg", ""))
    emerge(root, (), "--pretend", "--getbinpkg", "sys-apps/sed")


def main(folder, seed, count):
    root, chance = shared_systems.unpack("server-2026", Path(folder).resolve()), random.Random(seed)
    os.environ.pop("FEATURES", None)
    make_conf = root / "etc/portage/make.conf"
    plain = make_conf.read_text() + 'BINPKG_COMPRESS="gzip"\nPORTAGE_TRUST_HELPER="true"\n'
    make_conf.write_text(plain)
    groups, counts = pick_changes(root, chance), Counter()
    fill_binhost(root, groups)
    for number in range(int(count)):
        make_conf.write_text(f"{plain}{WAYS[number % len(WAYS)]}\n")
        plans = [chance.choice(group) for group in chance.sample(groups, chance.randint(1, 3))]
        change = tuple(flag for plan in plans for flag in plan.changes.flags)
        plan = make_plan(open_root(str(root)), Changes(change, no_switch=True))
        ours = {s.package.cpv: "binary" if s.binary else "ebuild" for s in plan.steps}
        output = emerge(root, change, "--pretend", *(f"={c.package}" for c in change)).stdout
        listed = LISTED.findall(output)
        theirs = {cpv.rpartition("-")[0] if kind == "binary" else cpv: kind for kind, cpv in listed}
        counts.update(["changes", "agree" if ours == theirs else "differ", *theirs.values()])
        if ours != theirs:
            print(WAYS[number % len(WAYS)], change, ours.items() ^ theirs.items(), flush=True)
    print(dict(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
