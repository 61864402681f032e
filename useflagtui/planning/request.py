"""The meaning of the changes on one system: the new configuration and the affected packages."""

from collections.abc import Callable

from useflagtui.errors import InputError, near_matches
from useflagtui.planning.changes import Changes
from useflagtui.planning.decisions import Decider
from useflagtui.planning.editing.candidate_edits import EditError
from useflagtui.planning.editing.edit import edit_package, edit_shared, mark_runtime
from useflagtui.planning.required_use import describe_lock
from useflagtui.pms.atom import Atom
from useflagtui.pms.version import split_version
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.lookup import best_ebuild, package_by_cpv
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def flags_of(system: System, package: Package) -> frozenset[str]:
    """Return the IUSE of a package, plus any flags that its ebuild has gained since the build."""
    return package.iuse | system.subject(package).iuse


def check_flag(system: System, package: Package, flag: str) -> None:
    """Raise InputError, which names similar flags, if the package has no such flag."""
    known = flags_of(system, package)
    if flag not in known:
        raise InputError(f"{package} has no flag {flag}{near_matches(flag, known)}")


def _having(system: System, package: Package, flag: str) -> list[Ebuild]:
    """Return the other versions in the slot that have a flag which this version lacks.

    An offered fix may name such a flag, so it must be accepted.
    """
    ebuilds = [] if flag in flags_of(system, package) else system.repositories.ebuilds(package.name)
    return [e for e in ebuilds if flag in e.iuse and e.slot == package.slot]


def check_mark(system: System, cpv: str, flag: str) -> None:
    """Raise InputError unless the flag is a suggested or known runtime flag of a VDB entry."""
    entry = system.vdb.by_cpv.get(cpv)
    if entry is None:
        raise InputError(f"{cpv} is not installed, so none of its flags can be switched")
    check_flag(system, entry, flag)
    runtime = system.runtime(entry)
    if flag not in runtime.suggested and flag not in runtime.kinds:
        raise InputError(f"{flag} is not suggested for {entry}. {runtime.evidence(flag)[0]}")


def _ebuild_to_merge(system: System, cpv: str) -> Ebuild:
    """Return the ebuild of this version, or the best one if that has left the repository."""
    name, version = split_version(cpv) or (cpv, "0")
    entry = system.vdb.by_cpv.get(cpv)
    for atom in (Atom(name, "=", version), Atom(name, slot=entry.slot if entry else "")):
        if ebuild := best_ebuild(system, atom):
            return ebuild
    raise InputError(f"{cpv} must be merged, but no repository has it")


class Request:
    """The changes, validated against a system and applied to its configuration in memory.

    `config` is the edited configuration, and `packages` holds the affected packages. `chosen` has
    the requested flags of each slot, and `named` has the slots that the user changed by name. An
    unknown package or flag raises InputError. A change that cannot be made, such as enabling a
    masked flag, is listed in `problems`.
    """

    def __init__(self, system: System, changes: Changes, checkpoint: Callable[[], None]) -> None:
        self.system, self.changes = system, changes
        self.problems: list[str] = []
        self.overrides: list[str] = []
        self.packages = {cpv: package_by_cpv(system, cpv) for cpv in changes.packages}
        self.merges = [_ebuild_to_merge(system, cpv) for cpv in changes.merges]
        for change in changes.flags:
            if not _having(system, self.packages[change.package], change.flag):
                check_flag(system, self.packages[change.package], change.flag)
        for cpv, flag in changes.runtime_marks:
            check_mark(system, cpv, flag)
        self.config = self._edit(system.config) if system.config else None
        self.decider = Decider(system, self.config or system.policy, changes)
        self.chosen = {p.slot_key: self._chosen(p) for p in self.packages.values()}
        by_name = (change.package for change in changes.flags if not change.needed_by)
        self.named = frozenset(self.packages[cpv].slot_key for cpv in by_name)
        if changes.global_flags or changes.removals or changes.undo:
            for entry in system.vdb.entries:
                checkpoint()
                self._take_if_affected(entry)

    def _edit(self, config: Configuration) -> Configuration:
        system, changes = self.system, self.changes
        try:
            config = edit_shared(config, changes)
            for cpv, package in self.packages.items():
                versions = [system.subject(package)]
                if isinstance(package, Installed) and changes.of(cpv):
                    successor = Decider(system, config, changes).successor(package)
                    versions += [successor] if successor and successor not in versions else []
                if any(change.needed_by for change in changes.of(cpv).values()):
                    # The package that needs the flag may also need a newer version.
                    best = best_ebuild(system, Atom(package.name, slot=package.slot))
                    versions += [best] if best and best not in versions else []
                config = edit_package(system, config, changes, cpv, versions)
        except EditError as error:
            self.problems.append(str(error))
        everywhere = config.evaluate(None, frozenset(flag for flag, _ in changes.global_flags))
        for flag, enabled in changes.global_flags:
            if (
                everywhere.lock(flag)
                and enabled is not None
                and (flag in everywhere.enabled) != enabled
            ):
                self.problems.append(describe_lock(flag, everywhere))
        return mark_runtime(system, config, changes)

    def _chosen(self, package: Package) -> dict[str, bool]:
        """Return the queued flag states of a package. The impossible ones become problems."""
        subject = self.system.subject(package)
        state = self.decider.policy.use(subject)
        chosen = {}
        for _, flag, enabled, _ in self.changes.of(package.cpv).values():
            if state.lock(flag) and enabled is not None and (flag in state.enabled) != enabled:
                self.problems.append(f"on {package}, {describe_lock(flag, state)}")
            elif enabled and flag not in subject.iuse and flag in package.iuse:
                self.problems.append(f"the ebuild of {package} no longer has the flag {flag}")
            else:
                chosen[flag] = flag in state.enabled if enabled is None else enabled
        for cpv, flag, enabled, _ in self.changes.undo.switches if self.changes.undo else ():
            if cpv == package.cpv:
                chosen[flag] = bool(enabled)
        return chosen

    def _take_if_affected(self, entry: Installed) -> None:
        """Add an entry to `packages` if a global change, a removal or an undo affects it."""
        system, changes = self.system, self.changes
        wanted = {flag: enabled for flag, enabled in changes.global_flags if flag in entry.iuse}
        if not wanted and not changes.removals and not changes.undo:
            return
        if not system.config:
            own = {flag: enabled for flag, enabled in wanted.items() if enabled is not None}
            self.chosen[entry.slot_key] = own | self.chosen.get(entry.slot_key, {})
            self.packages[entry.cpv] = entry
            return
        subject = system.subject(entry)
        state = self.decider.policy.use(subject)
        behind = [f for f, on in wanted.items() if on == (f in state.enabled) != (f in entry.use)]
        if behind or state.enabled != system.policy.use(subject).enabled:
            self.packages[entry.cpv] = entry
        for flag, enabled in wanted.items():
            setting = state.deciding(flag)
            if enabled is not None and (flag in state.enabled) != enabled and setting:
                self.overrides.append(f"{entry} keeps {'-' * enabled}{flag}, by {setting.origin}")
