"""Reduction of dependency strings, which resolves their USE conditionals by a package's flags."""

from collections.abc import Callable, Container, Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from useflagtui.pms.atom import Atom, parse_atom
from useflagtui.pms.eapi import empty_groups_match
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import ANY_OF, Group, Node, Tree, leaves

BUILD_KEYS = ("DEPEND", "BDEPEND")
RUNTIME_KEYS = ("RDEPEND", "IDEPEND", "PDEPEND")
DEPENDENCY_KEYS = RUNTIME_KEYS + BUILD_KEYS
# Each kept flag doubles the number of copies of an atom. An atom with more kept flags than this
# keeps the `[flag?]` form, which Portage also reads.
_MOST_FLAGS_SPELLED_OUT = 4


class Need(NamedTuple):
    """One atom that a package depends on or blocks."""

    atom: Atom  # Here `[flag?]` and `[flag=]` are resolved.
    written: Atom
    conditions: tuple[str, ...] = ()  # Each is like "ssl" or "!ssl". The outermost comes first.


class Choice(NamedTuple):
    """An any-of group, `|| ( ... )`. A group with no options can never be satisfied."""

    options: tuple[tuple["Clause", ...], ...]
    conditions: tuple[str, ...] = ()


Clause = Need | Choice


def reduce_dependencies(text: str, use: Container[str], eapi: str) -> tuple[Clause, ...]:
    """Return the clauses that a dependency string requires with these flags.

    All of the clauses must be satisfied.
    """
    return tuple(_reduce(parse_dependencies(text), use, eapi, ())) if text else ()


def _reduce(
    nodes: Iterable[Node], use: Container[str], eapi: str, conditions: tuple[str, ...]
) -> Iterator[Clause]:
    for node in nodes:
        if isinstance(node, str):
            passed_on = tuple(filter(use.__contains__, _passed_on(node))) if node[-1] == "]" else ()
            yield _need(node, passed_on, conditions)
        elif node.head == ANY_OF:
            options = tuple(_options(node.children, use, eapi, conditions))
            if len(options) == 1:
                yield from options[0]
            elif options or not empty_groups_match(eapi):
                yield Choice(options, conditions)
        elif node.applies(use):
            inner = (*conditions, node.head[:-1]) if node.head else conditions
            yield from _reduce(node.children, use, eapi, inner)


@cache
def _passed_on(word: str) -> tuple[str, ...]:
    """Return the flags that an atom passes on, as in `[flag?]` and `[flag=]`."""
    return tuple(item.flag for item in parse_atom(word).use if item.suffix)


# Most packages repeat the same few atoms with the same target flags, and so share these objects.
@lru_cache(maxsize=32768)
def _need(word: str, enabled: tuple[str, ...], conditions: tuple[str, ...]) -> Need:
    written = parse_atom(word)
    return Need(_resolved(written, enabled) if written.use else written, written, conditions)


def _resolved(written: Atom, use: Container[str]) -> Atom:
    """Resolve an atom's USE dependencies, and keep the flags that must still be in IUSE."""
    atom = written.evaluate(use)
    if len(atom.use) == len(written.use) or atom.blocker:
        return atom
    kept = {item.flag for item in atom.use}
    dropped = tuple(i.flag for i in written.use if not i.default and i.flag not in kept)
    return atom._replace(iuse=dropped) if dropped else atom


def _options(
    nodes: Tree, use: Container[str], eapi: str, conditions: tuple[str, ...]
) -> Iterator[tuple[Clause, ...]]:
    for node in nodes:
        option = tuple(_reduce((node,), use, eapi, conditions))
        if len(option) == 1 and isinstance(option[0], Choice) and option[0].options:
            yield from option[0].options
        elif option:
            yield option


def needs_in(clauses: Iterable[Clause]) -> Iterator[Need]:
    """Yield every Need in the clauses, including those inside any-of groups."""
    for clause in clauses:
        if isinstance(clause, Need):
            yield clause
        else:
            for option in clause.options:
                yield from needs_in(option)


def holds(clause: Clause, is_met: Callable[[Atom], bool]) -> bool:
    """Return whether a clause is satisfied, using `is_met` to test each atom."""
    if isinstance(clause, Need):
        return is_met(clause.atom)
    return any(all(holds(part, is_met) for part in option) for option in clause.options)


def describe_clause(clause: Clause, show: Callable[[Atom], str] = str) -> str:
    """Return the clause as a dependency string, using `show` to format each atom."""
    if isinstance(clause, Need):
        return show(clause.atom)
    parts = [[describe_clause(part, show) for part in option] for option in clause.options]
    words = [part[0] if len(part) == 1 else f"( {' '.join(part)} )" for part in parts]
    return " ".join(("|| (", *words, ")"))


def condition_flags(text: str) -> frozenset[str]:
    """Return the flags that the string's `flag?` and `!flag?` conditionals test."""
    return frozenset(word[:-1].lstrip("!") for word in text.split() if word[-1] == "?")


def flags_used(text: str) -> frozenset[str]:
    """Return the flags that the string tests in conditionals, `[flag?]` and `[flag=]`."""
    if "?" not in text and "=" not in text:
        return frozenset()
    flags = set(condition_flags(text))
    for word in leaves(parse_dependencies(text)):
        if word[-1] == "]":
            flags.update(_passed_on(word))
    return frozenset(flags)


def reduce_partly(
    nodes: Tree, use: Container[str], keep: Container[str], rewrite: Callable[[Atom], Atom]
) -> Tree:
    """Return the tree with every flag resolved except those in `keep`.

    This is the form that a VDB entry has after a runtime flag is switched. `rewrite` is applied to
    each atom.
    """

    def visit(node: Node, in_choice: bool) -> list[Node]:
        if isinstance(node, str):
            return _spell_out(rewrite(parse_atom(node).evaluate(use, keep)))
        if node.flag not in keep and not node.applies(use):
            return []
        is_choice = node.head == ANY_OF
        children = [new for child in node.children for new in visit(child, is_choice)]
        if children and (is_choice or node.flag in keep):
            return [Group(node.head, tuple(children))]
        return [Group("", tuple(children))] if in_choice and len(children) > 1 else children

    return tuple(new for node in nodes for new in visit(node, False))


def _spell_out(atom: Atom) -> list[Node]:
    """Expand an atom such as `x/a[b?]` into `b? ( x/a[b] ) !b? ( x/a )`."""
    flags = list(dict.fromkeys(item.flag for item in atom.use if item.suffix))
    if not flags or len(flags) > _MOST_FLAGS_SPELLED_OUT:
        return [str(atom)]
    flag, others = flags[0], flags[1:]
    return [
        Group(f"{flag}?", tuple(_spell_out(atom.evaluate({flag}, others)))),
        Group(f"!{flag}?", tuple(_spell_out(atom.evaluate((), others)))),
    ]
