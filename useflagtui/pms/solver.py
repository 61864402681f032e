"""A search for the smallest sets of flag changes that satisfy REQUIRED_USE."""

import heapq
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from collections.abc import Set as AbstractSet

from useflagtui.errors import UseflagtuiError
from useflagtui.pms.required_use import COUNTING, Rule, evaluate, flags_in
from useflagtui.pms.tree import ANY_OF, AT_MOST_ONE, Node

Flips = tuple[str, ...]
Rank = tuple[int, int, list[tuple[int, int]]]
# These limits guard against hostile input. Real constraints need a few dozen steps.
_MOST_RULE_CHECKS = 60_000
_MOST_TIES = 200


class TooHardError(UseflagtuiError):
    """The error raised when the search gives up, so it is not known whether a fix exists."""


def find_fixes(
    rules: Sequence[Rule],
    use: AbstractSet[str],
    free: AbstractSet[str],
    preferred: Container[str] = (),
    most: int = 5,
) -> list[Flips]:
    """Return up to `most` of the smallest fixes that flip only `free` flags, best first.

    The list is empty if no fix exists. Among fixes of equal size, those with `preferred` flags come
    first, and then those with the leftmost choice in a group.
    """
    unmet_first = sorted(rules, key=lambda rule: rule.is_met(use))
    order = list(dict.fromkeys(flag for rule in unmet_first for flag in rule.flags))
    position = {flag: index for index, flag in enumerate(order)}

    unmet = [rule for rule in rules if not rule.is_met(use)]
    groups = (rule.demand for rule in unmet if not isinstance(rule.demand, str))
    crowded = [flag for group in groups for flag in flags_in(group) if flag in use]
    conditions = {condition.lstrip("!") for rule in unmet for condition in rule.conditions}

    def place(flag: str) -> tuple[int, int]:
        # When two flags exclude each other, keep the leftmost one on. Flipping a condition is the
        # last resort, such as turning ssl off to avoid choosing a TLS library.
        if flag in crowded:
            return 1, -crowded.index(flag)
        return 2 * (flag in conditions), position[flag]

    def rank(flips: Flips) -> Rank:
        places = sorted(map(place, flips))
        return (
            sum(flag not in preferred for flag in flips),
            sum(kind == 2 for kind, _ in places),
            places,
        )

    best: list[Flips] = [()]
    for part in _independent_parts(rules, free):
        if all(rule.is_met(use) for rule in part):
            continue
        forced = _forced_flips(part, use, free)
        search = _Search(part, use ^ {*forced}, free - {*forced}, lambda flag: rank((flag,)))
        found = [forced + rest for rest in search.smallest()]
        best = heapq.nsmallest(most, (old + new for old in best for new in found), key=rank)
    return [tuple(sorted(flips, key=position.__getitem__)) for flips in best]


def _independent_parts(rules: Iterable[Rule], free: AbstractSet[str]) -> list[list[Rule]]:
    """Split the rules into groups that share no free flag, so each can be solved separately."""
    parts: list[tuple[set[str], list[Rule]]] = []
    for rule in rules:
        flags, members = set(rule.flags) & free, [rule]
        apart = []
        for part in parts:
            if part[0].isdisjoint(flags):
                apart.append(part)
            else:
                flags |= part[0]
                members = part[1] + members
        parts = [*apart, (flags, members)]
    return [members for _, members in parts]


def _forced_flips(rules: Sequence[Rule], use: AbstractSet[str], free: AbstractSet[str]) -> Flips:
    """Return the flags that every fix must flip, because an unmet rule leaves no other way."""
    rules_with: dict[str, list[Rule]] = {}
    for rule in rules:
        for flag in rule.flags:
            rules_with.setdefault(flag, []).append(rule)
    state, left, ahead = frozenset(use), frozenset(free), list(rules)
    forced: list[str] = []
    while ahead:
        rule = ahead.pop()
        if not rule.is_met(state) and len(ways := _ways_out(rule, state, left)) == 1:
            state, left = state ^ ways, left - ways
            forced += ways
            ahead += rules_with[forced[-1]]
    return tuple(forced)


class _Search:
    """An iterative-deepening search for fixes.

    At each step it branches only on a set of flags of which every fix must flip at least one.
    """

    def __init__(
        self,
        rules: list[Rule],
        use: AbstractSet[str],
        free: AbstractSet[str],
        rank: Callable[[str], Rank],
    ) -> None:
        self._rules, self._use, self._rank = rules, frozenset(use), rank
        self._free = frozenset(flag for rule in rules for flag in rule.flags if flag in free)
        self._steps = 0
        self._cost = sum(1 + len(rule.flags) // 8 for rule in rules)
        self._ran_out_of_depth = False

    def smallest(self) -> list[Flips]:
        for size in range(len(self._free) + 1):
            self._ran_out_of_depth = False
            found: list[Flips] = []
            try:
                for flips in self._extend(self._use, self._free, size):
                    found.append(flips)
                    if len(found) == _MOST_TIES:
                        break
            except TooHardError:
                if not found:
                    raise
            if found or not self._ran_out_of_depth:
                return found
        return []

    def _extend(self, use: frozenset[str], free: frozenset[str], left: int) -> Iterator[Flips]:
        self._steps += self._cost
        if self._steps > _MOST_RULE_CHECKS:
            raise TooHardError("REQUIRED_USE is too tangled to search for a fix")
        broken = [rule for rule in self._rules if not rule.is_met(use)]
        if not broken:
            yield ()
            return
        unmet = sorted((_ways_out(rule, use, free) for rule in broken), key=len)
        if not unmet[0]:
            return
        if max(_disjoint_count(unmet), *(_surplus(rule, use, free) for rule in broken)) > left:
            self._ran_out_of_depth = True
            return
        for flag in sorted(unmet[0], key=self._rank):
            # This branch finds every fix with this flag, so later branches need not flip it.
            free = free - {flag}
            for rest in self._extend(use ^ {flag}, free, left - 1):
                yield (flag, *rest)


def _disjoint_count(sets: Iterable[set[str]]) -> int:
    """Return a lower bound on the flips needed, by counting sets that share no flag."""
    seen: set[str] = set()
    count = 0
    for flags in sets:
        if seen.isdisjoint(flags):
            seen |= flags
            count += 1
    return count


def _surplus(rule: Rule, use: frozenset[str], free: frozenset[str]) -> int:
    """Return a lower bound on the flips for a group that allows only one of its flags."""
    demand = rule.demand
    if isinstance(demand, str) or demand.head not in COUNTING or demand.head == ANY_OF:
        return 0
    if any(condition.lstrip("!") in free for condition in rule.conditions):
        return 0
    return len({child for child in demand.children if child in use}) - 1


def _ways_out(rule: Rule, use: frozenset[str], free: frozenset[str]) -> set[str]:
    """Return the free flags of which at least one must flip to satisfy an unmet rule."""
    demand = rule.demand
    suspects: Sequence[Node] = (demand,)
    if not isinstance(demand, str) and demand.head in COUNTING and demand.head != ANY_OF:
        met = [child for child in demand.children if evaluate(child, use, rule.empty_matches)]
        if len(met) > 1 or demand.head == AT_MOST_ONE:
            # Too many children are true, so one of any two must become false. Children with no free
            # flag come first, so that the search fails early.
            suspects = sorted(met, key=lambda child: not free.isdisjoint(flags_in(child)))[:2]
    flags = {flag for node in suspects for flag in flags_in(node)}
    return (flags | {condition.lstrip("!") for condition in rule.conditions}) & free
