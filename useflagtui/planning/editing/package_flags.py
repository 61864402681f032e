"""The smallest edit to package.use that sets one flag of one package."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import (
    EditError,
    Texts,
    drop_from_entries,
    first_that_works,
    with_texts,
)
from useflagtui.planning.editing.file_choice import file_for, last_file
from useflagtui.planning.editing.foreign_files import why_foreign
from useflagtui.planning.editing.read_back import differences
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import EVERY_PACKAGE, PACKAGE_USE, Configuration
from useflagtui.system.config.use_layers import USER_PACKAGE_USE, Setting
from useflagtui.system.files import split_lines
from useflagtui.system.package import Package
from useflagtui.system.system import System


def other_slots(system: System, package: Package) -> list[Package]:
    """Return the versions of this package in other slots, which an edit must not affect."""
    others = [system.subject(e) for e in system.vdb.named(package.name) if e.slot != package.slot]
    # If each version has its own slot, as kernels do, an entry for one slot would not last.
    if package.slot != package.version or package.slot.count(".") < 2:
        ebuilds = system.repositories.ebuilds(package.name)
        others += [e for e in ebuilds if not e.problem and e.slot != package.slot]
    return others


def lasting_atom(system: System, package: Package) -> str:
    """Return an atom that still matches after updates: the name, with the slot if necessary."""
    return f"{package.name}:{package.slot}" if other_slots(system, package) else package.name


def is_own(setting: Setting) -> bool:
    """Return whether a setting is in the user's package.use, and not on a `*/*` line."""
    return setting.layer == USER_PACKAGE_USE and setting.subject != EVERY_PACKAGE


def own_settings(config: Configuration, package: Package, flag: str) -> list[Setting]:
    """Return the settings of a flag in the user's package.use entries for this package."""
    return list(filter(is_own, config.history(package, flag)))


def default_state(config: Configuration, package: Package, flag: str) -> bool:
    """Return whether a flag would be on without the package's own package.use entries."""
    without = own_settings(config, package, flag)
    return flag in config.evaluate(package, package.iuse, without).enabled


class FlagEditor:
    """An editor that sets one flag of one package in package.use, leaving other slots alone."""

    def __init__(
        self, system: System, package: Package, flag: str, comments: Sequence[str]
    ) -> None:
        self._package, self._flag, self._comments = package, flag, comments
        self._others = [other for other in other_slots(system, package) if flag in other.iuse]
        self._atom = lasting_atom(system, package)

    def set(self, config: Configuration, enabled: bool | None) -> Configuration:
        """Return the configuration with the flag set, or reset to its default for None.

        Raise EditError if no package.use entry can set the flag.
        """
        package, flag = self._package, self._flag
        if enabled is None:
            enabled = default_state(config, package, flag)
            ours = [
                s for s in self._droppable(config) if not why_foreign(config.root, s.origin.file)
            ]
            config = with_texts(config, drop_from_entries(config, ours), package.name)
        before = config.use(package)
        if (flag in before.enabled) == enabled:
            return config

        def works(edited: Configuration) -> bool:
            found = differences(config, edited, (package, *self._others))
            return [(each.subject, each.flags) for each in found] == [(package, {flag: enabled})]

        edited = first_that_works(config, self._candidates(config, enabled), works, package.name)
        if edited is None:
            deciding = before.decided.get(flag)
            where = f"; change {deciding.origin} instead" if deciding else ""
            raise EditError(f"no package.use entry can set {flag} for {package}{where}")
        return edited

    def _own_entries(self, config: Configuration) -> list[Entry]:
        """Return the entries without wildcards that match this package and no other slot."""
        return [
            entry
            for entry in config.package_use.matching(self._package)
            if not entry.atom.has_wildcard and not any(map(entry.atom.matches, self._others))
        ]

    def _droppable(self, config: Configuration) -> list[Setting]:
        origins = {entry.origin for entry in self._own_entries(config)}
        settings = own_settings(config, self._package, self._flag)
        return [s for s in settings if s.origin in origins and not s.is_wildcard]

    def _candidates(self, config: Configuration, enabled: bool) -> Iterator[Texts]:
        """Yield the edits that might set the flag, the smallest and most lasting first."""
        root, package, flag = config.root, self._package, self._flag
        deciding = config.use(package).decided.get(flag)
        if deciding and deciding in self._droppable(config):
            yield drop_from_entries(config, [deciding])
            _, number, file = deciding.origin
            flipped = entry_lines.flip_word(root.text(file), number, deciding.position)
            yield {file: entry_lines.add_comments(flipped, number, self._comments)}
        entries = self._own_entries(config)[::-1]
        home = file_for(root, PACKAGE_USE, config.package_use.entries, package.name)
        atoms = [self._atom, f"{package.name}:{package.slot}", f"={package.name}-{package.version}"]
        if not self._others:
            atoms[:0] = [e.written for e in entries if not e.atom.operator]
        for atom in dict.fromkeys(atoms):
            same = [entry for entry in entries if entry.written == atom]
            same = sorted(same, key=lambda e: bool(why_foreign(root, e.origin.file)))[:1]
            for entry in same:
                if self._may_join(config, entry):
                    yield self._joined(config, entry, enabled)
            line = f"{atom} {'' if enabled else '-'}{flag}"
            for file in (home, *(entry.origin.file for entry in same)):
                yield {file: entry_lines.append_line(root.text(file), line, self._comments)}
        for entry in entries:
            yield self._joined(config, entry, enabled)
        # A line with the same atom, further down, overrides one that is not ours to edit.
        if deciding and is_own(deciding):
            file, line = last_file(root), f"{deciding.subject} {'' if enabled else '-'}{flag}"
            if "*" not in deciding.subject:
                yield {file: entry_lines.append_line(root.text(file), line, self._comments)}

    def _may_join(self, config: Configuration, entry: Entry) -> bool:
        """Return whether the `# required by` comments of an entry are the same as ours.

        Such an entry holds only the flags that those packages need, so that it can be removed when
        they are gone.
        """
        lines = split_lines(config.root.text(entry.origin.file))
        needers = entry_lines.required_by(lines, entry.origin.line)
        ours = [c for c in self._comments if c.startswith(entry_lines.REQUIRED_BY)]
        return ours == [entry_lines.REQUIRED_BY + needer for needer in needers]

    def _joined(self, config: Configuration, entry: Entry, enabled: bool) -> Texts:
        _, number, file = entry.origin
        text = entry_lines.add_flag(config.root.text(file), number, self._flag, enabled)
        return {file: entry_lines.add_comments(text, number, self._comments)}
