"""Cached parsers for dependency strings and REQUIRED_USE that import pyparsing only if needed."""

import re
from functools import lru_cache

from useflagtui.pms.atom import FLAG
from useflagtui.pms.tree import MAX_DEPTH, Group, Node, Tree, leaves

_FLAG_TEST = re.compile(rf"!?{FLAG}")
_CONDITION = re.compile(rf"!?{FLAG}\?")


@lru_cache(maxsize=4096)
def parse_required_use(text: str) -> Tree:
    """Parse REQUIRED_USE into a tree, or raise SpecError. The grammar reports the errors."""
    if not text.strip():
        return ()
    tree = _read_well_formed(text, ("||", "^^", "??"))
    if tree is not None and all(map(_FLAG_TEST.fullmatch, leaves(tree))):
        return tree
    from useflagtui.pms.grammar import parse_required_use_grammar

    return parse_required_use_grammar(text)


@lru_cache(maxsize=8192)
def parse_dependencies(text: str) -> Tree:
    """Parse a dependency string, or LICENSE, SRC_URI or RESTRICT, which have the same syntax.

    A preview reads thousands of these, and pyparsing is too slow to do that between two keystrokes.
    Well-formed strings therefore use a faster parser. A property test checks that it agrees with
    the grammar.
    """
    tree = _read_well_formed(text)
    if tree is not None:
        return tree
    from useflagtui.pms.grammar import parse_dependency_grammar

    return parse_dependency_grammar(text)


def _read_well_formed(text: str, operators: tuple[str, ...] = ("||",)) -> Tree | None:
    """Parse a string without pyparsing. Return None if it is not well-formed."""
    outer: list[tuple[str, list[Node]]] = []
    items: list[Node] = []
    head = ""
    for word in text.split():
        if word == "(" and len(outer) < MAX_DEPTH:
            outer.append((head, items))
            head, items = "", []
        elif head:
            return None
        elif word[0] not in "()|^?" and word[-1] != "?":
            items.append(word)
        elif word == ")" and outer and items:
            opened_by, siblings = outer.pop()
            siblings.append(Group(opened_by, tuple(items)))
            items = siblings
        elif word in operators or _CONDITION.fullmatch(word):
            head = word
        else:
            return None
    return None if outer or head else tuple(items)
