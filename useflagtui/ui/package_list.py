"""Searching and filtering the package list, and formatting its rows."""

from collections.abc import Container, Mapping, Sequence
from functools import lru_cache
from typing import TypeVar

from useflagtui.queries.attention import Ranking
from useflagtui.report.text import DIM, QUEUED, Line, Span, count, line
from useflagtui.system.vdb.entries import Installed
from useflagtui.ui.legend import PACKAGE_MARKS
from useflagtui.ui.widgets.row_list import Fold, Heading
from useflagtui.ui.widgets.styled_view import fit

T = TypeVar("T")
ListedPackage = Installed | str  # A string names a package that is not installed.
PackageRow = ListedPackage | Fold
ATTENTION, SELECTED, OTHERS, NO_FLAGS = "Need attention", "In the world file", "Others", "No flags"


def section_of(entry: Installed, ranking: Ranking) -> str:
    """Return the part of the list in which a package stands while it has no queued change."""
    cpv = entry.cpv
    if cpv in ranking.unmet or cpv in ranking.differing:
        return ATTENTION
    if cpv in ranking.without_flags:
        return NO_FLAGS
    return SELECTED if cpv in ranking.selected else OTHERS


def sectioned_rows(
    sections: Mapping[Installed, str], ranking: Ranking, to_install: Sequence[str], is_open: bool
) -> list[PackageRow | Heading]:
    """Return the packages under their headings. Those with no flags are in a fold at the end."""
    members: dict[str, list[ListedPackage]] = {ATTENTION: [*to_install], SELECTED: [], OTHERS: []}
    unmet = ranking.unmet
    for entry in sorted(sections, key=lambda e: e.cpv not in unmet) if unmet else sections:
        members.setdefault(sections[entry], []).append(entry)
    folded = members.pop(NO_FLAGS, [])
    rows: list[PackageRow | Heading] = []
    for title, packages in members.items():
        is_alone = title == OTHERS and not rows
        rows += [Heading(title)] if packages and not is_alone else []
        rows += packages
    if not rows:
        return [*folded]  # With nothing else to show, the fold would only be in the way.
    if folded:
        rows.append(Fold(NO_FLAGS, f"{count(len(folded), 'package')} with no flags", is_open))
        rows += folded if is_open else []
    return rows


class PackageList:
    """A searchable list of the installed packages and the names of the available ones."""

    def __init__(self, entries: Sequence[Installed]) -> None:
        self._installed = [(entry.name.lower(), entry) for entry in entries]
        self._available: list[tuple[str, str]] = []
        self._narrowed: dict[str, list[tuple[str, str]]] = {}
        self._described: list[tuple[str, Installed]] = []

    def add_descriptions(self) -> None:
        """Read the descriptions and flags of the installed packages, for the search."""
        self._described = self._described or [
            (f"{name} {entry.get('DESCRIPTION')} {entry.get('IUSE')}".lower(), entry)
            for name, entry in self._installed
        ]

    def add_available(self, names: Sequence[str]) -> None:
        """Add the repositories' package names to the search, unless they were added before."""
        if self._available:
            return
        installed = {entry.name for _, entry in self._installed}
        self._available = [(name.lower(), name) for name in names if name not in installed]
        self._narrowed = {}

    def _candidates(self, word: str) -> list[tuple[str, str]]:
        """Return the available names that contain the first two letters of `word`.

        The result is cached, so that later keystrokes need not scan every name again.
        """
        start, narrowed = word[:2], self._narrowed
        if start not in narrowed:
            narrowed[start] = [pair for pair in self._available if start in pair[0]]
        return narrowed[start]

    def rows(
        self, words: Sequence[str], only: Container[str] | None, queued: Sequence[str]
    ) -> list[ListedPackage | Heading]:
        """Return the rows that match the search words, with installed packages first.

        `only` limits the rows to those CPVs, and if it is a dict, it holds their positions.
        `queued` names packages that are not installed but are
        listed even without a search.
        """
        installed = (
            self._installed if only is None else [p for p in self._installed if p[1].cpv in only]
        )
        if isinstance(only, dict):
            installed.sort(key=lambda pair: only[pair[1].cpv])
        rows: list[ListedPackage | Heading] = [*_search(installed, words)]
        described = self._described if len("".join(words)) > 1 else []
        for word in words:
            described = [pair for pair in described if word in pair[0]]
        by_name = set(rows) if described else ()
        mentioning = [
            e for _, e in described if e not in by_name and (only is None or e.cpv in only)
        ]
        # A single letter would match most of the repository.
        reaches_further = only is None and len("".join(words)) > 1
        others = _search(self._candidates(words[0]), words) if reaches_further else list(queued)
        rows += [Heading("Not installed"), *others] if others else []
        return [*rows, Heading("By description or flag"), *mentioning] if mentioning else rows


def _search(pairs: Sequence[tuple[str, T]], words: Sequence[str]) -> list[T]:
    """Return the rows whose key contains every word, with the best matches first."""
    for word in words:
        pairs = [pair for pair in pairs if word in pair[0]]
    if not words:
        return [row for _, row in pairs]
    # An exact name comes first, then the names that begin with the first word.
    start = f"/{words[0]}"
    first = [pair for pair in pairs if start in pair[0]]
    first.sort(key=lambda pair: not pair[0].endswith(start))
    return [row for _, row in first] + [row for key, row in pairs if start not in key]


def package_row(
    package: ListedPackage, is_queued: bool, width: int, marks: Sequence[bool] = ()
) -> Line:
    """Return the package's row, shortened to `width`, with `*` if it has queued changes."""
    name, version = (package, "") if isinstance(package, str) else (package.name, package.version)
    shown = [mark for mark, is_set in zip(PACKAGE_MARKS, marks, strict=False) if is_set]
    return _row(name, version, is_queued, width, tuple(shown))


# The cache key is text, because an entry would keep its whole System in memory after a reload.
@lru_cache(maxsize=2048)
def _row(name: str, version: str, is_queued: bool, width: int, marks: tuple[Span, ...]) -> Line:
    # Two columns are kept for the marks, so that most rows do not change when those arrive.
    marks += (Span("*", QUEUED),) * is_queued
    mark = line(" " * max(1, 3 - len(marks)), *marks)
    width -= len(mark.plain) - 1
    if not version:
        return line(Span(fit(name, width - 1), DIM), mark)
    version = f" {version}"
    if len(name) + len(version) >= width:
        # The name matters most, then the category, and the version least.
        category, _, short = name.partition("/")
        room = width - 2 - len(short) - len(version) * (len(short) + len(version) + 5 < width)
        name = f"{fit(category, max(room, 3)).rstrip()}/{short}"
        version = version if len(name) + len(version) < width else ""
    return line(
        Span(fit(name, width - 1 - len(version)), QUEUED if is_queued else ""),
        Span(version, DIM),
        mark,
    )
