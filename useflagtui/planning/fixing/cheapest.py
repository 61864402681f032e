"""Finds the cheapest set of moves that meets some requirements. It knows nothing of packages.

A move is a positive number. An option is a set of moves to make and, negated, moves to leave. A
requirement is a set of options, of which one must hold.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import lru_cache

from useflagtui.lazy import Cache

Option = frozenset[int]
Requirement = frozenset[Option]
Moves = frozenset[int]

# After this many decisions about one group of requirements, the first answer has to do.
_DECISIONS_FOR_THE_BEST, _MOST_DECISIONS = 300, 20_000
_DEEPEST = 300


class GaveUpError(Exception):
    """The error raised when the search has reached its limit."""


def is_met(requirement: Requirement, moves: AbstractSet[int]) -> bool:
    """Return whether making just these moves meets a requirement."""
    return any(all((abs(n) in moves) == (n > 0) for n in option) for option in requirement)


class Solver:
    """A branch-and-bound search. It solves independent requirements apart, and remembers them."""

    def __init__(
        self, prices: Mapping[int, int], limits: Sequence[int], checkpoint: Callable[[], None]
    ) -> None:
        """`limits` rise. An answer is sought below each of them before dearer moves are tried."""
        self._prices, self._limits, self._checkpoint = prices, limits, checkpoint
        self._known: dict[frozenset[Requirement], Moves | None] = {}
        self._price_of = Cache[Option, int](self.price)
        self._decisions = 0

    def price(self, moves: Iterable[int]) -> int:
        return sum(self._prices[move] for move in moves if move > 0)

    def cheapest(self, requirements: Iterable[Requirement]) -> Moves | None:
        """Return moves that meet all requirements, none of them needless, or None if none do."""
        moves: set[int] = set()
        for group in _independent(list(requirements)):
            key = frozenset(group)
            if key not in self._known:
                self._known[key] = self._solve_group(group)
            found = self._known[key]
            if found is None:
                return None
            moves |= found
        return frozenset(moves)

    def _solve_group(self, group: list[Requirement]) -> Moves | None:
        for limit in (*self._limits, math.inf):
            self._decisions = 0
            found = self._solve(group, limit, 0)
            if found is not None:
                return self._without_needless(found, group)
        return None

    def _without_needless(self, moves: Moves, group: Collection[Requirement]) -> Moves:
        if self._decisions < _DECISIONS_FOR_THE_BEST:
            return moves
        having: dict[int, list[Requirement]] = {}
        for requirement in group:
            for move in _moves_in(requirement):
                having.setdefault(move, []).append(requirement)
        kept, size = set(moves), -1
        while size != len(kept):
            size = len(kept)
            for move in sorted(kept, key=lambda move: -self._prices[move]):
                kept.remove(move)
                if not all(is_met(requirement, kept) for requirement in having[move]):
                    kept.add(move)
        return frozenset(kept)

    def _solve(self, requirements: list[Requirement], bound: float, depth: int) -> Moves | None:
        """Return the cheapest moves that cost less than `bound`, or None."""
        moves: set[int] = set()
        while True:
            requirements = [self._affordable(requirement, bound) for requirement in requirements]
            if not all(requirements):
                return None
            forced = {n for requirement in requirements for n in _in_every_option(requirement)}
            if not forced:
                break
            bound -= self.price(forced)
            if bound <= 0 or any(-n in forced for n in forced):
                return None
            moves.update(n for n in forced if n > 0)
            requirements = _given(requirements, forced)
        for group in _independent(requirements):
            found = self._decide(group, bound, depth)
            if found is None:
                return None
            moves |= found
            bound -= self.price(found)
        return frozenset(moves)

    def _affordable(self, requirement: Requirement, bound: float) -> Requirement:
        too_dear = [option for option in requirement if self._price_of[option] >= bound]
        return requirement.difference(too_dear) if too_dear else requirement

    def _decide(self, group: list[Requirement], bound: float, depth: int) -> Moves | None:
        """Try one move both ways. It is the one that most of the open requirements could use."""
        unmet = [requirement for requirement in group if not is_met(requirement, frozenset())]
        self._checkpoint()
        self._decisions += 1
        if self._decisions > _MOST_DECISIONS or depth > _DEEPEST:
            raise GaveUpError
        best_options = (min(r, key=lambda o: (self._price_of[o], sorted(o))) for r in unmet)
        votes = Counter(move for option in best_options for move in option if move > 0)
        move = min(votes, key=lambda move: (self._prices[move] / votes[move], move))
        best: Moves | None = None
        for decision in (move, -move):
            if best is not None and self._decisions >= _DECISIONS_FOR_THE_BEST:
                break
            found = self._solve([frozenset([frozenset([decision])]), *group], bound, depth + 1)
            if found is not None:
                best, bound = found, self.price(found)
        return best


@lru_cache(4096)
def _moves_in(requirement: Requirement) -> tuple[int, ...]:
    return tuple(sorted({abs(n) for option in requirement for n in option}))


def _in_every_option(requirement: Requirement) -> Option:
    first, *others = requirement
    return first.intersection(*others)


def _given(requirements: Iterable[Requirement], decided: AbstractSet[int]) -> list[Requirement]:
    """Return what is left of the requirements once some moves are made, and some are left."""
    contrary, touched = {-n for n in decided}, set(map(abs, decided))
    left = []
    for options in requirements:
        if not touched.isdisjoint(_moves_in(options)):
            options = frozenset(o - decided for o in options if contrary.isdisjoint(o))
        if frozenset() not in options:
            left.append(options)
    return left


def _independent(requirements: Sequence[Requirement]) -> Iterator[list[Requirement]]:
    """Yield the groups of requirements that share no move, leaving out those that need none."""
    having: dict[int, list[Requirement]] = {}
    for requirement in requirements:
        for move in _moves_in(requirement):
            having.setdefault(move, []).append(requirement)
    seen: set[Requirement] = set()
    for start in requirements:
        if start in seen or is_met(start, frozenset()):
            continue
        seen.add(start)
        group = [start]
        for requirement in group:
            for move in _moves_in(requirement):
                new = [other for other in having.pop(move, ()) if other not in seen]
                seen.update(new)
                group += dict.fromkeys(new)
        yield group
