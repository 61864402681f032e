"""The resolver's outer loop: make attempts until one works or no alternative is left.

Each round has these steps. All of them read the attempt; the first two also add to it.

1. `Attempt.run` follows the dependencies of the changed packages, and adds steps.
2. `add_imports`, `rebuild_importers`, `mend_dependants` and `clear_blockers` look at each new
   step's effect on installed packages, and may add steps, which leads back to 1. If either step
   has recorded a constraint, the result is a `Restart`, and the round starts again.
3. `find_cycle` finds a build-time cycle, and `break_cycles` a way to break it.
4. `settle_blockers` reports blockers, and returns the packages that emerge will uninstall.

A round that is blocked or needs flags records its conflicts, each with the versions that could be
dropped to end it. `_Search` tries those alternatives depth first, and keeps the best result. If
that is still blocked and a masked version would help, it searches again with unlocks allowed.
Last, `merge_order.stages` puts the steps of the best result in order.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import FlagChange
from useflagtui.planning.decisions import Decider
from useflagtui.planning.obstacles import Kind, Obstacle, assumed_flags
from useflagtui.planning.plan import SWITCH, Stage, Step
from useflagtui.planning.resolving import merge_order
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.blockers import clear_blockers, settle_blockers
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.cycles import (
    Cycle,
    break_cycles,
    cycle_obstacle,
    find_cycle,
    find_cycles,
    waits,
)
from useflagtui.planning.resolving.dependants import mend_dependants, mend_excused
from useflagtui.planning.resolving.exports import add_imports, rebuild_importers
from useflagtui.planning.unlocks import masked_on_stable, masked_version
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Installed

# Each search may make this many rounds, and more of them while the plans are small.
_FEWEST_ROUNDS, _MOST_ROUNDS, _STEPS_FOR_MORE_ROUNDS = 10, 60, 600
_STEPS_IN_HASTE, _MOST_CYCLES_REPORTED = 100, 300


@unpacks_as(5)
class Resolution(NamedTuple):
    """The result of resolving: an attempt, and what was worked out from it.

    `needs` holds the flag changes that the user must still accept. `removals` holds the blocked
    packages that emerge will uninstall.
    """

    attempt: Attempt
    needs: tuple[FlagChange, ...]
    has_backtracked: bool
    stages: tuple[Stage, ...] = ()
    removals: tuple[Installed, ...] = ()
    needed_flags: tuple[Obstacle, ...] = ()  # These are the reasons for the `needs`.
    unlocks: tuple[Obstacle, ...] = ()  # An unlock would lift each of these masks.
    cycle: Obstacle | None = None  # Only `first_builds` would break this cycle.
    first_builds: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        """The attempt's steps, with the rebuilds that the stages have put in place of switches."""
        staged = (step for stage in self.stages for step in stage.steps if not step.temporary)
        final = self.attempt.planned.steps | {step.package.slot_key: step for step in staged}
        return tuple(final.values())

    @property
    def cost(self) -> tuple[int, ...]:
        """What it asks of the user, the worst first. Of two resolutions the lower one is better."""
        lines = sum(len(obstacle.assumed.unlocks) for obstacle in self.unlocks)
        asked = lines, bool(self.cycle), len(self.needs), len(self.attempt.offered_builds)
        return bool(self.attempt.blocked_by), *asked


class Restart(NamedTuple):
    """The result of an attempt that has learnt something which its own steps do not follow."""

    constraints: Constraints  # The next attempt starts from these.


def resolve(
    decider: Decider,
    constraints: Constraints,
    roots: Callable[[], list[Step]],
    checkpoint: Callable[[], None],
) -> Resolution:
    """Return the resolution that asks least of the user, or else the first failure.

    `roots` returns the steps of the changed packages under the current constraints, and is called
    for each attempt. Afterwards `constraints` are those of the returned resolution.
    """
    start = constraints.copy()
    search = _Search(decider, constraints, roots, checkpoint)
    best, its_constraints = search.run()
    if best.attempt.blocked_by and search.could_unlock:
        constraints.restore(replace(start, may_unlock=True))
        unlocked = _Search(decider, constraints, roots, checkpoint).run()
        if unlocked[0].unlocks or not unlocked[0].attempt.blocked_by:
            best, its_constraints = unlocked
    constraints.restore(its_constraints)
    if best.attempt.blocked_by or decider.changes.update:
        return best
    stages = merge_order.stages(best.attempt, waits(best.attempt), best.first_builds)
    return best._replace(stages=stages)


