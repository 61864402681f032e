"""The resolver's released members that return sentences, which obstacles have replaced."""

from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.remedies import explain
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.cycles import Cycle, cycle_obstacle
from useflagtui.planning.resolving.demands import Demand, PackageSet, staying, unmet_flags
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import Need
from useflagtui.report.obstacle_sentences import describe_unavailable
from useflagtui.system.package import Package


def describe_cycle(attempt: Attempt, cycle: Cycle) -> str:
    return str(cycle_obstacle(cycle))


def flag_obstacle(self: Candidates, package: Package, item: UseDependency) -> str:
    if self.can_set(package, [item]):
        return ""
    obstacle = Obstacle(Kind.USE_DEPENDENCY, package, unmet_flags(package, [item]))
    return describe_unavailable(explain(obstacle, self))


def why_unavailable(self: Candidates, atom: Atom) -> str:
    demand = Demand(staying(PackageSet("@world")), "", Need(atom, atom))
    return describe_unavailable(explain(self.obstacle_to(demand), self))


def _problems(self: Attempt) -> list[str]:
    return [str(explain(obstacle, self.candidates)) for obstacle in self.blocked_by]


def _breaks(self: Attempt) -> list[str]:
    obstacles = (*self.blocked_by, *self.needed_flags())
    return [obstacle.lost_dependency for obstacle in obstacles if obstacle.kind == Kind.BREAKS]


problems, breaks = property(_problems), property(_breaks)
