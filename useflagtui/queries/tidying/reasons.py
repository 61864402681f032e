"""Checks whether the `# required by` comment above an entry still tells the truth."""

import re
from collections.abc import Iterator, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.editing.entry_lines import required_by
from useflagtui.planning.required_use import requirements_of
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, RUNTIME_KEYS, needs_in, reduce_dependencies
from useflagtui.pms.version import split_version
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.files import split_lines
from useflagtui.system.lookup import best_ebuild
from useflagtui.system.package import Package
from useflagtui.system.system import System

_NEEDER = re.compile(r"[<>=~]*([\w+.-]+/[\w+.-]+)[^\s\[]*(?:\[([^\]]*)\])?")


class Reasons:
    """The reasons that we, and emerge's autounmask, have written above entries."""

    def __init__(self, system: System, config: Configuration) -> None:
        self._system, self._config = system, config
        self._lines = Cache[str, list[str]](lambda file: split_lines(config.root.text(file)))

    def needer(self, entry: Entry) -> tuple[str, list[str]] | None:
        """Return the name of the package that needed an entry, and its flags that asked."""
        found = _NEEDER.match(self._comment(entry))
        if found is None:
            return None
        name = (split_version(found[1]) or (found[1], ""))[0]
        return self._system.moves.current_name(name), list(
            filter(None, (found[2] or "").split(","))
        )

    def _comment(self, entry: Entry) -> str:
        # emerge lists the whole chain, with the direct needer first.
        needers = required_by(self._lines[entry.origin.file], entry.origin.line)
        return needers[0] if needers else ""

    def needer_gone(self, entry: Entry) -> str:
        """Return a reason to remove an entry whose needer is not installed, or ""."""
        name, _ = self.needer(entry) or ("", [])
        is_gone = name and not self._system.vdb.named(name)
        return f"{name}, which needed it, is not installed" if is_gone else ""

    def is_asked_for(self, entry: Entry, settings: Sequence[Setting]) -> bool:
        """Return whether an installed package needs one of an entry's flags to run.

        A comment names one needer, and there may be many.
        """
        wanted = {(setting.flag, setting.on) for setting in settings}
        return any(
            (item.flag, item.wants_on) in wanted
            for other in self._system.vdb.mentioning(entry.atom.name, RUNTIME_KEYS)
            for need in needs_in(other.clauses_in(RUNTIME_KEYS))
            if need.atom.name == entry.atom.name and not need.atom.blocker
            for item in need.atom.use
        )

    def outdated(
        self, entry: Entry, packages: Sequence[Package], settings: Sequence[Setting] = ()
    ) -> str:
        """Return a reason to remove an entry that its installed needer no longer needs, or "".

        `packages` are those that the entry is for, and `settings` are its flags if it has any.
        """
        name, flags = self.needer(entry) or ("", [])
        if not self._system.vdb.named(name):
            return ""
        if name == entry.atom.name:
            is_needless = settings and not self._is_a_fix(packages, settings)
            is_asked_for = self.is_asked_for(entry, settings)
            return "its REQUIRED_USE no longer needs it" if is_needless and not is_asked_for else ""
        states = list(self._states(name))
        if not any(
            all((f[0] not in "!-") == (f.lstrip("!-") in use) for f in flags) for _, use in states
        ):
            return f"{name} needed it with {','.join(flags)}, which no longer holds"
        if any(
            atom.name == name
            for p in packages
            for atom in self._atoms(p, p.iuse | self._config.use(p).enabled)
        ):
            return ""  # The entry keeps a dependant from needing what the other package gave up.
        if not flags and all(package.cpv in self._comment(entry) for package, _ in states):
            return ""  # Nothing about the needer has changed since the comment was written.
        atoms = [a for p, use in states for a in self._atoms(p, use) if a.name == entry.atom.name]
        if not atoms:
            return f"{name}, which needed it, no longer depends on it"
        asked = {item.flag for atom in atoms for item in atom.use}
        if (
            settings
            and asked.isdisjoint(s.flag for s in settings)
            and not self._is_a_fix(packages, settings)
        ):
            return f"{name}, which needed it, no longer asks for these flags"
        return ""

    def _states(self, name: str) -> Iterator[tuple[Package, frozenset[str]]]:
        """Yield each installed slot of a name as it is, and as an update would build it."""
        system = self._system
        for entry in system.vdb.named(name):
            yield entry, entry.use
            for package in (
                system.subject(entry),
                best_ebuild(system, Atom(name, slot=entry.slot)),
            ):
                if package:
                    yield package, self._config.use(package).enabled

    def _atoms(self, package: Package, use: frozenset[str], depth: int = 0) -> Iterator[Atom]:
        """Yield what a package depends on, also through the virtuals that are installed."""
        for key in DEPENDENCY_KEYS:
            try:
                clauses = reduce_dependencies(package.get(key), use, package.eapi)
            except InputError:
                continue
            for atom in (need.atom for need in needs_in(clauses)):
                yield atom
                is_virtual = atom.name.startswith("virtual/") and depth < 3
                for virtual in self._system.vdb.named(atom.name) if is_virtual else ():
                    yield from self._atoms(virtual, virtual.use, depth + 1)

    def _is_a_fix(self, packages: Sequence[Package], settings: Sequence[Setting]) -> bool:
        """Return whether REQUIRED_USE needs these settings."""
        return any(
            requirements_of(self._system, p).violations(
                self._config.evaluate(p, p.iuse, settings).enabled
            )
            for p in packages
        )
