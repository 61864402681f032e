"""Checking of REQUIRED_USE, with plain explanations of the constraints that are not met."""

from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from useflagtui.pms.eapi import empty_groups_match
from useflagtui.pms.parse import parse_required_use
from useflagtui.pms.tree import ALL_OF, ANY_OF, AT_MOST_ONE, EXACTLY_ONE, Group, Node, render

COUNTING = {ANY_OF: "at least one", EXACTLY_ONE: "exactly one", AT_MOST_ONE: "at most one"}


class Rule(NamedTuple):
    """One REQUIRED_USE constraint, with the USE conditionals that enclose it."""

    conditions: tuple[str, ...]  # Each is like "ssl" or "!ssl". The outermost comes first.
    demand: Node
    empty_matches: bool

    def __str__(self) -> str:
        node = self.demand
        for condition in reversed(self.conditions):
            node = Group(f"{condition}?", (node,))
        return render((node,))

    @property
    def flags(self) -> tuple[str, ...]:
        """The rule's flags: first those in the demand, left to right, then the conditions."""
        conditions = (condition.lstrip("!") for condition in reversed(self.conditions))
        return tuple(dict.fromkeys((*flags_in(self.demand), *conditions)))

    def is_met(self, use: Container[str]) -> bool:
        """Return whether the flags satisfy the rule. A rule whose conditions are false is met."""
        if not all(literal_holds(condition, use) for condition in self.conditions):
            return True
        return evaluate(self.demand, use, self.empty_matches) is not False


class Violation(NamedTuple):
    """An unmet REQUIRED_USE constraint, with an explanation and the flags involved."""

    constraint: str
    message: str
    flags: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse_rules(text: str, eapi: str) -> tuple[Rule, ...]:
    """Split REQUIRED_USE into separate rules, without duplicates."""
    rules = _rules(parse_required_use(text), (), empty_groups_match(eapi))
    return tuple(dict.fromkeys(rules))


def _rules(nodes: Iterable[Node], conditions: tuple[str, ...], empty: bool) -> Iterator[Rule]:
    for node in nodes:
        if isinstance(node, str) or node.head in COUNTING:
            yield Rule(conditions, node, empty)
        else:
            inner = (*conditions, node.head[:-1]) if node.head else conditions
            yield from _rules(node.children, inner, empty)


def find_violations(rules: Iterable[Rule], use: Container[str]) -> tuple[Violation, ...]:
    return tuple(
        Violation(str(rule), _explain(rule, use), rule.flags)
        for rule in rules
        if not rule.is_met(use)
    )


def literal_holds(literal: str, use: Container[str]) -> bool:
    """Return whether `flag` or `!flag` is true when the flags in `use` are on."""
    return literal[1:] not in use if literal[0] == "!" else literal in use


def evaluate(node: Node, use: Container[str], empty_matches: bool) -> bool | None:
    """Return whether the flags satisfy a node, or None if the node does not apply.

    None is returned for a conditional group whose condition is false, and for an all-of group in
    which nothing applies. The enclosing group counts such a node as neither met nor unmet.
    """
    if isinstance(node, str):
        return literal_holds(node, use)
    if not node.applies(use):
        return None
    results = [evaluate(child, use, empty_matches) for child in node.children]
    met, unmet = results.count(True), results.count(False)
    if node.head not in COUNTING:
        return None if node.head == ALL_OF and not met + unmet else not unmet
    if not met + unmet and empty_matches:
        return True
    return {ANY_OF: met >= 1, EXACTLY_ONE: met == 1, AT_MOST_ONE: met <= 1}[node.head]


def flags_in(node: Node) -> Iterator[str]:
    """Yield every flag in a node. A group's condition comes after its children."""
    if isinstance(node, str):
        yield node.lstrip("!")
        return
    for child in node.children:
        yield from flags_in(child)
    if node.flag:
        yield node.flag


def _explain(rule: Rule, use: Container[str]) -> str:
    on = [condition for condition in rule.conditions if condition[0] != "!"]
    # A negative condition is often an architecture, so it reads best in parentheses at the end.
    off = [condition[1:] for condition in rule.conditions if condition[0] == "!"]
    subject = " with ".join(on) or "the package"
    aside = f" (with {_join(off)} off)" if off else ""
    if isinstance(rule.demand, str):
        negated = rule.demand[0] == "!"
        verb = "conflicts with" if negated and on else "needs"
        state = " off" if negated and not on else ""
        return f"{subject} {verb} {rule.demand.lstrip('!')}{state}{aside}"
    enabled = [flag for flag in dict.fromkeys(flags_in(rule.demand)) if flag in use]
    state = f"{_join(enabled) or 'none'} {'are' if len(enabled) > 1 else 'is'} on"
    verb = "allows" if rule.demand.head == AT_MOST_ONE else "needs"
    return f"{subject} {verb} {_phrase(rule.demand, outermost=True)}; {state}{aside}"


def _phrase(node: Node, outermost: bool = False) -> str:
    if isinstance(node, str):
        return f"{node[1:]} off" if node[0] == "!" else node
    parts = [_phrase(child) for child in node.children]
    if node.head in COUNTING:
        text = f"{COUNTING[node.head]} of {', '.join(parts)}"
    else:
        text = _join(parts) + (f" if {_phrase(node.head[:-1])}" if node.head else "")
    return text if outermost else f"({text})"


def _join(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)
