"""The conflicts that an attempt runs into, with the versions that the search could drop."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet

from useflagtui.planning.plan import KEEP, SWITCH, Step
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.findings import Findings
from useflagtui.system.package import Package


class Conflicts(Findings):
    """The findings of an attempt, and what `backtracking` needs to choose the next one."""

    def __init__(self, constraints: Constraints) -> None:
        super().__init__()
        self.constraints = constraints
        self._conflicts: list[tuple[Package, ...]] = []
        self._blocking: set[Package] = set()

    @property
    def dead_ends(self) -> AbstractSet[Package]:
        """The versions that were pulled in and failed, so that others should be tried."""
        return {packages[0] for packages in self.conflicts}

    @property
    def conflicts(self) -> Sequence[tuple[Package, ...]]:
        """For each conflict, the versions of which dropping one may end it, the best first."""
        return [*self._conflicts, *((package,) for package in self.constraints.suspects)]

    @property
    def blocking(self) -> AbstractSet[Package]:
        """The versions that take part in a blocker, and could be dropped to end it."""
        return self._blocking

    def mark_dead_end(self, package: Package, *others: Package) -> None:
        """Record a conflict that dropping this version, or else one of the others, may end."""
        self._conflicts.append((package, *others))

    def suspect(self, step: Step) -> None:
        """Record that another version than this step's might need no flag or package changed."""
        if step.cause and step.replaces and step.replaces.version != step.package.version:
            self.constraints.suspects[step.package] = None

    def give_up(self, *steps: Step) -> None:
        """Record a conflict between steps. Only a package that was pulled in can be dropped.

        A build is dropped before an installed package is replaced.
        """
        movable = self.constraints.movable
        packages = [
            step.package
            for step in sorted(steps, key=lambda step: step.action == KEEP)
            if step.action != SWITCH and (step.cause or step.package.name in movable)
        ]
        if packages:
            self.mark_dead_end(*dict.fromkeys(packages))

    def give_up_for_blocker(self, *steps: Step) -> None:
        """Record a blocker between steps. A version that avoids it becomes an offer."""
        pulled_in = [step for step in steps if step.cause]
        self._blocking.update(step.package for step in pulled_in)
        self.give_up(*pulled_in)
