"""One pass of the resolver over all of @world, as `emerge --update --deep --newuse` makes it."""

from collections.abc import Callable, Iterable, Sequence

from useflagtui.lazy import Cache
from useflagtui.planning.decisions import Decider
from useflagtui.planning.obstacles import Obstacle
from useflagtui.planning.plan import KEEP, Step
from useflagtui.planning.resolving import rivals
from useflagtui.planning.resolving.any_of import Chooser
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.demands import Demand, PackageSet, staying
from useflagtui.planning.resolving.planned_system import PlannedSystem, is_bound
from useflagtui.planning.resolving.reinstalls import is_reinstalled
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, Clause, Need, holds
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Installed

_WORLD = staying(PackageSet("@world"))


class _Newest(Candidates):
    """The candidates of an update, where the highest version comes before the installed one.

    `kept` holds the installed packages that have been selected as they are.
    """

    def __init__(self, planned: PlannedSystem, decider: Decider, constraints: Constraints) -> None:
        super().__init__(planned, decider, constraints)
        self.kept: dict[SlotKey, Step] = {}
        self._up_to_date = Cache(self._is_up_to_date)
        self._favourites = Cache(self._find_favourite)

    def forget(self, name: str) -> None:
        super().forget(name)
        self._favourites.pop(name, None)

    def keep(self, step: Step) -> None:
        """Select an installed package as it is. The atoms that chose it need no second look."""
        self.kept[step.package.slot_key] = step
        self._virtuals.pop(step.package.name, None)
        known = self._peeked[step.package.name]
        for atom in [atom for atom, package in known.items() if package is not step.package]:
            del known[atom]

    def selected(self, slot_key: SlotKey) -> Step | None:
        return self.planned.steps.get(slot_key) or self.kept.get(slot_key)

    def fits(self, atom: Atom, package: Package) -> bool:
        use = package.use if isinstance(package, Installed) else self.use(package)
        return atom.matches(package) and not self.planned.unmet(atom, package, use)

    def in_order(self, atom: Atom) -> Iterable[Package]:
        """Yield the versions that match an atom, in the order in which an update prefers them."""
        vdb = self._system.vdb
        for ebuild in self._binaries_first(self.visible(atom)):
            entry = vdb.in_slot(ebuild.slot_key)
            if entry and entry.version == ebuild.version and self._is_current(entry, ebuild):
                yield entry
            yield ebuild
        for entry in reversed(vdb.matching(atom)):
            if self._is_allowed(entry) and not self.must_follow_profile(entry):
                yield entry

    def must_follow_profile(self, entry: Installed) -> bool:
        """Return whether a switch of profile gives an entry flags that it can be built with.

        emerge would skip such a build if another package needs the old flags, but it stops once
        many builds are skipped. So those flags count as needed, and a fix writes them down.
        """
        if not self.decider.changes.profiles:
            return False
        before, ebuild = self._system.on_disk.policy, self._system.subject(entry)
        if not isinstance(ebuild, Ebuild) or not self.is_visible(ebuild):
            return False
        changed = before.use(ebuild).enabled ^ self.use(ebuild)
        return not changed.isdisjoint(self.decider.newuse(entry, ebuild, self.use(ebuild)))

    def _is_allowed(self, package: Package) -> bool:
        """Return whether the constraints let an ebuild be built, or an installed package stay."""
        must_go = isinstance(package, Installed) and package.slot_key in self.constraints.rebuilt
        return not must_go and self.constraints.allows(package)

    def _is_current(self, entry: Installed, ebuild: Package) -> bool:
        return self._is_allowed(entry) and self._up_to_date[entry, ebuild, self.use(ebuild)]

    def _is_up_to_date(self, question: tuple[Installed, Package, frozenset[str]]) -> bool:
        entry, ebuild, use = question
        has_new_flags = self.decider.newuse(entry, ebuild, use)
        return not has_new_flags and not is_reinstalled(self._system, entry, ebuild)

    def best_for(self, atoms: Sequence[Atom]) -> Package | None:
        """Return the version that satisfies all the atoms with no flag changed, or None.

        emerge asks for a flag on the highest version instead of taking a lower one.
        """
        if favourite := self._favourite_for(atoms):
            return favourite
        asked: Package | None = None
        for package in self.in_order(atoms[0]):
            if not all(atom.matches(package) for atom in atoms):
                continue
            is_installed = isinstance(package, Installed)
            if all(self.fits(atom, package) for atom in atoms):
                if not asked or (is_installed and package.order >= asked.order):
                    return package
            elif not is_installed and not asked:
                use = self.use(package)
                unmet = (item for a in atoms for item in self.planned.unmet(a, package, use))
                asked = package if self.can_set(package, unmet) else None
        return None

    def _find_favourite(self, name: str) -> Package | None:
        return next(iter(self.in_order(Atom(name))), None)

    def _favourite_for(self, atoms: Sequence[Atom]) -> Package | None:
        """Return the first version of all if it satisfies the atoms, which saves a search."""
        package = self._favourites[atoms[0].name]
        if package is None or not self._is_allowed(package):
            return None
        for atom in atoms:
            # An installed package can differ from its ebuild in the sub-slot and the repository.
            if atom.subslot or atom.repository or not self.fits(atom, package):
                return None
        return package

    def _peek(self, atom: Atom) -> Package | None:
        best = self.best_for([atom])
        step = self.selected(best.slot_key) if best else None
        if step and self.fits(atom, step.package):
            return step.package
        return best or self._built_into_another_slot(atom)

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        """Return the slots of a virtual, down to the highest one whose providers are available."""
        options = super().virtual_options(atom)
        for index, (_, providers) in enumerate(options[:-1]):
            if all(holds(clause, self._is_available) for clause in providers):
                return options[: index + 1]
        return options

    def _is_available(self, atom: Atom) -> bool:
        return bool(atom.blocker or self.is_provided(atom) or self.peek(atom.without_use()))

    def is_chosen(self, atom: Atom) -> bool:
        return any(self.selected(p.slot_key) for p in self.planned.satisfying(atom))


