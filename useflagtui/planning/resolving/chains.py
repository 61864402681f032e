"""The chains of dependencies through which @world needs an installed package."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.plan import Step, with_brackets
from useflagtui.planning.resolving.demands import PackageSet
from useflagtui.planning.resolving.depclean import keeping_keys, reached_from
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    RUNTIME_KEYS,
    Clause,
    Need,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed

_MOST_PACKAGES_TRIED = 30


class Link(NamedTuple):
    """One dependency on `child`. A `parent` of None stands for @world."""

    parent: Package | None
    child: Package
    key: str = ""
    conditions: tuple[str, ...] = ()  # Each is like "ssl" or "!ssl".

    def __str__(self) -> str:
        return with_brackets(self.parent, self.conditions) if self.parent else "@world"


Chain = tuple[Link, ...]  # It starts at @world.


def describe_chain(chain: Chain) -> str:
    """Return a chain as `@world > a/b-1[flag] > c/d-2`."""
    return " > ".join((*map(str, chain), chain[-1].child.cpv))


def chain_of(step: Step) -> Chain:
    """Return the chain through which @world brings a step of the world update."""
    cause = step.cause
    if cause is None or isinstance(cause.parent.package, PackageSet):
        return (Link(None, step.package),)
    link = Link(cause.parent.package, step.package, cause.key, cause.flags)
    return (*chain_of(cause.parent), link)


class PlainChains:
    """The walk from a package up to @world, over dependencies that are in no any-of group.

    It reads only what it meets, so it is quick, and it may miss a chain that `Chains` finds.
    """

    def __init__(self, planned: PlannedSystem, keys: tuple[str, ...] = RUNTIME_KEYS) -> None:
        self._planned, self._system, self._keys = planned, planned.system, keys
        self._links = Cache(self._find_links)
        self._kept: set[Package] = set()

    def surely_keep(self, entry: Installed) -> bool:
        """Return whether a short search finds a chain to an entry, or to what replaces it."""
        step = self._planned.steps.get(entry.slot_key)
        package = step.package if step else entry
        if self._system.world and self.cheapest(package, lambda link: 1, _MOST_PACKAGES_TRIED):
            self._kept.add(package)
        return package in self._kept

    def links_to(self, package: Package) -> Sequence[Link]:
        return self._links[package]

    def cheapest(
        self, package: Package, cost: Callable[[Link], float | None], most: float = math.inf
    ) -> Chain | None:
        """Return the chain to a package with the lowest cost. A link that costs None is cut.

        The search gives up after it has looked at `most` packages.
        """
        order, seen = count(), set[Package]()
        ahead: list[tuple[float, int, Package | None, Chain]] = [(0, 0, package, ())]
        while ahead and len(seen) < most:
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
        if self._is_in_world(child):
            return [Link(None, child)]
        links = []
        for link in self._links_from_packages(child):
            # One link from a package that is known to be kept is all that the search needs.
            if link.parent and (link.parent in self._kept or self._is_in_world(link.parent)):
                self._links[link.parent] = [Link(None, link.parent)]
                return [link]
            links.append(link)
        return links

    def _is_in_world(self, package: Package) -> bool:
        atoms = (atom for atom in self._planned.world if atom.matches(package))
        return any(self._picks(atom._replace(name=package.name), package) for atom in atoms)

    def _links_from_packages(self, child: Package) -> Iterator[Link]:
        for parent in self._system.vdb.mentioning(child.name, self._keys):
            if parent is not child and self._may_link(parent):
                for key in (key for key in self._keys if child.name in parent.dependencies(key)):
                    if any(self._keeps(parent, clause, child) for clause in parent.clauses(key)):
                        conditions = self._conditions(parent, key, child)
                        yield from (Link(parent, child, key, each) for each in conditions)

    def _picks(self, atom: Atom, child: Package) -> bool:
        best = self._planned.best(atom) if atom.name == child.name and not atom.blocker else None
        return bool(best and best.slot_key == child.slot_key)

    def _may_link(self, parent: Installed) -> bool:
        return self._planned.stays(parent)

    def _keeps(self, parent: Installed, clause: Clause, child: Package) -> bool:
        return isinstance(clause, Need) and self._picks(clause.atom, child)

    def _conditions(self, parent: Installed, key: str, child: Package) -> list[tuple[str, ...]]:
        return [()]


class Chains(PlainChains):
    """All links between the installed packages that @world needs, each with its conditions."""

    def __init__(self, planned: PlannedSystem) -> None:
        super().__init__(planned, keeping_keys(planned.system))
        self._needed: set[SlotKey] = set()
        self._chosen: set[tuple[SlotKey, SlotKey]] = set()
        self.learn_from(planned)

    def learn_from(self, planned: PlannedSystem) -> None:
        """Add the links that any-of groups choose on another state of the system."""
        parents = reached_from(planned)
        self._needed |= {package.slot_key for package in parents}
        self._chosen |= {(up.slot_key, p.slot_key) for p, up in parents.items() if up}
        self._links = Cache(self._find_links)

    def is_needed(self, package: Package) -> bool:
        return package.slot_key in self._needed

    def all_to(self, package: Package) -> list[Chain]:
        """Return one short chain for each link to a package, the shortest first."""
        found: dict[str, Chain] = {}
        for link in self.links_to(package):
            above: Chain | None = ()
            if link.parent:
                above = self.cheapest(link.parent, lambda up: None if up.parent is package else 1)
            if above is not None:
                found.setdefault(str(link), (*above, link))
        return sorted(found.values(), key=len)

    def _find_links(self, child: Package) -> list[Link]:
        from_world = [Link(None, child)] if self._is_in_world(child) else []
        return [*from_world, *self._links_from_packages(child)]

    def _may_link(self, parent: Installed) -> bool:
        return self.is_needed(parent)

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
