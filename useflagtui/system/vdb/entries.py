"""The VDB and its entries, one for each installed package."""

import copy
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from useflagtui.errors import InputError, describe_os_error
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    BUILD_KEYS,
    DEPENDENCY_KEYS,
    RUNTIME_KEYS,
    Clause,
    Need,
    needs_in,
    reduce_dependencies,
)
from useflagtui.pms.version import split_version
from useflagtui.system.atom_table import name_stem
from useflagtui.system.disk_record import note_gap, note_reading
from useflagtui.system.files import Root, parse_key_values, read_text
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.repos.moves import Moves

VDB = "var/db/pkg"
_NAME = re.compile(r"\w[\w+.-]*/\w[\w+-]*", re.ASCII)
_BOUND_SLOT = re.compile(r":[\w+.-]+/[\w+.-]+=")
_BLOCKER = re.compile(r"!(?<!\S!)\S+")
_FORMAT_1 = frozenset(
    [
        "BDEPEND",
        "BUILD_ID",
        "BUILD_TIME",
        "CHOST",
        "COUNTER",
        "DEFINED_PHASES",
        "DEPEND",
        "DESCRIPTION",
        "EAPI",
        "HOMEPAGE",
        "IDEPEND",
        "IUSE",
        "KEYWORDS",
        "LICENSE",
        "PDEPEND",
        "PROPERTIES",
        "PROVIDES",
        "RDEPEND",
        "REQUIRES",
        "RESTRICT",
        "SLOT",
        "USE",
        "repository",
    ]
)
METADATA_KEYS = {"1": _FORMAT_1, "2": _FORMAT_1 | {"IUSE_RUNTIME", "REQUIRED_USE"}}


class MetadataFile(NamedTuple):
    """A VDB entry's `metadata` file, which holds a copy, or the only copy, of its one-line keys."""

    format: str
    values: dict[str, str]
    # This is true if the file records the folder's current mtime. Otherwise Portage ignores it.
    is_current: bool


def read_metadata_file(folder: str) -> MetadataFile | None:
    """Return the `metadata` file of a VDB entry, or None if it is missing or empty."""
    text = read_text(f"{folder}/metadata")
    if not text:
        return None
    headers = parse_key_values("\n".join(s[1:] for s in text.split("\n") if s.startswith("#")))
    note_reading(folder)
    is_current = headers.get("dir_mtime") == str(os.stat(folder).st_mtime_ns)
    return MetadataFile(headers.get("format", ""), parse_key_values(text), is_current)


