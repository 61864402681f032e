"""The column of consequences agrees with `plan`."""

import random

from useflagtui import Changes, FlagChange, make_plan, open_root
from useflagtui.queries.impact import Impacts
from useflagtui.queries.package_view import view_package
from useflagtui.report.plan_json import plan_json


def test_every_flag_of_fifty_packages(unpacked):
    system, other = (open_root(str(unpacked("desktop-2014"))) for _ in range(2))
    compared = 0
    for entry in random.Random(62).sample([e for e in system.vdb.entries if e.iuse], 50):
        view = view_package(system, entry)
        impacts = Impacts(system, view, Changes())
        for flag in view.flags.values():
            change = FlagChange(entry.cpv, flag.name, not flag.configured)
            plan, impact = plan_json(make_plan(other, Changes((change,)))), impacts.of(flag.name)
            if impact is None:
                assert flag.locked and plan["verdict"] != "ok", change
                continue
            ours = impact.verdict, impact.install, impact.frees, bool(impact.obstacle)
            theirs = plan["verdict"], len(plan["install"]), len(plan["orphans"])
            assert ours == (*theirs, plan["verdict"] != "ok"), change
            compared += 1
    assert compared > 150
