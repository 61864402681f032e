"""The fix search on small random systems, where every configuration can be tried."""

import random
from dataclasses import replace

from tests.support.gentoo import Gentoo
from tests.support.random_flags import RandomFlags
from useflagtui.planning.planner import make_fixed_plan, make_plan, plan_request
from useflagtui.planning.request import Request


def works(system, changes):
    plan = plan_request(Request(system, changes, int), str)
    if plan.merges and not plan.needs:
        plan = make_plan(system, replace(changes, merges=plan.merges))
    return plan.verdict == "ok"


def check(gentoo, seed):
    """Return whether a fix was found, after checking it."""
    machine = RandomFlags(gentoo, random.Random(seed))
    system, asked = gentoo.open(), machine.question()
    plan = make_fixed_plan(system, asked)
    assert not plan.gave_up
    if plan.verdict != "ok":
        found = next((c for c in machine.configurations(asked) if works(system, c)), None)
        assert found is None, (seed, asked.summary(), found.summary(), plan.problems)
        return False
    assert set(asked.flags) <= set(plan.changes.flags)
    for change in (change for change in plan.changes.flags if change.needed_by):
        leaner = plan.changes.without_flag(*change.key)
        assert make_plan(system, leaner).verdict != "ok", (seed, f"{change.key} is idle")
    return True


def test_a_fix_is_found_whenever_one_exists_and_no_part_of_it_is_idle(tmp_path):
    found = [check(Gentoo(tmp_path / str(seed)), seed) for seed in range(60)]
    assert any(found)
    assert not all(found)
