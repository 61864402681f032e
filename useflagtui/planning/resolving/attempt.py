"""One pass of the resolver over the dependencies of everything that is switched or built."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from useflagtui.errors import InputError
from useflagtui.planning.changes import FlagChange, Merge
from useflagtui.planning.decisions import Decider
from useflagtui.planning.plan import (
    INSTALL,
    KEEP,
    REBUILD,
    SWITCH,
    UPDATE,
    Cause,
    Step,
)
from useflagtui.planning.required_use import INTERNAL_FLAGS, offer_fixes, requirements_of
from useflagtui.planning.resolving.any_of import Chooser, is_deferred
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.conflicts import Conflicts
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.planning.resolving.demands import (
    OPTIONAL,
    Demand,
    as_flags,
    describe_change,
    flags_behind,
    under,
    with_slot,
)
from useflagtui.planning.resolving.planned_system import PlannedSystem, is_bound
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import BUILD_KEYS, Choice, Clause, Need, holds
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import Import


class Attempt(Conflicts):
    """One pass of the resolver, under one set of constraints.

    Input: the steps given to `add`, and the constraints that earlier attempts have learnt.
    Output: `planned.steps`, the demands that each step serves, and the findings.

    After `run` returns, these invariants hold:

    - A slot has at most one step, and a step is never taken back. To change a step, record a
      constraint, which makes the caller start a new attempt.
    - Every dependency of every step is in `served`, is provided, is in `blockers`, or has caused
      a problem or a new constraint.

    Other modules read the properties, and change an attempt only through its methods.
    """

    def __init__(
        self,
        decider: Decider,
        constraints: Constraints,
        checkpoint: Callable[[], None],
        breaks: Iterable[str] = (),
    ) -> None:
        super().__init__(constraints, breaks)
        self.system, self.decider = decider.system, decider
        self.planned = PlannedSystem(decider.system, decider.policy)
        self.candidates = self._make_candidates()
        self._served: dict[SlotKey, list[Demand]] = {}
        self._blockers: list[Demand] = []
        self._imports: dict[SlotKey, list[Import]] = {}
        self._unavailable: list[Atom] = []
        self._merges: list[Merge] = []
        self._checkpoint = checkpoint
        self._ahead: list[Step] = []
        self._deferred: list[tuple[Step, str, list[Clause], str]] = []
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
    def merges(self) -> Sequence[Merge]:
        """The builds that the user must still accept."""
        return self._merges

    def needs(self) -> tuple[FlagChange, ...]:
        """Return the required flags that the configuration does not set yet."""
        needs = []
        for slot_key, required in self.constraints.required.items():
            if step := self.planned.steps.get(slot_key):
                use = self.decider.use(step.package, self.constraints.chosen.get(slot_key, {}))
                cpv = (step.replaces or step.package).cpv
                needs += [
                    change._replace(package=cpv)
                    for flag, change in required.items()
                    if (flag in use) != change.enabled
                ]
        return tuple(needs)

    def build_as_configured(self, ebuild: Package, cause: Cause) -> None:
        """Build an installed package again because it is in the way of another step.

        emerge does that for a global change. For a change to a named package it reports a
        conflict, so the build is then an offer.
        """
        root = cause.parent.root.package
        if root.slot_key in self.constraints.named or root.name in self.constraints.movable:
            self.offer_merge(ebuild, describe_change(cause.parent))
        self.build(ebuild, cause)

    def offer_merge(self, ebuild: Package, needed_by: str) -> None:
        """Record a build that emerge would not think of, so that the user must accept it."""
        self._merges.append(Merge(ebuild.cpv, needed_by))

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
            self.report_problem(
                f"emerge may only take binaries, and none has the flags of {describe_change(step)}"
            )
        if step.action != SWITCH and self.system.emerge.excludes(step.package):
            self.report_problem(f"emerge's --exclude option rules out {step.package}")
        self.planned.add(step)
        self.candidates.forget(step.package.name)
        self._ahead.append(step)
        if step.cause:
            self._check_required_use(step)
        # The replacement must satisfy every demand that the installed package satisfied.
        for demand in self._served.pop(step.package.slot_key, []):
            self._require(demand)

    def run(self) -> None:
        """Follow the dependencies of every step that has not been followed yet.

        Input: the steps given to `add`, and the clauses that `take` has deferred.
        Output: new steps, `served`, `blockers`, problems and dead ends on the attempt, and
        `required`, `pinned` and `postponed` on the constraints.

        On return, nothing is left to follow and the invariants of the class hold. Any-of groups and
        virtuals are decided only when no step is waiting. It may be called again after `add`.
        """
        while self._ahead or self._deferred:
            self._checkpoint()
            if self._ahead:
                self._expand(self._ahead.pop())
            else:
                step, key, clauses, remark = self._deferred.pop()
                needs = self._chooser(step).choose(clauses)
                self._require_all([Demand(step, key, need, remark) for need in needs])

    def _chooser(self, step: Step) -> Chooser:
        return Chooser(
            self.candidates, self.system.vdb, self.constraints.avoided.get(step.package, ())
        )

    def _expand(self, step: Step) -> None:
        try:
            dependencies = self.planned.dependencies(step)
        except InputError as error:
            self.report_problem(str(error))
            self.give_up(step)
            return
        if dependencies is None:
            why = "it has no saved environment, and no repository has this version"
            self.report_problem(f"what {step.package} would need is unknown: {why}")
            return
        if step.package.is_virtual and self.candidates.provides_itself(step.package):
            self.report_problem(f"{step.package} is a virtual that depends on itself")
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

    def take(self, step: Step, key: str, clauses: Sequence[Clause], remark: str = "") -> None:
        """Require the clauses as dependencies of a step under `key`, such as RDEPEND.

        Plain atoms are resolved at once. Any-of groups and virtuals are left for `run`.
        """
        if any(isinstance(clause, Choice) and not clause.options for clause in clauses):
            self.report_problem(
                f"{key} of {step.package} has a || group that its flags leave empty"
            )
            self.give_up(step)
        if deferred := [clause for clause in clauses if is_deferred(clause)]:
            self._deferred.append((step, key, deferred, remark))
        plain = [c for c in clauses if isinstance(c, Need) and not is_deferred(c)]
        self._require_all([Demand(step, key, need, remark) for need in plain])

    def _require_all(self, demands: list[Demand]) -> None:
        by_name: dict[str, list[Demand]] = {}
        for demand in demands:
            if demand.need.atom.blocker:
                self._blockers.append(demand)
            elif not self.candidates.is_provided(demand.need.atom):
                by_name.setdefault(demand.need.atom.name, []).append(demand)
        for same_name in by_name.values():
            for demand in self._narrow(same_name) if len(same_name) > 1 else same_name:
                self._require(demand)

    def _narrow(self, demands: list[Demand]) -> list[Demand]:
        """Return the demands, narrowed so that one package satisfies `>=a/b-1 <a/b-2`.

        Otherwise, each atom could pull in a package of its own.
        """
        picks = [self.candidates.peek(demand.need.atom) for demand in demands]
        atoms = [demand.need.atom for demand in demands]
        for pick in sorted(filter(None, picks), key=lambda p: not isinstance(p, Installed)):
            if len(set(picks)) > 1 and all(atom.matches(pick) for atom in atoms):
                first = demands[picks.index(pick)]
                rest = (d for d in demands if d is not first)
                return [first, *(with_slot(demand, pick.slot) for demand in rest)]
        return demands

    def _require(self, demand: Demand) -> None:
        """Satisfy a demand with a package that is there, or else a switch, or else a build."""
        atom = demand.need.atom
        package = (
            self.candidates.present(atom) or self._switch_for(demand) or self._build_for(demand)
        )
        if package is None:
            return
        if atom.slot_operator == "=" and (ebuild := self._with_new_subslot(package, demand)):
            self.build(package := ebuild, demand.cause)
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
        elif wanted and not entry.is_virtual and self.planned.unsatisfied(entry):
            missing = self.planned.missing_for_flags(entry)
            for flag in missing.keys() & wanted:
                self._inspected.add((entry, flag))
                remark = f"missing for {entry.name}[{flag}]"
                self.take(demand.step, demand.key, under(missing[flag], demand), remark)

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
                and not any(self.candidates.obstacle(entry, item) for item in unmet)
                and not self.system.unreduced(entry).conditionals(flags).why_not
            ):
                self.learn_flags(entry, as_flags(unmet), demand.asker)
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
        self.learn_flags(ebuild, as_flags(unmet), demand.asker)
        self.build(ebuild, demand.cause)
        return ebuild

    def _is_obstructed(self, package: Package, unmet: Iterable[UseDependency]) -> bool:
        unlocking = self.constraints.may_unlock
        return any(self.candidates.obstacle(package, item, unlocking=unlocking) for item in unmet)

    def build(self, ebuild: Package, cause: Cause) -> None:
        """Add a step that installs, updates or rebuilds an ebuild. Its slot must be free.

        A rebuild that --no-rebuild forbids is reported as a problem, and the change that caused it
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
            self.report_problem(f"{why}, which --no-rebuild forbids")
        self.add(Step(action, ebuild, self.candidates.use(ebuild), old, cause))

    def _reconcile(self, demand: Demand, rival: Step) -> Package | None:
        """Handle a demand whose slot is already taken by a step that does not satisfy it.

        This records a constraint for the next attempt, or else reports a problem.
        """
        atom, package = demand.need.atom, rival.package
        if demand.step.binary and is_bound(atom) and not atom.matches(package):
            self.constraints.refuse_binary(demand.step.binary)
            return None
        if not atom.matches(package):
            if package.slot_key in self.constraints.named or not self.pin_version(
                package.slot_key, atom
            ):
                self._report_slot_conflict(demand, package)
                askers = (d.step for d in self._served.get(package.slot_key, []))
                self.give_up(demand.step, rival, *askers)
            return None
        unmet = self.planned.unmet(atom, package, rival.use)
        if unmet and self._pin_update(atom, package):
            return None
        if self._is_obstructed(package, unmet):
            self._report_unavailable(demand)
        elif unmet and not self.learn_flags(package, as_flags(unmet), demand.asker):
            self.report_problem(f"{demand.asker} needs {atom}, which takes a rebuild of {package}")
        return package

    def _report_slot_conflict(self, demand: Demand, holder: Package) -> None:
        served = self._served.get(holder.slot_key, [])
        others = (f"{other.asker} needs {other.need.atom}" for other in served)
        other = next(others, f"{holder} is being changed")
        self.report_problem(
            f"{demand.asker} needs {demand.need.atom}, but {other}, in the same slot"
        )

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
        self.report_problem(f"{step.package} cannot be switched in place: {why}")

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

    def learn_flags(self, package: Package, flags: Mapping[str, bool], asker: str) -> bool:
        """Record that `asker` needs these flags on a package, and return whether any was new.

        Flags that are already chosen or required are skipped. If the slot already has a step, a new
        flag makes this attempt out of date.
        """
        new = [flag for flag in flags if not self.constraints.is_settled(package.slot_key, flag)]
        for flag in new:
            self.constraints.require(
                package.slot_key, FlagChange(package.cpv, flag, flags[flag], asker)
            )
        self.candidates.forget(package.name)
        if new and package.slot_key in self.planned.steps:
            self.constraints.revision += 1
        return bool(new)

    def release(
        self, package: Package, use: frozenset[str], flags: Iterable[str], asker: str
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
            if free and self.learn_flags(package, {flag: wanted}, asker):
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
                if self.release(step.package, step.use, flags, describe_change(rival)):
                    self.suspect(rival)
                    return
        self.report_problem(
            f"{demand.asker} needs {atom}, but {self.candidates.why_unavailable(atom)}"
        )
        self.give_up(step, *self.planned.steps_named(atom.name))

    def _decided(self, atom: Atom) -> list[Step]:
        """Return the steps of an atom's name, and one for each entry that the user wants kept."""
        kept = [
            Step(REBUILD, entry, entry.use, entry)
            for entry in self.system.vdb.matching(atom)
            if self.planned.stays(entry) and self.constraints.chosen.get(entry.slot_key)
        ]
        return [*self.planned.steps_named(atom.name), *kept]

    def _check_required_use(self, step: Step) -> None:
        """Require the best fix if a step violates REQUIRED_USE, or else report a problem."""
        package, slot_key = step.package, step.package.slot_key
        requirements = requirements_of(self.system, package)
        violations = requirements.violations(step.use)
        if not violations:
            return
        runtime = self.decider.runtime_flags(package)
        state = self.decider.policy.use(self.system.subject(package))
        settled = self.constraints.flags(slot_key)
        offer = offer_fixes(
            package.cpv, requirements.rules, step.use, state, package.iuse, settled, runtime
        )
        fix = (
            {change.flag: bool(change.enabled) for change in offer.fixes[0]} if offer.fixes else {}
        )
        if not self.learn_flags(package, fix, step.chain[-1]):
            message = f"{step.chain[-1]} needs {package}, where {violations[0].message}"
            self.report_problem(f"{message}: {offer.obstacle}")
            self.give_up(step)
