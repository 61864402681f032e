"""The tree that dependency strings, REQUIRED_USE, LICENSE and SRC_URI parse into."""

from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from useflagtui.errors import InputError

MAX_DEPTH = 50
ALL_OF, ANY_OF, EXACTLY_ONE, AT_MOST_ONE = "", "||", "^^", "??"


class SpecError(InputError):
    """A dependency string or REQUIRED_USE that cannot be parsed."""


class Group(NamedTuple):
    """`( ... )` with what stands before it: nothing, `||`, `^^`, `??`, `flag?` or `!flag?`."""

    head: str
    children: tuple["Node", ...]

    @property
    def flag(self) -> str:
        """The flag of a conditional group, else empty."""
        return self.head[:-1].lstrip("!") if self.head not in ("", "||", "^^", "??") else ""

    def applies(self, use: Container[str]) -> bool:
        flag = self.flag
        return not flag or (flag in use) != (self.head[0] == "!")


Node = str | Group
Tree = tuple[Node, ...]


def render(nodes: Iterable[Node]) -> str:
    return " ".join(
        node
        if isinstance(node, str)
        else " ".join(filter(None, (node.head, "(", render(node.children), ")")))
        for node in nodes
    )


def leaves(nodes: Iterable[Node], use: Container[str] | None = None) -> Iterator[str]:
    """Every word; with `use`, only those whose conditions hold."""
    for node in nodes:
        if isinstance(node, str):
            yield node
        elif use is None or node.applies(use):
            yield from leaves(node.children, use)


def check_depth(text: str) -> None:
    """Refuse nesting that would overflow the stack of any recursive walk."""
    if text.count("(") <= MAX_DEPTH:
        return
    depth = 0
    for word in text.split():
        depth += (word == "(") - (word == ")")
        if depth > MAX_DEPTH:
            raise SpecError(f"groups are nested more than {MAX_DEPTH} deep")