class _Alternative(NamedTuple):
    """One node of the search: the versions that are dropped, and the cycles that are avoided."""

    excluded: frozenset[Package] = frozenset()
    avoided: frozenset[tuple[Package, Package]] = frozenset()


class _Search:
    """A depth-first search over the ways to end the conflicts that attempts run into."""

    def __init__(
        self,
        decider: Decider,
        constraints: Constraints,
        roots: Callable[[], list[Step]],
        checkpoint: Callable[[], None],
    ) -> None:
        self._decider, self._constraints = decider, constraints
        self._roots, self._checkpoint = roots, checkpoint
        self._start = constraints.copy()
        self._blocking: set[Package] = set()
        self.could_unlock = False

    def run(self) -> tuple[Resolution, Constraints]:
        ahead, seen = [_Alternative()], {_Alternative()}
        results: list[tuple[Resolution, Constraints]] = []
        steps = 0
        while ahead and len(results) < (
            _MOST_ROUNDS if steps < _STEPS_FOR_MORE_ROUNDS else _FEWEST_ROUNDS
        ):
            node = ahead.pop()
            resolution, cycle = self._round(node)
            if blocking := node.excluded & self._blocking:
                _offer_other_versions(resolution.attempt, results[0][0].attempt, blocking)
            self._blocking |= resolution.attempt.blocking
            results.append((resolution, self._constraints.copy()))
            attempt = resolution.attempt
            asks = resolution.needs or attempt.offered_builds
            could_ask_less = bool((attempt.conflicts or ahead) and asks)
            if self._decider.changes.update:
                could_ask_less = False  # emerge asks for flags instead of leaving an update out.
            if not (attempt.blocked_by or resolution.cycle or could_ask_less):
                break
            steps += len(attempt.planned.steps)
            self.could_unlock = self.could_unlock or any(
                map(attempt.candidates.unlockable, attempt.unavailable)
            )
            if len(results) == 1 and any(map(_outlasts_backtracking, attempt.blocked_by)):
                break
            if self._start.is_hasty and steps > _STEPS_IN_HASTE:
                break
            children = [child for child in _alternatives(node, attempt, cycle) if child not in seen]
            if self._decider.changes.update:
                # emerge gives up on a world update before it has left out more versions than this.
                most = (self._decider.system.emerge.backtrack + 1) // 2
                children = [child for child in children if len(child.excluded) <= most]
            seen.update(children)
            ahead += reversed(children)
        # If nothing works, the first failure is the one to explain.
        working = [result for result in results if not result[0].attempt.blocked_by]
        best, constraints = min(working, key=lambda result: result[0].cost, default=results[0])
        return _with_needs(best, results[0][1].first_needs), constraints

    def _round(self, node: _Alternative) -> tuple[Resolution, Cycle]:
        """Make attempts under one alternative until one stays up to date, and judge it."""
        constraints = self._constraints
        constraints.restore(self._start)
        constraints.excluded |= node.excluded
        for package, dependency in node.avoided:
            constraints.avoided.setdefault(package, set()).add(dependency)
        result = self._attempt(constraints, bool(node.excluded))
        while isinstance(result, Restart):
            result = self._attempt(result.constraints, bool(node.excluded))
        return result

    def _attempt(
        self, constraints: Constraints, has_backtracked: bool
    ) -> tuple[Resolution, Cycle] | Restart:
        """Do the steps of a round once."""
        attempt = _new_attempt(self._decider, constraints, self._checkpoint)
        attempt.start(self._roots())
        _follow(attempt, self._checkpoint)
        if attempt.is_outdated:
            return Restart(constraints)
        judged = self._judge(attempt, has_backtracked)
        return Restart(constraints) if attempt.is_outdated else judged

    def _judge(self, attempt: Attempt, has_backtracked: bool) -> tuple[Resolution, Cycle]:
        """Do steps 3 and 4 of a round."""
        resolution = Resolution(attempt, (), has_backtracked, unlocks=tuple(_masks(attempt)))
        resolution = _with_needs(resolution, attempt.needed_flags())
        edges = waits(attempt)
        if cycle := find_cycle(edges):
            first_builds = break_cycles(attempt, edges)
            obstacle = cycle_obstacle(cycle, first_builds)
            resolution = resolution._replace(cycle=obstacle, first_builds=first_builds)
            if not first_builds:
                for each in islice(find_cycles(edges), _MOST_CYCLES_REPORTED):
                    attempt.report(cycle_obstacle(each))
                attempt.give_up(*(demand.step for _, demand in reversed(cycle)))
        if not attempt.blocked_by:
            removals = tuple(settle_blockers(attempt, self._checkpoint))
            resolution = resolution._replace(removals=removals)
        return resolution, cycle


