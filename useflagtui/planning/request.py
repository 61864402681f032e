"""The meaning of the changes on one system: the new configuration and the affected packages."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping

from useflagtui.errors import InputError, near_matches
from useflagtui.lazy import lazy
from useflagtui.planning.changes import Changes, UseLine
from useflagtui.planning.deciding import owner_of
from useflagtui.planning.decisions import Decider
from useflagtui.planning.editing.candidate_edits import EditError
from useflagtui.planning.editing.edit import edit_package, edit_shared, mark_runtime
from useflagtui.planning.obstacles import DEFAULT, Flag, Kind, Obstacle
from useflagtui.planning.plan import SWITCH, Note, Step
from useflagtui.planning.resolving.demands import PackageSet
from useflagtui.planning.unlocks import masked_on_stable
from useflagtui.pms.atom import Atom
from useflagtui.pms.version import split_version
from useflagtui.system.config.configuration import EVERY_PACKAGE, Configuration
from useflagtui.system.config.policy import Policy, UseState, why_masked_as_configured
from useflagtui.system.config.version_choice import takes_the_place_of
from useflagtui.system.lookup import best_ebuild, package_by_cpv
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_CLEARING = UseLine(EVERY_PACKAGE, "-*")


def flags_of(system: System, package: Package) -> frozenset[str]:
    """Return the IUSE of a package, plus the flags that the version to be built has gained."""
    return package.iuse | (system.upcoming(package) or system.subject(package)).iuse


def subject_for(system: System, package: Package, flag: str) -> Package:
    """Return the version by which a flag is judged: the one that changing it would build."""
    upcoming = system.upcoming(package)
    if upcoming and flag in upcoming.iuse:
        is_switched = isinstance(package, Installed) and flag in system.runtime(package).kinds
        return system.subject(package) if is_switched else upcoming
    return system.subject(package)


def flag_hint(flag: str, known: Collection[str]) -> str:
    """Return a "; did you mean ...?" for a flag. A value without its group's prefix comes first."""
    in_groups = sorted(name for name in known if name.endswith(f"_{flag}"))
    return (
        f"; did you mean {' or '.join(in_groups[:3])}?" if in_groups else near_matches(flag, known)
    )


def _global_flags(changes: Changes) -> Iterator[str]:
    """Yield the flags that are set by name for all packages, or for a wildcard atom."""
    yield from (flag for flag, enabled in changes.global_flags if enabled is not None)
    for line in (line for line in changes.lines if "*" in line.atom):
        yield from (flag for flag, on in line.flags.items() if on is not None and flag[-1] != "*")


def _if_unknown(system: System, flag: str) -> Iterator[str]:
    """Yield a warning if no installed package has a flag and no repository describes it."""
    entries = system.vdb.entries
    if not any(flag in entry.iuse for entry in entries) and flag not in system.descriptions.general:
        known = {*system.descriptions.general, *(name for entry in entries for name in entry.iuse)}
        hint = flag_hint(flag, known)
        sentence = f"no installed package has a flag {flag}, so it is set for later ones only{hint}"
        yield Note.about(flag, "unknown flag", sentence)


def _if_unmatched(system: System, atom: Atom) -> Iterator[str]:
    """Yield a warning if a wildcard atom names a repository or a category that does not exist."""
    repositories, category = system.repositories, atom.name.partition("/")[0]
    if atom.repository and atom.repository not in repositories.by_name:
        hint = near_matches(atom.repository, repositories.by_name)
        yield f"there is no repository {atom.repository}, so {atom} matches nothing{hint}"
    elif "*" not in category and not any(
        os.path.isdir(f"{repository.location}/{category}") for repository in repositories.usable
    ):
        yield f"no repository has the category {category}"


def check_flag(system: System, package: Package, flag: str) -> None:
    """Raise InputError, which names similar flags, if the package has no such flag."""
    known = flags_of(system, package)
    if flag not in known:
        raise InputError(f"{package} has no flag {flag}{flag_hint(flag, known)}")


def _having(system: System, package: Package, flag: str) -> list[Ebuild]:
    """Return the versions that could replace a package, and have a flag which it lacks.

    An offered fix may name such a flag, so it must be accepted.
    """
    ebuilds = [] if flag in flags_of(system, package) else system.repositories.ebuilds(package.name)
    return [
        ebuild
        for ebuild in ebuilds
        if flag in ebuild.iuse
        and (ebuild.slot == package.slot or takes_the_place_of(system.policy, ebuild, package))
    ]