class Installed(Package):
    """An installed package, which is one VDB entry. Each key is read when it is first needed."""

    def __init__(self, root: Root, folder: str, name: str, version: str) -> None:
        self.folder, self.name, self.version = folder, name, version
        self.cpv = f"{name}-{version}"
        self.problem = ""
        self.moves: Moves | None = None
        self._root = root
        self._values = Cache(self._read)

    def get(self, key: str) -> str:
        return self._values[key]

    def memos(self) -> list[Memo]:
        """Return the dicts that hold what has been read and parsed of this entry."""
        return [vars(self), self._values, self._clauses]

    def search_text(self, keys: Iterable[str]) -> str:
        """Return the values of these keys as one text, only to search it for names.

        Most entries have one file for each key, and few of the files. That case is made quick.
        """
        if "RDEPEND" in self._values or os.access(f"{self.folder}/metadata", os.F_OK):
            return " ".join(map(self.get, keys))
        paths = [f"{self.folder}/{key}" for key in keys]
        try:
            return " ".join([read_text(path) for path in paths if os.access(path, os.F_OK)])
        except InputError:
            return " ".join(map(self.get, keys))  # This reports the damage.

    def _read(self, key: str) -> str:
        try:
            metadata = self._metadata
            if metadata and metadata.is_current and key in METADATA_KEYS.get(metadata.format, ()):
                return metadata.values.get(key, "")
            value = " ".join(read_text(f"{self.folder}/{key}").split())
        except InputError as error:
            self._report(str(error))
            return ""
        if not value and metadata and not self._has_individual_files:
            return metadata.values.get(key, "")
        return value

    @lazy
    def _metadata(self) -> MetadataFile | None:
        return read_metadata_file(self.folder)

    @lazy
    def _has_individual_files(self) -> bool:
        return os.path.exists(f"{self.folder}/SLOT")

    def _report(self, problem: str) -> None:
        note_gap()  # A command that would not have met this damage must not inherit `problem`.
        self.problem = self.problem or problem
        self._root.warn(f"the VDB entry of {self.cpv} is damaged: {problem}")

    def find_problem(self) -> str:
        """Check SLOT, USE, IUSE and EAPI, and return what is wrong, or an empty string.

        All other work on the entry depends on these keys.
        """
        values = [self.get(key) for key in ("SLOT", "USE", "IUSE", "EAPI")]
        if not self.problem and not all(v.isascii() and v.isprintable() for v in values):
            self._report("SLOT, USE, IUSE or EAPI holds binary data")
        if not self.problem and not values[0]:
            self._report("it has no SLOT")
        return self.problem

    @property
    def repository(self) -> str:
        return self.get("repository")

    @lazy
    def slot(self) -> str:
        """The package's slot, with slot moves applied."""
        written = self.get("SLOT").partition("/")[0] or "0"
        return self.moves.current_slot(self, written) if self.moves else written

    @lazy
    def use(self) -> frozenset[str]:
        """The flags in the entry's USE, including those outside IUSE, such as the architecture."""
        return frozenset(self.get("USE").split())

    @property
    def has_moved(self) -> bool:
        """Whether the entry still has a former package name. The next emerge run renames it."""
        return self.cpv != f"{self.name}-{self.version}"

    def dependencies(self, key: str) -> str:
        """Return the dependency string of a key such as RDEPEND, with package moves applied."""
        return self.moves.rewrite(self.get(key)) if self.moves else self.get(key)

    def clauses(self, key: str) -> tuple[Clause, ...]:
        """Return the dependencies of a key such as RDEPEND, reduced by the installed flags."""
        return self._clauses[key]

    @lazy
    def _clauses(self) -> Cache[str, tuple[Clause, ...]]:
        return Cache(lambda key: self._reduce(key, self.dependencies(key)))

    def _reduce(self, key: str, text: str) -> tuple[Clause, ...]:
        try:
            return reduce_dependencies(text, self.use, self.eapi)
        except InputError as error:
            self._root.warn(f"{key} of {self.cpv} is ignored: {error}")
            return ()

    @lazy
    def blockers(self) -> list[Need]:
        """The blockers among its runtime dependencies, without those in any-of groups."""
        found: list[Clause] = []
        for key in RUNTIME_KEYS:
            text = self.get(key)
            if atoms := _BLOCKER.findall(text):
                # With no groups, the other atoms need not be parsed.
                found += self.clauses(key) if "( " in text else self._reduce(key, " ".join(atoms))
        return [clause for clause in found if isinstance(clause, Need) and clause.atom.blocker]

    def bindings(self, key: str) -> tuple[Need, ...]:
        """Return the atoms of a key that record the sub-slot which it was built against."""
        text = self.get(key)
        if not _BOUND_SLOT.search(text):
            return ()
        if "?" not in text:  # With no conditionals, the other atoms need not be parsed.
            text = " ".join(filter(_BOUND_SLOT.search, text.split()))
        text = self.moves.rewrite(text) if self.moves else text
        needs = needs_in(reduce_dependencies(text, self.use, self.eapi))
        return tuple(need for need in needs if need.atom.subslot and need.atom.slot_operator == "=")

    def clauses_in(self, keys: Iterable[str]) -> Iterator[Clause]:
        """Yield the clauses of each of these dependency keys."""
        return (clause for key in keys for clause in self.clauses(key))


