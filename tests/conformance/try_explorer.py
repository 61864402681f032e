"""Compare the explorer's plans with those that are made with the system's own configuration.

python -m tests.conformance.try_explorer SYSTEM [SEED [PLANS]]

Only toggles whose plan pulls something in count. Two plans agree if they have the same verdict and
build the same versions.
"""

import random
import sys
import tempfile
from pathlib import Path

from tests.support import shared_systems
from useflagtui import Changes, FlagChange, make_plan, open_root, open_vdb


def outcome(plan):
    return plan.verdict, {step.package.cpv for step in plan.steps}


def differences(root, seed, most):
    """Yield, for each plan that counts, what differs, or None."""
    system = open_root(str(root))
    explorer = open_vdb(str(root / "var/db/pkg"), [str(root / "var/db/repos/gentoo")])
    toggles = [(entry, flag) for entry in system.vdb.entries for flag in sorted(entry.iuse)]
    random.Random(seed).shuffle(toggles)
    for entry, flag in toggles:
        if system.policy.use(system.subject(entry)).lock(flag):
            continue
        changes = Changes((FlagChange(entry.cpv, flag, flag not in entry.use),))
        plan = make_plan(system, changes)
        if not any(step.action == "install" for step in plan.steps):
            continue
        (verdict, built), (guess, guessed) = outcome(plan), outcome(make_plan(explorer, changes))
        is_same = (verdict, built) == (guess, guessed)
        yield None if is_same else (changes.summary(), verdict, guess, sorted(built ^ guessed)[:5])
        most -= 1
        if not most:
            return


def main(name, seed="1", most="100"):
    with tempfile.TemporaryDirectory() as folder:
        root = shared_systems.unpack(name, Path(folder) / name)
        results = list(differences(root, int(seed), int(most)))
    print(*filter(None, results), sep="\n")
    print(f"{results.count(None)} of {len(results)} agree")


if __name__ == "__main__":
    main(*sys.argv[1:])
