"""The flags that a new build of a package gains, loses or sets differently."""

from typing import NamedTuple

from useflagtui.planning.plan import Plan, Step
from useflagtui.system.package import Package
from useflagtui.system.system import System

NEW, GONE, CHANGED = "new", "gone", "changed"


class FlagNews(NamedTuple):
    """One flag that differs between an installed package and the build that replaces it."""

    package: Package  # This is the installed one.
    flag: str
    kind: str
    enabled: bool  # This is its state in the new build.
    description: str


def with_successors(plan: Plan) -> list[Step]:
    """Return the steps of the update. A new slot counts as replacing one that it makes go."""
    steps = []
    for step in plan.world_update:
        gone = (entry for entry in plan.removals if entry.name == step.package.name)
        steps.append(step._replace(replaces=step.replaces or next(gone, None)))
    return steps


def flag_news(system: System, step: Step) -> list[FlagNews]:
    """Return the news of a step. A locked flag is left out unless its state changes."""
    old, new = step.replaces, step.package
    if old is None:
        return []
    state, flipped = system.policy.use(new), step.flipped
    found = []
    for flag in sorted((old.iuse ^ new.iuse).union(flipped)):
        kind = GONE if flag not in new.iuse else CHANGED if flag in old.iuse else NEW
        if flag in flipped or not state.lock(flag):
            description = system.descriptions.of(old if kind == GONE else new, flag)
            found.append(FlagNews(old, flag, kind, flag in step.use, description))
    return found
