"""The many steps that every toggle of one package shares, planned once for all of them.

On a machine that is behind its tree, any rebuild of a library can update a hundred packages. What
one flag adds to that is small, and is planned on the system as those steps would leave it.
"""

import os
from collections.abc import Iterable
from dataclasses import replace

from useflagtui.lazy import lazy
from useflagtui.planning.changes import Changes, FlagChange, Merge
from useflagtui.planning.plan import INSTALL, SWITCH, Plan, Step
from useflagtui.planning.planner import Progress, make_plan, plan_request
from useflagtui.planning.request import Request
from useflagtui.planning.resolving.depclean import needed_now, reached_from
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.system.files import Root
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

MANY_STEPS = 30


class _Built(Installed):
    """The VDB entry that a step would leave. It exists only in memory."""

    def __init__(self, root: Root, step: Step) -> None:
        super().__init__(root, os.devnull, step.package.name, step.package.version)
        self._package = step.package
        self._own = {"USE": " ".join(step.use), "repository": step.package.repository}

    def get(self, key: str) -> str:
        return self._own[key] if key in self._own else self._package.get(key)

    def search_text(self, keys: Iterable[str]) -> str:
        return " ".join(map(self.get, keys))


class SharedBuild:
    """The plan that builds `ebuild` in the place of an entry, with the queued changes."""

    def __init__(
        self, system: System, entry: Installed, ebuild: Package, queued: Changes, progress: Progress
    ) -> None:
        self._system, self._entry, self._ebuild = system, entry, ebuild
        self._queued, self._progress = queued, progress
        self._request = self._read(replace(queued, merges=(Merge(ebuild.cpv, ""),)))
        self._request.named |= {entry.slot_key}
        self._plan = plan_request(self._request, progress)

    def _read(self, changes: Changes) -> Request:
        return Request(self._system, changes, lambda: self._progress("reading flags"))

    def plan_with(self, toggle: FlagChange) -> Plan | None:
        """Return the steps, orphans and obstacles with one more toggle, for counting only.

        Return None if the toggle has to be planned in full.
        """
        if len(self._plan.steps) < MANY_STEPS or toggle.flag in self._involved:
            return None
        flags = {**self._request.chosen.get(self._entry.slot_key, {}), toggle.flag: toggle.enabled}
        wanted = {flag: bool(enabled) for flag, enabled in flags.items()}
        step = self._request.decider.decide(self._entry, wanted).step
        if step is None or step.action == SWITCH:
            return None
        if toggle.flag not in self._ebuild.iuse:
            return self._plan.blocked_by(*self._read(self._queued.with_flags([toggle])).obstacles)
        changes = Changes((toggle._replace(package=self._ebuild.cpv),), no_switch=True)
        return self._together_with(make_plan(self._afterwards, changes, self._progress))

    @lazy
    def _involved(self) -> set[str]:
        """The flags of the package that lie behind an obstacle, or behind an update."""
        slot_key, involved = self._entry.slot_key, set()
        for obstacle in self._plan.obstacles:
            flags = (*obstacle.flags, *obstacle.conditions)
            involved |= {flag.name for flag in flags if flag.package.slot_key == slot_key}
        for step in self._plan.steps:
            cause = step.cause if step.replaces else None
            while cause and cause.parent.package.slot_key != slot_key:
                cause = cause.parent.cause
            involved |= {flag.lstrip("!") for flag in cause.flags} if cause else set()
        return involved

    @lazy
    def _afterwards(self) -> System:
        system, config = self._system, self._request.config
        assert config is not None
        built = [_Built(system.root, step) for step in self._plan.steps]
        return system.under(config, system.vdb.with_entries(built, without=self._plan.removals))

    def _together_with(self, later: Plan) -> Plan:
        shared, steps = self._plan, {step.package.slot_key: step for step in later.steps}
        steps |= {step.package.slot_key: step for step in shared.steps}
        obstacles = (*later.obstacles, *shared.obstacles)
        if later.is_stuck or shared.is_stuck:
            return replace(shared, steps=tuple(steps.values()), obstacles=obstacles, orphans=())
        for entry in later.orphans:
            if entry.slot_key in steps and steps[entry.slot_key].action == INSTALL:
                del steps[entry.slot_key]
        planned = PlannedSystem(self._afterwards, self._afterwards.policy)
        for step in later.steps:
            planned.add(step)
        kept = {package.slot_key for package in (*reached_from(planned), *shared.removals)}
        freed = needed_now(self._system) - kept
        orphans = tuple(entry for entry in self._system.vdb.entries if entry.slot_key in freed)
        return replace(shared, steps=tuple(steps.values()), obstacles=obstacles, orphans=orphans)