def _outlasts_backtracking(obstacle: Obstacle) -> bool:
    """Return whether it is between the changes themselves and what is installed.

    No other choice of versions ends such an obstacle.
    """
    steps = (*obstacle.steps, *(demand.step for demand in obstacle.demands))
    is_about_flags = obstacle.kind == Kind.BREAKS and bool(obstacle.flags)
    return is_about_flags and all(step.replaces and not step.cause for step in steps)


def _with_needs(resolution: Resolution, more: Sequence[Obstacle]) -> Resolution:
    """Return the resolution with those of `more` that are about other flags than its own needs."""
    known = {need.key for need in resolution.needs}
    new = {o.key: o for o in more if any(need.key not in known for need in o.assumed.flags)}
    obstacles = (*resolution.needed_flags, *new.values())
    return resolution._replace(needs=assumed_flags(obstacles), needed_flags=obstacles)


def _offer_other_versions(attempt: Attempt, first: Attempt, dropped: Collection[Package]) -> None:
    """Turn the builds that avoid a blocker into offers, since emerge stops at a blocker."""
    usual = {step.package for step in first.planned.steps.values()}
    instead = {s.package: s for s in attempt.planned.steps.values() if s.package not in usual}
    why = f"avoiding a blocker with {', '.join(sorted(map(str, dropped)))}"
    for package, step in instead.items():
        if any(d.name == package.name and d.slot != package.slot for d in dropped):
            attempt.report(Obstacle(Kind.HIGHER_SLOT, package, steps=(step,)))
        elif not step.cause or step.cause.parent.package not in instead:
            attempt.offer_merge(package, why, step)


def _alternatives(node: _Alternative, attempt: Attempt, cycle: Cycle) -> list[_Alternative]:
    """Return what to try after an attempt, the most promising first.

    That is another choice for the links of a cycle; then the best remedy for all conflicts at
    once, since most are independent; and then each remedy for the first conflict.
    """
    steps = attempt.planned.steps
    links = {(demand.step.package, steps[slot_key].package) for slot_key, demand in cycle}
    drops = [
        attempt.dead_ends,
        *({package} for first in attempt.conflicts[:1] for package in first),
    ]
    found = [node._replace(avoided=node.avoided | links)]
    found += [node._replace(excluded=node.excluded.union(dropped)) for dropped in drops]
    return list(dict.fromkeys(found))


def _new_attempt(
    decider: Decider, constraints: Constraints, checkpoint: Callable[[], None]
) -> Attempt:
    if decider.changes.update:
        from useflagtui.planning.resolving.world_update import UpdateAttempt

        return UpdateAttempt(decider, constraints, checkpoint)
    return Attempt(decider, constraints, checkpoint)


def _follow(attempt: Attempt, checkpoint: Callable[[], None]) -> None:
    """Repeat steps 1 and 2 of a round until they add no step."""
    steps, done = attempt.planned.steps, 0
    while True:
        attempt.run()
        if len(steps) == done:
            mend_excused(attempt)
        if len(steps) == done and not attempt.blocked_by:
            clear_blockers(attempt, checkpoint)
            attempt.run()
        new = list(steps.values())[done:]
        if not new:
            return
        done += len(new)
        for step in new:
            checkpoint()
            add_imports(attempt, step)
            rebuild_importers(attempt, step)
            # An update has followed the dependencies of every package that counts.
            if not attempt.decider.changes.update:
                mend_dependants(attempt, step)


def _masks(attempt: Attempt) -> Iterator[Obstacle]:
    """Yield the masks on the steps that a line would lift, and report those that none would."""
    policy = attempt.decider.policy
    for step in attempt.planned.steps.values():
        package = attempt.system.subject(step.package)
        stable_masked = policy.use(package).stable_masked & step.use
        if step.action == SWITCH:
            stable_masked = stable_masked.intersection(step.flipped)
        elif isinstance(package, Ebuild) and policy.why_masked(package, step.use):
            obstacle = masked_version(policy, step)
            if not obstacle.assumed.unlocks:
                attempt.report(obstacle)
                continue
            yield obstacle
        yield from (masked_on_stable(package, flag, step) for flag in sorted(stable_masked))
