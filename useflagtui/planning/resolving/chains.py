"""The chains of dependencies through which @world needs an installed package."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.plan import with_brackets
from useflagtui.planning.resolving.depclean import keeping_keys, reached_from
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    Clause,
    Need,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed


class Link(NamedTuple):
    """One dependency on `child`. A `parent` of None stands for @world."""

    parent: Installed | None
    child: Package
    key: str = ""
    conditions: tuple[str, ...] = ()  # Each is like "ssl" or "!ssl".

    def __str__(self) -> str:
        return with_brackets(self.parent, self.conditions) if self.parent else "@world"


Chain = tuple[Link, ...]  # It starts at @world.


def describe_chain(chain: Chain) -> str:
    """Return a chain as `@world > a/b-1[flag] > c/d-2`."""
    return " > ".join((*map(str, chain), chain[-1].child.cpv))


class Chains:
    """The links between the installed packages that @world needs. Each is read when asked for."""

    def __init__(self, planned: PlannedSystem) -> None:
        self._planned, self._system = planned, planned.system
        self._needed: set[SlotKey] = set()
        self._chosen: set[tuple[SlotKey, SlotKey]] = set()
        self._links = Cache(self._find_links)
        self.learn_from(planned)

    def learn_from(self, planned: PlannedSystem) -> None:
        """Add the links that any-of groups choose on another state of the system."""
        parents = reached_from(planned)
        self._needed |= {package.slot_key for package in parents}
        self._chosen |= {(up.slot_key, p.slot_key) for p, up in parents.items() if up}
        self._links = Cache(self._find_links)

    def is_needed(self, package: Package) -> bool:
        return package.slot_key in self._needed

    def links_to(self, package: Package) -> Sequence[Link]:
        return self._links[package]

    def all_to(self, package: Package) -> list[Chain]:
        """Return one short chain for each link to a package, the shortest first."""
        found: dict[str, Chain] = {}
        for link in self.links_to(package):
            above = (
                ()
                if link.parent is None
                else self.cheapest(
                    link.parent, lambda other: None if other.parent is package else 1
                )
            )
            if above is not None:
                found.setdefault(str(link), (*above, link))
        return sorted(found.values(), key=len)

    def cheapest(self, package: Package, cost: Callable[[Link], float | None]) -> Chain | None:
        """Return the chain to a package with the lowest cost. A link that costs None is cut."""
        order, seen = count(), set()
        ahead: list[tuple[float, int, Package | None, Chain]] = [(0, 0, package, ())]
        while ahead:
            spent, _, child, chain = heapq.heappop(ahead)
            if child is None:
                return chain
            if child not in seen:
                seen.add(child)
                for link in self.links_to(child):
                    if link.parent not in seen and (price := cost(link)) is not None:
                        # Among equals, one that has reached @world comes first.
                        rank = next(order) if link.parent else -1 - next(order)
                        heapq.heappush(ahead, (spent + price, rank, link.parent, (link, *chain)))
        return None

    def _find_links(self, child: Package) -> list[Link]:
        atoms = (atom for atom in self._planned.world if atom.matches(child))
        if any(self._picks(atom._replace(name=child.name), child) for atom in atoms):
            return [Link(None, child), *self._links_from_packages(child)]
        return list(self._links_from_packages(child))

    def _links_from_packages(self, child: Package) -> Iterator[Link]:
        keys = keeping_keys(self._system)
        for parent in self._system.vdb.mentioning(child.name, keys):
            if parent is not child and self.is_needed(parent):
                for key in (key for key in keys if child.name in parent.dependencies(key)):
                    if any(self._keeps(parent, clause, child) for clause in parent.clauses(key)):
                        conditions = self._conditions(parent, key, child)
                        yield from (Link(parent, child, key, each) for each in conditions)

    def _picks(self, atom: Atom, child: Package) -> bool:
        best = self._planned.best(atom) if atom.name == child.name and not atom.blocker else None
        return bool(best and best.slot_key == child.slot_key)

    def _keeps(self, parent: Installed, clause: Clause, child: Package) -> bool:
        if not any(self._picks(need.atom, child) for need in needs_in([clause])):
            return False
        if isinstance(clause, Need) or (parent.slot_key, child.slot_key) in self._chosen:
            return True
        return not holds(clause, lambda a: self._planned.is_met(a) and not self._picks(a, child))

    def _conditions(self, parent: Installed, key: str, child: Package) -> list[tuple[str, ...]]:
        """Return the conditions of each atom for a child. Only the unreduced string has them.

        If the parent has left the repository, those of its successor count where they can cut it.
        """
        system = self._system
        text = system.unreduced(parent).get(key) or parent.dependencies(key)
        found = _conditions_in(text, parent.use, parent.eapi, child)
        if upcoming := system.upcoming(parent):
            use, flags = system.policy.use(upcoming).enabled, system.runtime(parent).kinds
            later = _conditions_in(upcoming.get(key), use, upcoming.eapi, child)
            is_switched = all(any(c.lstrip("!") in flags for c in each) for each in found)
            found = found if is_switched or later == [()] else later
        return found


def _conditions_in(
    text: str, use: frozenset[str], eapi: str, child: Package
) -> list[tuple[str, ...]]:
    try:
        needs = needs_in(reduce_dependencies(text, use, eapi))
    except InputError:
        return [()]
    found = {n.conditions: None for n in needs if not n.atom.blocker and n.atom.matches(child)}
    return [()] if () in found or not found else list(found)
