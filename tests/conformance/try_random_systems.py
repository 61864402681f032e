"""Compare plans with the real emerge on small random systems, and print where they differ.

python -m tests.conformance.try_random_systems FIRST_SEED COUNT

Each system is asked twice: for its world update, and for a flag that pulls in a random version.
"""

import random
import sys
import tempfile
from collections import Counter

from tests.support.gentoo import PACKAGE_USE, Gentoo
from tests.support.random_system import RandomSystem
from tests.support.real_portage import merges

STOPS = "stops"


def emerge_would(gentoo, *arguments):
    try:
        return merges(gentoo.root, *arguments)
    except AssertionError:
        return STOPS


def we_would(gentoo, words, key):
    plan = gentoo.planned(words)
    return sorted(step["package"] for step in plan[key]) if plan["verdict"] == "ok" else STOPS


def answers(gentoo, chance):
    """Yield each question with our answer and emerge's."""
    system = RandomSystem(gentoo, chance)
    ours = we_would(gentoo, "--update", "world_update")
    yield "update", ours, emerge_would(gentoo, "-uDN", "@world")
    wanted = chance.choice(sorted(system.ebuilds))
    gentoo.install("lib/asker-1", IUSE="x", RDEPEND=f"x? ( >={wanted} )")
    ours = we_would(gentoo, "lib/asker +x", "steps")
    gentoo.write(PACKAGE_USE, "lib/asker x\n")
    yield "flag", ours, emerge_would(gentoo, "--oneshot", "--complete-graph", "lib/asker")


def main(first_seed, count):
    agreeing = Counter()
    for seed in range(first_seed, first_seed + count):
        with tempfile.TemporaryDirectory() as folder:
            for question, ours, theirs in answers(Gentoo(folder), random.Random(seed)):
                agreeing[question] += ours == theirs
                if ours != theirs:
                    print(f"seed {seed}, {question}: we say {ours}, emerge {theirs}", flush=True)
    for question, agreed in agreeing.items():
        print(f"{question}: {agreed} of {count} agree")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
