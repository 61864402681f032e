"""The parse tree of dependency strings, REQUIRED_USE, LICENSE and SRC_URI."""

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from useflagtui.errors import InputError

MAX_DEPTH = 50
ALL_OF, ANY_OF, EXACTLY_ONE, AT_MOST_ONE = "", "||", "^^", "??"
_OPERATORS = frozenset((ALL_OF, ANY_OF, EXACTLY_ONE, AT_MOST_ONE))


class SpecError(InputError):
    """The error raised for a dependency string or REQUIRED_USE that cannot be parsed."""


class Group(NamedTuple):
    """A group in parentheses. Its `head` is empty, `||`, `^^`, `??`, `flag?` or `!flag?`."""

    head: str
    children: tuple["Node", ...]

    @property
    def flag(self) -> str:
        """The flag that a conditional group tests, or an empty string for any other group."""
        return self.head[:-1].lstrip("!") if self.head not in _OPERATORS else ""

    def applies(self, use: Container[str]) -> bool:
        """Return whether the group has no condition, or its condition is true with these flags."""
        head = self.head
        if head in _OPERATORS:
            return True
        return head[1:-1] not in use if head[0] == "!" else head[:-1] in use


Node = str | Group
Tree = tuple[Node, ...]


def render(nodes: Iterable[Node]) -> str:
    """Return the nodes as text, in the syntax that they were parsed from."""
    return " ".join(
        node
        if isinstance(node, str)
        else " ".join(filter(None, (node.head, "(", render(node.children), ")")))
        for node in nodes
    )


def leaves(nodes: Iterable[Node], use: Container[str] | None = None) -> Iterator[str]:
    """Yield every word in the tree. With `use`, skip groups whose condition is false."""
    for node in nodes:
        if isinstance(node, str):
            yield node
        elif use is None or node.applies(use):
            yield from leaves(node.children, use)


def check_depth(text: str) -> None:
    """Raise SpecError if groups are nested so deeply that recursion could overflow the stack."""
    if text.count("(") <= MAX_DEPTH:
        return
    depth = 0
    for word in text.split():
        depth += (word == "(") - (word == ")")
        if depth > MAX_DEPTH:
            raise SpecError(f"groups are nested more than {MAX_DEPTH} deep")
