"""The choice among the options of an any-of group, `|| ( ... )`, as Portage would make it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from math import prod
from typing import NamedTuple, Protocol

from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import Choice, Clause, Need, needs_in
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Vdb

_MOST_COMBINATIONS = 512
(
    _AT_HAND,
    _NEW,
    _FLAGS_OF_CHOSEN,
    _FLAGS_OF_INSTALLED,
    _FLAGS_OF_NEW,
    _UNAVAILABLE_BUT_INSTALLED,
    _UNLOCKABLE,
    _PARTLY_INSTALLED,
    _OTHER_VERSION_INSTALLED,
    _LAST_RESORT,
) = range(10)


class Market(Protocol):
    """The questions that a Chooser asks about the packages that it can choose from."""

    def peek(self, atom: Atom) -> Package | None:
        """Return the package that would satisfy the atom with no flag changed, or None."""

    def is_chosen(self, atom: Atom) -> bool:
        """Return whether a package that satisfies the atom has already been selected."""

    def can_unlock(self, atom: Atom) -> bool:
        """Return whether accepting a keyword or a licence would make the atom available."""

    def is_provided(self, atom: Atom) -> bool:
        """Return whether package.provided satisfies the atom."""

    def is_locked_against(self, atom: Atom, package: Package) -> bool:
        """Return whether a masked or forced flag keeps the package from satisfying the atom."""

    def is_downgrade(self, package: Package) -> bool:
        """Return whether taking the package would be an avoidable downgrade of its slot."""

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        """Return an atom and the RDEPEND clauses for each slot of a virtual."""


class _Option(NamedTuple):
    needs: list[Need]  # These are the needs of the depending package itself.
    atoms: list[Atom]  # These include the atoms of the providers of virtuals.


class _Rating(NamedTuple):
    """The facts by which options are compared. A lower `tier` is better."""

    option: _Option
    tier: int
    available: bool
    slots_installed: bool = False
    chosen: bool = False
    new_slots: int = 0
    versions: Mapping[str, Package] = {}


class Chooser:
    """The rules that pick one option of each any-of group, in Portage's order of preference.

    A virtual is rated together with its providers. Choosing adds nothing to the plan.
    """

    def __init__(
        self, market: Market, vdb: Vdb, avoid: Iterable[Package] = (), updating: bool = False
    ) -> None:
        """Make a chooser. `avoid` holds the packages that would close a build-time cycle.

        With `updating`, an installed slot is no reason to pass over a newer one to its left.
        """
        self._updating = updating
        self._market, self._vdb, self._avoid = market, vdb, list(avoid)
        self._expanding: set[str] = set()

    def choose(self, clauses: Sequence[Clause]) -> list[Need]:
        """Return the needs that remain after every any-of group in the clauses is decided."""
        needs: list[Need] = []
        for group in _overlapping(clauses):
            choices = [clause for clause in group if isinstance(clause, Choice)]
            if len(choices) > 1 and prod(len(c.options) for c in choices) <= _MOST_COMBINATIONS:
                # Groups that share a package are decided together, so that it can satisfy both.
                combined = (sum(pick, ()) for pick in product(*(c.options for c in choices)))
                needs += self._best([self._all_of(o) for o in combined], fewest_new=True).needs
            elif not choices:
                needs += self._best(list(self._options(group[0], has_rivals=False))).needs
            else:
                needs += self._all_of(group).needs
        return needs

    def _all_of(self, clauses: Iterable[Clause]) -> _Option:
        parts = [self._best(list(self._options(clause))) for clause in clauses]
        return _Option([n for p in parts for n in p.needs], [a for p in parts for a in p.atoms])

    def _options(self, clause: Clause, *, has_rivals: bool = True) -> Iterator[_Option]:
        if isinstance(clause, Choice):
            for option in clause.options:
                yield from self._options(option[0]) if len(option) == 1 else [self._all_of(option)]
            return
        atom = clause.atom
        if self._market.is_provided(atom):
            yield _Option([], [])
            return
        expands = is_virtual(clause) and atom.name not in self._expanding
        slots = self._market.virtual_options(atom) if expands else []
        for pinned, dependencies in slots:
            self._expanding.add(atom.name)
            # The providers only serve to compare options, and most virtuals are the only one.
            behind = self._all_of(dependencies).atoms if has_rivals or len(slots) > 1 else []
            self._expanding.discard(atom.name)
            yield _Option([clause._replace(atom=pinned)], [*behind, pinned])
        if not slots:
            yield _Option([clause], [] if atom.blocker else [atom])

    def _best(self, options: list[_Option], fewest_new: bool = False) -> _Option:
        if len(options) <= 1:
            return options[0] if options else _Option([], [])
        if provided := [option for option in options if not option.needs]:
            return provided[0]
        # Rating reads ebuilds. An option with a new package cannot beat one that is at hand.
        ratings = [self._rate(option) for option in options if self._may_be_at_hand(option)]
        if len(ratings) < len(options) and all(rating.tier != _AT_HAND for rating in ratings):
            ratings = [self._rate(option) for option in options]
        top = min((not rating.available, rating.tier) for rating in ratings)
        rivals = [rating for rating in ratings if (not rating.available, rating.tier) == top]
        if fewest_new:
            rivals.sort(key=lambda rating: rating.new_slots)
        ranked: list[_Rating] = []
        for rating in rivals:
            beaten = (
                index
                for index, other in enumerate(ranked)
                if _overtakes(rating, other, self._updating)
            )
            ranked.insert(next(beaten, len(ranked)), rating)
        return ranked[0].option

    def _may_be_at_hand(self, option: _Option) -> bool:
        return all(
            atom.name.startswith("virtual/")
            or self._vdb.named(atom.name)
            or self._market.is_chosen(atom)
            for atom in option.atoms
        )

    def _rate(self, option: _Option) -> _Rating:
        market, vdb = self._market, self._vdb
        packages: list[Package] = []
        flags_fit, locked = True, False
        for atom in option.atoms:
            package = market.peek(atom)
            if package is None and atom.asks_for_flags:
                package, flags_fit = market.peek(atom.without_use()), False
                locked = locked or bool(package and market.is_locked_against(atom, package))
            if package is None:
                return self._rate_unavailable(option)
            packages.append(package)
        real = [package for package in packages if not package.is_virtual]
        installed = all(vdb.named(package.name) for package in real)
        new_slots = {p.slot_key for p in real if not vdb.in_slot(p.slot_key)}
        chosen = all(market.is_chosen(a) for a in option.atoms if not a.name.startswith("virtual/"))
        circular = any(
            a.matches(p) and not self._is_installed(a) for p in self._avoid for a in option.atoms
        )
        if locked or circular or any(map(market.is_downgrade, packages)):
            tier = _LAST_RESORT
        elif flags_fit:
            tier = _AT_HAND if chosen or installed else _NEW
        else:
            tier = (
                _FLAGS_OF_CHOSEN if chosen else _FLAGS_OF_NEW if new_slots else _FLAGS_OF_INSTALLED
            )
        versions = {p.name: p for p in sorted(packages, key=lambda package: package.order)}
        unplanned = [
            slot_key
            for slot_key in new_slots
            if not market.is_chosen(Atom(slot_key[0], slot=slot_key[1]))
        ]
        return _Rating(option, tier, True, not new_slots, chosen, len(unplanned), versions)

    def _is_installed(self, atom: Atom) -> bool:
        entries = self._vdb.matching(atom)
        return any(not atom.unmet_use(e.use, (e.iuse | e.use).__contains__) for e in entries)

    def _rate_unavailable(self, option: _Option) -> _Rating:
        installed = [self._is_installed(atom) for atom in option.atoms]
        if not all(installed) and all(
            self._market.peek(atom) or self._market.can_unlock(atom) for atom in option.atoms
        ):
            tier = _UNLOCKABLE
        elif any(installed):
            tier = _UNAVAILABLE_BUT_INSTALLED if all(installed) else _PARTLY_INSTALLED
        else:
            by_name = any(self._vdb.named(atom.name) for atom in option.atoms)
            tier = _OTHER_VERSION_INSTALLED if by_name else _LAST_RESORT
        return _Rating(option, tier, False)


def _overtakes(later: _Rating, earlier: _Rating, updating: bool) -> bool:
    """Return whether an option is better than one that is written to its left."""
    if later.slots_installed and not earlier.slots_installed and not updating:
        return True
    shared = [
        (p.order, earlier.versions[n].order)
        for n, p in later.versions.items()
        if n in earlier.versions
    ]
    newer, older = any(a > b for a, b in shared), any(a < b for a, b in shared)
    if newer != older:
        return newer
    return later.chosen and not earlier.chosen


def is_virtual(clause: Clause) -> bool:
    """Return whether a clause is a single atom in the virtual/ category, and not a blocker."""
    return (
        isinstance(clause, Need)
        and clause.atom.name.startswith("virtual/")
        and not clause.atom.blocker
    )


def is_deferred(clause: Clause) -> bool:
    """Return whether a clause is an any-of group or a virtual.

    These are resolved after the plain atoms, so that they can pick what is selected anyway.
    """
    return isinstance(clause, Choice) or is_virtual(clause)


def _overlapping(clauses: Sequence[Clause]) -> list[list[Clause]]:
    """Return the clauses in groups. Any-of groups that share a package name go together."""
    if len(clauses) == 1:
        return [list(clauses)]
    groups: list[tuple[set[str], list[Clause]]] = []
    for clause in clauses:
        if isinstance(clause, Need):
            groups.append((set(), [clause]))
            continue
        names = {need.atom.name for need in needs_in([clause]) if not need.atom.blocker}
        joined = [group for group in groups if group[0] & names]
        groups = [group for group in groups if not group[0] & names]
        members = [member for group in joined for member in group[1]]
        groups.append((names.union(*(group[0] for group in joined)), [*members, clause]))
    return [members for _, members in groups]
