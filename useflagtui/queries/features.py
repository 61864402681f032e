"""The state of optional features: whether each is installed, and which choice the admin made."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from useflagtui.planning.changes import FeatureChange, Removal
from useflagtui.planning.editing.entry_lines import one_line
from useflagtui.planning.editing.feature_lines import as_set_member, lines_of
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import AtomError, parse_atom
from useflagtui.queries.tidying.stale import Stale
from useflagtui.system.config.feature_set import FeatureLine, read_feature_lines
from useflagtui.system.optional_features import Choice, Feature, atoms_of, features_of
from useflagtui.system.package import Package
from useflagtui.system.system import System


class FeatureView(NamedTuple):
    """One optional feature on one system."""

    feature: Feature
    installed: Choice | None  # This is the first choice that is installed.
    chosen: Choice | None  # Our lines in the set stand for this choice.


def view_features(system: System, package: Package) -> list[FeatureView]:
    """Return the optional features of one package."""
    now, views = PlannedSystem(system, system.policy), []
    for feature in features_of(system, package):
        members = {choice: _members(system, package, choice) for choice in feature.choices}
        met = [c for c in feature.choices if all(map(now.is_met, atoms_of(system, package, c)))]
        lines = (
            lines_of(system.root, system.moves, package.name, feature.label)
            if system.config
            else []
        )
        ours = [line.atom for line in lines]
        chosen = next((c for c in (*met, *feature.choices) if members[c] == ours), None)
        installed = chosen if chosen in met else next(iter(met), None)
        views.append(FeatureView(feature, installed, chosen or tuple(ours) or None))
    return views


def _members(system: System, package: Package, choice: Choice) -> list[str]:
    return [as_set_member(str(atom), package.version) for atom in atoms_of(system, package, choice)]


def find_features(
    system: System, progress: Callable[[int, int], None] = lambda done, total: None
) -> list[FeatureView]:
    """Return the optional features of all installed packages."""
    entries, found = system.vdb.entries, []
    for done, entry in enumerate(entries):
        progress(done, len(entries))
        found += view_features(system, entry)
    return found


def stale_feature_lines(system: System) -> Iterator[Stale]:
    """Yield our lines in the set whose package or feature has gone, or that pin a version."""
    for line in read_feature_lines(system.root):
        entries = system.vdb.named(system.moves.current_name(line.package))
        features = [feature for entry in entries for feature in features_of(system, entry)]
        is_unknown = any(feature.unknown for feature in features) or any(
            system.unreduced(entry).saved is None for entry in entries
        )
        removal = Removal(line.origin.path, line.origin.line, line.atom)
        if not entries:
            reason = f"{line.package}, whose optional feature it was, is not installed"
        elif not is_unknown and line.description not in (one_line(f.label) for f in features):
            reason = f'{line.package} no longer has the optional feature "{line.description}"'
        else:
            if repair := _unpinned(system, line, entries[-1], features):
                reason = f"it holds both packages at one version, and becomes {repair.atoms}"
                yield Stale(removal, "pinned-feature", reason, repair=repair)
            continue
        yield Stale(removal, "optional-feature", reason, (f"what keeps {line.atom} installed",))


def _unpinned(
    system: System, line: FeatureLine, package: Package, features: Sequence[Feature]
) -> FeatureChange | None:
    """Return the change that writes a feature's lines again without its package's version."""
    ours = [o.atom for o in lines_of(system.root, system.moves, line.package, line.description)]
    try:
        names = [parse_atom(atom).name for atom in ours]
        options = [[as_set_member(atom, package.version) for atom in ours]]
    except AtomError:
        return None
    # The package may have moved on since. Its feature then says what the lines would be today.
    for feature in (f for f in features if one_line(f.label) == line.description):
        for choice in feature.choices:
            written = [as_set_member(str(atom)) for atom in atoms_of(system, package, choice)]
            members = _members(system, package, choice)
            if members != written and [parse_atom(atom).name for atom in members] == names:
                options.insert(0, members)
    if options[0][ours.index(line.atom)] == line.atom:
        return None
    return FeatureChange(package.cpv, line.description, " ".join(options[0]), True)
