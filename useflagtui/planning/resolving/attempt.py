"""One pass over the dependencies of everything that gets switched or built."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.changes import FlagChange
from useflagtui.planning.plan import INSTALL, REBUILD, SWITCH, UPDATE, Cause, Step, with_brackets
from useflagtui.planning.requirements import offer_fixes, requirements_of
from useflagtui.planning.resolving.catalogue import Catalogue
from useflagtui.planning.resolving.choices import Chooser, is_deferred
from useflagtui.planning.resolving.lessons import Lessons
from useflagtui.planning.resolving.outlook import Outlook
from useflagtui.planning.targets import Targets
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import Choice, Clause, Need
from useflagtui.system.imports import Import
from useflagtui.system.package import Package, Slot
from useflagtui.system.vdb import Installed


class Demand(NamedTuple):
    """A need, and the step that has it."""

    step: Step
    key: str
    need: Need
    remark: str = ""

    @property
    def cause(self) -> Cause:
        return Cause(self.step, self.key, self.need.conditions, self.remark)

    @property
    def asker(self) -> str:
        return with_brackets(self.step.package, self.need.conditions)


class Attempt:
    def __init__(self, targets: Targets, lessons: Lessons, checkpoint: Callable[[], None]) -> None:
        self.system, self.targets, self.lessons = targets.system, targets, lessons
        self.outlook = Outlook(targets.system, targets.policy)
        self.catalogue = Catalogue(self.outlook, targets, lessons)
        self.served: dict[Slot, list[Demand]] = {}
        self.blockers: list[Demand] = []
        self.imports: dict[Slot, list[Import]] = {}
        self.problems: dict[str, None] = {}
        self.breaks: dict[str, None] = {}
        self.unknown: dict[str, None] = {}
        self.notes: dict[str, None] = {}
        self.dead_ends: set[Package] = set()
        self._checkpoint = checkpoint
        self._ahead: list[Step] = []
        self._deferred: list[tuple[Step, str, list[Clause], str]] = []
        self._inspected: set[Installed] = set()

    def add(self, step: Step) -> None:
        self.outlook.add(step)
        self.catalogue.forget(step.package.name)
        self._ahead.append(step)
        if step.cause:
            self._check_required_use(step)
        # Whatever the installed package served so far, its replacement has to serve too.
        for demand in self.served.pop(step.package.place, []):
            self._require(demand)

    def run(self) -> None:
        while self._ahead or self._deferred:
            self._checkpoint()
            if self._ahead:
                self._expand(self._ahead.pop())
            else:
                step, key, clauses, remark = self._deferred.pop()
                avoid = self.lessons.avoided.get(step.package, ())
                needs = Chooser(self.catalogue, self.system.vdb, avoid).choose(clauses)
                self._require_all([Demand(step, key, need, remark) for need in needs])

    def _expand(self, step: Step) -> None:
        try:
            dependencies = self.outlook.dependencies(step)
        except InputError as error:
            self.problems[str(error)] = None
            self._give_up(step)
            return
        if dependencies is None:
            why = "it has no saved environment, and no repository has this version"
            self.problems[f"what {step.package} would need is unknown: {why}"] = None
            return
        for key, clauses in dependencies.items():
            self.take(step, key, clauses)

    def take(self, step: Step, key: str, clauses: Sequence[Clause], remark: str = "") -> None:
        if any(isinstance(clause, Choice) and not clause.options for clause in clauses):
            self.problems[f"{key} of {step.package} has a || group that its flags leave empty"] = (
                None
            )
        if deferred := [clause for clause in clauses if is_deferred(clause)]:
            self._deferred.append((step, key, deferred, remark))
        plain = [c for c in clauses if isinstance(c, Need) and not is_deferred(c)]
        self._require_all([Demand(step, key, need, remark) for need in plain])

    def _require_all(self, demands: list[Demand]) -> None:
        by_name: dict[str, list[Demand]] = {}
        for demand in demands:
            if demand.need.atom.blocker:
                self.blockers.append(demand)
            elif not self.catalogue.is_provided(demand.need.atom):
                by_name.setdefault(demand.need.atom.name, []).append(demand)
        for same_name in by_name.values():
            for demand in self._narrow(same_name) if len(same_name) > 1 else same_name:
                self._require(demand)

    def _narrow(self, demands: list[Demand]) -> list[Demand]:
        """Let one package serve `>=a/b-1 <a/b-2`, instead of one each."""
        picks = [self.catalogue.peek(demand.need.atom) for demand in demands]
        atoms = [demand.need.atom for demand in demands]
        for pick in sorted(filter(None, picks), key=lambda p: not isinstance(p, Installed)):
            if len(set(picks)) > 1 and all(atom.matches(pick) for atom in atoms):
                first = demands[picks.index(pick)]
                rest = (d for d in demands if d is not first)
                return [first, *(_with_slot(demand, pick.slot) for demand in rest)]
        return demands

    def _require(self, demand: Demand) -> None:
        atom = demand.need.atom
        package = (
            self.catalogue.present(atom) or self._switch_for(demand) or self._build_for(demand)
        )
        if package is None:
            return
        self.served.setdefault(package.place, []).append(demand)
        self.catalogue.relied_on.add(package)
        if isinstance(package, Installed) and self.outlook.stays(package):
            self._complete(package, demand)

    def _complete(self, entry: Installed, demand: Demand) -> None:
        """An installed virtual or runtime flag serves only with its own dependencies."""
        wanted = [
            item.flag for item in demand.need.atom.use if item.wants_on and item.flag in entry.iuse
        ]
        if entry.is_virtual and entry not in self._inspected:
            self._inspected.add(entry)
            self.take(
                demand.step,
                demand.key,
                _under(entry.clauses("RDEPEND"), demand),
                f"for {entry.name}",
            )
        elif wanted and entry not in self._inspected and self.outlook.unsatisfied(entry):
            missing = self.outlook.missing_for_flags(entry)
            for flag in missing.keys() & wanted:
                self._inspected.add(entry)
                remark = f"missing for {entry.name}[{flag}]"
                self.take(demand.step, demand.key, _under(missing[flag], demand), remark)

    def _switch_for(self, demand: Demand) -> Package | None:
        atom, outlook = demand.need.atom, self.outlook
        for entry in self.system.vdb.matching(atom)[::-1] if atom.use else ():
            unmet = outlook.unmet(atom, entry, entry.use)
            flags = {item.flag for item in unmet} | self.lessons.required.get(
                entry.place, {}
            ).keys()
            if (
                outlook.stays(entry)
                and entry.place not in self.lessons.rebuilt
                and flags <= self.targets.runtime_flags(entry)
                and not any(self.catalogue.obstacle(entry, item) for item in unmet)
                and not self.system.recipe(entry).conditionals(flags).why_not
            ):
                self.learn_flags(entry, _as_flags(unmet), demand.asker)
                wanted = self.lessons.flags(entry.place)
                if step := self.targets.decide(entry, wanted, never_rebuild=True).step:
                    self.add(step._replace(cause=demand.cause))
                    return entry
        return None

    def _build_for(self, demand: Demand) -> Package | None:
        atom, catalogue = demand.need.atom, self.catalogue
        ebuild: Package | None = catalogue.adjustable(atom)
        if not ebuild and not self.system.config:
            ebuild = next(iter(self.system.vdb.matching(atom)), None)
        if ebuild is None:
            self._report_unavailable(demand)
            return None
        if rival := self.outlook.steps.get(ebuild.place):
            return self._reconcile(demand, rival)
        old = self.system.vdb.at(ebuild.place)
        if old and self.outlook.unmet(atom, ebuild, catalogue.use(ebuild)):
            # The flags have to change anyway, and that is no reason to change the version.
            same = catalogue.adjustable(atom._replace(operator="=", version=old.version))
            ebuild = same if same and atom.matches(same) else ebuild
        unmet = self.outlook.unmet(atom, ebuild, catalogue.use(ebuild))
        if any(catalogue.obstacle(ebuild, item) for item in unmet):
            self._report_unavailable(demand)
            return None
        self.learn_flags(ebuild, _as_flags(unmet), demand.asker)
        self.build(ebuild, demand.cause)
        return ebuild

    def build(self, ebuild: Package, cause: Cause) -> None:
        old = self.system.vdb.at(ebuild.place)
        same = bool(old and old.version == ebuild.version)
        needs_flags = same and ebuild.place in self.lessons.required
        action = REBUILD if needs_flags else UPDATE if old else INSTALL
        if same and self.targets.changes.no_rebuild:
            why, root = f"{cause.parent.package} needs {old} rebuilt", cause.parent.root.package
            if root.place not in self.lessons.named:
                self.lessons.learn(self.lessons.postponed, root.place, why)
            self.problems[f"{why}, which --no-rebuild forbids"] = None
        self.add(Step(action, ebuild, self.catalogue.use(ebuild), old, cause))

    def _reconcile(self, demand: Demand, rival: Step) -> Package | None:
        """The slot is already taken by a step that does not serve this need."""
        atom, package = demand.need.atom, rival.package
        if not atom.matches(package):
            if package.place in self.lessons.named or not self.pin(package.place, atom):
                others = [
                    f"{d.asker} needs {d.need.atom}" for d in self.served.get(package.place, [])
                ]
                other = others[0] if others else f"{package} is being changed"
                self.problems[f"{demand.asker} needs {atom}, but {other}, in the same slot"] = None
                self._give_up(demand.step)
            return None
        unmet = self.outlook.unmet(atom, package, rival.use)
        if any(self.catalogue.obstacle(package, item) for item in unmet):
            self._report_unavailable(demand)
        elif unmet and not self.learn_flags(package, _as_flags(unmet), demand.asker):
            self.problems[f"{demand.asker} needs {atom}, which takes a rebuild of {package}"] = None
        return package

    def rebuild_instead(self, step: Step, why: str) -> None:
        """For the rare switch that emerge could not go along with."""
        place = step.package.place
        if not self.targets.changes.no_rebuild:
            self.lessons.learn(self.lessons.rebuilt, place, why)
        elif step.root.package.place not in self.lessons.named:
            self.lessons.learn(self.lessons.postponed, step.root.package.place, why)
        self.problems[f"{step.package} cannot be switched in place: {why}"] = None

    def pin(self, place: Slot, atom: Atom) -> bool:
        """Settle on a version that serves this atom as well as those before it."""
        atoms = [atom, *(demand.need.atom for demand in self.served.get(place, []))]
        if place not in self.lessons.pinned:
            for ebuild in self.catalogue.visible(Atom(place[0], slot=place[1])):
                if all(wanted.matches(ebuild) for wanted in atoms):
                    return self.lessons.learn(self.lessons.pinned, place, ebuild)
        return False

    def learn_flags(self, package: Package, flags: Mapping[str, bool], asker: str) -> bool:
        new = [flag for flag in flags if not self.lessons.is_settled(package.place, flag)]
        for flag in new:
            self.lessons.require(package.place, FlagChange(package.cpv, flag, flags[flag], asker))
        self.catalogue.forget(package.name)
        if new and package.place in self.outlook.steps:
            self.lessons.count += 1
        return bool(new)

    def release(
        self, package: Package, use: frozenset[str], flags: Iterable[str], asker: str
    ) -> bool:
        """Flip the first of a package's flags that may be flipped, so that it needs less."""
        subject = self.system.subject(package)
        state = self.targets.policy.use(subject)
        for flag in flags:
            wanted = flag not in use
            undoes_global = (
                flag in self.lessons.chosen_globally and (flag in state.enabled) != wanted
            )
            free = flag in subject.iuse and not state.lock(flag) and not undoes_global
            if free and self.learn_flags(package, {flag: wanted}, asker):
                return True
        return False

    def _report_unavailable(self, demand: Demand) -> None:
        step, atom = demand.step, demand.need.atom
        if not any(self.catalogue.visible(atom)):
            self._give_up(step)
        else:
            for rival in self.outlook.planned(atom.name):
                unmet = self.outlook.unmet(atom, rival.package, rival.use)
                flags = flags_behind(demand.need, unmet) if unmet and not demand.remark else []
                if self.release(step.package, step.use, flags, describe_change(rival)):
                    return
        self.problems[
            f"{demand.asker} needs {atom}, but {self.catalogue.why_unavailable(atom)}"
        ] = None

    def _give_up(self, step: Step) -> None:
        """Another version of a package that was only pulled in may do better."""
        if step.cause and step.action != SWITCH:
            self.dead_ends.add(step.package)

    def _check_required_use(self, step: Step) -> None:
        package, place = step.package, step.package.place
        requirements = requirements_of(self.system, package)
        violations = requirements.violations(step.use)
        if not violations:
            return
        runtime = self.targets.runtime_flags(package)
        state = self.targets.policy.use(self.system.subject(package))
        settled = self.lessons.flags(place)
        offer = offer_fixes(
            package.cpv, requirements.rules, step.use, state, package.iuse, settled, runtime
        )
        fix = (
            {change.flag: bool(change.enabled) for change in offer.fixes[0]} if offer.fixes else {}
        )
        if not self.learn_flags(package, fix, step.chain[-1]):
            message = f"{step.chain[-1]} needs {package}, where {violations[0].message}"
            self.problems[f"{message}: {offer.obstacle}"] = None


def flags_behind(need: Need, unmet: Iterable[UseDependency]) -> list[str]:
    """The depending package's flags of which flipping one would ease a need, innermost first."""
    names = {item.flag for item in unmet}
    passed_on = [item.flag for item in need.written.use if item.suffix and item.flag in names]
    return passed_on + [condition.lstrip("!") for condition in reversed(need.conditions)]


def describe_change(step: Step) -> str:
    flags = (flag if on else f"-{flag}" for flag, on in step.flipped.items())
    return with_brackets(step.package, flags)


def _as_flags(items: Iterable[UseDependency]) -> dict[str, bool]:
    return {item.flag: item.wants_on for item in items}


def _with_slot(demand: Demand, slot: str) -> Demand:
    return demand._replace(need=demand.need._replace(atom=demand.need.atom._replace(slot=slot)))


def _under(clauses: Iterable[Clause], demand: Demand) -> list[Clause]:
    """Another package's clauses, as asked for by the flags behind a demand."""
    conditions = demand.need.conditions
    return [
        clause._replace(conditions=conditions)
        if isinstance(clause, Need)
        else Choice(tuple(tuple(_under(option, demand)) for option in clause.options), conditions)
        for clause in clauses
    ]
