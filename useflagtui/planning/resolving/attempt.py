"""One pass of the resolver over the dependencies of everything that is switched or built."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.changes import Changes, FlagChange, Merge
from useflagtui.planning.decisions import Decider
from useflagtui.planning.obstacles import BLOCKED, NEEDS_FLAGS, Kind, Obstacle
from useflagtui.planning.plan import (
    INSTALL,
    KEEP,
    REBUILD,
    SWITCH,
    UPDATE,
    Cause,
    Step,
)
from useflagtui.planning.required_use import (
    INTERNAL_FLAGS,
    offer_fixes,
    requirements_of,
    unmet_required_use,
)
from useflagtui.planning.resolving.any_of import Chooser, is_virtual
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.conflicts import Conflicts
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.demands import (
    OPTIONAL,
    Demand,
    as_flags,
    describe_change,
    flags_behind,
    staying,
    under,
    unmet_flags,
    with_slot,
)
from useflagtui.planning.resolving.planned_system import PlannedSystem, is_bound
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import BUILD_KEYS, Choice, Clause, Need, holds
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import


def _unsatisfied_now(system: System) -> Cache[Installed, bool]:
    now = PlannedSystem(system, system.policy)
    return Cache(lambda entry: bool(now.unsatisfied(entry)))


class Attempt(Conflicts):
    """One pass of the resolver, under one set of constraints.

    Input: the steps given to `add`, and the constraints that earlier attempts have learnt.
    Output: `planned.steps`, the demands that each step serves, and the findings.

    After `run` returns, these invariants hold:

    - A slot has at most one step, and a step is never taken back. To change a step, record a
      constraint, which makes this attempt `is_outdated`.
    - Every dependency of every step is in `served`, is provided, is in `blockers`, or has caused
      an obstacle or a new constraint.

    Other modules read the properties, and change an attempt only through its methods.
    """

    def __init__(
        self,
        decider: Decider,
        constraints: Constraints,
        checkpoint: Callable[[], None],
    ) -> None:
        super().__init__(constraints)
        self._at_start = constraints.copy()
        self.system, self.decider = decider.system, decider
        self.planned = PlannedSystem(decider.system, decider.policy)
        self.candidates = self._make_candidates()
        self._served: dict[SlotKey, list[Demand]] = {}
        self._blockers: list[Demand] = []
        self._imports: dict[SlotKey, list[Import]] = {}
        self._unavailable: list[Atom] = []
        self.excused: dict[tuple[Installed, Clause], Step] = {}
        # These slots are known to be needed, as of the time when there were this many steps.
        self.needed: tuple[int, set[SlotKey]] = (-1, set())
        self._checkpoint = checkpoint
        self._ahead: list[Step] = []
        self._deferred: list[tuple[Step, str, list[Clause], str, bool]] = []
        self._inspected: set[tuple[Installed, str]] = set()

    def _make_candidates(self) -> Candidates:
        return Candidates(self.planned, self.decider, self.constraints)

    @property
    def served(self) -> Mapping[SlotKey, Sequence[Demand]]:
        """For each slot, the demands that its planned or installed package satisfies."""
        return self._served

    @property
    def blockers(self) -> Sequence[Demand]:
        """The blockers that the steps declare. They are checked once all steps are known."""
        return self._blockers

    @property
    def imports(self) -> Mapping[SlotKey, Sequence[Import]]:
        """For each slot that is built, what it imports through IMPORT_RDEPEND."""
        return self._imports

    @property
    def unavailable(self) -> Sequence[Atom]:
        """The atoms for which no package could be found."""
        return self._unavailable

    @property
    def is_outdated(self) -> bool:
        """Whether it has learnt a constraint that its own steps do not follow."""
        constraints, earlier = self.constraints, self._at_start
        for slot_key, required in constraints.required.items():
            step = self.planned.steps.get(slot_key)
            for flag in required.keys() - earlier.required.get(slot_key, {}).keys():
                if step and (flag in step.use) != required[flag].enabled:
                    return True
        return constraints.restricts_more_than(earlier)

    def needed_flags(self) -> tuple[Obstacle, ...]:
        """Return the obstacles that only flags get around which are not configured yet."""
        assumed: dict[Obstacle, list[FlagChange]] = {}
        for slot_key, required in self.constraints.required.items():
            step = self.planned.steps.get(slot_key) or self._spared(slot_key)
            if step is None:
                continue
            use = self.decider.use(step.package, self.constraints.chosen.get(slot_key, {}))
            cpv = (step.replaces or step.package).cpv
            for flag, change in required.items():
                if (flag in use) != change.enabled:
                    reasons = self.constraints.reasons.get((slot_key, flag), {}).values()
                    for reason in reasons or [Obstacle(Kind.OTHER, step.package)]:
                        assumed.setdefault(reason, []).append(change._replace(package=cpv))
        return tuple(
            replace(reason, verdict=NEEDS_FLAGS, assumed=Changes(tuple(changes)))
            for reason, changes in assumed.items()
        )

    def _spared(self, slot_key: SlotKey) -> Step | None:
        """Return a step for an entry that has no build only because it keeps the required flags."""
        entry, required = self.system.vdb.in_slot(slot_key), self.constraints.required[slot_key]
        if entry is None or self.decider.changes.update:
            return None
        has_them = all((flag in entry.use) == change.enabled for flag, change in required.items())
        return staying(entry) if has_them else None

    def build_as_configured(self, ebuild: Package, cause: Cause) -> None:
        """Build an installed package again because it is in the way of another step.

        emerge does that for a global change. For a change to a named package it reports a
        conflict, so the build is then an offer.
        """
        root = cause.parent.root.package
        if root.slot_key in self.constraints.named or root.name in self.constraints.movable:
            self.offer_merge(ebuild, describe_change(cause.parent), cause.parent)
        self.build(ebuild, cause)

    def offer_merge(self, ebuild: Package, needed_by: str, because_of: Step) -> None:
        """Record a build that emerge would not think of, so that the user must accept it."""
        merge = Changes(merges=(Merge(ebuild.cpv, needed_by),))
        self.report(
            Obstacle(
                Kind.NEEDS_BUILD, ebuild, steps=(because_of,), verdict=NEEDS_FLAGS, assumed=merge
            )
        )

    def excuse(self, entry: Installed, clause: Clause, step: Step) -> None:
        """Record that a step breaks a dependency of a package which nothing needs so far."""
        self.excused[entry, clause] = step

    def record_import(self, step: Step, record: Import) -> None:
        self._imports.setdefault(step.package.slot_key, []).append(record)

    def start(self, roots: Iterable[Step]) -> None:
        """Add the steps of the changed packages, and require the optional features."""
        for step in roots:
            self.add(step)
        for change in (change for change in self.decider.changes.features if change.enabled):
            from useflagtui.system.optional_features import atoms_of

            package = package_by_cpv(self.system, change.package)
            atoms = atoms_of(self.system, package, tuple(change.atoms.split()))
            asker = Step(KEEP, package, frozenset(), None)
            self.take(asker, OPTIONAL, [Need(atom, atom) for atom in atoms], change.description)

    def add(self, step: Step) -> None:
        """Put a step into its slot, which must be free. `run` follows its dependencies."""
        if binary := self.candidates.binary_for(step):
            step = step._replace(binary=binary)
        elif step.action != SWITCH and self.system.emerge.usepkgonly:
            self._report_step(Kind.NO_BINARY, step)
        if step.action != SWITCH and self.system.emerge.excludes(step.package):
            self._report_step(Kind.EXCLUDED, step)
        self.planned.add(step)
        self.candidates.forget(step.package.name)
        self._ahead.append(step)
        if step.cause:
            self._check_required_use(step)
        # The replacement must satisfy every demand that the installed package satisfied.
        for demand in self._served.pop(step.package.slot_key, []):
            self._require(demand)

    def _report_step(self, kind: Kind, step: Step, quoted: str = "") -> None:
        self.report(Obstacle(kind, step.package, steps=(step,), quoted=quoted))

    def run(self) -> None:
        """Follow the dependencies of every step that has not been followed yet.

        Input: the steps given to `add`, and the clauses that `take` has deferred.
        Output: new steps, `served`, `blockers`, obstacles and dead ends on the attempt, and
        `required`, `pinned` and `postponed` on the constraints.

        On return, nothing is left to follow and the invariants of the class hold. Any-of groups and
        virtuals are decided only when no step is waiting. It may be called again after `add`.
        """
        while self._ahead or self._deferred:
            self._checkpoint()
            if self._ahead:
                self._expand(self._ahead.pop())
            else:
                step, key, clauses, remark, is_unseen = self._deferred.pop()
                needs = self._chooser(step).choose(clauses)
                self._require_all([Demand(step, key, need, remark, is_unseen) for need in needs])

    def _chooser(self, step: Step) -> Chooser:
        return Chooser(
            self.candidates, self.system.vdb, self.constraints.avoided.get(step.package, ())
        )

    def _expand(self, step: Step) -> None:
        try:
            dependencies = self.planned.dependencies(step)
        except InputError as error:
            self._report_step(Kind.INVALID, step, str(error))
            self.give_up(step)
            return
        if dependencies is None:
            self._report_step(Kind.UNKNOWN_DEPENDENCIES, step)
            return
        if step.package.is_virtual and self.candidates.provides_itself(step.package):
            self._report_step(Kind.OWN_PROVIDER, step)
        for key, clauses in dependencies.items():
            is_own_tool = key in BUILD_KEYS and step.package.name in step.package.get(key)
            self.take(step, key, self._not_self_built(step, clauses) if is_own_tool else clauses)

    def _not_self_built(self, step: Step, clauses: Sequence[Clause]) -> list[Clause]:
        """Return the build dependencies without those that the replaced version satisfies.

        An installed compiler builds its own update.
        """
        old = step.replaces

        def is_met(atom: Atom) -> bool:
            if old is None or atom.blocker or not atom.matches(old):
                return False
            return not self.planned.unmet(atom, old, old.use)

        return [clause for clause in clauses if not holds(clause, is_met)]

    def take(
        self,
        step: Step,
        key: str,
        clauses: Sequence[Clause],
        remark: str = "",
        *,
        is_unseen: bool = False,
    ) -> None:
        """Require the clauses as dependencies of a step under `key`, such as RDEPEND.

        Plain atoms are resolved at once. Any-of groups and virtuals are left for `run`.
        """
        deferred: list[Clause] = []
        plain: list[Demand] = []
        for clause in clauses:
            if isinstance(clause, Need) and not is_virtual(clause):
                plain.append(Demand(step, key, clause, remark, is_unseen))
            else:
                deferred.append(clause)
        if deferred:
            if any(isinstance(clause, Choice) and not clause.options for clause in deferred):
                self._report_step(Kind.EMPTY_CHOICE, step, key)
                self.give_up(step)
            self._deferred.append((step, key, deferred, remark, is_unseen))
        if plain:
            self._require_all(plain)

    def _require_all(self, demands: list[Demand]) -> None:
        by_name: dict[str, list[Demand]] = {}
        is_provided = self.planned.policy.provides
        for demand in demands:
            atom = demand.need.atom
            if atom.blocker:
                # The blockers of installed packages are read from the VDB once all steps are known.
                if not (demand.step.action == KEEP and demand.step.replaces):
                    self._blockers.append(demand)
            elif not is_provided(atom):
                by_name.setdefault(atom.name, []).append(demand)
        for same_name in by_name.values():
            for demand in self._narrow(same_name) if len(same_name) > 1 else same_name:
                self._require(demand)

    def _narrow(self, demands: list[Demand]) -> list[Demand]:
        """Return the demands, narrowed so that one package satisfies `>=a/b-1 <a/b-2`.

        Otherwise, each atom could pull in a package of its own.
        """
        picks = [self.candidates.peek(demand.need.atom) for demand in demands]
        if len(set(picks)) == 1:
            return demands
        atoms = [demand.need.atom for demand in demands]
        for pick in sorted(filter(None, picks), key=lambda p: not isinstance(p, Installed)):
            if all(atom.matches(pick) for atom in atoms):
                first = demands[picks.index(pick)]
                rest = (d for d in demands if d is not first)
                return [first, *(with_slot(demand, pick.slot) for demand in rest)]
        return demands

    def _require(self, demand: Demand) -> None:
        """Satisfy a demand with a package that is there, or else a switch, or else a build."""
        atom = demand.need.atom
        if demand.is_optional and not self.candidates.peek(atom):
            return
        package = (
            self.candidates.present(atom) or self._switch_for(demand) or self._build_for(demand)
        )
        if package is None:
            return
        if atom.slot_operator == "=" and (ebuild := self._with_new_subslot(package, demand)):
            package = ebuild
            self.build(package, demand.cause)
        self._served.setdefault(package.slot_key, []).append(demand)
        self.candidates.relied_on.add(package)
        if isinstance(package, Installed) and self.planned.stays(package):
            self._complete(package, demand)

    def _with_new_subslot(self, package: Package, demand: Demand) -> Package | None:
        """Return an installed package's ebuild if that has changed its sub-slot in place.

        emerge builds it again before it builds a package that would be bound to the old one.
        """
        if demand.step.action == SWITCH or demand.step.binary or self.decider.changes.no_rebuild:
            return None
        ebuild = self.system.subject(package)
        is_free = ebuild.slot == package.slot and ebuild.slot_key not in self.planned.steps
        if ebuild.subslot == package.subslot or not is_free:
            return None
        atom, use = demand.need.atom, self.candidates.use(ebuild)
        is_visible = any(ebuild is other for other in self.candidates.visible(atom))
        return ebuild if is_visible and not self.planned.unmet(atom, ebuild, use) else None

    def _complete(self, entry: Installed, demand: Demand) -> None:
        """Require the dependencies of an installed virtual, or of a wanted runtime flag.

        Such a package satisfies a demand only if those dependencies are satisfied too.
        """
        wanted = [
            item.flag
            for item in demand.need.atom.use
            if item.wants_on
            and item.flag in entry.iuse
            and (entry, item.flag) not in self._inspected
        ]
        if entry.is_virtual and (entry, "") not in self._inspected:
            self._inspected.add((entry, ""))
            self.take(
                demand.step,
                demand.key,
                under(entry.clauses("RDEPEND"), demand),
                f"for {entry.name}",
            )
        elif wanted and not entry.is_virtual and self._lacks_dependencies(entry):
            missing = self.planned.missing_for_flags(entry)
            for flag in missing.keys() & wanted:
                self._inspected.add((entry, flag))
                remark = f"missing for {entry.name}[{flag}]"
                clauses = under(missing[flag], demand)
                self.take(demand.step, demand.key, clauses, remark, is_unseen=True)

    def _lacks_dependencies(self, entry: Installed) -> bool:
        """Return whether an entry has unsatisfied dependencies that no step is to blame for."""
        return self.system.derived(_unsatisfied_now)[entry] and bool(
            self.planned.unsatisfied(entry)
        )

    def _switch_for(self, demand: Demand) -> Package | None:
        """Add a switch that makes an installed package satisfy a demand. Return it, or None."""
        atom, planned = demand.need.atom, self.planned
        for entry in self.system.vdb.matching(atom)[::-1] if atom.use else ():
            unmet = planned.unmet(atom, entry, entry.use)
            flags = {item.flag for item in unmet} | self.constraints.required.get(
                entry.slot_key, {}
            ).keys()
            if (
                planned.stays(entry)
                and entry.slot_key not in self.constraints.rebuilt
                and flags <= self.decider.runtime_flags(entry)
                and self.candidates.can_set(entry, unmet)
                and not self.system.unreduced(entry).conditionals(flags).why_not
            ):
                self._learn_for(demand, entry, unmet)
                wanted = self.constraints.flags(entry.slot_key)
                if step := self.decider.decide(entry, wanted, never_rebuild=True).step:
                    self.add(step._replace(cause=demand.cause))
                    return entry
        return None

    def _build_for(self, demand: Demand) -> Package | None:
        """Plan a build that satisfies a demand. Return its package, or None if there is none."""
        atom, candidates = demand.need.atom, self.candidates
        ebuild: Package | None = candidates.buildable(atom)
        if not ebuild and not self.system.config:
            ebuild = next(iter(self.system.vdb.matching(atom)), None)
        if ebuild is None:
            self._report_unavailable(demand)
            return None
        if rival := self.planned.steps.get(ebuild.slot_key):
            return self._reconcile(demand, rival)
        old = self.system.vdb.in_slot(ebuild.slot_key)
        is_update = self.decider.changes.update
        if old and not is_update and self.planned.unmet(atom, ebuild, candidates.use(ebuild)):
            # A change of flags is no reason to change the version as well.
            same = candidates.adjustable(atom._replace(operator="=", version=old.version))
            ebuild = same if same and atom.matches(same) else ebuild
        unmet = self.planned.unmet(atom, ebuild, candidates.use(ebuild))
        if self._is_obstructed(ebuild, unmet):
            self._report_unavailable(demand)
            return None
        self._learn_for(demand, ebuild, unmet)
        self.build(ebuild, demand.cause)
        return ebuild

    def _is_obstructed(self, package: Package, unmet: Iterable[UseDependency]) -> bool:
        return not self.candidates.can_set(package, unmet, unlocking=self.constraints.may_unlock)

    def _learn_for(self, demand: Demand, package: Package, unmet: Sequence[UseDependency]) -> bool:
        """Require the flags that a demand lacks, and return whether any was new."""
        if not unmet:
            return False
        reason = Obstacle(Kind.USE_DEPENDENCY, package, unmet_flags(package, unmet), (demand,))
        return self.learn_flags(package, as_flags(unmet), demand.asker, reason)

    def build(self, ebuild: Package, cause: Cause) -> None:
        """Add a step that installs, updates or rebuilds an ebuild. Its slot must be free.

        A rebuild that --no-rebuild forbids is an obstacle, and the change that caused it
        is postponed unless the user named that package.
        """
        old = self.system.vdb.in_slot(ebuild.slot_key)
        same = bool(old and old.version == ebuild.version)
        needs_flags = same and ebuild.slot_key in self.constraints.required
        action = REBUILD if needs_flags else UPDATE if old else INSTALL
        if same and self.decider.changes.no_rebuild:
            why, root = f"{cause.parent.package} needs {old} rebuilt", cause.parent.root.package
            if root.slot_key not in self.constraints.named:
                self.constraints.learn(self.constraints.postponed, root.slot_key, why)
            self.report(Obstacle(Kind.BUILD_FORBIDDEN, old, steps=(cause.parent,)))
        self.add(Step(action, ebuild, self.candidates.use(ebuild), old, cause))

    def _reconcile(self, demand: Demand, rival: Step) -> Package | None:
        """Handle a demand whose slot is already taken by a step that does not satisfy it.

        This records a constraint for the next attempt, or else reports an obstacle.
        """
        atom, package = demand.need.atom, rival.package
        if demand.step.binary and is_bound(atom) and not atom.matches(package):
            self.constraints.refuse_binary(demand.step.binary)
            return None
        if not atom.matches(package):
            if package.slot_key in self.constraints.named or not self.pin_version(
                package.slot_key, atom
            ):
                self._report_slot_conflict(demand, rival)
                askers = (d.step for d in self._served.get(package.slot_key, []))
                self.give_up(demand.step, rival, *askers)
            return None
        unmet = self.planned.unmet(atom, package, rival.use)
        if unmet and self._pin_update(atom, package):
            return None
        if self._is_obstructed(package, unmet):
            self._report_unavailable(demand)
        elif unmet and not self._learn_for(demand, package, unmet):
            flags = unmet_flags(package, unmet)
            self.report(Obstacle(Kind.TAKES_REBUILD, package, flags, (demand,)))
        return package

    def _report_slot_conflict(self, demand: Demand, holder: Step) -> None:
        others = self._served.get(holder.package.slot_key, [])[:1]
        demands = (demand, *others)
        self.report(Obstacle(Kind.SLOT_CONFLICT, holder.package, demands=demands, steps=(holder,)))

    def _pin_update(self, atom: Atom, package: Package) -> bool:
        """Pin a slot to a newer version whose configured flags suit an atom, if there is one."""
        slot_key, constraints = package.slot_key, self.constraints
        newer = self.candidates.adjustable(atom._replace(slot=package.slot))
        if newer is None or newer.order <= package.order or slot_key in constraints.named:
            return False
        atoms = [atom, *(demand.need.atom for demand in self._served.get(slot_key, []))]
        use = self.candidates.use(newer)
        suits = all(a.matches(newer) and not self.planned.unmet(a, newer, use) for a in atoms)
        return suits and constraints.learn(constraints.pinned, slot_key, newer)

    def rebuild_instead(self, step: Step, why: str) -> None:
        """Report a switch that cannot be done, and make the next attempt rebuild the package.

        This is for the rare switch that emerge could not work with. Under --no-rebuild, the change
        that caused it is postponed instead, unless the user named that package.
        """
        slot_key = step.package.slot_key
        if not self.decider.changes.no_rebuild:
            self.constraints.learn(self.constraints.rebuilt, slot_key, why)
        elif step.root.package.slot_key not in self.constraints.named:
            self.constraints.learn(self.constraints.postponed, step.root.package.slot_key, why)
        self._report_step(Kind.NO_SWITCH, step, why)

    def pin_version(self, slot_key: SlotKey, atom: Atom) -> bool:
        """Pin a slot to a version that matches this atom and those that it already satisfies.

        Return False if there is no such version, or if the slot is already pinned.
        """
        atoms = [atom, *(demand.need.atom for demand in self._served.get(slot_key, []))]
        if slot_key not in self.constraints.pinned:
            in_slot = Atom(slot_key[0], slot=slot_key[1])
            unlockable = self.candidates.unlockable(in_slot) if self.constraints.may_unlock else []
            for ebuild in (*self.candidates.visible(in_slot), *unlockable):
                if all(wanted.matches(ebuild) for wanted in atoms):
                    return self.constraints.learn(self.constraints.pinned, slot_key, ebuild)
        return False

    def learn_flags(
        self,
        package: Package,
        flags: Mapping[str, bool],
        asker: str,
        reason: Obstacle | None = None,
    ) -> bool:
        """Record that `asker` needs these flags on a package, and return whether any was new.

        Flags that are already chosen or required are skipped. If the slot already has a step, a new
        flag makes this attempt out of date. `reason` is the obstacle that the flags get around.
        """
        constraints, slot_key = self.constraints, package.slot_key
        new = [flag for flag in flags if not constraints.is_settled(slot_key, flag)]
        for flag in new:
            constraints.require(slot_key, FlagChange(package.cpv, flag, flags[flag], asker))
        for flag, change in constraints.required.get(slot_key, {}).items():
            if reason and flags.get(flag) == change.enabled:
                constraints.reasons.setdefault((slot_key, flag), {})[reason.key] = reason
        self.candidates.forget(package.name)
        return bool(new)

    def release(
        self,
        package: Package,
        use: frozenset[str],
        flags: Iterable[str],
        asker: str,
        reason: Obstacle | None = None,
    ) -> bool:
        """Flip the first of `flags` that may be flipped, so that the package needs less.

        The flip is recorded as a required flag. Return whether there was such a flag.
        """
        subject = self.system.subject(package)
        state = self.decider.policy.use(subject)
        for flag in flags:
            wanted = flag not in use
            undoes_global = (
                flag in self.constraints.chosen_globally and (flag in state.enabled) != wanted
            )
            free = flag in subject.iuse and not state.lock(flag) and not undoes_global
            free = free and not (wanted and flag in INTERNAL_FLAGS)
            if free and self.learn_flags(package, {flag: wanted}, asker, reason):
                return True
        return False

    def _report_unavailable(self, demand: Demand) -> None:
        """Report a demand that cannot be met, unless flipping a flag of its step removes it."""
        step, atom = demand.step, demand.need.atom
        if step.binary:
            self.constraints.refuse_binary(step.binary)
            return
        self._unavailable.append(atom)
        if any(self.candidates.visible(atom)):
            for rival in self._decided(atom):
                unmet = self.planned.unmet(atom, rival.package, rival.use)
                flags = flags_behind(demand.need, unmet) if unmet and not demand.remark else []
                stuck = unmet_flags(rival.package, unmet)
                reason = Obstacle(Kind.USE_DEPENDENCY, rival.package, stuck, (demand,))
                if self.release(step.package, step.use, flags, describe_change(rival), reason):
                    self.suspect(rival)
                    return
        obstacle = self.candidates.obstacle_to(demand)
        self.report(obstacle)
        # emerge tries no other version of a package whose dependency lacks only flags.
        if not self._lacks_only_flags(atom, obstacle) or self._is_installed_as_asked(atom):
            self.give_up(step, *self.planned.steps_named(atom.name))

    def _lacks_only_flags(self, atom: Atom, obstacle: Obstacle) -> bool:
        return obstacle.kind == Kind.USE_DEPENDENCY

    def _is_installed_as_asked(self, atom: Atom) -> bool:
        entries = self.system.vdb.matching(atom)
        return any(not self.planned.unmet(atom, entry, entry.use) for entry in entries)

    def _decided(self, atom: Atom) -> list[Step]:
        """Return the steps of an atom's name, and one for each entry that the user wants kept."""
        kept = [
            Step(REBUILD, entry, entry.use, entry)
            for entry in self.system.vdb.matching(atom)
            if self.planned.stays(entry) and self.constraints.chosen.get(entry.slot_key)
        ]
        return [*self.planned.steps_named(atom.name), *kept]

    def _check_required_use(self, step: Step) -> None:
        """Require the best fix if a step violates REQUIRED_USE, or else report an obstacle."""
        package, slot_key = step.package, step.package.slot_key
        requirements = requirements_of(self.system, package)
        violations = requirements.violations(step.use)
        if not violations:
            return
        runtime = self.decider.runtime_flags(package)
        state = self.decider.policy.use(self.system.subject(package))
        settled = self.constraints.flags(slot_key)
        offer = offer_fixes(
            (step.replaces or package).cpv,
            requirements.rules,
            step.use,
            state,
            package.iuse,
            settled,
            runtime,
        )
        obstacle = replace(
            unmet_required_use(package, step.use, violations, offer), steps=(step,), verdict=BLOCKED
        )
        best = offer.fixes[0] if offer.fixes else ()
        fix = {change.flag: bool(change.enabled) for change in best}
        if not self.learn_flags(package, fix, step.chain[-1], obstacle):
            self.report(obstacle)
            self.give_up(step)
