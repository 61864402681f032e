"""What toggling one flag would do, in a few words."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from useflagtui.lazy import lazy
from useflagtui.planning.changes import KEYWORDS, LICENSES, Changes, FlagChange, Target
from useflagtui.planning.plan import INSTALL, OK, SWITCH, Plan
from useflagtui.planning.planner import make_plan
from useflagtui.planning.shared_build import MANY_STEPS, SharedBuild
from useflagtui.queries.package_view import PackageView
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_UNLOCK_WORDS = {KEYWORDS: "needs keyword", LICENSES: "needs licence"}


class Impact(NamedTuple):
    """The difference that one toggle makes to the plan."""

    verdict: str
    obstacle: str  # This is "blocked", "needs perl" or the like, or else empty.
    install: int
    update: int
    frees: int
    binary: int  # This is -1 if the package loses its binary, and 1 if it gains one.
    action: str  # This is what happens to the package itself.

    @property
    def words(self) -> list[str]:
        """The consequences, with the most important first."""
        found = [
            self.obstacle,
            f"+{self.install} pkg{'s' * (self.install > 1)}" * bool(self.install),
            {-1: "loses binary", 0: "", 1: "gets binary"}[self.binary],
            f"frees {self.frees}" * bool(self.frees),
            f"updates {self.update}" * bool(self.update),
        ]
        return [word for word in found if word] or [self.action]


class Impacts:
    """The impact of each flag of one package, on top of what is queued for it and for all."""

    def __init__(
        self,
        system: System,
        view: PackageView,
        changes: Changes,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        self._system, self._view, self._checkpoint = system, view, checkpoint
        self.base = relevant_changes(view, changes)

    def _plan(self, changes: Changes) -> Plan:
        return make_plan(self._system, changes, lambda _: self._checkpoint())

    @lazy
    def _before(self) -> Plan:
        package = self._view.package
        if not isinstance(package, Installed):
            # What it needs in any case is no consequence of a toggle.
            return self._plan(self.base.with_target(Target(package.cpv, f"={package.cpv}")))
        return self._plan(self.base) if self.base else Plan(self._system, self.base)

    @lazy
    def _shared(self) -> SharedBuild | None:
        """The build that all toggles start with, where that may take many steps."""
        entry, ebuild = self._view.package, self._view.ebuild
        if not (isinstance(entry, Installed) and ebuild and self._system.config):
            return None
        is_alike = (ebuild.version, ebuild.subslot) == (entry.version, entry.subslot)
        if self.base.no_rebuild or (is_alike and len(self._before.steps) < MANY_STEPS):
            return None
        return SharedBuild(self._system, entry, ebuild, self.base, lambda _: self._checkpoint())

    def of(self, flag: str) -> Impact | None:
        """Return the impact of toggling a flag, or None if it is masked or forced."""
        view, before = self._view, self._before
        if view.flags[flag].locked and flag not in view.state.stable_masked:
            return None
        toggle = FlagChange(view.package.cpv, flag, flag not in view.requested(self.base))
        changes = self.base.with_flags([toggle])
        plan = self._shared.plan_with(toggle) if self._shared else None
        plan = plan or self._plan(replace(changes, targets=before.changes.targets))
        steps = {s.package: s for s in (*plan.steps, *plan.trial)}
        own = next((s for s in steps.values() if s.package.slot_key == view.package.slot_key), None)
        known = {step.package for step in (*before.steps, *before.trial)}
        spared = known - steps.keys() if before.trial else ()
        others = [s for package, s in steps.items() if package not in known and s is not own]
        installs = sum(step.action == INSTALL for step in others)
        action = "no rebuild" if own is None or own.action == SWITCH else own.action
        return Impact(
            plan.verdict,
            _obstacle(plan, before),
            installs,
            len(others) - installs,
            len({*plan.orphans} - {*before.orphans}) + len(spared),
            self._has_binary(changes) - self._has_binary(self.base)
            if action != "no rebuild"
            else 0,
            action,
        )

    def _has_binary(self, changes: Changes) -> bool:
        near = self._view.nearest_binary(changes)
        return bool(near and not near.changes)


def relevant_changes(view: PackageView, changes: Changes) -> Changes:
    """Return the part of a queue that decides the flags of one package."""
    cpv = view.package.cpv
    return replace(
        changes,
        flags=tuple(changes.of(cpv).values()),
        runtime_marks=tuple(mark for mark in changes.runtime_marks if mark.package == cpv),
        pending=(),
        merges=(),
        targets=(),
        features=(),
        profiles=(),
        update=False,
        reason="",
    )


def _obstacle(plan: Plan, before: Plan) -> str:
    if plan.verdict == OK:
        return "fixes it" if before.violations else ""
    if before.verdict != OK and _obstacles(plan) <= _obstacles(before):
        return ""  # The queue has this obstacle already.
    if plan.violations:
        fix = plan.best_offer
        return _needs(fix) if fix else "blocked"
    if plan.is_stuck:
        return "blocked"
    if plan.unlocks:
        return _UNLOCK_WORDS.get(plan.unlocks[0].kind, "needs unmask")
    if plan.needs:
        return _needs(plan.needs)
    return f"rebuilds {len(plan.merges)}" if plan.merges else "has a cycle"


def _obstacles(plan: Plan) -> set[object]:
    return {obstacle.key for obstacle in plan.obstacles}


def _needs(changes: tuple[FlagChange, ...]) -> str:
    words = {str(change).removeprefix("+") for change in changes}
    return f"needs {words.pop()}" if len(words) == 1 else f"needs {len(changes)} flags"
