"""System + Changes -> Plan."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from useflagtui.planning.changes import Changes
from useflagtui.planning.editing.edit import file_edits
from useflagtui.planning.plan import INSTALL, SWITCH, Offer, Plan, Step, Unmet
from useflagtui.planning.request import Request
from useflagtui.planning.requirements import offer_fixes, requirements_of
from useflagtui.planning.resolving.lessons import Lessons
from useflagtui.planning.resolving.needed import needed_now
from useflagtui.planning.resolving.orphans import find_orphans
from useflagtui.planning.resolving.resolve import Resolution, resolve
from useflagtui.planning.targets import Decision
from useflagtui.pms.dependencies import RUNTIME_KEYS
from useflagtui.pms.parse import parse_required_use
from useflagtui.system.package import Package
from useflagtui.system.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb import Installed

Progress = Callable[[str], None]
_MOST_FIX_ROUNDS = 20


def make_plan(system: System, changes: Changes, progress: Progress = lambda phase: None) -> Plan:
    """Plan the whole queue together. `progress` is called often, and may raise to cancel."""
    return _Planner(system, changes, progress).plan()


def make_fixed_plan(
    system: System, changes: Changes, progress: Progress = lambda phase: None
) -> Plan:
    """Accept the best offer until none is left."""
    plan = make_plan(system, changes, progress)
    for _ in range(_MOST_FIX_ROUNDS):
        fixed = plan.changes.with_flags(plan.best_offer)
        if fixed == plan.changes:
            break
        plan = make_plan(system, fixed, progress)
    return plan


def warm_up(system: System, checkpoint: Callable[[], None]) -> None:
    """Read now what most plans will need."""
    parse_required_use("pyparsing")
    system.vdb.mentioning("", RUNTIME_KEYS)
    needed_now(system, checkpoint)


class _Planner:
    def __init__(self, system: System, changes: Changes, progress: Progress) -> None:
        self._system, self._changes, self._progress = system, changes, progress
        self._request = Request(system, changes, lambda: progress("reading flags"))
        self._targets = self._request.targets
        self._violations: list[Unmet] = []
        self._offers: list[Offer] = []
        self._unknown: list[str] = []
        self._notes: list[str] = []
        self._left_for_later: set[Package] = set()

    def plan(self) -> Plan:
        system, request = self._system, self._request
        decisions = {}
        for package in request.packages.values():
            self._progress("checking REQUIRED_USE")
            decisions[package] = self._decide(package, self._lessons())
            self._check(package, decisions[package])
        installed = [p for p in decisions if isinstance(p, Installed)]
        resolution = self._resolve(installed)
        attempt = resolution.attempt
        steps = tuple(attempt.outlook.steps.values())
        problems = (*request.problems, *(d.problem for d in decisions.values()), *attempt.problems)
        orphans = (
            []
            if any(problems)
            else find_orphans(attempt, lambda: self._progress("looking for orphans"))
        )
        unread = sorted(attempt.catalogue.unreadable, key=str)
        plan = Plan(
            system,
            self._changes,
            edits=file_edits(system, request.config) if request.config else (),
            steps=steps,
            stages=resolution.stages,
            has_backtracked=resolution.has_backtracked,
            violations=tuple(self._violations),
            offers=tuple(self._offers),
            needs=resolution.needs,
            breaks=tuple(attempt.breaks),
            problems=_distinct(problems),
            unknown=(
                *self._unknown,
                *attempt.unknown,
                *(f"whether {e} would do: {e.problem}" for e in unread),
            ),
            notes=_distinct((*(d.note for d in decisions.values()), *self._notes, *attempt.notes)),
            orphans=tuple(entry for entry in orphans if entry not in resolution.removals),
            removals=resolution.removals,
            deferred=tuple(
                p.cpv for p, d in decisions.items() if d.deferred or p in self._left_for_later
            ),
            overrides=tuple(request.overrides),
            imports=tuple((attempt.outlook.steps[p], tuple(i)) for p, i in attempt.imports.items()),
        )
        return plan if len(installed) == len(decisions) else self._with_trial(plan, list(decisions))

    def _lessons(self) -> Lessons:
        return Lessons(
            self._request.chosen, frozenset(flag for flag, _ in self._changes.global_flags)
        )

    def _decide(self, package: Package, lessons: Lessons) -> Decision:
        flags = lessons.flags(package.place)
        if not isinstance(package, Installed):
            use = self._targets.use(package, flags)
            return Decision(Step(INSTALL, package, use, None), use)
        own = self._changes.of(package.cpv).values()
        # Another package's need of a runtime flag is no reason to rebuild over older differences.
        for_others = bool(own) and all(change.needed_by for change in own)
        in_place = for_others and self._targets.runtime_flags(package).issuperset(flags)
        in_place = in_place and not self._system.recipe(package).conditionals(flags).why_not
        return self._targets.decide(package, flags, never_rebuild=in_place)

    def _resolve(self, packages: list[Package] | list[Installed]) -> Resolution:
        lessons = self._lessons()

        def roots() -> list[Step]:
            now = (package for package in packages if package not in self._left_for_later)
            return [step for package in now if (step := self._decide(package, lessons).step)]

        return resolve(
            self._targets, lessons, roots, lambda: self._progress("resolving dependencies")
        )

    def _with_trial(self, plan: Plan, packages: list[Package]) -> Plan:
        """Packages that are not installed get their entry, and a preview that nothing acts on."""
        resolution = self._resolve(packages)
        real = {step.package for step in plan.steps}
        tried = [package for package in packages if isinstance(package, Ebuild)]
        notes = [
            f"{package} is not installed: its flags are saved, and nothing is installed"
            for package in tried
        ]
        policy = self._targets.policy
        notes += [
            f"{e} is {why}" for e in tried if (why := policy.why_masked(e, policy.use(e).enabled))
        ]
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
        trial = tuple(s for s in resolution.attempt.outlook.steps.values() if s.package not in real)
        return replace(plan, trial=trial, notes=(*plan.notes, *notes))

    def _check(self, package: Package, decision: Decision) -> None:
        """REQUIRED_USE must hold for the requested flags, and for any mixed state written."""
        step = decision.step
        is_switch = bool(step and step.action == SWITCH)
        states = [(step.package, step.use, False)] if step and not decision.deferred else []
        if not states:
            rules_of = self._system.subject(package) if decision.deferred else package
            states = [(rules_of, decision.requested, False)]
            states += [(package, step.use, True)] if step else []
        for holder, use, mixed in states:
            requirements = requirements_of(self._system, holder)
            if requirements.unknown:
                self._unknown.append(f"REQUIRED_USE of {holder}: {requirements.unknown}")
            violations = requirements.violations(use)
            if not violations:
                continue
            if (
                decision.deferred
                and package.cpv in self._changes.pending
                and not self._changes.of(package.cpv)
            ):
                self._left_for_later.add(package)
                self._notes.append(f"{package} is left for its rebuild: {violations[0].message}")
                return
            if mixed:
                violations = tuple(
                    v._replace(message=f"until it is rebuilt, {v.message}") for v in violations
                )
            self._violations += [Unmet(package.cpv, violation) for violation in violations]
            runtime = (
                self._targets.runtime_flags(package)
                if isinstance(package, Installed)
                else frozenset()
            )
            chosen = {
                *self._request.chosen.get(package.place, ()),
                *(f for f, _ in self._changes.global_flags),
            }
            state = self._targets.policy.use(self._system.subject(holder))
            changeable = runtime if mixed and is_switch else holder.iuse
            self._offers.append(
                offer_fixes(
                    package.cpv, requirements.rules, use, state, changeable, chosen, runtime
                )
            )
            return


def _distinct(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, messages)))
