"""Ask Portage about random changes, print its answers as JSON lines, and say where we differ.

python -m tests.conformance.ask_more ROOT SEED COUNT
"""

import json
import random
import subprocess
import sys

from tests.support import shared_systems
from useflagtui.planning.planner import make_plan
from useflagtui.system.system import open_root


def main(root, seed, count):
    system, chance = open_root(root), random.Random(seed)
    states = {entry: system.policy.use(system.subject(entry)) for entry in system.vdb.entries}
    free = {
        e: sorted(flag for flag in e.iuse if not state.lock(flag)) for e, state in states.items()
    }
    for entry in chance.choices(
        list(free), [len(flags) ** 0.6 for flags in free.values()], k=int(count)
    ):
        flags = chance.sample(free[entry], min(len(free[entry]), chance.randint(1, 4)))
        words = [("-" if flag in states[entry].enabled else "+") + flag for flag in flags]
        command = [shared_systems.folder() / "ask-portage", root, "plan", entry.cpv, *words]
        case = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        print(json.dumps(case), flush=True)
        if found := shared_systems.disagreement(
            case, make_plan(system, shared_systems.changes_of(case))
        ):
            print(found, file=sys.stderr)


if __name__ == "__main__":
    main(*sys.argv[1:])