class Vdb:
    """The installed packages, indexed by their current name and by cpv."""

    def __init__(self, root: Root, folder: str, moves: Moves) -> None:
        self.folder = folder
        self._moves = moves
        entries = list(self._scan(root))
        for entry in entries:
            # Until emerge next runs, an entry may still have its name or slot from before a move.
            entry.name = moves.current_name(entry.name)
            entry.moves = moves
        self._index(entries)

    def with_entries(self, new: Iterable[Installed], without: Iterable[Installed] = ()) -> "Vdb":
        """Return the VDB as it would be with other entries in some slots."""
        gone = set(without)
        by_slot = {entry.slot_key: entry for entry in (*self.entries, *new) if entry not in gone}
        other = copy.copy(self)
        other._index(by_slot.values())
        return other

    def _index(self, every: Iterable[Installed]) -> None:
        self._raw_texts = Cache(self._join_values)
        self._mentioning = Cache(self._find_mentions)
        self._by_name: dict[str, list[Installed]] = {}
        for entry in every:
            self._by_name.setdefault(entry.name, []).append(entry)
        for entries in self._by_name.values():
            if len(entries) > 1:
                entries.sort(key=lambda entry: entry.order)
        self.entries = [entry for name in sorted(self._by_name) for entry in self._by_name[name]]
        self.by_cpv = {entry.cpv: entry for entry in self.entries}

    def _scan(self, root: Root) -> Iterator[Installed]:
        for category in _subfolders(self.folder):
            try:
                names = _subfolders(f"{self.folder}/{category}")
            except InputError as error:
                root.warn(str(error))
                continue
            for folder in names:
                path = f"{self.folder}/{category}/{folder}"
                parts = split_version(f"{category}/{folder}")
                if parts and _NAME.fullmatch(parts[0]):
                    yield Installed(root, path, *parts)
                else:
                    root.warn(f"{root.show(path)} is ignored: not named NAME-VERSION")

    def named(self, name: str) -> list[Installed]:
        """Return the installed versions of a package, lowest version first."""
        return self._by_name.get(name, [])

    def in_slot(self, slot_key: SlotKey) -> Installed | None:
        for entry in self._by_name.get(slot_key[0], ()):
            if entry.slot == slot_key[1]:
                return entry
        return None

    def matching(self, atom: Atom) -> list[Installed]:
        """Return the entries that match an atom. Its USE dependencies are not checked."""
        entries = self.entries if "*" in atom.name else self.named(atom.name)
        return [entry for entry in entries if atom.matches(entry)]

    def mentioning(self, name: str, keys: tuple[str, ...]) -> list[Installed]:
        """Return the entries whose `keys` contain this package name, or a former one, as text.

        This is a fast filter, so that only these entries need to be parsed.
        """
        return self._mentioning[name, keys]

    def _find_mentions(self, question: tuple[str, tuple[str, ...]]) -> list[Installed]:
        name, keys = question
        # The runtime keys have been read by then, and are not read again with the build keys.
        groups = (RUNTIME_KEYS, BUILD_KEYS) if keys == DEPENDENCY_KEYS else (keys,)
        found: set[int] = set()
        for text, ends in (self._raw_texts[group] for group in groups):
            for known in (name, *self._moves.former_names(name)):
                start = 0
                while (at := text.find(known, start)) >= 0 and ends:
                    found.add(index := bisect_right(ends, at))
                    start = ends[index]
        return [self.entries[index] for index in sorted(found)]

    def blocking(self, name: str) -> list[Installed]:
        """Return the entries whose runtime dependencies may hold a blocker of this package."""
        return list(self._blockers.get(name_stem(name), ()))

    @lazy
    def _blockers(self) -> dict[str, dict[Installed, None]]:
        text, ends = self._raw_texts[RUNTIME_KEYS]
        by_stem: dict[str, dict[Installed, None]] = {}
        for blocker in _BLOCKER.finditer(text):
            entry = self.entries[bisect_right(ends, blocker.start())]
            by_stem.setdefault(name_stem(blocker[0].lstrip("!")), {})[entry] = None
        return by_stem

    def _join_values(self, keys: tuple[str, ...]) -> tuple[str, list[int]]:
        """Return these keys of every entry as one text, and the offset at which each entry ends."""
        texts = [entry.search_text(keys) for entry in self.entries]
        return "\n".join(texts), list(accumulate(len(text) + 1 for text in texts))


def _subfolders(folder: str) -> list[str]:
    try:
        with os.scandir(folder) as children:
            names = [child.name for child in children if child.is_dir()]
    except OSError as error:
        raise InputError(f"cannot read {describe_os_error(error)}") from None
    return sorted(name for name in names if name[0] not in ".-" and name != "lost+found")
