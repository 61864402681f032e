"""What the fix search has learnt: each obstacle as a requirement that one of its remedies meets."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from useflagtui.planning.changes import NO_CHANGES, Changes, FlagChange, Merge, Unlock
from useflagtui.planning.deciding import queued_name
from useflagtui.planning.fixing.cheapest import Moves, Option, Requirement, Solver, is_met
from useflagtui.planning.fixing.ranking import Baseline, Effect
from useflagtui.planning.obstacles import NEEDS_FLAGS, Flag, Kind, Obstacle
from useflagtui.planning.plan import with_brackets
from useflagtui.planning.request import subject_for
from useflagtui.planning.required_use import requirements_of
from useflagtui.planning.resolving.chains import Chain, Chains, Link
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.required_use import Rule, literal_holds
from useflagtui.pms.version import name_of
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed

_BREAK_CYCLES = "break cycles"
_LOSSES_FOR_A_PACKAGE = 4
_RANKS = 10**6  # No search learns more requirements than this.


class Move(NamedTuple):
    """One thing that a fix may do: flip a Flag, accept an Unlock or a Merge, or free a package."""

    subject: object
    effect: Effect


class Reason(NamedTuple):
    """Where a requirement comes from."""

    obstacle: Obstacle | None  # It has none if the search has worked it out by itself.
    needed_by: Mapping[int, str]  # This says for whom each of its moves would be made.


class Knowledge:
    """The moves that are known, their prices, and the requirements on them.

    Every requirement can also be waived, at a price above all others. So there is always an
    answer, and where no fix exists it leaves as few obstacles as it can.
    """

    def __init__(
        self,
        baseline: Baseline,
        prices: Mapping[Effect, int],
        checkpoint: Callable[[], None],
        may_flip: Callable[[Flag], bool] = lambda flag: True,
    ) -> None:
        self.baseline, self._system = baseline, baseline.system
        self.moves: dict[int, Move] = {}
        self.reasons: dict[Requirement, Reason] = {}
        self.known_chains: Chains | None = None
        self._checkpoint, self._may_flip = checkpoint, may_flip
        self._numbers: dict[object, int] = {}
        self._extras: dict[int, int] = {}
        self._freed_for: dict[Installed, str] = {}
        # Turning such a flag on takes a dependency away, and puts something else in its place.
        self._dropping: set[tuple[SlotKey, str]] = set()
        self._distances: dict[Package, int] = {}
        self._waivers: dict[Requirement, int] = {}
        self.rank_by(prices)

    def rank_by(self, prices: Mapping[Effect, int]) -> None:
        """Go by these prices from now on."""
        self.prices = prices
        self._priced = {n: prices[move.effect] + self._extras[n] for n, move in self.moves.items()}
        limits = sorted({prices[Effect.UNLOCK], prices[Effect.LOSS], prices[Effect.CPU_FLAG]})
        self._solver = Solver(self._priced, limits, self._checkpoint)

    def _number(self, key: object, subject: object, effect: Effect, extra: int = 0) -> int:
        if key not in self._numbers:
            number = self._numbers[key] = len(self.moves) + 1
            self.moves[number], self._extras[number] = Move(subject, effect), extra
            self._priced[number] = self.prices[effect] + extra
        return self._numbers[key]

    def setting(
        self,
        package: Package,
        name: str,
        enabled: bool,
        position: int = 0,
        distance: int | None = None,
    ) -> Option | None:
        """Return the option that gives a flag a state, or None if the flag must keep the other.

        With a `distance`, the flag is to cut a chain, and that many more packages go with it.
        """
        key = package.slot_key, name
        if key not in self._numbers:
            flag = self.baseline.flag(package, name)
            if not (self.baseline.may_flip(flag) and self._may_flip(flag)):
                return frozenset() if flag.enabled == enabled else None
            effect = self.baseline.effect_of_flipping(flag)
            if effect == Effect.ADDED_FLAG and key in self._dropping:
                effect = Effect.OTHER_SWAP
            extra = self.baseline.tie_break(flag, position)
            if distance is not None:
                extra += (1 + _LOSSES_FOR_A_PACKAGE * distance) * self.prices[Effect.LOSS]
                extra -= min(self.prices[effect], self.prices[Effect.LOSS])
            self._number(key, flag, effect, extra)
        number = self._numbers[key]
        subject = self.moves[number].subject
        assert isinstance(subject, Flag)
        return frozenset([-number if subject.enabled == enabled else number])

    def freeing(self, entry: Installed) -> int:
        """Return the move after which nothing needs an installed package."""
        return self._number(entry, entry, Effect.LOST_PACKAGE)

    def require(
        self, options: Iterable[Option | None], reason: Reason, *, is_deep: bool = True
    ) -> Requirement:
        """Learn that one of the options must hold, and return the requirement.

        Of obstacles that lead to each other, the last one is the one to name. So a requirement is
        cheaper to waive the later it is learnt, and more so if it `is_deep`.
        """
        requirement = frozenset(option for option in options if option is not None)
        if requirement not in self.reasons:
            self.reasons[requirement] = reason
            rank = _RANKS - len(self.reasons) + (0 if is_deep else _RANKS)
            extra = rank * self.prices[Effect.LEFT_IN_THE_WAY] // _RANKS
            number = self._number(requirement, reason, Effect.LEFT_IN_THE_WAY, extra)
            self._waivers[requirement] = number
        return requirement

    def is_waived(self, requirement: Requirement, moves: Moves) -> bool:
        return self._waivers[requirement] in moves

    def learn(self, obstacle: Obstacle) -> list[Requirement]:
        """Learn that an obstacle needs one of its remedies, and return the requirements for it."""
        flags = (*obstacle.conditions, *obstacle.flags)
        versions = {flag.package.slot_key: flag.package for flag in flags}
        self._dropping.update((flag.package.slot_key, flag.name) for flag in obstacle.conditions)
        needed_by: dict[int, str] = {}
        if obstacle.kind == Kind.REQUIRED_USE:
            return self._learn_required_use(obstacle, versions)
        remedies = enumerate(obstacle.remedies)
        options = [self._option(remedy, versions, needed_by, n) for n, remedy in remedies]
        for entry in obstacle.could_go:
            options.append(frozenset([self.freeing(entry)]))
            parties = (obstacle.package, *(demand.step.package for demand in obstacle.demands))
            self._freed_for.setdefault(entry, next(str(p) for p in parties if p is not entry))
        is_deep = obstacle.verdict != NEEDS_FLAGS and obstacle.assumed == NO_CHANGES
        return [self.require(options, Reason(obstacle, needed_by), is_deep=is_deep)]

    def _option(
        self,
        remedy: Changes,
        versions: Mapping[SlotKey, Package],
        needed_by: dict[int, str],
        position: int,
    ) -> Option | None:
        numbers: set[int] = set()
        for change in remedy.flags:
            named = package_by_cpv(self._system, change.package)
            package = versions.get(named.slot_key) or subject_for(self._system, named, change.flag)
            option = self.setting(package, change.flag, bool(change.enabled), position)
            if option is None:
                return None
            numbers |= option
            needed_by.update(dict.fromkeys(option, change.needed_by))
        numbers.update(self._number(u[:3], u, Effect.UNLOCK) for u in remedy.unlocks)
        numbers.update(self._number(m.package, m, Effect.BUILD) for m in remedy.merges)
        if remedy.break_cycles:
            numbers.add(self._number(_BREAK_CYCLES, _BREAK_CYCLES, Effect.BUILD))
        return frozenset(numbers)

    def _learn_required_use(
        self, obstacle: Obstacle, versions: Mapping[SlotKey, Package]
    ) -> list[Requirement]:
        package = obstacle.package
        assert package
        use = {flag.name for flag in obstacle.flags if flag.enabled}
        violated = {violation.constraint for violation in obstacle.violations}
        rules = requirements_of(self._system, package).rules
        fixes = [Changes(fix) for fix in obstacle.offer.fixes] if obstacle.offer else []
        # The best offer comes first, so that it wins a tie.
        for position, fix in enumerate(fixes):
            self._option(fix, versions, {}, position)
        needed_by: dict[int, str] = {}
        avoiding = [r for r in obstacle.remedies if r not in fixes]
        others = [self._option(remedy, versions, needed_by, len(fixes)) for remedy in avoiding]
        return [
            self._require_rule(package, rule, use, Reason(obstacle, dict(needed_by)), others)
            for rule in rules
            if str(rule) in violated
        ]

    def _require_rule(
        self,
        package: Package,
        rule: Rule,
        use: Collection[str],
        reason: Reason,
        others: Iterable[Option | None] = (),
    ) -> Requirement:
        culprits = _culprits(rule, use)
        options = [self.setting(package, name, name not in use, 5) for name in culprits]
        needed_by = dict(reason.needed_by)
        for name, option in zip(culprits, options, strict=True):
            conditions = [c for c in rule.conditions if c.lstrip("!") != name]
            needed_by.update(dict.fromkeys(option or (), with_brackets(package, conditions)))
        return self.require([*options, *others], reason._replace(needed_by=needed_by))

    def best(self, without: Collection[int] = ()) -> Moves:
        """Return the cheapest moves that meet all that is known, leaving out those in `without`.

        What the moves would break in REQUIRED_USE, and what would still need a package that they
        are to free, is learnt on the way. That takes no plan.
        """
        banned = [frozenset([frozenset([-move])]) for move in without]
        while True:
            known = len(self.reasons)
            waivable = (r | {frozenset([waiver])} for r, waiver in self._waivers.items())
            moves = self._solver.cheapest([*waivable, *banned])
            assert moves is not None
            self._check_required_use(moves)
            self._check_freed(moves)
            if len(self.reasons) == known:
                return moves

    def holds(self, moves: Moves) -> bool:
        """Return whether these moves meet or waive every requirement."""
        return all(is_met(r, moves) or self.is_waived(r, moves) for r in self.reasons)

    def subjects(self, moves: Moves, *effects: Effect) -> list[object]:
        """Return what the moves with these effects are about."""
        return [self.moves[n].subject for n in sorted(moves) if self.moves[n].effect in effects]

    def _flipped(self, moves: Moves) -> dict[SlotKey, list[Flag]]:
        flipped: dict[SlotKey, list[Flag]] = {}
        for subject in (self.moves[number].subject for number in sorted(moves)):
            if isinstance(subject, Flag):
                flipped.setdefault(subject.package.slot_key, []).append(subject)
        return flipped

    def _check_required_use(self, moves: Moves) -> None:
        for flags in self._flipped(moves).values():
            package, names = self._system.subject(flags[0].package), {flag.name for flag in flags}
            use = self.baseline.use(package) ^ names
            entry = self._system.vdb.in_slot(package.slot_key)
            if entry and entry.use & entry.iuse == use & package.iuse:
                continue  # It stays as it is installed.
            for rule in requirements_of(self._system, package).rules:
                if not rule.is_met(use) and names.intersection(_culprits(rule, use)):
                    self._require_rule(package, rule, use, Reason(None, {}))

    @property
    def chains(self) -> Chains:
        if self.known_chains is None:
            self.known_chains = Chains(PlannedSystem(self._system, self._system.policy))
        return self.known_chains

    def _check_freed(self, moves: Moves) -> None:
        """Require a cut in each chain that still leads from @world to a package that is to go."""
        for entry in self.subjects(moves, Effect.LOST_PACKAGE):
            assert isinstance(entry, Installed)
            cut = set(moves)
            self._distances[entry] = 0

            def cost(link: Link, cut: set[int] = cut) -> float | None:
                options = list(self._cutting(link))
                return None if is_met(frozenset(options), cut) else len(options) + 0.001

            # Each further chain shares no flag with those before it.
            while chain := self.chains.cheapest(entry, cost):
                self._checkpoint()
                options = [o for link in reversed(chain) for o in self._cutting(link)]
                numbers = [number for option in options for number in option]
                reason = Reason(None, dict.fromkeys(numbers, self._freed_for.get(entry, "")))
                self.require([*options, frozenset([-self.freeing(entry)])], reason)
                if not any(number > 0 for number in numbers):
                    break
                cut.update(number for number in numbers if number > 0)

    def uncut_chain(self, entry: Installed) -> Chain | None:
        """Return a chain from @world to a package that no flag may cut, if there is one."""
        return self.chains.cheapest(entry, lambda link: None if list(self._cutting(link)) else 1)

    def _cutting(self, link: Link) -> Iterator[Option]:
        """Yield the options of which any one removes a link."""
        if link.parent is None:
            return
        distance = self._distances.get(link.child, 0)
        self._distances.setdefault(link.parent, distance + 1)
        for condition in reversed(link.conditions):
            name = condition.lstrip("!")
            package = subject_for(self._system, link.parent, name)
            option = self.setting(package, name, condition.startswith("!"), distance=distance)
            if option is not None:
                yield option

    def changes_for(self, moves: Moves) -> Changes:
        """Return the admin's changes with those that the moves stand for."""
        changes, decider = self.baseline.request.changes, self.baseline.request.decider
        flags, unlocks, merges = [], [], []
        witnesses = self.witnesses(moves)
        for number in sorted(moves):
            subject = self.moves[number].subject
            if isinstance(subject, Flag):
                needers = (self.reasons[r].needed_by.get(number) for r in witnesses[number])
                needed_by = next(filter(None, needers), "")
                cpv = queued_name(decider, subject.package)
                flags.append(FlagChange(cpv, subject.name, not subject.enabled, needed_by))
            elif isinstance(subject, Unlock):
                unlocks.append(subject)
            elif isinstance(subject, Merge):
                merges.append(subject)
        return replace(
            changes.with_flags(_with_shared_needers(flags)).with_unlocks(unlocks),
            merges=(*changes.merges, *merges),
            break_cycles=changes.break_cycles or self._numbers.get(_BREAK_CYCLES) in moves,
        )

    def witnesses(self, moves: Moves) -> dict[int, list[Requirement]]:
        """Return for each move the requirements that would not be met without it."""
        found: dict[int, list[Requirement]] = {number: [] for number in moves}
        for requirement in self.reasons:
            holding = [o for o in requirement if is_met(frozenset([o]), moves)]
            for number in frozenset.intersection(*holding) if holding else ():
                if number > 0:
                    found[number].append(requirement)
        return found


def _with_shared_needers(flags: list[FlagChange]) -> list[FlagChange]:
    """Let what REQUIRED_USE adds to a flag that another package needs name that package too."""

    def is_own(change: FlagChange) -> bool:
        return name_of(change.needed_by.partition("[")[0]) == name_of(change.package)

    needers = {change.package: change.needed_by for change in flags[::-1] if not is_own(change)}
    shared = [c._replace(needed_by=needers.get(c.package, c.needed_by)) for c in flags if is_own(c)]
    return [*(change for change in flags if not is_own(change)), *shared]


def _culprits(rule: Rule, use: Collection[str]) -> list[str]:
    """Return flags of a violated rule, of which one has to change if it is to hold."""
    demand = rule.demand
    if isinstance(demand, str) or not all(isinstance(child, str) for child in demand.children):
        return list(rule.flags)
    met = [child for child in demand.children if literal_holds(str(child), use)]
    literals = [*(met[:2] or demand.children), *reversed(rule.conditions)]
    return list(dict.fromkeys(str(literal).lstrip("!") for literal in literals))
