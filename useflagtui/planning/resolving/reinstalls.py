"""The options for which emerge merges an installed version again although its flags are right."""

from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def is_reinstalled(system: System, entry: Installed, ebuild: Package) -> bool:
    """Return whether one of the admin's options makes the world update build an entry again."""
    emerge = system.emerge
    if emerge.switch("emptytree"):
        return True
    if any(atom.matches(entry) for atom in emerge.atoms("reinstall-atoms")):
        return True
    if emerge.switch("newrepo") and entry.repository != ebuild.repository:
        return True
    has_moved = (entry.slot, entry.subslot) != (ebuild.slot, ebuild.subslot)
    if emerge.switch("changed-slot") and has_moved:
        return True
    if emerge.switch("changed-deps"):
        from useflagtui.planning.binaries.usable import UsableBinaries

        return system.derived(UsableBinaries).has_other_dependencies(entry, entry.use, ebuild)
    return False
