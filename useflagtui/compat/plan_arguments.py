"""Lets a program make a Plan from the arguments of release 0.1.0, which obstacles have replaced."""

from collections.abc import Sequence
from typing import Any, TypeVar

from useflagtui.planning.obstacles import BLOCKED, NEEDS_FLAGS, REQUIRED_USE, Kind, Obstacle

T = TypeVar("T", bound=type)


def with_released_arguments(plan_class: T) -> T:
    """Give Plan the released order of arguments. What is given overrules what would be derived."""
    initialize = vars(plan_class)["__init__"]

    def __init__(
        self: Any,
        system: Any,
        changes: Any,
        edits: Any = (),
        steps: Any = (),
        stages: Any = (),
        has_backtracked: bool = False,
        violations: Any = None,
        offers: Any = None,
        needs: Any = None,
        breaks: Any = None,
        problems: Any = None,
        unknown: Any = (),
        notes: Any = (),
        orphans: Any = (),
        removals: Any = (),
        deferred: Any = (),
        overrides: Any = (),
        trial: Any = (),
        imports: Any = (),
        obstacles: Sequence[Obstacle] = (),
        **today: Any,
    ) -> None:
        for verdict, given in (
            (REQUIRED_USE, violations),
            (NEEDS_FLAGS, needs),
            (BLOCKED, problems),
        ):
            if given is not None:
                kept = [obstacle for obstacle in obstacles if obstacle.verdict != verdict]
                stated = [Obstacle(Kind.OTHER, verdict=verdict, quoted=str(each)) for each in given]
                obstacles = kept + stated
        first = system, changes, edits, steps, stages, has_backtracked, tuple(obstacles)
        rest = unknown, notes, orphans, removals, deferred, overrides, trial, imports
        initialize(self, *first, *rest, **today)
        released = {"violations": violations, "offers": offers, "needs": needs, "breaks": breaks}
        vars(self).update({name: value for name, value in released.items() if value is not None})

    plan_class.__init__ = __init__  # type: ignore[misc]
    return plan_class
