"""The search for the cheapest changes that leave a plan no obstacle.

1. Plan the admin's changes with the moves so far. At first there are none.
2. Learn, from each obstacle of that plan, that one of its remedies is needed.
3. Choose the cheapest moves that meet all that has been learnt. They may drop earlier moves.
4. Repeat until the plan is ok, or until only obstacles are left that nothing ends.

Each plan rules out the moves that it was made with, so the search ends, and it misses no fix that
the remedies lead to.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from useflagtui.planning.changes import CPU_FLAGS, LOSSES, Changes, FlagChange, Unlock
from useflagtui.planning.fixing.cheapest import GaveUpError, Moves, Requirement, is_met
from useflagtui.planning.fixing.knowledge import Knowledge, Reason
from useflagtui.planning.fixing.ranking import (
    LINE,
    PRICES,
    PRICES_ALLOWING_LOSSES,
    Baseline,
    Effect,
)
from useflagtui.planning.obstacles import OK, Flag, Obstacle
from useflagtui.planning.plan import INSTALL, SWITCH, Plan
from useflagtui.planning.planner import Progress, plan_request
from useflagtui.planning.request import Request
from useflagtui.system.package import Package
from useflagtui.system.system import System

MOST_PLANS = 60
_MOST_RIVALS, _MOST_DOUBTS, _MANY_STEPS = 3, 12, 600
_STEPS_FOR_DOUBTS = 5000


class Result(NamedTuple):
    """Some moves, and the plan with those of them that may be made without asking."""

    moves: Moves
    plan: Plan


class Search:
    """One search for a fix. What it has learnt serves every further question to it."""

    def __init__(
        self,
        system: System,
        changes: Changes,
        progress: Progress,
        allow: Collection[str] = (),
        *,
        may_flip: Callable[[Flag], bool] = lambda flag: True,
        more_obstacles: Callable[[Plan], Iterable[Obstacle]] = lambda plan: (),
    ) -> None:
        """`may_flip` narrows what a fix may change, and `more_obstacles` adds to each plan's."""
        self._system, self._progress, self._allow = system, progress, allow
        self._more_obstacles = more_obstacles
        self._plans: dict[Changes, Plan] = {}
        self._request = Request(system, changes, self._checkpoint)
        prices = PRICES_ALLOWING_LOSSES if LOSSES in allow else PRICES
        self.knowledge = Knowledge(Baseline(self._request), prices, self._checkpoint, may_flip)

    def _checkpoint(self, phase: str = "") -> None:
        self._progress(f"looking for a fix, plan {len(self._plans) + 1}")

    def plan_of(self, moves: Moves) -> Plan:
        """Return the plan with the moves, leaving out those that wait for the admin's yes."""
        changes = self.knowledge.changes_for(moves - self.waiting(moves))
        if changes not in self._plans:
            request = self._request
            if changes != request.changes:
                request = Request(self._system, changes, self._checkpoint)
            # Small plans are so quick that it does no harm to learn one chain from each.
            make = partial(
                plan_request, request, self._checkpoint, every_chain=self.has_worked_long
            )
            plan = make(is_hasty=True)
            # Backtracking is slow, so a large plan gets it only where no flag would help.
            if any(not obstacle.remedies for obstacle in plan.obstacles):
                plan = make()
            self._plans[changes] = plan.blocked_by(*self._more_obstacles(plan))
        return self._plans[changes]

    def waiting(self, moves: Moves) -> Moves:
        """Return those of the moves that take a yes which the admin has not given."""
        known = self.knowledge.moves

        def is_allowed(number: int) -> bool:
            subject, effect = known[number]
            if isinstance(subject, Unlock):
                return subject.kind in self._allow
            return effect != Effect.CPU_FLAG or CPU_FLAGS in self._allow

        return frozenset(number for number in moves if not is_allowed(number))

    def learn_from(self, plan: Plan) -> list[Requirement]:
        obstacles = [*plan.obstacles, *plan.trial_obstacles]
        obstacles += [other for obstacle in obstacles for other in obstacle.other_chains]
        return [found for obstacle in obstacles for found in self.knowledge.learn(obstacle)]

    def run(self, without: Collection[int] = ()) -> Result:
        """Return the cheapest fix that makes none of the moves in `without`.

        If there is none, the plan has the obstacles that nothing ends. At the limit of the search
        it is the last plan, marked with `gave_up`.
        """
        knowledge, limit = self.knowledge, len(self._plans) + MOST_PLANS
        result = Result(frozenset(), self.plan_of(frozenset()))
        self.learn_from(result.plan)
        try:
            while len(self._plans) < limit:
                moves = knowledge.best(without)
                result = Result(moves, self.plan_of(moves))
                learnt = self.learn_from(result.plan)
                if knowledge.holds(moves) and not self._rule_out(moves, learnt):
                    return self._without_idle_moves(result)
        except GaveUpError:
            pass
        return result._replace(plan=replace(result.plan, gave_up=True))

    def _rule_out(self, moves: Moves, learnt: Collection[Requirement]) -> bool:
        """Rule out the moves that should have ended an obstacle, and did not. Return whether."""
        knowledge = self.knowledge
        if self.waiting(moves) or any(knowledge.is_waived(r, moves) for r in learnt):
            return False
        known = len(knowledge.reasons)
        for requirement in learnt:
            failed = {option for option in requirement if is_met(frozenset([option]), moves)}
            knowledge.require(requirement - failed, knowledge.reasons[requirement])
        return len(knowledge.reasons) > known

    def _without_idle_moves(self, result: Result) -> Result:
        """Drop each move whose reason may have gone, if the plan is as good without it."""
        if result.plan.verdict != OK:
            return result
        most_steps = self._steps_planned + _STEPS_FOR_DOUBTS
        for _ in range(_MOST_DOUBTS):
            doubtful = self._doubtful(result)
            leaner = None
            # All at once is quickest, and usually right.
            for dropped in (doubtful, *({n} for n in doubtful if len(doubtful) > 1)):
                may_go_on = len(self._plans) < 2 * MOST_PLANS and self._steps_planned < most_steps
                if dropped and may_go_on:
                    plan = self.plan_of(result.moves.difference(dropped))
                    if plan.verdict == OK and len(plan.trial_obstacles) == 0:
                        leaner = Result(result.moves.difference(dropped), plan)
                        break
            if leaner is None:
                break
            result = leaner
        return result

    def _doubtful(self, result: Result) -> set[int]:
        """Return the moves that were made only for packages which the plan no longer has."""
        plan, knowledge = result.plan, self.knowledge
        steps = (*plan.steps, *plan.trial, *plan.world_update)
        planned = {step.package.slot_key: step.package.cpv for step in steps}
        gone = {entry.cpv for entry in (*plan.orphans, *plan.removals)}

        def is_there(package: Package) -> bool:
            if package.slot_key in planned:
                return planned[package.slot_key] == package.cpv
            is_set = package.name.startswith("@")
            return is_set or (package.cpv in self._system.vdb.by_cpv and package.cpv not in gone)

        def spares_an_update(flag: Flag) -> bool:
            """Return whether flipping the flag is what lets the installed version stay."""
            entry = self._system.vdb.in_slot(flag.package.slot_key)
            if entry is None or entry.slot_key in planned or entry.cpv == flag.package.cpv:
                return False
            return flag.name in entry.iuse and (flag.name in entry.use) != flag.enabled

        def still_holds(reason: Reason, number: int) -> bool:
            obstacle, subject = reason.obstacle, knowledge.moves[number].subject
            if obstacle is None:
                return True
            # A flag that cuts the chain to an obstacle is itself why the rest of it has gone.
            if isinstance(subject, Flag):
                if spares_an_update(subject):
                    return True
                is_own = any(
                    (flag.package, flag.name) == (subject.package, subject.name)
                    for flag in obstacle.flags
                )
                if not is_own:
                    return is_there(subject.package)
            steps = (*(demand.step for demand in obstacle.demands), *obstacle.steps)
            return all(is_there(step.package) for step in steps)

        return {
            number
            for number, witnesses in knowledge.witnesses(result.moves).items()
            if not any(still_holds(knowledge.reasons[witness], number) for witness in witnesses)
        }

    @property
    def has_worked_long(self) -> bool:
        """Whether the plans so far were so large that nobody would wait for a better fix."""
        return self._steps_planned > _MANY_STEPS

    @property
    def _steps_planned(self) -> int:
        return sum(len(p.steps) + len(p.trial) + len(p.world_update) for p in self._plans.values())

    def cost(self, result: Result) -> tuple[int, int, int, int]:
        """Return what a result costs the admin: its moves, then new packages, then builds."""
        steps = (*result.plan.steps, *result.plan.trial, *result.plan.world_update)
        new = sum(step.action == INSTALL for step in steps)
        builds = sum(step.action != SWITCH for step in steps)
        return self._price(result.moves), new, builds, len(result.plan.orphans)

    def _price(self, moves: Moves) -> int:
        """Return the price of the moves without what only breaks ties."""
        return sum(self.knowledge.prices[self.knowledge.moves[n].effect] for n in moves) // LINE

    def rivals(self, result: Result, *effects: Effect) -> list[Result]:
        """Return the result and a few as cheap, which each do without one of its moves.

        Only a plan shows how many packages each brings and builds. The best comes first.
        """
        knowledge, found = self.knowledge, {result.moves: result}
        candidates = [n for n in sorted(result.moves) if knowledge.moves[n].effect in effects]
        for number in candidates if result.plan.verdict == OK else ():
            if len(found) < _MOST_RIVALS:
                try:
                    moves = knowledge.best([number])
                except GaveUpError:
                    break
                if moves not in found and self._price(moves) <= self._price(result.moves):
                    found[moves] = self.run([number])
        working = {r.moves: r for r in found.values() if r is result or r.plan.verdict == OK}
        return sorted(working.values(), key=self.cost)

    def other_order(self, result: Result) -> Result | None:
        """Return the fix under the other ranking of losses and exceptions, if that is another."""
        knowledge, prices = self.knowledge, self.knowledge.prices
        if not knowledge.subjects(result.moves, Effect.EXCEPTION, Effect.LOSS):
            return None
        knowledge.rank_by(PRICES if prices is PRICES_ALLOWING_LOSSES else PRICES_ALLOWING_LOSSES)
        try:
            other = self.run()
        finally:
            knowledge.rank_by(prices)
        is_another = self._price(other.moves) != self._price(result.moves)
        return other if is_another and other.plan.verdict == OK else None

    def to_accept(self, result: Result) -> tuple[FlagChange, ...]:
        """Return the CPU flags that a result would turn on if it had the admin's yes."""
        with_them = self.knowledge.changes_for(result.moves).flags
        queued = {change.key for change in result.plan.changes.flags}
        return tuple(change for change in with_them if change.key not in queued)
