"""What a plan says about the optional features that it turns on or off."""

from collections.abc import Iterator

from useflagtui.planning.changes import Changes
from useflagtui.planning.editing.feature_lines import as_set_member
from useflagtui.planning.resolving.chains import Chains, describe_chain
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import AtomError, parse_atom
from useflagtui.system.config.feature_set import WORLD_SETS, own_set, read_feature_lines
from useflagtui.system.package import Package
from useflagtui.system.system import System


def feature_notes(planned: PlannedSystem, changes: Changes) -> Iterator[str]:
    """Yield what still keeps the package of a feature that is turned off, and other surprises."""
    system, root = planned.system, planned.system.root
    file, name = own_set(root)
    own = [] if name in root.text(root.find(WORLD_SETS)).split() else root.lines(file)
    if own and any(change.enabled for change in changes.features):
        yield f"{name} joins @world, and with it your own lines, such as {own[0].words[0]}"
    words = [word for c in changes.features if not c.enabled for word in c.atoms.split()]
    atoms = (system.moves.current_atom(parse_atom(as_set_member(word))) for word in words)
    entries = [entry for atom in atoms for entry in system.vdb.matching(atom)]
    chains = Chains(planned) if entries else None
    for entry in entries:
        if chains and (chain := chains.cheapest(entry, lambda link: 1)):
            keeper = "it is in @world" if len(chain) == 1 else describe_chain(chain)
            yield f"{entry} stays needed: {keeper}"


def how_to_deselect(system: System, package: Package) -> str:
    """Return a sentence with the command that takes a package out of @world, if one does."""
    for line in read_feature_lines(system.root):
        if _is_atom_for(line.atom, package):
            feature = f'the optional feature "{line.description}"'
            return f"`apply {line.package} -{package.name}` turns off {feature}"
    if any(atom.matches(package) for atom in system.selected):
        return f"`emerge --deselect {package.name}` takes it out of @world"
    return ""


def _is_atom_for(word: str, package: Package) -> bool:
    try:
        return parse_atom(word).matches(package)
    except AtomError:
        return False