def check_mark(system: System, cpv: str, flag: str) -> None:
    """Raise InputError unless the flag is a suggested or known runtime flag of a VDB entry."""
    entry = system.vdb.by_cpv.get(cpv)
    if entry is None:
        raise InputError(f"{cpv} is not installed, so none of its flags can be switched")
    check_flag(system, entry, flag)
    runtime = system.runtime(entry)
    if flag not in runtime.suggested and flag not in runtime.kinds:
        raise InputError(f"{flag} is not suggested for {entry}. {runtime.evidence(flag)[0]}")


def ebuild_to_merge(system: System, cpv: str) -> Ebuild:
    """Return the ebuild of this version, or the best one if that has left the repository."""
    name, version = split_version(cpv) or (cpv, "0")
    entry = system.vdb.by_cpv.get(cpv)
    ebuild = best_ebuild(system, Atom(name, "=", version)) or best_ebuild(
        system, Atom(name, slot=entry.slot if entry else "")
    )
    if ebuild is None:
        raise InputError(f"{cpv} must be merged, but no repository has it")
    return ebuild


def _departed(system: System) -> frozenset[Installed]:
    """Return the entries whose ebuild file is gone, without reading any metadata."""
    folders = [repository.location for repository in system.repositories.usable]
    return frozenset(
        entry
        for entry in system.vdb.entries
        if not any(
            os.path.exists(f"{folder}/{entry.name}/{entry.cpv.partition('/')[2]}.ebuild")
            for folder in folders
        )
    )


def _atom_of(line: UseLine) -> Atom:
    from useflagtui.planning.editing.use_lines import atom_of

    return atom_of(line)


def _states_by(line: UseLine, flags: Collection[str]) -> dict[str, bool]:
    from useflagtui.planning.editing.use_lines import wanted_states

    states = wanted_states(line, flags)
    return {flag: on for flag, on in states.items() if on is not None}


def versions_in_reach(system: System, policy: Policy, package: Package) -> list[Ebuild]:
    """Return the visible versions that could be built in a package's place, in any slot."""
    ebuilds = system.repositories.ebuilds(package.name)
    in_reach = (
        ebuild
        for ebuild in ebuilds
        if policy.has_keyword(ebuild)
        and (ebuild.slot == package.slot or takes_the_place_of(policy, ebuild, package))
    )
    visible = [ebuild for ebuild in in_reach if not why_masked_as_configured(policy, ebuild)]
    return [ebuild for ebuild in visible if ebuild.order > package.order] or visible[:1]


def _held(package: Package | None, state: UseState, name: str) -> Obstacle:
    """Return the obstacle that a lock, or a later setting, holds a flag against a change."""
    setting, lock = state.deciding(name), state.lock_kind(name) or ""
    subject = package or PackageSet(EVERY_PACKAGE)
    flag = Flag(subject, name, name in state.enabled, owner_of(setting), setting, lock=lock)
    return Obstacle(Kind.LOCKED_FLAG if lock else Kind.OVERRIDDEN_FLAG, package, (flag,))


def _gone(package: Package, ebuild: Package, name: str) -> Obstacle:
    """Return the obstacle that the ebuild which would be built for a package lacks a flag."""
    return Obstacle(Kind.GONE_FLAG, package, (Flag(ebuild, name, False, DEFAULT),))


