"""Queues an optional feature, together with the flags that its atoms ask for."""

from dataclasses import replace

from useflagtui.errors import InputError, near_matches
from useflagtui.planning.changes import Changes, FeatureChange, FlagChange
from useflagtui.planning.editing.entry_lines import required_by
from useflagtui.planning.editing.package_flags import is_own
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.pms.version import split_version
from useflagtui.queries.features import FeatureView, view_features
from useflagtui.system.config.feature_set import read_feature_lines
from useflagtui.system.files import split_lines
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.optional_features import Choice, atoms_of
from useflagtui.system.package import Package
from useflagtui.system.system import System


def queued_feature(changes: Changes, view: FeatureView) -> FeatureChange | None:
    """Return the queued change of a feature, or None."""
    key = view.feature.package.cpv, view.feature.label
    return next((change for change in changes.features if change[:2] == key), None)


def unqueue(changes: Changes, change: FeatureChange) -> Changes:
    """Return the changes without a feature's change, and without the flags that came with it."""
    asked = {
        (atom.name, item.flag)
        for atom in map(parse_atom, change.atoms.split())
        for item in atom.use
    }

    def came_with_it(flag: FlagChange) -> bool:
        is_asked = ((split_version(flag.package) or "-")[0], flag.flag) in asked
        return is_asked and (flag.needed_by == change.package or flag.enabled is None)

    return replace(
        changes,
        features=tuple(other for other in changes.features if other != change),
        flags=tuple(flag for flag in changes.flags if not came_with_it(flag)),
    )


def turn_on(system: System, changes: Changes, view: FeatureView, choice: Choice) -> Changes:
    """Return the changes with a feature turned on through one of its choices."""
    package, now = view.feature.package, PlannedSystem(system, system.policy)
    atoms = atoms_of(system, package, choice)
    change = FeatureChange(package.cpv, view.feature.label, " ".join(map(str, atoms)), True)
    flags = []
    for atom in atoms:
        if target := _target_of(system, atom):
            subject = system.subject(target)
            unmet = now.unmet(atom, subject, system.policy.use(subject).enabled)
            flags += [
                FlagChange(target.cpv, item.flag, item.wants_on, package.cpv)
                for item in unmet
                if item.flag in subject.iuse
            ]
    return changes.with_feature(change).with_flags(flags)


def turn_off(system: System, changes: Changes, view: FeatureView) -> Changes:
    """Return the changes with a feature turned off, and the flags that were set for it reset."""
    package = view.feature.package
    atoms = atoms_of(system, package, view.chosen or view.installed or ())
    change = FeatureChange(package.cpv, view.feature.label, " ".join(map(str, atoms)), False)
    kept = _flags_of_chosen(system, changes.with_feature(change))
    flags = [
        FlagChange(entry.cpv, item.flag, None)
        for atom in atoms
        for entry in system.vdb.matching(atom)
        for item in atom.use
        if _was_set_for(system, entry, item.flag, package) and (entry.name, item.flag) not in kept
    ]
    return changes.with_feature(change).with_flags(flags)


def _flags_of_chosen(system: System, changes: Changes) -> set[tuple[str, str]]:
    """Return the package and flag of each USE dependency of the features that stay chosen."""
    names = {system.moves.current_name(line.package) for line in read_feature_lines(system.root)}
    words = [word for change in changes.features if change.enabled for word in change.atoms.split()]
    atoms = list(map(parse_atom, words))
    for entry in (entry for name in names for entry in system.vdb.named(name)):
        for view in view_features(system, entry):
            if view.chosen and not queued_feature(changes, view):
                atoms += atoms_of(system, entry, view.chosen)
    return {(atom.name, item.flag) for atom in atoms for item in atom.use}


def switch_by_atom(
    system: System, changes: Changes, package: Package, word: str, enabled: bool
) -> Changes:
    """Return the changes with the feature that has this atom turned on or off."""
    views = view_features(system, package)
    options = [(view, choice) for view in views for choice in view.feature.choices]
    named = [o for o in options if word in o[1]] or [
        (view, choice) for view, choice in options if any(_names(system, a, word) for a in choice)
    ]
    if enabled and named:
        return turn_on(system, changes, *min(named, key=lambda option: len(option[1])))
    lines = read_feature_lines(system.root) if not enabled else []
    ours = [
        line
        for line in lines
        if _names(system, line.package, package.name) and _names(system, line.atom, word)
    ]
    for line in ours:
        changes = changes.with_feature(
            FeatureChange(package.cpv, line.description, line.atom, False)
        )
    for view, choice in named:
        if choice in (view.chosen, view.installed):
            changes = turn_off(system, changes, view)
    if not named and not ours:
        names = [parse_atom(atom).name for _, choice in options for atom in choice]
        hint = near_matches(word, names) or f"; `optional {package.name}` lists them"
        raise InputError(f"{package} has no optional feature with {word}{hint}")
    return changes


def _names(system: System, written: str, word: str) -> bool:
    try:
        names = [system.moves.current_name(parse_atom(text).name) for text in (written, word)]
    except AtomError:
        return False
    return names[0] == names[1]


def _target_of(system: System, atom: Atom) -> Package | None:
    """Return the package on which an atom's flags are set, unless only an update would fit it."""
    if not atom.use or (entries := system.vdb.matching(atom)):
        return entries[-1] if atom.use else None
    ebuild = best_ebuild(system, atom)
    return None if ebuild is None or system.vdb.in_slot(ebuild.slot_key) else ebuild


def _was_set_for(system: System, entry: Package, flag: str, asker: Package) -> bool:
    setting = system.policy.use(system.subject(entry)).deciding(flag)
    if setting is None or not is_own(setting):
        return False
    needers = required_by(split_lines(system.root.text(setting.origin.file)), setting.origin.line)
    return bool(needers) and all(needer.startswith(f"{asker.name}-") for needer in needers)
