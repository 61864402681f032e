"""Checks of ACCEPT_LICENSE, ACCEPT_PROPERTIES and ACCEPT_RESTRICT, with their package.* files."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from useflagtui.lazy import Cache
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import ANY_OF, Node
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.files import Root
from useflagtui.system.package import Package


def read_license_groups(root: Root, folders: Iterable[str]) -> dict[str, list[str]]:
    """Return the members of each license group, from the license_groups file of each folder."""
    groups: dict[str, list[str]] = {}
    for folder in folders:
        for line in root.lines(f"{folder}/license_groups"):
            groups.setdefault(line.words[0], []).extend(line.words[1:])
    return groups


class Acceptance:
    """The accepted values of one metadata key: LICENSE, PROPERTIES or RESTRICT."""

    def __init__(
        self, key: str, accepted: Sequence[str], table: AtomTable, groups: Mapping[str, list[str]]
    ) -> None:
        self.key, self._table, self._groups = key, table, groups
        self._accepted = accepted
        self._members = Cache(self._expand)

    def refused(self, package: Package, use: Container[str], *, fewest: bool = False) -> list[str]:
        """Return the words in the package's value of the key that cause it to be masked."""
        words = [*self._accepted, *(w for e in self._table.matching(package) for w in e.words)]
        if words == ["*"]:
            return []
        return list(self._refused(parse_dependencies(package.get(self.key)), use, words, fewest))

    def _refused(
        self, nodes: Iterable[Node], use: Container[str], words: list[str], fewest: bool
    ) -> Iterator[str]:
        for node in nodes:
            if isinstance(node, str):
                if not self._accepts(node, words):
                    yield node
            elif node.head == ANY_OF:
                active = [c for c in node.children if isinstance(c, str) or c.applies(use)]
                options = [list(self._refused((child,), use, words, fewest)) for child in active]
                if fewest:  # One option of an any-of group is enough.
                    yield from min(options, key=len, default=[])
                elif all(options):
                    yield from (name for option in options for name in option)
            elif node.applies(use):
                yield from self._refused(node.children, use, words, fewest)

    def _accepts(self, name: str, words: list[str]) -> bool:
        for word in reversed(words):
            subject = word.removeprefix("-")
            if subject in ("*", name) or (subject[:1] == "@" and name in self._members[subject]):
                return word == subject
        return False

    def _expand(self, group: str) -> set[str]:
        """Return all members of an `@group`, including the members of nested groups."""
        found, ahead = {group}, [group]
        while ahead:
            new = set(self._groups.get(ahead.pop()[1:], ())) - found
            found |= new
            ahead += [name for name in new if name[0] == "@"]
        return found