class _SharedEdits:
    """The configuration after the latest edits that may affect any package.

    The plans of a fix search, or of an impact column, differ in single packages only. They share
    this configuration, and so the flags that it has worked out.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._latest: tuple[Changes, Configuration] | None = None

    def after(self, config: Configuration, changes: Changes) -> Configuration:
        shared = Changes(
            global_flags=changes.global_flags,
            removals=changes.removals,
            undo=changes.undo,
            reason=changes.reason,
            lines=changes.lines,
            unlocks=changes.unlocks,
            features=changes.features,
        )
        latest = self._latest
        if latest is None or latest[0] != shared:
            latest = self._latest = shared, edit_shared(config, shared, self._system.moves)
        return latest[1]


class Request:
    """The changes, validated against a system and applied to its configuration in memory.

    `config` is the edited configuration, and `packages` holds the affected packages. `chosen` has
    the requested flags of each slot, and `named` has the slots that the user changed by name. An
    unknown package or flag raises InputError. A change that cannot be made, such as enabling a
    masked flag, is listed in `obstacles`.
    """

    def __init__(self, system: System, changes: Changes, checkpoint: Callable[[], None]) -> None:
        self.system, self.changes = system, changes
        self.obstacles: list[Obstacle] = []
        self.overrides: list[str] = []
        self.packages = {cpv: package_by_cpv(system, cpv) for cpv in changes.packages}
        self.merges = [ebuild_to_merge(system, merge.package) for merge in changes.merges]
        targets = {package_by_cpv(system, t.package): t for t in changes.targets}
        self.wanted = {p: t for p, t in targets.items() if not isinstance(p, Installed)}
        self._lines = [(_atom_of(line), line) for line in changes.lines]
        self.notes = [note for flag in _global_flags(changes) for note in _if_unknown(system, flag)]
        self.notes += [note for atom, _ in self._lines for note in _if_unmatched(system, atom)]
        self.notes += [
            f"{package} is installed already, and is added to the world file"
            for package, target in targets.items()
            if target.install and package not in self.wanted
        ]
        for change in changes.flags:
            if not _having(system, self.packages[change.package], change.flag):
                check_flag(system, self.packages[change.package], change.flag)
        for cpv, flag in changes.runtime_marks:
            check_mark(system, cpv, flag)
        if changes.features and not system.config:
            self.notes.append("there is no configuration, so no set is edited")
        self.config = self._edit(system.config) if system.config else None
        self.decider = Decider(system, self.config or system.policy, changes)
        self.chosen = {p.slot_key: self._chosen(p) for p in self.packages.values()}
        by_name = (change.package for change in changes.flags if not change.needed_by)
        self.named = frozenset(self.packages[cpv].slot_key for cpv in by_name)
        self._take_named_by_lines()
        if changes.global_flags or changes.removals or changes.undo or changes.lines:
            for entry in system.vdb.entries:
                checkpoint()
                self._take_if_affected(entry)

    @property
    def problems(self) -> list[str]:
        return list(map(str, self.obstacles))

    def _edit(self, config: Configuration) -> Configuration:
        system, changes = self.system, self.changes
        try:
            config = system.derived(_SharedEdits).after(config, changes)
            for cpv, package in self.packages.items():
                versions = [system.subject(package)]
                if isinstance(package, Installed) and changes.of(cpv):
                    successor = Decider(system, config, changes).successor(package)
                    versions += [successor] if successor and successor not in versions else []
                if changes.update or any(change.needed_by for change in changes.of(cpv).values()):
                    # The package that needs the flag may also need a newer version.
                    versions += [
                        e for e in versions_in_reach(system, config, package) if e not in versions
                    ]
                config = edit_package(system, config, changes, cpv, versions)
        except EditError as error:
            self.obstacles.append(Obstacle(Kind.UNEDITABLE, quoted=str(error)))
        if changes.global_flags:
            self._check_global_locks(config)
        return mark_runtime(system, config, changes)

    def _check_global_locks(self, config: Configuration) -> None:
        changes = self.changes
        everywhere = config.evaluate(None, frozenset(flag for flag, _ in changes.global_flags))
        locked = [
            _held(None, everywhere, flag)
            for flag, enabled in changes.global_flags
            if everywhere.lock(flag) and enabled not in (None, flag in everywhere.enabled)
        ]
        # In a whole USE line, a word that does nothing is no reason to refuse the others.
        if len(locked) < len(changes.global_flags) or changes.lines:
            self._note_idle_words(locked)
        else:
            self.obstacles += locked

    def _note_idle_words(self, locks: Iterable[Obstacle]) -> None:
        for lock in locks:
            self.notes.append(
                Note.about(lock.flags[0].name, "locked", f"this does nothing: {lock}")
            )

    def _chosen(self, package: Package) -> dict[str, bool]:
        """Return the queued flag states of a package. The impossible ones become obstacles."""
        upcoming, runtime = self.system.upcoming(package), self.decider.runtime_flags
        chosen = {}
        for _, flag, enabled, needed_by in self.changes.of(package.cpv).values():
            subject = self.system.subject(package)
            if upcoming and flag in upcoming.iuse and flag not in runtime(package):
                subject = upcoming
            state = self.decider.policy.use(subject)
            is_lost = upcoming and subject is not upcoming and flag not in runtime(package)
            is_locked = state.lock(flag) and flag not in state.stable_masked
            if is_locked and enabled is not None and (flag in state.enabled) != enabled:
                self.obstacles.append(_held(package, state, flag))
            elif enabled and flag not in subject.iuse and flag in package.iuse:
                self.obstacles.append(_gone(package, subject, flag))
            elif upcoming and enabled and is_lost and not needed_by and not self.changes.undo:
                self.obstacles.append(_gone(package, upcoming, flag))
            else:
                chosen[flag] = flag in state.enabled if enabled is None else enabled
        for cpv, flag, enabled, _ in self.changes.undo.switches if self.changes.undo else ():
            if cpv == package.cpv:
                chosen[flag] = bool(enabled)
        return chosen

    @lazy
    def chosen_globally(self) -> frozenset[str]:
        """The flags that the user has named for all packages, which no fix may undo."""
        return frozenset((*dict(self.changes.global_flags), *_global_flags(self.changes)))

    def unlocks_without_a_step(self, steps: Mapping[SlotKey, Step]) -> Iterator[Obstacle]:
        """Yield the stable masks on chosen flags of installed packages that are not built now."""
        for package in self.packages.values():
            step = steps.get(package.slot_key)
            if not isinstance(package, Installed) or (step and step.action != SWITCH):
                continue
            subject = self.system.subject(package)
            state = self.decider.policy.use(subject)
            for flag, on in self.chosen.get(package.slot_key, {}).items():
                is_switched = step and flag in step.flipped
                if on and flag in state.stable_masked and not is_switched:
                    yield masked_on_stable(subject, flag)

    def _take_named_by_lines(self) -> None:
        """Count the flags of a line that names a package as chosen for each of its slots."""
        system, changes = self.system, self.changes
        # Only an import gives a package a line with no group. One locked word does not stop it.
        is_import = any(not line.group and not atom.has_wildcard for atom, line in self._lines)
        is_among_others = is_import and len(changes.lines) + len(changes.global_flags) > 1
        for atom, line in ((atom, line) for atom, line in self._lines if not atom.has_wildcard):
            entries = system.vdb.matching(atom) or filter(None, [best_ebuild(system, atom)])
            packages = [
                *entries,
                *(p for p in (*self.packages.values(), *self.wanted) if atom.matches(p)),
            ]
            refusals: dict[str, list[Obstacle]] = {}
            others = {o.atom for a, o in self._lines if a.name == atom.name and o.atom != line.atom}
            for package in dict.fromkeys(packages):
                state = self.decider.policy.use(system.subject(package))
                for flag, on in _states_by(line, flags_of(system, package)).items():
                    setting = state.deciding(flag)
                    if setting and setting.subject in others and not state.lock(flag):
                        continue  # A more specific line of the same queue decides it.
                    if (flag in state.enabled) != on and flag not in state.stable_masked:
                        refusals.setdefault(flag, []).append(_held(package, state, flag))
                    else:
                        self.chosen.setdefault(package.slot_key, {}).setdefault(flag, on)
                        self.packages[package.cpv] = package
                        self.named |= {package.slot_key}
            # A lock in one slot is only an override, as long as another slot takes the flag.
            for flag in sorted(refusals.keys() & line.flags.keys()):
                if any(flag in self.chosen.get(package.slot_key, ()) for package in packages):
                    continue
                if is_among_others and refusals[flag][0].kind == Kind.LOCKED_FLAG:
                    self._note_idle_words(refusals[flag])
                else:
                    self.obstacles += refusals[flag]

    def _changes_successor_of(self, entry: Installed) -> bool:
        new, before = self.system.upcoming(entry), self.system.policy
        return bool(new and self.decider.policy.use(new).enabled != before.use(new).enabled)

    def _take_if_affected(self, entry: Installed) -> None:
        """Add an entry to `packages` if a global change, a removal or an undo affects it."""
        system, changes = self.system, self.changes
        lines = [line for atom, line in self._lines if atom.matches(entry)]
        wanted: dict[str, bool | None] = {
            f: on for line in lines for f, on in _states_by(line, entry.iuse).items()
        }
        if entry in system.derived(_departed) and self._changes_successor_of(entry):
            self.packages[entry.cpv] = entry
        wanted |= {flag: enabled for flag, enabled in changes.global_flags if flag in entry.iuse}
        if not wanted and not changes.removals and not changes.undo and not lines:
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
        for flag, enabled in sorted(wanted.items()):
            setting = state.deciding(flag)
            if enabled in (None, flag in state.enabled) or not setting:
                continue
            # A fix is among the exceptions, and `-*` is meant to leave what is set elsewhere.
            fix = changes.of(entry.cpv).get(flag)
            is_only_cleared = _CLEARING in lines and flag not in self.chosen_globally
            if not (fix and fix.needed_by) and not is_only_cleared:
                kept = f"-{flag}" if enabled else flag
                sentence = f"{entry} keeps {kept}, by {setting.origin}"
                self.overrides.append(Note.about(entry, "override", sentence))
