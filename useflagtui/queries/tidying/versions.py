"""The versions for which a removal must change nothing: what is installed, and what is to come."""

from collections.abc import Iterable

from useflagtui.lazy import lazy
from useflagtui.pms.atom import Atom
from useflagtui.queries.next_update import next_update
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.package import Package
from useflagtui.system.system import System


class Versions:
    """The packages that Portage may build on one system."""

    def __init__(self, system: System) -> None:
        self._system = system

    def in_every_repository(self, packages: Iterable[Package]) -> list[Package]:
        """Return the packages, and the ebuilds of the same versions in other repositories."""
        found = dict.fromkeys(packages)
        for package in list(found) if len(self._system.repositories.usable) > 1 else ():
            ebuilds = self._system.repositories.ebuilds(package.name)
            found |= dict.fromkeys(e for e in ebuilds if e.version == package.version)
        return list(found)

    @lazy
    def new_in_update(self) -> list[Package]:
        """The packages that the next world update installs."""
        steps = next_update(self._system).world_update
        return [step.package for step in steps if step.replaces is None]

    def having(self, flag: str) -> list[Package]:
        """Return all versions, installed or to come, that have a flag."""
        return [package for package in self._all if flag in package.iuse]

    @lazy
    def _all(self) -> list[Package]:
        system, entries = self._system, self._system.vdb.entries
        updates = (best_ebuild(system, Atom(entry.name, slot=entry.slot)) for entry in entries)
        installed = map(system.subject, entries)
        return self.in_every_repository((*installed, *filter(None, updates), *self.new_in_update))
