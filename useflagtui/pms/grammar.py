"""The pyparsing grammar of dependency strings and REQUIRED_USE."""

import threading

import pyparsing as pp

from useflagtui.pms.atom import FLAG
from useflagtui.pms.tree import Group, SpecError, Tree, check_depth

# pyparsing works out a parse action's arity on its first call, which is not thread-safe.
_PARSING = threading.Lock()


def _word(pattern: str, name: str) -> pp.ParserElement:
    """Return a token that must end at whitespace or at the end of the text.

    Whitespace is mandatory around every token, including parentheses.
    """
    return pp.Regex(rf"(?:{pattern})(?!\S)").set_name(name)


def _specification(operators: str, leaf: pp.ParserElement, fewest_items: int) -> pp.ParserElement:
    item = pp.Forward()
    opening, closing = _word(r"\(", "'('").suppress(), _word(r"\)", "')'").suppress()
    head = _word(rf"{operators}|!?{FLAG}\?", "an operator or condition")
    body = item[fewest_items, ...].set_name("an item") - closing
    headed = (head - opening - body).set_parse_action(lambda t: Group(t[0], tuple(t[1:])))
    bare = (opening - body).set_parse_action(lambda t: Group("", tuple(t)))
    item <<= (leaf | headed | bare).set_name("an item")
    return pp.ZeroOrMore(item) + pp.StringEnd().set_name("an item or the end")


_DEPENDENCIES = _specification(r"\|\|", _word(r"(?![()|^?])\S*[^\s?]", "an atom"), 1)
# Empty groups are allowed because eclasses leave them in REQUIRED_USE, and Portage accepts them.
_REQUIRED_USE = _specification(r"\|\||\^\^|\?\?", _word(rf"!?{FLAG}", "a flag"), 0)


def parse_dependency_grammar(text: str) -> Tree:
    """Parse a dependency string with pyparsing, or raise SpecError."""
    return _parse(_DEPENDENCIES, text)


def parse_required_use_grammar(text: str) -> Tree:
    """Parse REQUIRED_USE with pyparsing, or raise SpecError."""
    return _parse(_REQUIRED_USE, text)


def _parse(grammar: pp.ParserElement, text: str) -> Tree:
    check_depth(text)
    text = " ".join(text.split())
    try:
        with _PARSING:
            return tuple(grammar.parse_string(text))
    except pp.ParseBaseException as error:
        rest = text[error.loc :].strip()
        where = f"at {rest[:40]!r}" if rest else "at the end"
        raise SpecError(f"{error.msg.replace('Expected', 'expected')} {where}") from None
