"""The packages that could satisfy an atom, in the order in which Portage prefers them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from useflagtui.errors import InputError
from useflagtui.planning.changes import KEYWORDS, STABLE_MASKS
from useflagtui.planning.decisions import Decider, with_flags
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import REBUILD, SWITCH, Step
from useflagtui.planning.required_use import requirements_of
from useflagtui.planning.resolving.any_of import is_virtual
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.demands import Demand, unmet_flags
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.planning.unlocks import unlocks_for
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, Clause, needs_in, reduce_dependencies
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import BinaryPackage
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Installed


class Candidates:
    """The installed, planned and available packages that one attempt can choose from.

    It is the `Market` of the attempt's Chooser. `relied_on` holds the packages that already satisfy
    a demand, and `unreadable` holds the ebuilds that were skipped for lack of metadata.
    """

    def __init__(self, planned: PlannedSystem, decider: Decider, constraints: Constraints) -> None:
        self.planned, self.decider, self.constraints = planned, decider, constraints
        self._system, self._policy = planned.system, planned.policy
        self.relied_on: set[Package] = set()
        self.unreadable: set[Ebuild] = set()
        self._peeked = defaultdict[str, dict[Atom, Package | None]](dict)
        self._virtuals = defaultdict[str, dict[Atom, list[tuple[Atom, tuple[Clause, ...]]]]](dict)

    def use(self, ebuild: Package) -> frozenset[str]:
        """Return the USE that an ebuild would be built with under the current constraints."""
        return self.decider.use(ebuild, self.constraints.flags(ebuild.slot_key))

    def _named(self, atom: Atom) -> Iterator[Ebuild]:
        for ebuild in self._system.repositories.ebuilds(atom.name):
            if atom.matches_version(ebuild.version) and (ebuild.problem or atom.matches(ebuild)):
                yield ebuild

    def visible(self, atom: Atom) -> Iterator[Ebuild]:
        """Yield the matching ebuilds that are not masked or ruled out, highest version first.

        The USE dependencies of the atom are ignored.
        """
        for ebuild in self._named(atom):
            if ebuild.problem:
                self.unreadable.add(ebuild)
            elif self.is_visible(ebuild):
                yield ebuild

    def is_visible(self, ebuild: Ebuild) -> bool:
        """Return whether an ebuild is neither masked nor ruled out."""
        if not self.constraints.allows(ebuild):
            return False
        return self.decider.is_visible(ebuild, self.constraints.flags(ebuild.slot_key))

    def can_set(
        self, package: Package, items: Iterable[UseDependency], *, unlocking: bool = False
    ) -> bool:
        """Return whether a package has these flags, and nothing holds one in the other state.

        With `unlocking`, a stable mask does not count.
        """
        subject = self._system.subject(package)
        for item in items:
            if item.flag not in subject.iuse:
                return False
            state, settled = self._policy.use(subject), self.constraints.flags(package.slot_key)
            is_lifted = unlocking and item.flag in state.stable_masked
            is_locked = state.lock(item.flag) and not is_lifted
            if is_locked and (item.flag in state.enabled) != item.wants_on:
                return False
            if settled.get(item.flag, item.wants_on) != item.wants_on:
                return False
        return True

    def adjustable(self, atom: Atom) -> Ebuild | None:
        """Return the highest visible ebuild whose flags fit the atom or can be made to fit."""
        for ebuild in self._binaries_first(self.visible(atom)):
            unmet = self.planned.unmet(atom, ebuild, self.use(ebuild))
            if self.can_set(ebuild, unmet):
                return ebuild
        return None

    def _binaries_first(self, ebuilds: Iterable[Ebuild]) -> Iterable[Ebuild]:
        """Put the versions that have a binary first, where emerge's options prefer an old one."""
        emerge = self._system.emerge
        if not emerge.usepkgonly and not (emerge.usepkg and emerge.atoms("useoldpkg-atoms")):
            return ebuilds
        from useflagtui.planning.binaries.matching import reachable

        def is_preferred(ebuild: Ebuild) -> bool:
            is_named = any(old.matches(ebuild) for old in emerge.atoms("useoldpkg-atoms"))
            return (emerge.usepkgonly or is_named) and bool(reachable(self.planned, ebuild))

        return sorted(ebuilds, key=is_preferred, reverse=True)

    def unlockable(self, atom: Atom) -> list[Ebuild]:
        """Return the ebuilds that would fit the atom after an unlock, the cheapest first.

        A stable version is cheaper than a testing one. Among equals, the highest comes first.
        """
        found = []
        for ebuild in filter(self.constraints.allows, self._named(atom)):
            unmet = self.planned.unmet(atom, ebuild, self.use(ebuild))
            use = with_flags(self.use(ebuild), {item.flag: item.wants_on for item in unmet})
            unlocks = unlocks_for(self._policy, ebuild, use)
            if unlocks and self.can_set(ebuild, unmet, unlocking=True):
                kinds = [unlock.kind for unlock in unlocks]
                found.append(((KEYWORDS in kinds) + (STABLE_MASKS in kinds), len(kinds), ebuild))
        return [ebuild for *_, ebuild in sorted(found, key=lambda option: option[:2])]

    def buildable(self, atom: Atom) -> Ebuild | None:
        """Return the ebuild to build for an atom. It needs an unlock only if nothing else does."""
        if ebuild := self.adjustable(atom):
            return ebuild
        return next(iter(self.unlockable(atom)), None) if self.constraints.may_unlock else None

    def can_unlock(self, atom: Atom) -> bool:
        """Return whether an unlock would make the atom available, where unlocks may be taken."""
        return self.constraints.may_unlock and self.buildable(atom) is not None

    def present(self, atom: Atom) -> Package | None:
        """Return the installed or planned package that satisfies the atom as it is, or None."""
        planned = self.planned
        found = planned.satisfying(atom)
        if not found:
            return self._built_into_another_slot(atom)
        if not planned.steps_named(found[0].name):
            return found[0]
        if len(found) == 1 and self._system.vdb.in_slot(found[0].slot_key):
            return found[0]
        # Portage prefers the slot of the best ebuild if it is planned, then what is installed.
        best = self.adjustable(atom)
        for package in found:
            if best and package.slot_key == best.slot_key and planned.step_of(package):
                return package
        occupied = [package for package in found if self._system.vdb.in_slot(package.slot_key)]
        return occupied[0] if occupied else None if best else found[0]

    def _built_into_another_slot(self, atom: Atom) -> Installed | None:
        """Return an entry whose ebuild has the atom's slot although its build got another.

        The build chose that slot, as under USE=multislot, so Portage does not build it again.
        """
        for entry in self._system.vdb.named(atom.name) if atom.slot else ():
            if entry.slot != atom.slot and self.planned.stays(entry):
                fits = atom.matches(self._system.subject(entry))
                if fits and not self.planned.unmet(atom, entry, entry.use):
                    return entry
        return None

    def replacements(self, entry: Installed) -> list[Ebuild]:
        """Return the ebuilds that could replace an entry: its own version, then newer ones.

        The newer ones come highest first. Each has flags that meet its REQUIRED_USE.
        """
        return sorted(self._replacing(entry), key=lambda ebuild: ebuild.version != entry.version)

    def is_replaceable(self, entry: Installed) -> bool:
        return any(self._replacing(entry))

    def _replacing(self, entry: Installed) -> Iterator[Ebuild]:
        for ebuild in self.visible(Atom(entry.name, slot=entry.slot)):
            if ebuild.order < entry.order:
                return
            if not requirements_of(self._system, ebuild).violations(self.use(ebuild)):
                yield ebuild

    def binary_for(self, step: Step) -> BinaryPackage | None:
        """Return the binary package that emerge would take for a step, or None."""
        emerge = self._system.emerge
        if (
            step.action == SWITCH
            or not emerge.usepkg
            or (step.cause and emerge.switch("nobindeps"))
        ):
            return None
        from useflagtui.planning.binaries.matching import by_distance, reachable

        binaries = reachable(self.planned, step.package)
        # A package that is named to emerge is named with its repository.
        is_pulled_in = step.cause and step.cause.key in DEPENDENCY_KEYS
        if emerge.switch("newrepo") or not (is_pulled_in or self.decider.changes.update):
            binaries = [b for b in binaries if b.repository in ("", step.package.repository)]
        for binary, changes in by_distance(binaries, step.package, step.use):
            if not changes and binary not in self.constraints.refused_binaries:
                return binary
        return None

    def clauses_of(self, ebuild: Package, keys: Iterable[str]) -> list[Clause]:
        """Return what an ebuild would need under these keys, with the flags that it would get."""
        text = " ".join(map(ebuild.get, keys))
        try:
            return list(reduce_dependencies(text, self.use(ebuild), ebuild.eapi))
        except InputError:
            return []  # The error is reported if the ebuild is selected.

    def forget(self, name: str) -> None:
        """Drop the cached answers for a package name, after a decision about it."""
        self._peeked.pop(name, None)
        self._virtuals.pop(name, None)

    def peek(self, atom: Atom) -> Package | None:
        """Return the package that would satisfy the atom with no flag changed, or None."""
        known = self._peeked[atom.name]
        try:
            return known[atom]
        except KeyError:
            return known.setdefault(atom, self._peek(atom))

    def _peek(self, atom: Atom) -> Package | None:
        if found := self.present(atom):
            return found
        ebuild = self.adjustable(atom)
        if not ebuild or self.planned.unmet(atom, ebuild, self.use(ebuild)):
            return None
        rival = self.planned.steps.get(ebuild.slot_key)
        return None if rival and not rival.cause else ebuild

    def is_chosen(self, atom: Atom) -> bool:
        """Return whether a package that satisfies the atom has a step or is relied on."""
        planned = self.planned
        return any(p in self.relied_on or planned.step_of(p) for p in planned.satisfying(atom))

    def is_provided(self, atom: Atom) -> bool:
        """Return whether package.provided satisfies the atom."""
        return not atom.blocker and self._policy.provides(atom)

    def is_locked_against(self, atom: Atom, package: Package) -> bool:
        """Return whether a masked or forced flag keeps the package from satisfying the atom."""
        state = self._policy.use(self._system.subject(package))
        unmet = self.planned.unmet(atom, package, self.planned.use_of(package))
        return any(i.flag in (state.masked if i.wants_on else state.forced) for i in unmet)

    def is_downgrade(self, package: Package) -> bool:
        """Return whether taking the package would be an avoidable downgrade of its slot."""
        step = self.planned.steps.get(package.slot_key)
        held = step.package if step else self._system.vdb.in_slot(package.slot_key)
        if isinstance(held, Installed) and package is not held and package.order == held.order:
            return self._is_older_build(package, held)
        if held is None or package.order >= held.order:
            return False
        # A downgrade does not count if no higher version is available any more.
        return any(
            e.order > package.order for e in self.visible(Atom(package.name, slot=package.slot))
        )

    def _is_older_build(self, ebuild: Package, entry: Installed) -> bool:
        """Return whether emerge would take a binary that was built before the installed one."""
        if not self._system.emerge.usepkg or self.decider.changes.update:
            return False
        binary = self.binary_for(Step(REBUILD, ebuild, self.use(ebuild), entry))
        installed_at = entry.get("BUILD_TIME")
        return bool(binary and installed_at.isdecimal() and binary.build_time < int(installed_at))

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        """Return an atom and the RDEPEND clauses for each slot of a virtual, highest first."""
        known = self._virtuals[atom.name]
        return known.get(atom) or known.setdefault(atom, self._find_virtual_options(atom))

    def _find_virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        bare = atom.without_use()
        first = self.peek(bare)
        by_slot = {first.slot: first} if first else {}
        for ebuild in self.visible(bare) if first else ():
            if ebuild.slot not in by_slot:
                by_slot[ebuild.slot] = self.peek(bare._replace(slot=ebuild.slot)) or ebuild
        virtuals = sorted(by_slot.values(), key=lambda package: package.order, reverse=True)
        several = len(virtuals) > 1
        return [
            (atom._replace(slot=v.slot) if several else atom, self._providers(v)) for v in virtuals
        ]

    def provides_itself(self, virtual: Package) -> bool:
        """Return whether a virtual needs itself, directly or through other virtuals."""
        ahead = [virtual]
        for package in ahead:
            for clause in filter(is_virtual, self._providers(package)):
                found = self.peek(next(needs_in([clause])).atom)
                if found is virtual:
                    return True
                ahead += [found] if found and found not in ahead else []
        return False

    def _providers(self, virtual: Package) -> tuple[Clause, ...]:
        if isinstance(virtual, Installed):
            return virtual.clauses("RDEPEND")
        try:
            return reduce_dependencies(virtual.get("RDEPEND"), self.use(virtual), virtual.eapi)
        except InputError:
            return ()  # The error is reported later, if the virtual is selected.

    def obstacle_to(self, demand: Demand) -> Obstacle:
        """Return the reason why no package can satisfy a demand."""
        atom, demands = demand.need.atom, (demand,)
        if not self._system.repositories.usable:
            return Obstacle(Kind.NO_REPOSITORY, demands=demands)
        for ebuild in self.visible(atom):
            unmet = self.planned.unmet(atom, ebuild, self.use(ebuild))
            if not self.can_set(ebuild, unmet):
                stuck_first = sorted(unmet, key=lambda item: self.can_set(ebuild, [item]))
                flags = unmet_flags(ebuild, stuck_first)
                return Obstacle(Kind.USE_DEPENDENCY, ebuild, flags, demands)
        reasons = [(e, self._policy.why_masked(e, self.use(e))) for e in self._named(atom)]
        visible = [ebuild for ebuild, why in reasons if not why]
        if excluded := next(filter(self._system.emerge.excludes, visible), None):
            return Obstacle(Kind.EXCLUDED, excluded, demands=demands)
        if visible:
            return Obstacle(Kind.RULED_OUT, visible[0], demands=demands)
        if reasons:
            return Obstacle(Kind.MASKED, reasons[0][0], demands=demands, masks=tuple(reasons))
        return Obstacle(Kind.MISSING, demands=demands)