class UpdateAttempt(Attempt):
    """An attempt that starts from @world, and also follows the packages that stay installed.

    A package that stays has a KEEP step. That step makes demands, and is not in `planned`.
    """

    candidates: _Newest

    def __init__(
        self,
        decider: Decider,
        constraints: Constraints,
        checkpoint: Callable[[], None],
    ) -> None:
        super().__init__(decider, constraints, checkpoint)
        self._follows_build_tools = decider.system.emerge.with_bdeps
        self._is_replaceable = Cache(self.candidates.is_replaceable)
        self._unslotted = Cache(self._find_unslotted)
        self._pins_at_start = len(constraints.pinned)
        self._rivals: list[tuple[Demand, Package]] = []  # These found their slot taken.
        self.left_out: list[Obstacle] = []  # These atoms of @world cannot be installed.

    def _make_candidates(self) -> Candidates:
        return _Newest(self.planned, self.decider, self.constraints)

    def start(self, roots: Iterable[Step]) -> None:
        """Require every atom of @world, and the packages that the user has named."""
        vdb = self.system.vdb
        atoms = [Atom(step.package.name, slot=step.package.slot) for step in roots]
        atoms += [Atom(name, slot=slot) for name, slot in self.constraints.tried_anew]
        for atom in self.planned.world:
            names = {e.name for e in vdb.matching(atom)} if "*" in atom.name else [atom.name]
            atoms += [atom._replace(name=name) for name in sorted(names)]
        for atom in sorted(set(atoms), key=str):
            if self.candidates.is_provided(atom):
                continue
            asker = staying(PackageSet(self.system.set_with(atom))) if atom.use else _WORLD
            demand = Demand(asker, "", Need(atom, atom))
            if any(self.candidates.in_order(atom)):
                self._require(demand)
            elif any(map(atom.matches, self.constraints.excluded)):
                self.report_note(f"emerge will skip {atom} in @world: no version of it resolves")
            else:
                self.left_out.append(self.candidates.obstacle_to(demand))

    def run(self) -> None:
        super().run()
        if not self.constraints.excluded:
            self.constraints.first_needs += self.needed_flags()
            while self._rivals:
                asked = rivals.flags_asked_for(self, *self._rivals.pop())
                self.constraints.first_needs += tuple(asked)
        if len(self.constraints.pinned) > self._pins_at_start:
            # These may stem from the version that is now ruled out. The rest are found again.
            self.constraints.rebuilt.clear()
            self.constraints.tried_anew.clear()
            self.constraints.required.clear()
            self.constraints.reasons.clear()
            self.constraints.stalemates = ()
        for obstacle in self.constraints.stalemates:
            self.report(obstacle)

    def give_up_for_blocker(self, *steps: Step) -> None:
        """Record nothing, because the admin runs the update, and emerge stops at a blocker."""

    def _lacks_only_flags(self, atom: Atom, obstacle: Obstacle) -> bool:
        """Count an installed version too, even if its ebuild has gone, as emerge does."""
        is_installed = bool(atom.use) and any(self.candidates.in_order(atom))
        return is_installed or super()._lacks_only_flags(atom, obstacle)

    def _chooser(self, step: Step) -> Chooser:
        avoid = self.constraints.avoided.get(step.package, ())
        return Chooser(self.candidates, self.system.vdb, avoid, updating=True)

    def _expand(self, step: Step) -> None:
        if not isinstance(step.package, Installed):
            super()._expand(step)
            return
        for key, clauses in self.planned.current_dependencies(step.package).items():
            if clauses and (self._follows_build_tools or key not in BUILD_KEYS):
                # A third of all demands would only repeat in DEPEND what RDEPEND has asked for.
                if key == "DEPEND":
                    clauses = self.planned.depend_beyond_rdepend(step.package)
                self.take(step, key, clauses)

    def _require(self, demand: Demand) -> None:
        atom, candidates = demand.need.atom, self.candidates
        if is_bound(atom):
            if demand.step.action == KEEP:
                demand = self._unbound(demand)
                atom = demand.need.atom
            elif demand.step.binary and self._is_superseded(atom):
                self.constraints.refuse_binary(demand.step.binary)
                return
        package = candidates.peek(atom)
        if package is None:
            if demand.is_optional and not self._is_met_until_the_switch(atom):
                return
            package = self._with_new_flags(demand)
        else:
            held = candidates.selected(package.slot_key)
            if held is None:
                self._select(package, demand)
            elif held.package is not package:
                package = self._share_slot(demand, held, package)
        if package:
            self._served.setdefault(package.slot_key, []).append(demand)
            candidates.relied_on.add(package)

    def _is_superseded(self, bound: Atom) -> bool:
        """Return whether the update takes another sub-slot than the one that an atom names."""
        newest = self.candidates.peek(bound._replace(subslot=""))
        return bool(newest and not bound.matches(newest))

    def _is_met_until_the_switch(self, atom: Atom) -> bool:
        candidates, entries = self.candidates, self.system.vdb.matching(atom)
        return any(candidates.must_follow_profile(e) and candidates.fits(atom, e) for e in entries)

    def _unbound(self, demand: Demand) -> Demand:
        """Return a demand without its sub-slot, and rebuild the dependant if that changes.

        A dependant that has no ebuild any more keeps its demand, and so holds the update back.
        """
        atom, entry = demand.need.atom, demand.step.replaces
        if entry is None or not self._is_replaceable[entry]:
            return demand
        unbound = atom._replace(subslot="")
        provider = self.candidates.peek(unbound)
        newest = self._newest_slot(entry, demand) or provider
        if newest and (newest.slot, newest.subslot) != (atom.slot, atom.subslot):
            why = f"it is built against the old sub-slot of {atom.name}"
            self.constraints.learn(self.constraints.rebuilt, entry.slot_key, why)
            self._try_higher_version(demand.step, entry, newest)
        return demand._replace(need=demand.need._replace(atom=unbound))

    def _try_higher_version(self, kept: Step, entry: Installed, provider: Package) -> None:
        """Record what emerge meets when it rebuilds a held-back package for a new provider."""
        higher = rivals.higher_version(self, entry)
        if higher and (obstacle := rivals.stalemate(self, kept, higher, provider)):
            self.constraints.stalemates += (obstacle,)
        elif higher:
            self.constraints.tried_anew.add(entry.slot_key)

    def _newest_slot(self, entry: Installed, demand: Demand) -> Package | None:
        """Return the package that a `:=` dependency with no slot would be bound to now."""
        limits = self._unslotted[entry, demand.key].get(demand.need.atom.name, ())
        if not any(limit.slot_operator == "=" for limit in limits):
            return None
        best = self.candidates.best_for(limits)
        held = self.candidates.selected(best.slot_key) if best else None
        return held.package if held else best

    def _find_unslotted(self, question: tuple[Installed, str]) -> dict[str, list[Atom]]:
        """Return the atoms under an entry's key that name no slot, by package name."""
        entry, key = question
        found: dict[str, list[Atom]] = {}
        for clause in self.planned.current_dependencies(entry)[key]:
            if isinstance(clause, Need) and not (clause.atom.slot or clause.atom.blocker):
                found.setdefault(clause.atom.name, []).append(clause.atom)
        return found

    def _select(self, package: Package, demand: Demand) -> None:
        """Give a free slot to a package, which is kept if it is installed and built otherwise."""
        if isinstance(package, Installed):
            step = Step(KEEP, package, package.use, package, demand.cause)
            self.candidates.keep(step)
            self._ahead.append(step)
        else:
            self.build(package, demand.cause)

    def _share_slot(self, demand: Demand, held: Step, wanted: Package) -> Package | None:
        """Find the highest version that satisfies all demands on a slot, or else change flags."""
        if not demand.is_optional:
            self._rivals.append((demand, wanted))
        slot_key, constraints = held.package.slot_key, self.constraints
        in_slot = Atom(slot_key[0], slot=slot_key[1])
        demands = [demand, *self._served.get(slot_key, [])]
        atoms = [other.need.atom for other in demands if not other.is_optional]
        if package := self.candidates.best_for([in_slot, *(other.need.atom for other in demands)]):
            constraints.learn(constraints.pinned, slot_key, package)
            return None
        if package := self.candidates.best_for([in_slot, *atoms]):
            if not demand.is_optional:
                constraints.learn(constraints.pinned, slot_key, package)
            return None
        versions = self.candidates.in_order(in_slot)
        if any(all(atom.matches(version) for atom in atoms) for version in versions):
            return self._with_new_flags(demand)
        # emerge drops the higher of the two versions, and then whatever cannot do without it.
        both = sorted((wanted, held.package), key=lambda package: package.order, reverse=True)
        self._report_slot_conflict(demand, held)
        self.mark_dead_end(*both)
        return None

    def _with_new_flags(self, demand: Demand) -> Package | None:
        """Satisfy a demand that no version satisfies with its configured flags."""
        ebuild = self.candidates.buildable(demand.need.atom)
        if ebuild and self.candidates.selected(ebuild.slot_key):
            self._rivals.append((demand, ebuild))
        if ebuild and ebuild.slot_key in self.candidates.kept:
            why = f"{demand.asker} needs {demand.need.atom}"
            self.constraints.learn(self.constraints.rebuilt, ebuild.slot_key, why)
            return None
        return self._build_for(demand)
