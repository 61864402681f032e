"""The last checks before an apply writes anything."""

import os

from useflagtui.backend.files.config_files import check_reachable
from useflagtui.backend.files.entry_files import check_writable
from useflagtui.errors import UseflagtuiError
from useflagtui.planning.plan import OK, SWITCH, Plan
from useflagtui.planning.planner import make_plan
from useflagtui.system.system import System


def check_plan(plan: Plan, system: System) -> tuple[Plan, bool]:
    """Plan the same changes on the current system, and return (new plan, is stale).

    If the old plan is stale, the user must be asked again. Raise UseflagtuiError if the plan cannot
    be applied.
    """
    if system.config is None and not plan.link:
        raise UseflagtuiError("nothing can be applied while make.profile leads to no profile")
    fresh = make_plan(system, plan.changes)
    if plan.is_from_emerge and (system.stamp, fresh.edits) == (plan.system.stamp, plan.edits):
        fresh = plan  # emerge is asked once more before it builds.
    if system.stamp != plan.system.stamp or _essence(fresh) != _essence(plan):
        return fresh, True
    if fresh.verdict != OK:
        raise UseflagtuiError(f"the plan cannot be applied ({fresh.verdict})")
    check_writes(fresh)
    return fresh, False


def check_writes(plan: Plan) -> None:
    """Raise UseflagtuiError if a file or VDB entry of the plan could not be written safely."""
    system = plan.system
    for step in plan.steps:
        # emerge would rename the entry, and its lines in package.use, in the middle of the apply.
        if step.replaces and step.replaces.has_moved:
            moved = f"{step.replaces} has moved to {step.replaces.name}"
            raise UseflagtuiError(
                f"{moved}: run `emaint -f moveinst` first, and update package.use"
            )
    check_reachable(system, plan.edits)
    for edit in plan.edits:
        folder = os.path.dirname(edit.file)
        while not os.path.exists(folder):
            folder = os.path.dirname(folder)
        if not os.access(folder, os.W_OK):
            raise UseflagtuiError(f"cannot write in {folder}")
    for step in plan.doing(SWITCH):
        check_writable(system.root, system.vdb.by_cpv[step.package.cpv])


def _essence(plan: Plan) -> object:
    """Return the parts of a plan that must be equal for two plans to count as the same."""
    steps = {(s.action, s.package.cpv, s.package.repository, s.use) for s in plan.steps}
    return plan.verdict, plan.edits, plan.link, steps, [entry.cpv for entry in plan.removals]
