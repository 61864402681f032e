"""What an installed package's ebuild said, before Portage reduced it into the VDB entry."""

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
    """RDEPEND and PDEPEND with the conditionals that a switch needs, or why they are lost."""

    strings: dict[str, str]
    why_not: str = ""


class UnreducedMetadata:
    """The entry's own files come first, then its saved environment, then the repository."""

    def __init__(
        self, entry: Installed, root: Root, repositories: Repositories, moves: Moves
    ) -> None:
        self.entry = entry
        self._root, self._repositories, self._moves = root, repositories, moves

    @lazy
    def saved(self) -> dict[str, str] | None:
        try:
            saved = read_saved_metadata(self.entry.folder)
        except InputError as error:
            self._root.warn(str(error))
            return None
        rewrite = self._moves.rewrite
        return saved and {k: rewrite(v) if k.endswith("DEPEND") else v for k, v in saved.items()}

    @lazy
    def ebuild(self) -> Ebuild | None:
        """The same version, from the repository that it was installed from if that has it."""
        entry = self.entry
        same = [e for e in self._repositories.ebuilds(entry.name) if e.version == entry.version]
        same.sort(key=lambda ebuild: ebuild.repository != entry.repository)
        return next((ebuild for ebuild in same if not ebuild.problem), None)

    def get(self, key: str) -> str | None:
        """An unreduced value; None when it cannot be known."""
        if self.saved is not None:
            return self.saved.get(key, "")
        return self.ebuild.get(key) if self.ebuild else None

    def _own(self, key: str) -> str | None:
        """For keys that Portage never reduces, and that a switch writes into the entry."""
        value = self.entry.get(key)
        return value if value or os.path.exists(f"{self.entry.folder}/{key}") else self.get(key)

    @lazy
    def required_use(self) -> str | None:
        if not has_required_use(self.entry.eapi):
            return ""
        found = self._own("REQUIRED_USE")
        # Where IUSE_RUNTIME is stored, so is REQUIRED_USE, and a missing file means empty.
        return "" if found is None and self.entry.get("IUSE_RUNTIME") else found

    @lazy
    def declared_runtime(self) -> tuple[str, ...]:
        return tuple((self.entry.get("IUSE_RUNTIME") or self.get("IUSE_RUNTIME") or "").split())

    def extra(self, key: str) -> str:
        """EXPORT_RDEPEND or IMPORT_RDEPEND."""
        return self._own(key) or ""

    @lazy
    def recorded_imports(self) -> list[Import] | None:
        return read_record(self.entry.folder)

    @lazy
    def kept_flags(self) -> frozenset[str]:
        """The flags whose conditionals stand in the entry's own RDEPEND and PDEPEND."""
        try:
            kept = flags_used(" ".join(map(self.entry.get, SWITCHED_KEYS)))
        except InputError:
            return frozenset()
        return kept | frozenset(self.entry.get("IUSE_RUNTIME").split())

    def conditionals(self, flags: Iterable[str]) -> Conditionals:
        recovered = self._recovered
        if not self.kept_flags.issuperset(flags):
            return recovered
        own = Conditionals({key: self.entry.dependencies(key) for key in SWITCHED_KEYS})
        # A stock entry with an IUSE_RUNTIME file added has no conditionals to go by.
        return (
            own if recovered.why_not or any("?" in s for s in own.strings.values()) else recovered
        )

    @lazy
    def _recovered(self) -> Conditionals:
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
        """Conditionals count only if reducing them gives back what the entry holds."""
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
        """What was appended to the entry's string after the build: libc, and imports."""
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
        return {describe_clause(clause, self._comparable) for clause in clauses}

    def _comparable(self, atom: Atom) -> str:
        if atom.slot_operator == "=":
            atom = atom._replace(slot="", subslot="")
        return str(atom._replace(name=self._moves.current_name(atom.name)))


def _is_libc(clause: Clause) -> bool:
    atom = clause.atom if isinstance(clause, Need) else None
    return bool(atom and atom.name in _LIBC_NAMES and atom.operator == ">=" and not atom.use)
