"""The stages of a plan: which steps share a run of emerge, and what comes before what."""

import random

import pytest

from tests.support.gentoo import BUILDS, Gentoo
from tests.support.random_merges import RandomMerges
from useflagtui.planning.plan import SWITCH
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.planning.resolving.precedence import Precedence
from useflagtui.pms.dependencies import needs_in

RUNTIME = {"IUSE": "x", "IUSE_RUNTIME": "x"}


def stages(gentoo, words="* +x", **options):
    """Each stage as words: switches in brackets, and what is special about it at the end."""
    plan = gentoo.plan(words, fix=True, **options)
    assert plan.verdict == "ok", plan.problems
    found = []
    for stage in plan.stages:
        names = " ".join(step.package.name.partition("/")[2] for step in stage.steps)
        if stage.steps[0].action == SWITCH:
            names = f"[{names}]"
        if stage.ignore_dependencies:
            names += " nodeps"
        elif stage.is_partial:
            names += " partial"
        found.append(names)
    return found


def library_behind_a_switch(gentoo, code=BUILDS):
    gentoo.install("lib/backend-1", IUSE="x")
    gentoo.install("lib/any-1", code=code, RDEPEND="lib/backend[x?]", **RUNTIME)
    gentoo.install("lib/shapes-1", IUSE="x", DEPEND="lib/any[x?]")


def test_a_program_waits_for_its_library_although_the_installed_one_would_do(gentoo):
    library_behind_a_switch(gentoo)
    gentoo.install("app/draw-1", IUSE="x", DEPEND="lib/shapes")
    assert stages(gentoo) == ["backend", "[any]", "shapes draw"]


def test_it_also_waits_through_a_package_that_is_not_rebuilt(gentoo):
    library_behind_a_switch(gentoo)
    gentoo.install("lib/between-1", RDEPEND="lib/shapes")
    gentoo.install("app/draw-1", IUSE="x", DEPEND="lib/between")
    assert stages(gentoo) == ["backend", "[any]", "shapes draw"]


def test_a_switch_with_no_phases_is_merged_again_where_it_would_split_a_run(gentoo):
    library_behind_a_switch(gentoo, code="")
    assert stages(gentoo) == ["backend any shapes"]
    plan = gentoo.planned("--global +x")
    assert (plan["switch"], "lib/any-1" in plan["notes"][0]) == ([], True)


def test_a_switch_with_no_phases_that_splits_nothing_stays_a_switch(gentoo):
    gentoo.install("lib/backend-1", IUSE="x")
    gentoo.install("lib/any-1", code="", IUSE="x", RDEPEND="lib/backend[x?]")
    gentoo.install("app/other-1", IUSE="x", DEPEND="lib/any")
    assert stages(gentoo) == ["other backend", "[any]"]


def test_a_switch_whose_ebuild_has_gained_a_dependency_is_not_merged_again(gentoo):
    library_behind_a_switch(gentoo, code="")
    gentoo.ebuild("lib/any-1", "", RDEPEND="lib/backend[x?] lib/unreviewed", **RUNTIME)
    gentoo.ebuild("lib/unreviewed-1")
    assert stages(gentoo) == ["backend", "[any]", "shapes"]


def test_the_dependencies_of_a_switch_share_one_run(gentoo):
    gentoo.install("app/top-1", RDEPEND="x? ( lib/one )", PDEPEND="x? ( lib/two )", **RUNTIME)
    gentoo.ebuild("lib/one-1")
    gentoo.ebuild("lib/two-1")
    assert stages(gentoo) == ["one two", "[top]"]


def test_packages_that_trade_a_file_share_a_run(gentoo):
    library_behind_a_switch(gentoo)
    gentoo.install("app/giver-1", IUSE="x")
    gentoo.install("app/taker-1", IUSE="x", DEPEND="lib/shapes", RDEPEND="x? ( !app/giver[-x] )")
    assert stages(gentoo) == ["backend", "[any]", "giver shapes taker"]


def test_a_build_joins_the_rebuild_of_the_package_that_it_breaks(gentoo):
    library_behind_a_switch(gentoo)
    gentoo.install("lib/core-1", IUSE="x")
    gentoo.install("app/user-1", IUSE="x", RDEPEND="lib/core[x=] lib/shapes")
    assert stages(gentoo) == ["backend", "[any]", "core shapes user"]


def test_a_run_that_breaks_the_entry_of_a_later_switch_is_partial(gentoo):
    gentoo.install("lib/core-1", IUSE="x")
    gentoo.install("app/top-1", RDEPEND="lib/core[x=]", **RUNTIME)
    assert stages(gentoo) == ["core partial", "[top]"]
    # emerge would not see that draw needs core, so that run is in our order.
    gentoo.install("lib/between-1", RDEPEND="lib/core")
    gentoo.install("app/draw-1", IUSE="x", DEPEND="lib/between")
    assert stages(gentoo) == ["core draw nodeps", "[top]"]


