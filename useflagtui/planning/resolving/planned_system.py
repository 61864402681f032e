"""The packages that a system would have after some steps are done."""

from contextlib import suppress

from useflagtui.errors import InputError
from useflagtui.lazy import Memo, lazy
from useflagtui.planning.plan import SWITCH, Step
from useflagtui.planning.resolving.any_of import is_virtual
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import (
    DEPENDENCY_KEYS,
    RUNTIME_KEYS,
    Choice,
    Clause,
    Need,
    holds,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import Policy
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.unreduced import SWITCHED_KEYS

_MOST_REDUCTIONS = 10_000  # This keeps a console that stays open from growing for ever.


class _Known:
    """What holds for every plan on one system. Attempts, plans and walks all share it."""

    def __init__(self, system: System) -> None:
        self.satisfying: dict[Atom, list[Package]] = {}  # This is for names that have no step.
        self.dependencies: dict[object, dict[str, tuple[Clause, ...]] | None] = {}
        self.current: dict[Installed, dict[str, tuple[Clause, ...]]] = {}
        self.beyond_rdepend: dict[Installed, tuple[Clause, ...]] = {}


def memos_of_dependencies(system: System) -> list[Memo]:
    """Return the dicts that hold the installed packages' dependencies, and what satisfies them."""
    known = system.derived(_Known)
    return [known.current, known.beyond_rdepend, known.satisfying]


class PlannedSystem:
    """The installed packages, with the planned steps applied on top of the VDB.

    `steps` holds at most one step for each slot. With no steps, this is the system as it is now.
    """

    def __init__(self, system: System, policy: Policy) -> None:
        self.system, self.policy = system, policy
        self.steps: dict[SlotKey, Step] = {}
        self._steps_by_name: dict[str, list[Step]] = {}
        self._replaced: set[Installed] = set()
        self._known = system.derived(_Known)
        self._satisfying: dict[str, dict[Atom, list[Package]]] = {}

    @lazy
    def world(self) -> list[Atom]:
        """The atoms of @world, after any queued edit of the sets."""
        config = self.policy
        if not isinstance(config, Configuration) or not any(
            file.endswith(("optfeature", "optfeature/useflagtui", "world_sets"))
            for file in config.root.edits
        ):
            return self.system.world
        return self.system.world_in(config.root)

    def add(self, step: Step) -> None:
        """Put a step into its slot, in place of any earlier one."""
        if earlier := self.steps.get(step.package.slot_key):
            self._steps_by_name[step.package.name].remove(earlier)
        self.steps[step.package.slot_key] = step
        self._satisfying[step.package.name] = {}
        self._steps_by_name.setdefault(step.package.name, []).append(step)
        if step.replaces:
            self._replaced.add(step.replaces)

    def steps_named(self, name: str) -> list[Step]:
        """Return the steps for all slots of one category/name."""
        return self._steps_by_name.get(name, [])

    def stays(self, entry: Installed) -> bool:
        """Return whether an installed package is left exactly as it is."""
        return entry not in self._replaced

    def step_of(self, package: Package) -> Step | None:
        """Return the step that builds this ebuild or switches this VDB entry, or None."""
        for step in self._steps_by_name.get(package.name, ()):
            if step.package is package:
                return step
        return None

    def use_of(self, package: Package) -> frozenset[str]:
        """Return the USE of a package: the planned one, else the installed or configured one."""
        if step := self.step_of(package):
            return step.use
        return package.use if isinstance(package, Installed) else self.policy.use(package).enabled

    def unmet(self, atom: Atom, package: Package, use: frozenset[str]) -> list[UseDependency]:
        """Return the USE dependencies of an atom that a package with `use` does not satisfy."""
        if not (atom.use or atom.iuse):
            return []

        def has_flag(flag: str) -> bool:
            return (
                flag in package.iuse or flag in use or self.policy.is_implicit(flag, package.eapi)
            )

        return atom.unmet_use(use, has_flag)

    def matching(self, atom: Atom) -> list[Package]:
        """Return the packages that match an atom, ignoring USE, highest version first."""
        found: list[Package] = [e for e in self.system.vdb.matching(atom) if self.stays(e)]
        found += [
            step.package for step in self.steps_named(atom.name) if atom.matches(step.package)
        ]
        return sorted(found, key=lambda p: p.order, reverse=True) if len(found) > 1 else found

    def satisfying(self, atom: Atom) -> list[Package]:
        """Return the packages that match an atom and its USE dependencies, highest first."""
        known = self._satisfying.get(atom.name, self._known.satisfying)
        found = known.get(atom)
        if found is None:
            found = self.matching(atom)
            if atom.asks_for_flags:
                found = [p for p in found if not self.unmet(atom, p, self.use_of(p))]
            if "*" not in atom.name:
                known[atom] = found
        return found

    def best(self, atom: Atom) -> Package | None:
        """Return the highest version that satisfies an atom, or None."""
        return next(iter(self.satisfying(atom)), None)

    def is_met(self, atom: Atom) -> bool:
        """Return whether a package or package.provided satisfies an atom.

        Blockers are checked separately, and count as met here.
        """
        return bool(atom.blocker or self.satisfying(atom) or self.policy.provides(atom))

    def current_dependencies(self, entry: Installed) -> dict[str, tuple[Clause, ...]]:
        """Return an installed package's dependencies as emerge reads them, by key.

        They are those of its ebuild if that is still there, with the installed flags, and with the
        sub-slots that it was built against.
        """
        known = self._known.current
        return known.get(entry) or known.setdefault(entry, self._read_current_dependencies(entry))

    def _read_current_dependencies(self, entry: Installed) -> dict[str, tuple[Clause, ...]]:
        ebuild = self.system.subject(entry)
        is_there = ebuild is not entry and ebuild.repository == entry.repository
        if is_there and self.system.emerge.switch("dynamic-deps") is not False:
            with suppress(InputError):
                return {
                    key: reduce_dependencies(ebuild.get(key), entry.use, ebuild.eapi)
                    + entry.bindings(key)
                    for key in DEPENDENCY_KEYS
                }
        return {key: entry.clauses(key) for key in DEPENDENCY_KEYS}

    def depend_beyond_rdepend(self, entry: Installed) -> tuple[Clause, ...]:
        """Return an entry's current DEPEND without the packages that RDEPEND asks for alike.

        Any-of groups and virtuals all stay, since the order in which they are decided matters.
        """
        known = self._known.beyond_rdepend
        if entry in known:
            return known[entry]
        current = self.current_dependencies(entry)
        depend = current["DEPEND"]
        unlike = set(depend).symmetric_difference(current["RDEPEND"])
        names = {clause.atom.name for clause in unlike if isinstance(clause, Need)}
        left = (c for c in depend if isinstance(c, Choice) or is_virtual(c) or c.atom.name in names)
        return known.setdefault(entry, tuple(left))

    def unsatisfied(self, entry: Installed) -> list[Clause]:
        """Return the RDEPEND and PDEPEND clauses of a VDB entry that are not satisfied."""
        clauses = entry.clauses_in(SWITCHED_KEYS)
        return [clause for clause in clauses if not holds(clause, self.is_met)]

    def missing_for_flags(self, entry: Installed) -> dict[str, list[Clause]]:
        """Return the unsatisfied dependencies of each enabled runtime flag that has any.

        GLEP 62 counts such a flag as off.
        """
        unreduced = self.system.unreduced(entry)
        missing: dict[str, list[Clause]] = {}
        for flag in sorted(entry.use.intersection(self.system.runtime(entry).kinds)):
            strings = unreduced.conditionals([flag]).strings or {
                k: unreduced.get(k) or "" for k in SWITCHED_KEYS
            }
            try:
                clauses = reduce_dependencies(" ".join(strings.values()), entry.use, entry.eapi)
            except InputError:
                continue
            if unmet := [
                c for c in clauses if flag in asking_flags(c) and not holds(c, self.is_met)
            ]:
                missing[flag] = unmet
        return missing

    def dependencies(self, step: Step) -> dict[str, tuple[Clause, ...]] | None:
        """Return the dependencies of a step's package by key, or None if they are unknown.

        Raise InputError if they are invalid.
        """
        key, known = (step.action, step.package, step.use, step.binary), self._known.dependencies
        found = known.get(key)
        if found is None:
            if len(known) > _MOST_REDUCTIONS:
                known.clear()
            found = known[key] = self._reduce(step)
        return found

    def _reduce(self, step: Step) -> dict[str, tuple[Clause, ...]] | None:
        package = step.package
        if step.binary:
            keys = DEPENDENCY_KEYS if self.system.emerge.with_bdeps else RUNTIME_KEYS
            strings = {key: step.binary.get(key) for key in keys}
        elif not isinstance(package, Installed):
            strings = {key: package.get(key) for key in DEPENDENCY_KEYS}
        elif step.action == SWITCH:
            strings = self.system.unreduced(package).conditionals(step.flipped).strings
        else:
            unreduced = self.system.unreduced(package)
            if unreduced.get("RDEPEND") is None:
                return None
            strings = {key: unreduced.get(key) or "" for key in DEPENDENCY_KEYS}
        try:
            return {
                k: reduce_dependencies(text, step.use, package.eapi) for k, text in strings.items()
            }
        except InputError as error:
            raise InputError(f"the dependencies of {package} are invalid: {error}") from None


def is_bound(atom: Atom) -> bool:
    """Return whether an atom records the sub-slot that a package was built against."""
    return atom.slot_operator == "=" and bool(atom.subslot)


def asking_flags(clause: Clause) -> set[str]:
    """Return the depending package's flags that a clause is conditional on or passes on.

    A flag is passed on by a USE dependency such as `[flag?]` or `[flag=]`.
    """
    flags = set(clause.conditions)
    for need in needs_in([clause]):
        flags.update(need.conditions, (item.flag for item in need.written.use if item.suffix))
    return flags
