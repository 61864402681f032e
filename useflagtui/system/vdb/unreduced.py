"""An installed package's ebuild metadata, as it was before Portage reduced it for the VDB entry."""

import os
from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import lazy
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    Clause,
    Need,
    describe_clause,
    flags_used,
    reduce_dependencies,
)
from useflagtui.pms.eapi import has_required_use
from useflagtui.system.files import Root
from useflagtui.system.repos.moves import Moves
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.environment import read_saved_metadata
from useflagtui.system.vdb.imports import Import, read_record

SWITCHED_KEYS = ("RDEPEND", "PDEPEND")
_LIBC_NAMES = {"sys-libs/glibc", "sys-libs/musl", "sys-libs/uclibc", "sys-libs/uclibc-ng"}


class Conditionals(NamedTuple):
    """RDEPEND and PDEPEND with the USE conditionals that are needed to switch a flag.

    If they cannot be recovered, `why_not` gives the reason.
    """

    strings: dict[str, str]
    why_not: str = ""


class UnreducedMetadata:
    """The metadata of an installed package with its USE conditionals still in it.

    The sources, in order of preference, are the VDB entry's own files, its saved environment, and
    the repository.
    """

    def __init__(
        self, entry: Installed, root: Root, repositories: Repositories, moves: Moves
    ) -> None:
        self.entry = entry
        self._root, self._repositories, self._moves = root, repositories, moves

    @lazy
    def saved(self) -> dict[str, str] | None:
        """The saved environment's metadata with moves applied, or None if it is unavailable."""
        try:
            saved = read_saved_metadata(self.entry.folder)
        except InputError as error:
            self._root.warn(str(error))
            return None
        rewrite = self._moves.rewrite
        return saved and {k: rewrite(v) if k.endswith("DEPEND") else v for k, v in saved.items()}

    @lazy
    def ebuild(self) -> Ebuild | None:
        """The ebuild of the same version, or None if no repository has a usable one.

        The repository that the package was installed from is preferred.
        """
        entry = self.entry
        same = [e for e in self._repositories.ebuilds(entry.name) if e.version == entry.version]
        same.sort(key=lambda ebuild: ebuild.repository != entry.repository)
        return next((ebuild for ebuild in same if not ebuild.problem), None)

    def get(self, key: str) -> str | None:
        """Return the unreduced value of a key, or None if it cannot be known."""
        if self.saved is not None:
            return self.saved.get(key, "")
        return self.ebuild.get(key) if self.ebuild else None

    def _own(self, key: str) -> str | None:
        """Return a key from the VDB entry's own files, or else from `get`.

        This is for keys that Portage never reduces, and that a switch writes into the entry.
        """
        value = self.entry.get(key)
        return value if value or os.path.exists(f"{self.entry.folder}/{key}") else self.get(key)

    @lazy
    def required_use(self) -> str | None:
        """The package's REQUIRED_USE, or None if it cannot be known."""
        if not has_required_use(self.entry.eapi):
            return ""
        found = self._own("REQUIRED_USE")
        # An entry that stores IUSE_RUNTIME also stores REQUIRED_USE, so a missing file means that
        # it is empty.
        return "" if found is None and self.entry.get("IUSE_RUNTIME") else found

    @lazy
    def declared_runtime(self) -> tuple[str, ...]:
        """The words of the package's IUSE_RUNTIME."""
        return tuple((self.entry.get("IUSE_RUNTIME") or self.get("IUSE_RUNTIME") or "").split())

    def extra(self, key: str) -> str:
        """Return the value of EXPORT_RDEPEND or IMPORT_RDEPEND, or an empty string if unknown."""
        return self._own(key) or ""

    @lazy
    def recorded_imports(self) -> list[Import] | None:
        """The imports recorded in the VDB entry, or None if it has no record."""
        return read_record(self.entry.folder)

    @lazy
    def kept_flags(self) -> frozenset[str]:
        """The flags whose conditionals are kept in the VDB entry's own RDEPEND and PDEPEND.

        The flags in the entry's IUSE_RUNTIME are included.
        """
        try:
            kept = flags_used(" ".join(map(self.entry.get, SWITCHED_KEYS)))
        except InputError:
            return frozenset()
        return kept | frozenset(self.entry.get("IUSE_RUNTIME").split())

    def conditionals(self, flags: Iterable[str]) -> Conditionals:
        """Return RDEPEND and PDEPEND with the conditionals that are needed to switch `flags`."""
        recovered = self._recovered
        if not self.kept_flags.issuperset(flags):
            return recovered
        own = Conditionals({key: self.entry.dependencies(key) for key in SWITCHED_KEYS})
        # An ordinary Portage entry with an IUSE_RUNTIME file added has no conditionals of its own.
        return (
            own if recovered.why_not or any("?" in s for s in own.strings.values()) else recovered
        )

    @lazy
    def _recovered(self) -> Conditionals:
        """The conditionals from the saved environment or the ebuild, if they match the entry."""
        why_not = "it has no saved environment, and its version is in no repository"
        if self.saved is not None:
            strings = {key: self.saved.get(key, "") for key in SWITCHED_KEYS}
            if not (why_not := self._mismatch("environment.bz2", strings)):
                return Conditionals(strings)
        if self.ebuild:
            strings = {key: self._moves.rewrite(self.ebuild.get(key)) for key in SWITCHED_KEYS}
            if not (why_not := self._mismatch("the repository", strings)):
                return Conditionals(strings)
        return Conditionals({}, why_not)

    def _mismatch(self, source: str, strings: dict[str, str]) -> str:
        """Return how `strings` differ from the VDB entry, or an empty string if they match.

        Recovered conditionals are trusted only if reducing them gives what the entry holds.
        """
        for key, text in strings.items():
            try:
                recovered = self._spell(reduce_dependencies(text, self.entry.use, self.entry.eapi))
            except InputError as error:
                return f"{key} in {source} is invalid: {error}"
            held = self._spell(self.entry.clauses(key))
            differing = (held ^ recovered) - self._spell(self.additions(key, text))
            if differing:
                return f"{key} in {source} is not what was installed ({min(differing)} differs)"
        return ""

    def additions(self, key: str, unreduced: str) -> list[Clause]:
        """Return the clauses added to the entry's RDEPEND after the build: libc and imports."""
        if key != "RDEPEND":
            return []
        entry = self.entry
        written = self._spell(reduce_dependencies(unreduced, entry.use, entry.eapi))
        imported = " ".join(record.dependencies for record in self.recorded_imports or ())
        imports = self._spell(reduce_dependencies(imported, (), entry.eapi))
        return [
            clause
            for clause in entry.clauses(key)
            if (spelled := self._spell([clause])) - written
            and (_is_libc(clause) or spelled <= imports)
        ]

    def _spell(self, clauses: Iterable[Clause]) -> set[str]:
        """Return the clauses as strings in a form that can be compared."""
        return {describe_clause(clause, self._comparable) for clause in clauses}

    def _comparable(self, atom: Atom) -> str:
        if atom.slot_operator == "=":
            atom = atom._replace(slot="", subslot="")
        return str(atom._replace(name=self._moves.current_name(atom.name)))


def _is_libc(clause: Clause) -> bool:
    atom = clause.atom if isinstance(clause, Need) else None
    return bool(atom and atom.name in _LIBC_NAMES and atom.operator == ">=" and not atom.use)
