"""A long search learns every chain to an obstacle from one plan, and finds as good a fix."""

import random

import pytest

from tests.support.gentoo import Gentoo
from tests.support.random_system import RandomSystem
from useflagtui.planning.fixing import search


@pytest.fixture
def behind(gentoo):
    """lib/core cannot be updated, because app/gone is bound to it and has left the tree."""
    gentoo.install("lib/core-1", SLOT="0/1", world=False)
    gentoo.ebuild("lib/core-2", SLOT="0/2")
    gentoo.install("app/gone-1", RDEPEND="lib/core:0/1=")
    gentoo.drop_ebuild("app/gone-1")
    return gentoo


def fixed(gentoo, *, every_chain):
    """Return the fix of `--global +x`, and the number of plans that it took."""
    plans, plan_request = [], search.plan_request

    def counted(request, progress, **options):
        plans.append(request)
        return plan_request(request, progress, **options | {"every_chain": every_chain})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "plan_request", counted)
        return gentoo.planned("--global +x --fix"), len(plans)


def test_many_chains_take_no_more_plans_than_one(behind, monkeypatch):
    monkeypatch.setattr(search, "_MANY_STEPS", 0)
    behind.ebuild("lib/tool-1", RDEPEND=">=lib/core-2")
    for number in range(8):
        behind.install(f"app/user{number}-1", IUSE="x", RDEPEND="x? ( lib/tool )")
    (plan, few), (same, many) = fixed(behind, every_chain=True), fixed(behind, every_chain=False)
    assert (plan["verdict"], len(plan["exceptions"])) == ("ok", 8)
    assert sorted(plan["changes"]) == sorted(same["changes"])
    assert (few, many) == (2, 9)


@pytest.mark.parametrize("dependency", ["lib/core", "|| ( >=lib/core-2 lib/other )"])
def test_a_package_that_can_do_without_the_update_gets_no_exception(behind, dependency):
    behind.ebuild("lib/other-1")
    behind.install("app/needy-1", IUSE="x", RDEPEND="x? ( >=lib/core-2 )")
    behind.install("app/modest-1", IUSE="x", RDEPEND=f"x? ( {dependency} )")
    plan, _ = fixed(behind, every_chain=True)
    assert plan["verdict"] == "ok"
    assert [exception["package"] for exception in plan["exceptions"]] == ["app/needy-1"]


def test_an_exception_names_no_flag_that_would_ask_for_the_new_version(behind):
    behind.install("app/kit-1", IUSE="x")
    behind.drop_ebuild("app/kit-1")
    behind.ebuild("app/kit-2", IUSE="x +new", RDEPEND=">=lib/core-2")
    plan = behind.planned("--global +x --fix")
    assert (plan["verdict"], plan["steps"]) == ("ok", [])
    assert "app/kit-1 -x" in plan["changes"]


def compare_on_a_random_system(gentoo, seed):
    """Return whether learning every chain saved a plan."""
    chance = random.Random(seed)
    wanted = [f">={cpv}" for cpv in chance.sample(sorted(RandomSystem(gentoo, chance).ebuilds), 2)]
    for number in range(2):
        gentoo.ebuild(f"lib/tool{number}-1", IUSE="+y", RDEPEND=f"y? ( {chance.choice(wanted)} )")
    for number in range(4):
        needed = chance.choice([*wanted, "lib/tool0", "lib/tool1"])
        gentoo.install(f"app/user{number}-1", IUSE="x", RDEPEND=f"x? ( {needed} )")
    (plan, few), (other, many) = fixed(gentoo, every_chain=True), fixed(gentoo, every_chain=False)
    assert plan["verdict"] == other["verdict"], seed
    assert len(plan["changes"]) <= len(other["changes"]), seed
    return few < many


def test_on_random_systems_the_fix_is_no_larger(tmp_path):
    saved = [compare_on_a_random_system(Gentoo(tmp_path / str(seed)), seed) for seed in range(15)]
    assert any(saved)
