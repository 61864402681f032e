"""The package.* files, in which each line has an atom and words that apply to it."""

import re
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import NamedTuple

from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import Atom, AtomError, Matchable, parse_atom
from useflagtui.pms.version import version_key
from useflagtui.system.files import ConfigLine, Origin

_OPERATOR_RANK = {"=": 6, "~": 5, "=*": 4, "": 1}
_SLOT_RANK, _RANGE_RANK = 3, 2
# This matches a name up to the first hyphen after the slash, which is enough to index lines without
# parsing their atoms.
_STEM = re.compile(r"[^/]*/[^-:\[]*")


class Entry(NamedTuple):
    """One parsed line of a package.* file."""

    atom: Atom
    written: str  # This is the atom's text. Lines with the same text are ordered as one group.
    words: tuple[str, ...]
    origin: Origin


@cache
def name_stem(text: str) -> str:
    """Return the start of the package name in an atom or name, as a key for an index."""
    found = _STEM.match(text.lstrip("-<>=~"))
    return found[0] if found else ""


def _has_wildcard(word: str) -> bool:
    """Return whether an atom has a `*` other than that of `=name-1*` or `name:*`."""
    body = word.partition(":")[0]
    return "/*" in body or "*" in (body.rstrip("*") if body.lstrip("-")[:1] == "=" else body)


class AtomTable:
    """The lines of a package.* file, looked up by package and applied in Portage's order."""

    def __init__(
        self, lines: Iterable[ConfigLine], warn: Callable[[str], None], wildcards: bool = True
    ) -> None:
        self._lines, self._warn, self._wildcards = list(lines), warn, wildcards
        self._by_stem: dict[str, list[ConfigLine]] = {}
        self._by_name = Cache(self._parse_named)
        patterns: list[ConfigLine] = []
        for line in self._lines:
            if "*" in line.words[0] and _has_wildcard(line.words[0]):
                patterns.append(line)
            else:
                self._by_stem.setdefault(name_stem(line.words[0]), []).append(line)
        self._patterns = self._parse(patterns)

    def __bool__(self) -> bool:
        return bool(self._lines)

    @lazy
    def entries(self) -> list[Entry]:
        """All valid lines, in file order. Each invalid line causes a warning."""
        return self._parse(self._lines)

    @lazy
    def by_line(self) -> dict[tuple[str, int], Entry]:
        """The valid entries, by the shown path of their file and their line number."""
        return {(entry.origin.path, entry.origin.line): entry for entry in self.entries}

    def _parse(self, lines: Iterable[ConfigLine]) -> list[Entry]:
        entries = []
        for (written, *words), origin in lines:
            try:
                atom = parse_atom(written, wildcards=self._wildcards)
                if atom.use or atom.blocker:
                    raise AtomError(f"{written!r} may hold no USE dependency or blocker here")
            except AtomError as error:
                why = "it starts with a byte-order mark" if written[0] == "\ufeff" else error
                self._warn(f"{origin}: Portage ignores this line: {why}")
            else:
                entries.append(Entry(atom, written, tuple(words), origin))
        return entries

    def _parse_named(self, name: str) -> list[Entry]:
        return self._parse(self._by_stem.get(name_stem(name), ()))

    def written_as(self, pattern: str) -> list[Entry]:
        """Return the entries whose atom is exactly this wildcard pattern, such as `*/*`."""
        return [entry for entry in self._patterns if entry.written == pattern]

    @property
    def stems(self) -> Collection[str] | None:
        """The `name_stem` of each package that may match, or None if there are wildcards."""
        return None if self._patterns else self._by_stem.keys()

    def matching(self, package: Matchable) -> list[Entry]:
        """Return the entries that match a package. Later entries take precedence."""
        if not self._patterns and name_stem(package.name) not in self._by_stem:
            return []
        named = self._by_name[package.name]
        found = [e for e in (*named, *self._patterns) if e.atom.matches(package)]
        return _by_specificity(found, package.version) if len(found) > 1 else found


def specificity(atom: Atom) -> int:
    """Return how specific an atom is. An atom with a higher number takes precedence."""
    if atom.has_wildcard:
        return 0 if atom.operator else -1 if atom.slot else -2
    return max(_OPERATOR_RANK.get(atom.operator, _RANGE_RANK), _SLOT_RANK if atom.slot else 0)


def _by_specificity(entries: list[Entry], version: str) -> list[Entry]:
    """Return the entries sorted so that the one that takes precedence is last.

    Lines with the same atom keep their order. Of two equally specific atoms, the one that is
    earlier in the file takes precedence.
    """
    groups: dict[str, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.written, []).append(entry)
    remaining = list(groups.values())
    ordered: list[Entry] = []
    while remaining:
        best = remaining[0]
        for group in remaining[1:]:
            if _beats(group[0].atom, best[0].atom, version):
                best = group
        remaining.remove(best)
        ordered[:0] = best
    return ordered


def _beats(atom: Atom, other: Atom, version: str) -> bool:
    if not specificity(atom) == specificity(other) == _RANGE_RANK:
        return specificity(atom) > specificity(other)
    # Of two version ranges, the one whose bound is nearer to the version takes precedence.
    bound, other_bound, own = map(version_key, (atom.version, other.version, version))
    return other_bound < bound <= own or own <= bound < other_bound
