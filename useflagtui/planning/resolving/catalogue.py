"""The packages that could serve an atom, in the order in which Portage prefers them."""

from collections.abc import Iterator

from useflagtui.errors import InputError
from useflagtui.planning.requirements import describe_lock
from useflagtui.planning.resolving.lessons import Lessons
from useflagtui.planning.resolving.outlook import Outlook
from useflagtui.planning.targets import Targets
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import Clause, reduce_dependencies
from useflagtui.system.package import Package
from useflagtui.system.repository import Ebuild
from useflagtui.system.vdb import Installed

_MOST_MASKED_SHOWN = 2


class Catalogue:
    def __init__(self, outlook: Outlook, targets: Targets, lessons: Lessons) -> None:
        self._outlook, self._targets, self._lessons = outlook, targets, lessons
        self._system, self._policy = outlook.system, outlook.policy
        self.relied_on: set[Package] = set()
        self.unreadable: set[Ebuild] = set()
        self._peeked: dict[str, dict[Atom, Package | None]] = {}

    def use(self, ebuild: Package) -> frozenset[str]:
        return self._targets.use(ebuild, self._lessons.flags(ebuild.place))

    def _named(self, atom: Atom) -> Iterator[Ebuild]:
        for ebuild in self._system.repositories.ebuilds(atom.name):
            if atom.matches_version(ebuild.version) and (ebuild.problem or atom.matches(ebuild)):
                yield ebuild

    def visible(self, atom: Atom) -> Iterator[Ebuild]:
        """Highest first, whatever their flags."""
        for ebuild in self._named(atom):
            if ebuild.problem:
                self.unreadable.add(ebuild)
            elif self._lessons.allows(ebuild) and not self._policy.why_masked(
                ebuild, self.use(ebuild)
            ):
                yield ebuild

    def obstacle(self, package: Package, item: UseDependency) -> str:
        """Why a flag of a package cannot be set as asked; empty if it can."""
        subject = self._system.subject(package)
        if item.flag not in subject.iuse:
            return f"{package} has no {item.flag} flag"
        state, flags = self._policy.use(subject), self._lessons.flags(package.place)
        if state.lock(item.flag) and (item.flag in state.enabled) != item.wants_on:
            return f"on {package}, {describe_lock(item.flag, state)}"
        if flags.get(item.flag, item.wants_on) == item.wants_on:
            return ""
        required = self._lessons.required.get(package.place, {}).get(item.flag)
        who = f"{required.needed_by} needs" if required else "you chose"
        return f"{who} {item.flag} {'off' if item.wants_on else 'on'} for {package}"

    def adjustable(self, atom: Atom) -> Ebuild | None:
        """The highest ebuild whose flags fit, or can be made to."""
        for ebuild in self.visible(atom):
            unmet = self._outlook.unmet(atom, ebuild, self.use(ebuild))
            if not any(self.obstacle(ebuild, item) for item in unmet):
                return ebuild
        return None

    def present(self, atom: Atom) -> Package | None:
        """An installed or planned package that serves as it is."""
        outlook = self._outlook
        found = outlook.satisfying(atom)
        if not found or not outlook.planned(found[0].name):
            return found[0] if found else None
        if len(found) == 1 and self._system.vdb.at(found[0].place):
            return found[0]
        # Portage prefers the slot of the best ebuild if it is planned, then what is installed.
        best = self.adjustable(atom)
        for package in found:
            if best and package.place == best.place and outlook.step_of(package):
                return package
        occupied = [package for package in found if self._system.vdb.at(package.place)]
        return occupied[0] if occupied else None if best else found[0]

    def forget(self, name: str) -> None:
        """Something about the packages of this name has been decided."""
        self._peeked.pop(name, None)

    def peek(self, atom: Atom) -> Package | None:
        known = self._peeked.setdefault(atom.name, {})
        if atom not in known:
            known[atom] = self._peek(atom)
        return known[atom]

    def _peek(self, atom: Atom) -> Package | None:
        if found := self.present(atom):
            return found
        ebuild = self.adjustable(atom)
        if not ebuild or self._outlook.unmet(atom, ebuild, self.use(ebuild)):
            return None
        rival = self._outlook.steps.get(ebuild.place)
        return None if rival and not rival.cause else ebuild

    def is_chosen(self, atom: Atom) -> bool:
        outlook = self._outlook
        return any(p in self.relied_on or outlook.step_of(p) for p in outlook.satisfying(atom))

    def is_provided(self, atom: Atom) -> bool:
        return not atom.blocker and self._policy.provides(atom)

    def is_locked_against(self, atom: Atom, package: Package) -> bool:
        state = self._policy.use(self._system.subject(package))
        unmet = self._outlook.unmet(atom, package, self._outlook.use_of(package))
        return any(i.flag in (state.masked if i.wants_on else state.forced) for i in unmet)

    def is_downgrade(self, package: Package) -> bool:
        step = self._outlook.steps.get(package.place)
        held = step.package if step else self._system.vdb.at(package.place)
        if held is None or package.order >= held.order:
            return False
        # Stepping down is no fault when the higher version can no longer be had.
        return any(
            e.order > package.order for e in self.visible(Atom(package.name, slot=package.slot))
        )

    def virtual_options(self, atom: Atom) -> list[tuple[Atom, tuple[Clause, ...]]]:
        bare = atom._replace(use=())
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

    def _providers(self, virtual: Package) -> tuple[Clause, ...]:
        if isinstance(virtual, Installed):
            return virtual.clauses("RDEPEND")
        try:
            return reduce_dependencies(virtual.get("RDEPEND"), self.use(virtual), virtual.eapi)
        except InputError:
            return ()  # reported if the virtual is taken

    def why_unavailable(self, atom: Atom) -> str:
        if not self._system.repositories.usable:
            return "it is not installed, and with no repository what it would pull in is unknown"
        for ebuild in self.visible(atom):
            unmet = self._outlook.unmet(atom, ebuild, self.use(ebuild))
            if obstacle := next(filter(None, (self.obstacle(ebuild, i) for i in unmet)), ""):
                return obstacle
        reasons = [(e, self._policy.why_masked(e, self.use(e))) for e in self._named(atom)]
        masked = [f"{ebuild} is {why}" for ebuild, why in reasons if why]
        if len(masked) < len(reasons):
            return "every version of it conflicts with another package or lacks a dependency"
        more = len(masked) - _MOST_MASKED_SHOWN
        shown = "; ".join(masked[:_MOST_MASKED_SHOWN] + [f"{more} more are masked"] * (more > 0))
        return shown or "no repository has such a package"
