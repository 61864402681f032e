"""On random untidy configurations, the real Portage confirms that just the intended flags change.

For a longer run: python -m tests.planning.editing.test_untidy_configurations FIRST_SEED COUNT
"""

import random
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support.gentoo import Gentoo
from tests.support.random_configuration import RandomConfiguration, portage_reads


def read_by_us(gentoo, versions):
    system = gentoo.open()
    ebuilds = (e for cpv in versions for e in system.repositories.ebuilds(cpv[:-2]) if e.cpv == cpv)
    return {e.cpv: system.policy.use(e).enabled & e.iuse for e in ebuilds}


def check(gentoo, seed):
    chance = random.Random(seed)
    machine = RandomConfiguration(gentoo, chance)
    before = portage_reads(gentoo.root)
    versions = [key for key in before if "/" in key]
    assert read_by_us(gentoo, versions) == {cpv: before[cpv] for cpv in versions}, "we misread it"
    assert gentoo.cli("tidy", "--deep", "--yes").status == 0
    assert portage_reads(gentoo.root) == before, "tidy changed something"
    for _ in range(3):
        cpv = chance.choice(sorted(machine.installed))
        flag = chance.choice(machine.installed[cpv])
        is_on = flag not in before[cpv]
        subject = chance.choice((cpv, cpv, "*"))
        plan = gentoo.plan(f"{subject} {'+' if is_on else '-'}{flag}", no_rebuild=True)
        if plan.refusals:
            continue
        for file, _, content in plan.edits:
            gentoo.write(Path(file), content)
        after = portage_reads(gentoo.root)
        assert after["LINGUAS"] == before["LINGUAS"]
        for other in versions:
            may_change = subject == "*" or other[:-2] == cpv[:-2]
            assert after[other] ^ before[other] <= ({flag} if may_change else set()), plan.changes
        assert subject == "*" or (flag in after[cpv]) == is_on, plan.changes
        before = after


@pytest.mark.parametrize("seed", range(12))
def test_tidy_changes_nothing_and_an_edit_changes_only_its_flag(gentoo, seed):
    check(gentoo, seed)


def main(first_seed, count):
    confirmed = 0
    for seed in range(first_seed, first_seed + count):
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(Gentoo(folder), seed)
                confirmed += 1
            except AssertionError as error:
                print(f"seed {seed}: {error}", flush=True)
    print(f"{confirmed} of {count} confirmed")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
