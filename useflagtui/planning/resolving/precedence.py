"""An order that is built up one constraint at a time, the most important first."""

from collections.abc import Hashable, Iterator, Sequence


class Precedence:
    """Which of some numbered nodes wait for which, directly or through others.

    Each node has a kind. Nodes of one kind may wait for each other in a circle, because they can
    be handled together. A constraint that would close any other circle is refused. Sets of nodes
    are kept as bit masks.
    """

    def __init__(self, kinds: Sequence[Hashable]) -> None:
        self._kinds = kinds
        self._of_kind = dict.fromkeys(kinds, 0)
        for node, kind in enumerate(kinds):
            self._of_kind[kind] |= 1 << node
        # Both include the node itself.
        self._earlier = [1 << node for node in range(len(kinds))]
        self._later = list(self._earlier)

    def waits(self, node: int, other: int) -> bool:
        return bool(self._earlier[node] >> other & 1)

    def add(self, node: int, other: int) -> bool:
        """Make `node` wait for `other`. Return False, and change nothing, if that is refused."""
        if self.waits(node, other):
            return True
        earlier, later = self._earlier[other], self._later[node]
        if earlier & later & ~self._of_kind[self._kinds[node]]:
            return False
        for waiting in _members(later & ~self._later[other]):
            self._earlier[waiting] |= earlier
        for awaited in _members(earlier):
            self._later[awaited] |= later
        return True

    def in_order(self) -> list[int]:
        """Return the nodes, each after those that it waits for, unless they are in one circle."""
        return sorted(range(len(self._kinds)), key=lambda node: self._earlier[node].bit_count())

    def in_groups(self, preferred: Sequence[Hashable]) -> list[list[int]]:
        """Return the nodes in as few groups as possible, each of one kind, in order.

        Each group is of the first kind in `preferred` that has nodes which are ready.
        """
        groups: list[list[int]] = []
        left = (1 << len(self._kinds)) - 1
        while left:
            ready = (self._ready(kind, left) for kind in preferred)
            groups.append(next(filter(None, ready)))
            left -= sum(1 << node for node in groups[-1])
        return groups

    def _ready(self, kind: Hashable, left: int) -> list[int]:
        """Return the nodes of a kind that wait for no node of another kind that is `left`."""
        own = self._of_kind.get(kind, 0)
        return [node for node in _members(left & own) if not self._earlier[node] & left & ~own]


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest
