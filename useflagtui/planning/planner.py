"""The entry points of planning, which make a Plan from a System and Changes."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from useflagtui.planning.cautions import cautions_of
from useflagtui.planning.changed_packages import ChangedPackages
from useflagtui.planning.changes import Changes
from useflagtui.planning.decisions import Decision
from useflagtui.planning.editing.edit import file_edits
from useflagtui.planning.plan import Plan, Step
from useflagtui.planning.request import Request
from useflagtui.planning.resolving.backtracking import Resolution, resolve
from useflagtui.planning.resolving.depclean import needed_now
from useflagtui.planning.resolving.orphans import find_orphans
from useflagtui.pms.dependencies import RUNTIME_KEYS
from useflagtui.pms.parse import parse_required_use
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Progress = Callable[[str], None]
_MOST_FIX_ROUNDS = 20


def make_plan(system: System, changes: Changes, progress: Progress = lambda phase: None) -> Plan:
    """Return one plan for all the queued changes together.

    `progress` is called often with the name of the phase, and may raise an exception to cancel.
    """
    return _Planner(system, changes, progress).plan()


def make_fixed_plan(
    system: System, changes: Changes, progress: Progress = lambda phase: None
) -> Plan:
    """Return the plan that results from accepting the best offer until none is left."""
    plan = make_plan(system, changes, progress)
    for _ in range(_MOST_FIX_ROUNDS):
        fixed = plan.changes.with_flags(plan.best_offer)
        if fixed == plan.changes:
            break
        plan = make_plan(system, fixed, progress)
    return plan


def warm_up(system: System, checkpoint: Callable[[], None]) -> None:
    """Read and cache the data that most plans need, so that the first plan is fast."""
    parse_required_use("pyparsing")
    system.vdb.mentioning("", RUNTIME_KEYS)
    needed_now(system, checkpoint)
    # A global change needs the flags of every entry, and the first lookup reads the profiles.
    if with_flags := [entry for entry in system.vdb.entries if entry.iuse]:
        system.policy.use(system.subject(with_flags[0]))


class _Planner:
    def __init__(self, system: System, changes: Changes, progress: Progress) -> None:
        self._system, self._changes, self._progress = system, changes, progress
        self._request = Request(system, changes, lambda: progress("reading flags"))
        self._decider = self._request.decider
        self._changed = ChangedPackages(self._request)

    def plan(self) -> Plan:
        system, request, changed = self._system, self._request, self._changed
        packages = list(request.packages.values())
        for package in packages:
            self._progress("checking REQUIRED_USE")
            changed.check(package)
        installed: list[Package] = [p for p in packages if isinstance(p, Installed)]
        resolution, decisions = self._resolve(installed)
        attempt = resolution.attempt
        problems = _distinct(
            (*request.problems, *(d.problem for d in decisions.values()), *attempt.problems)
        )
        orphans = (
            [] if problems else find_orphans(attempt, lambda: self._progress("looking for orphans"))
        )
        unread = sorted(attempt.candidates.unreadable, key=str)
        leaves = self._changes.undo.leaves if self._changes.undo else ()
        plan = Plan(
            system,
            self._changes,
            edits=file_edits(system, request.config) if request.config else (),
            steps=tuple(attempt.planned.steps.values()),
            stages=resolution.stages,
            has_backtracked=resolution.has_backtracked,
            violations=tuple(changed.violations),
            offers=tuple(changed.offers),
            needs=resolution.needs,
            breaks=tuple(attempt.breaks),
            problems=problems,
            unknown=(
                *changed.unknown,
                *attempt.unknown,
                *(f"whether {e} would do: {e.problem}" for e in unread),
            ),
            notes=_distinct((*(d.note for d in decisions.values()), *attempt.notes, *leaves)),
            orphans=tuple(entry for entry in orphans if entry not in resolution.removals),
            removals=resolution.removals,
            deferred=tuple(package.cpv for package, d in decisions.items() if d.deferred),
            overrides=tuple(request.overrides),
            imports=tuple((attempt.planned.steps[p], tuple(i)) for p, i in attempt.imports.items()),
        )
        if installed != packages:
            plan = self._with_trial(plan, packages)
        return replace(plan, cautions=tuple(cautions_of(plan)))

    def _resolve(self, packages: list[Package]) -> tuple[Resolution, dict[Package, Decision]]:
        constraints = self._changed.new_constraints()
        decisions: dict[Package, Decision] = {}

        def roots() -> list[Step]:
            decisions.update((p, self._changed.decision_for(p, constraints)) for p in packages)
            steps = [decision.step for decision in decisions.values() if decision.step]
            return self._changed.with_merges(steps, constraints)

        resolution = resolve(
            self._decider, constraints, roots, lambda: self._progress("resolving dependencies")
        )
        return resolution, decisions

    def _with_trial(self, plan: Plan, packages: list[Package]) -> Plan:
        """Return the plan with a preview of emerging the changed packages that are not installed.

        Those packages only get their package.use entry. Nothing acts on the preview.
        """
        resolution, _ = self._resolve(packages)
        real = {step.package for step in plan.steps}
        tried = [package for package in packages if isinstance(package, Ebuild)]
        notes = [
            f"{package} is not installed: its flags are saved, and nothing is installed"
            for package in tried
        ]
        policy = self._decider.policy
        notes += [f"{e} is {why}" for e in tried if (why := why_masked_as_configured(policy, e))]
        notes += [
            f"emerging it would fail: {p}"
            for p in resolution.attempt.problems
            if p not in plan.problems
        ]
        notes += [
            f"emerging it would need {n.package} {n}"
            for n in resolution.needs
            if n not in plan.needs
        ]
        trial = tuple(s for s in resolution.attempt.planned.steps.values() if s.package not in real)
        return replace(plan, trial=trial, notes=(*plan.notes, *notes))


def _distinct(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, messages)))
