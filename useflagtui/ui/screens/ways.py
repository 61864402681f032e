"""The dialog that shows the ways to fix a plan side by side, and strikes out exceptions."""

from collections.abc import Callable
from functools import partial

from useflagtui.planning.fixing.fix import fix
from useflagtui.planning.plan import OK, Kept, Plan
from useflagtui.planning.planner import under_its_profile
from useflagtui.report.fixes import comparison_lines
from useflagtui.system.package import SlotKey
from useflagtui.ui.background import stop_if_superseded
from useflagtui.ui.screens.base import BaseScreen
from useflagtui.ui.session import Draft

_MOST_WAYS = 3


def compare_ways(
    screen: BaseScreen,
    draft: Draft,
    take: Callable[[Plan], None],
    struck: frozenset[tuple[SlotKey, str]] = frozenset(),
    earlier: Plan | None = None,
) -> None:
    """Search for fixes of a draft, and call `take` with the one that the user chooses.

    The `earlier` way stays beside those without the `struck` exceptions, to show what that costs.
    """
    system, changes = screen.system, draft.changes

    def work() -> Plan:
        search = partial(
            fix, progress=lambda phase: stop_if_superseded(), allow=(), struck=struck, compare=True
        )
        return under_its_profile(system, changes, search)

    def strike(kept: Kept, best: Plan) -> None:
        more = struck | {(kept.package.slot_key, kept.change.flag)}
        compare_ways(screen, draft, take, more, best)

    def show(plan: Plan) -> None:
        screen.say()
        if draft.changes != changes:
            return
        ways = [*filter(None, [earlier]), plan, *plan.other_ways][:_MOST_WAYS]
        if len(ways) == 1 and not plan.exceptions:
            take(plan)
            return
        choices: dict[str, Callable[[], object] | None] = {
            f"Queue way {number}": partial(take, way)
            for number, way in enumerate(ways, 1)
            if way.verdict == OK or way.unlocks or way.cpu_flags
        }
        for kept in plan.exceptions if plan.verdict == OK else ():
            choices[f"Strike out {kept.package} {kept.change}"] = partial(strike, kept, plan)
        choices["Leave the queue as it is"] = None
        screen.choose("Ways to fix it", comparison_lines(ways), choices)

    screen.say("Looking for ways to fix it…")
    screen.background.run("fix", work, show, screen.complain)
