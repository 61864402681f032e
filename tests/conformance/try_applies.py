"""Apply random plans of builds and switches, and compare each with plain emerge on a twin.

python -m tests.conformance.try_applies FIRST_SEED COUNT

COUNT plans are applied with the real emerge; seeds that give no such plan are passed over. The
twin gets the same configuration, and runs `emerge -uDN @world`. Both must end with the same
versions, flags and files, and nothing may be built before a build dependency that the twin built
first. For a plan that breaks a cycle the twin first gets the same temporary flags.
"""

import itertools
import random
import re
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from tests.support.gentoo import Gentoo
from tests.support.random_merges import RandomMerges
from tests.support.real_portage import emerge, run_with_emerge
from useflagtui.planning.plan import SWITCH
from useflagtui.system.emerge_log import read_merges

FIRST_FLAGS = "etc/portage/env/first"


def outcome(gentoo):
    """The packages with their flags, the files, and where each package's last build came."""
    system = gentoo.open()
    flags = {entry.cpv: sorted(entry.use & entry.iuse) for entry in system.vdb.entries}
    files = {file.name: file.read_text() for file in gentoo.root.glob("opt/*")}
    places = {merge.cpv: at for at, merge in enumerate(read_merges(system.emerge_log))}
    return flags, files, places


def run_twin(gentoo, plan):
    for file, _, after in plan.edits:
        Path(file).write_bytes(after)
    for first in plan.first_builds:
        words = (flag if flag in first.use else f"-{flag}" for flag in first.temporary)
        gentoo.write(FIRST_FLAGS, f'USE="{" ".join(words)}"\n')
        gentoo.write("etc/portage/package.env", f"{first.package.name} first\n")
        emerge(gentoo.root, "--oneshot", f"={first.package.cpv}")
    gentoo.write("etc/portage/package.env", "")
    emerge(gentoo.root, "-uDN", "@world")


def faults(gentoo, plan):
    """Yield what is wrong with the apply of a plan."""
    untouched = shutil.copytree(gentoo.root, f"{gentoo.root}.untouched", symlinks=True)
    result = run_with_emerge(gentoo, "apply", "--global", "+x", "--fix")
    if result.status:
        yield f"the apply failed: {result.err[-1500:]}"
        return
    flags, files, places = outcome(gentoo)
    shutil.rmtree(gentoo.root)
    shutil.move(untouched, gentoo.root)
    run_twin(gentoo, plan)
    twin_flags, twin_files, twin_places = outcome(gentoo)
    if (flags, files) != (twin_flags, twin_files):
        yield f"we end with {flags} {files}, and the twin with {twin_flags} {twin_files}"
    for entry in gentoo.open().vdb.entries:
        for name in re.findall(r"\w+/\w+", entry.get("DEPEND")):
            tool = f"{name}-1"
            if {entry.cpv, tool} <= places.keys() & twin_places.keys() and (
                twin_places[tool] < twin_places[entry.cpv] and places[tool] > places[entry.cpv]
            ):
                yield f"{entry} is built before {tool}"


def main(first_seed, count):
    seen = Counter()
    for seed in itertools.count(first_seed):
        if seen["applied"] == count:
            break
        with tempfile.TemporaryDirectory() as folder:
            gentoo = Gentoo(f"{folder}/root")
            RandomMerges(gentoo, random.Random(seed))
            plan = gentoo.plan("* +x", fix=True)
            if plan.verdict != "ok" or not 0 < len(plan.doing(SWITCH)) < len(plan.steps):
                continue
            try:
                found = list(faults(gentoo, plan))
            except AssertionError as error:
                print(f"seed {seed}: emerge cannot do it: {str(error)[-600:]}", flush=True)
                seen["applied, where plain emerge stops"] += 1
                continue
            for fault in found:
                print(f"seed {seed}: {fault}", flush=True)
            runs = [stage for stage in plan.stages if stage.steps[0].action != SWITCH]
            seen["applied"] += 1
            seen["ended as the twin"] += not found
            seen["took several runs"] += len(runs) > 1
            seen["used --nodeps"] += any(run.ignore_dependencies for run in runs)
            seen["uninstalled a package"] += bool(plan.removals)
            seen["broke a cycle"] += bool(plan.first_builds)
    print(", ".join(f"{number} {what}" for what, number in seen.items()))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
