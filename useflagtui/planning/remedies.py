"""Explains an obstacle: who decided each flag in it, and which changes would end it.

An obstacle stands only while all of its causes hold. So each flag in it, or in the chain that leads
to it, gives a remedy, unless that flag is locked or the admin has set it for that very package.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from useflagtui.errors import InputError
from useflagtui.planning.changes import NO_CHANGES, Changes, FlagChange, Merge
from useflagtui.planning.deciding import decided, may_flip, queued_name
from useflagtui.planning.obstacles import Flag, Kind, Obstacle
from useflagtui.planning.plan import Step, with_brackets
from useflagtui.planning.request import subject_for
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.chains import Chain, Chains
from useflagtui.planning.resolving.demands import Demand, flags_behind
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import (
    BUILD_KEYS,
    Choice,
    Clause,
    Need,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_CYCLES = (Kind.CYCLE, Kind.LATER_CYCLE)


def explain(obstacle: Obstacle, candidates: Candidates) -> Obstacle:
    """Return the obstacle with its deciders, conditions and remedies.

    `candidates` are those of the attempt that ran into it.
    """
    if obstacle.is_refusal:
        return obstacle
    return _Explanation(obstacle, candidates).result()


class _Explanation:
    def __init__(self, obstacle: Obstacle, candidates: Candidates) -> None:
        self._obstacle, self._candidates = obstacle, candidates
        self._decider, self._system = candidates.decider, candidates.decider.system
        self._flags = self._decided(obstacle.flags)
        self._written = [(demand, *self._as_written(demand)) for demand in obstacle.demands]

    def result(self) -> Obstacle:
        kept_by = self._kept_by()
        keeping = (
            Flag(subject_for(self._system, link.parent, name), name, not condition.startswith("!"))
            for link in reversed(kept_by)
            for condition in link.conditions
            if link.parent and (name := condition.lstrip("!"))
        )
        conditions = self._decided(self._asking_flags())
        cuts = [self._flipping([flag]) for flag in conditions]
        # A cycle is mostly reached by many chains, so a flag in the cycle itself is the way out.
        if self._obstacle.kind not in _CYCLES or not any(cuts):
            above = self._decided((*self._flags_above(), *keeping))
            conditions = tuple(dict.fromkeys((*conditions, *above)))
            cuts += [*(self._flipping([flag]) for flag in above), *self._not_building()]
        remedies = [*self._own_remedies(), *self._other_options(), *cuts]
        return replace(
            self._obstacle,
            flags=self._flags,
            conditions=conditions,
            kept_by=kept_by,
            remedies=_distinct(remedy for remedy in remedies if remedy is not None),
        )

    def _kept_by(self) -> Chain:
        """Return a chain that keeps an installed package in a blocker, the hardest to cut."""
        obstacle, system = self._obstacle, self._system
        if obstacle.kind != Kind.BLOCKER or not obstacle.could_go or not system.world:
            return ()
        chains = system.derived(_chains_now)
        return chains.cheapest(obstacle.could_go[0], lambda link: len(link.conditions) + 0.01) or ()

    def _decided(self, flags: Iterable[Flag]) -> tuple[Flag, ...]:
        constraints = self._candidates.constraints
        return tuple(decided(flag, self._decider, constraints) for flag in dict.fromkeys(flags))

    def _flipping(self, flags: Iterable[Flag], needed_by: str = "") -> Changes | None:
        """Return the changes that flip all these flags, or None if one of them must stay."""
        changes = []
        for flag in flags:
            if not may_flip(flag, self._decider):
                return None
            cpv = queued_name(self._decider, flag.package)
            why = needed_by or self._needed_by(flag)
            changes.append(FlagChange(cpv, flag.name, not flag.enabled, why))
        return Changes(tuple(changes)) if changes else None

    def _needed_by(self, flag: Flag) -> str:
        """Return the package for whose sake a flag would be flipped."""
        package, demands = self._obstacle.package, self._obstacle.demands
        if package and package.slot_key != flag.package.slot_key:
            states = (f.name if f.enabled else f"-{f.name}" for f in self._flags)
            return with_brackets(package, states if demands else ())
        if self._written:
            demand, need, _ = self._written[0]
            return with_brackets(demand.step.package, need.conditions)
        return flag.package.cpv

    def _own_remedies(self) -> Iterator[Changes | None]:
        """Yield the changes to the package that is in the way."""
        obstacle = self._obstacle
        if obstacle.kind == Kind.REQUIRED_USE:
            if obstacle.offer:
                yield from (Changes(fix) for fix in obstacle.offer.fixes)
            wishes = (flag for flag in self._flags if flag.is_wish)
            yield from (self._flipping([flag]) for flag in wishes)
        elif obstacle.kind == Kind.BLOCKER:
            yield from (self._flipping([flag]) for flag in self._flags)
        elif obstacle.kind == Kind.STABLE_MASK:
            yield obstacle.assumed
            yield self._flipping(self._decided(f._replace(enabled=True) for f in obstacle.flags))
        else:
            # The flags among the assumed changes are found again here, as one remedy of several.
            if obstacle.assumed != NO_CHANGES and not obstacle.assumed.flags:
                yield obstacle.assumed
            yield self._flipping(self._flags)
        if obstacle.assumed.flags and obstacle.kind in _CYCLES:
            yield obstacle.assumed

    def _as_written(self, demand: Demand) -> tuple[Need, Clause]:
        """Return a demand's need and the clause around it, as the package's own metadata has them.

        A VDB entry has lost the conditions, and a demand does not know of its any-of group.
        """
        step, wanted = demand.step, _unbound(demand.need.atom)
        text = step.package.get(demand.key) if demand.key else ""
        if isinstance(step.package, Installed) and demand.key:
            text = self._system.unreduced(step.package).get(demand.key) or text
        elif "||" not in text:
            return demand.need, demand.need
        try:
            clauses = reduce_dependencies(text, step.use, step.package.eapi)
        except InputError:
            clauses = ()
        found = [
            (need, clause)
            for clause in clauses
            for need in needs_in([clause])
            if need == demand.need or _unbound(need.atom) == wanted
        ]
        # Where the atom stands twice, the copy with the fewest ways out is the one that binds.
        found.sort(key=lambda pair: (isinstance(pair[1], Choice), len(pair[0].conditions)))
        return found[0] if found else (demand.need, self._obstacle.clause or demand.need)

    def _asking_flags(self) -> Iterator[Flag]:
        """Yield the flags that ask for the demands."""
        unmet = [UseDependency(flag.name) for flag in self._flags]
        for demand, need, _ in self._written:
            is_about_all = self._obstacle.kind in _CYCLES
            names = flags_behind(need, need.written.use if is_about_all else unmet)
            yield from _states(demand.step, names)

    def _flags_above(self) -> Iterator[Flag]:
        """Yield the flags further up each chain."""
        for step in self._steps_in_chains():
            if step.cause:
                yield from _states(step.cause.parent, reversed(step.cause.flags))

    def _steps_in_chains(self) -> Iterator[Step]:
        obstacle = self._obstacle
        for step in (*(demand.step for demand in obstacle.demands), *obstacle.steps):
            yield step
            while step.cause:
                step = step.cause.parent
                yield step

    def _not_building(self) -> Iterator[Changes | None]:
        """Yield, for each rebuild in the chains, the changes that leave it as it is installed."""
        for step in self._steps_in_chains():
            if step.replaces and step.flipped and not self._is_needed_as_installed(step):
                flags = [name for name in step.flipped if name in step.package.iuse]
                if not step.cause:
                    # To name a flag that only the new version has would ask for that version.
                    flags = [name for name in flags if name in step.replaces.iuse] or flags
                yield self._flipping(self._decided(_states(step, flags)))

    def _is_needed_as_installed(self, step: Step) -> bool:
        """Return whether a step makes a demand that the package it replaces makes as well."""
        names = {flag.name for flag in self._flags}
        for demand in self._obstacle.demands:
            if demand.step is step and step.replaces and demand.key not in BUILD_KEYS:
                for need in needs_in(step.replaces.clauses(demand.key)):
                    is_same = need.atom.name == demand.need.atom.name and not need.atom.blocker
                    if is_same and names and names <= {item.flag for item in need.atom.use}:
                        return True
        return False

    def _other_options(self) -> Iterator[Changes | None]:
        """Yield the changes after which another option of an any-of group would do."""
        for demand, need, clause in self._written:
            if isinstance(clause, Choice):
                for option in clause.options:
                    needs = [other for other in needs_in(option) if not other.atom.blocker]
                    if need not in needs:
                        yield self._satisfying(needs, demand)

    def _satisfying(self, needs: Iterable[Need], demand: Demand) -> Changes | None:
        candidates, planned = self._candidates, self._candidates.planned
        flags: list[Flag] = []
        merges = []
        for atom in (need.atom for need in needs if not planned.is_met(need.atom)):
            present = next(iter(planned.matching(atom)), None)
            package = present or next(candidates.visible(atom), None)
            if package is None:
                return None
            unmet = planned.unmet(atom, package, planned.use_of(package))
            flags += [Flag(package, item.flag, not item.wants_on) for item in unmet]
            # Nothing would pull in another option for a package that stays installed.
            if not present and self._obstacle.kind == Kind.BREAKS:
                merges.append(Merge(package.cpv, demand.asker))
        flips = self._flipping(self._decided(flags), demand.asker) if flags else Changes()
        if flips is None or not (flags or merges):
            return None
        return replace(flips, merges=tuple(merges))


def _chains_now(system: System) -> Chains:
    return Chains(PlannedSystem(system, system.policy))


def _states(step: Step, conditions: Iterable[str]) -> Iterator[Flag]:
    for condition in conditions:
        name = condition.lstrip("!")
        yield Flag(step.package, name, name in step.use)


def _unbound(atom: Atom) -> Atom:
    """Return an atom without what a build adds to it, or takes away."""
    if atom.slot_operator == "=":
        atom = atom._replace(slot="", subslot="")
    return atom._replace(iuse=())


def _distinct(remedies: Iterable[Changes]) -> tuple[Changes, ...]:
    found: dict[Changes, Changes] = {}
    for remedy in remedies:
        plain = tuple(change._replace(needed_by="") for change in remedy.flags)
        found.setdefault(replace(remedy, flags=plain), remedy)
    return tuple(found.values())