@pytest.fixture
def plugged(gentoo):
    gentoo.install("app/top-1", RDEPEND="x? ( lib/plugin )", **RUNTIME)
    gentoo.ebuild("lib/tool-1")
    return gentoo


def test_a_dependency_that_needs_the_flag_itself_is_built_without_checks(plugged):
    plugged.ebuild("lib/plugin-1", RDEPEND="app/top[x]", BDEPEND="lib/tool")
    assert stages(plugged) == ["tool plugin nodeps", "[top]"]


def test_the_switch_comes_first_if_that_run_has_a_blocker_to_solve(plugged):
    plugged.install("lib/old-1", world=False)
    plugged.ebuild("lib/plugin-1", RDEPEND="app/top[x] !lib/old")
    assert stages(plugged) == ["[top] nodeps", "plugin"]


def test_the_switch_comes_first_if_its_old_entry_blocks_the_new_dependency(gentoo):
    gentoo.install("app/top-1", RDEPEND="x? ( lib/new ) !x? ( !lib/new )", **RUNTIME)
    gentoo.ebuild("lib/new-1")
    assert stages(gentoo) == ["[top] nodeps", "new"]


def test_a_first_build_has_a_run_of_its_own_between_what_it_needs_and_the_rest(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/type )")
    gentoo.ebuild("lib/type-1", IUSE="+shape", DEPEND="lib/tool shape? ( lib/shape )")
    gentoo.ebuild("lib/shape-1", DEPEND="lib/type")
    gentoo.ebuild("lib/tool-1")
    assert stages(gentoo) == ["tool", "type", "shape type top"]


def test_a_circle_is_refused_only_if_it_mixes_kinds():
    order = Precedence(["build", "build", "switch"])
    assert [order.add(*edge) for edge in ((0, 1), (1, 0), (2, 0), (1, 2))] == [1, 1, 1, 0]
    assert order.in_groups(["switch", "build"]) == [[0, 1], [2]]


def needs_of(planned, step, keys):
    dependencies = planned.dependencies(step)
    return [
        n.atom for key in keys for n in needs_in(dependencies.get(key, ())) if not n.atom.blocker
    ]


def leads_to(plan, start, goal):
    """Whether one package depends on another afterwards, however indirectly."""
    ahead = [start]
    for name in ahead:
        ebuild = plan.system.repositories.ebuilds(name)[0]
        text = " ".join(map(ebuild.get, ("DEPEND", "RDEPEND", "PDEPEND")))
        others = {word.lstrip("!").partition("[")[0] for word in text.split() if "/" in word}
        ahead += sorted(others.difference(ahead))
    return goal in ahead


def check_stages(plan):
    system, policy = plan.system, plan.system.policy
    done, final = PlannedSystem(system, policy), PlannedSystem(system, policy)
    staged = [step for stage in plan.stages for step in stage.steps]
    assert sorted(map(repr, staged)) == sorted(map(repr, (*plan.first_builds, *plan.steps)))
    for step in plan.steps:
        final.add(step)
    built = {step.package.name: at for at, step in enumerate(staged) if step.action != SWITCH}
    has_blockers = any("!" in step.package.get("RDEPEND") for step in staged)
    for stage in plan.stages:
        is_switch = stage.steps[0].action == SWITCH
        assert all((step.action == SWITCH) == is_switch for step in stage.steps)
        for step in stage.steps:
            for atom in needs_of(final, step, ["DEPEND"]):
                assert done.is_met(atom), f"{step.package} is built without {atom}"
                if built.get(atom.name, -1) > built[step.package.name] and not step.temporary:
                    assert leads_to(plan, atom.name, step.package.name), f"{atom} comes too late"
            done.add(step)
        keys = ["RDEPEND"] if is_switch else ["RDEPEND", "PDEPEND"]
        lacking = [a for s in stage.steps for a in needs_of(final, s, keys) if not done.is_met(a)]
        assert not lacking or (stage.ignore_dependencies and (has_blockers or not is_switch))
        names = {step.package.name for step in stage.steps}
        for step in () if is_switch else stage.steps:
            for need in needs_in(final.dependencies(step)["RDEPEND"]):
                if need.atom.blocker and not plan.first_builds:
                    assert not stage.ignore_dependencies
                    assert need.atom.name in names or need.atom.name not in built


@pytest.mark.parametrize("first_seed", range(0, 200, 50))
def test_on_random_systems_no_stage_comes_before_one_that_it_needs(tmp_path, first_seed):
    checked = 0
    for seed in range(first_seed, first_seed + 50):
        gentoo = Gentoo(tmp_path / str(seed))
        RandomMerges(gentoo, random.Random(seed))
        plan = gentoo.plan("* +x", fix=True)
        if plan.verdict == "ok":
            checked += 1
            check_stages(plan)
    assert checked > 25
