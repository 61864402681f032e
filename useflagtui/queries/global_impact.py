"""What toggling one flag for all packages would do, with its fix, in a few words."""

from typing import NamedTuple

from useflagtui.planning.changes import Changes, GlobalChange
from useflagtui.planning.plan import INSTALL, OK, SWITCH
from useflagtui.planning.planner import Progress, make_fixed_plan
from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.system.system import System


class GlobalImpact(NamedTuple):
    """The counts of the plan that `--global FLAG --fix` gives."""

    enabled: bool  # This is the state after the toggle.
    verdict: str
    rebuilds: int
    switches: int
    installs: int
    exceptions: int
    losses: int
    orphans: int
    needs_unlock: bool = False

    @property
    def words(self) -> list[str]:
        """The consequences, with the most important first."""
        if self.verdict != OK and not self.needs_unlock:
            return ["blocked"]
        keep = "keeps" if self.exceptions == 1 else "keep"
        counted = (
            (self.needs_unlock, "needs an unlock"),
            (self.rebuilds, f"{self.rebuilds} {'rebuild' if self.rebuilds == 1 else 'rebuilds'}"),
            (self.exceptions, f"{self.exceptions} {keep} {'it off' if self.enabled else 'it'}"),
            (self.losses, f"{self.losses} lost"),
            (self.installs, f"+{self.installs} {'pkg' if self.installs == 1 else 'pkgs'}"),
            (self.switches, f"{self.switches} switched"),
            (self.orphans, f"frees {self.orphans}"),
        )
        return [words for number, words in counted if number] or ["no change"]


def global_impact(
    system: System, flag: GlobalFlag, progress: Progress = lambda phase: None
) -> GlobalImpact | None:
    """Return the impact of toggling a flag with nothing else queued, or None if it is locked."""
    if flag.locked:
        return None
    changes = Changes(global_flags=(GlobalChange(flag.name, flag.toggled),))
    plan = make_fixed_plan(system, changes, progress)
    installs, switches = len(plan.doing(INSTALL)), len(plan.doing(SWITCH))
    return GlobalImpact(
        enabled=flag.toggled,
        verdict=plan.verdict,
        rebuilds=len(plan.steps) - installs - switches,
        switches=switches,
        installs=installs,
        exceptions=len(plan.exceptions),
        losses=len(plan.losses),
        orphans=len(plan.orphans),
        needs_unlock=bool(plan.unlocks) and not plan.is_stuck,
    )
