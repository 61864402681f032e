"""A parser for the lines that `declare -p` prints."""

import re
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.quoting import QUOTED, unquote

_WORD = rf"""(?:{QUOTED}|[^\s"'\\()$;&|]++|\$)"""
_DECLARATION = re.compile(
    rf"""\s*+declare\ (?P<options>(?:-[-a-zA-Z]*+\ )*+)(?P<name>\w++)
    (?:=(?:
        "(?P<plain>[^"\\]*+)"
        | (?P<array>\((?:{_WORD}|\s++)*+\))
        | (?P<word>{_WORD}*+)
    ))?[\ \t\r;]*+(?:\n|\Z)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_ELEMENT = re.compile(rf"""(?:\[((?:{QUOTED}|[^\]\["'\\]++)*+)\]=|(?=\S))({_WORD}*+)""", re.DOTALL)


class SavedVariable(NamedTuple):
    """A scalar or array variable from a saved environment, with its `declare` options."""

    options: str
    elements: tuple[str, ...]  # A scalar has one element.
    keys: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(self.elements)


def read_declarations(text: str, position: int, variables: dict[str, SavedVariable]) -> int:
    """Add the consecutive declarations at `position` to `variables`, and return where they end."""
    while declaration := _DECLARATION.match(text, position):
        position = declaration.end()
        options, name, plain, array, word = declaration.groups()
        if plain is not None:
            variables[name] = SavedVariable(options, (plain,))
        elif array is not None:
            variables[name] = _array(options, array)
        elif word is not None:
            value = unquote(word)
            # Before 4.4, bash printed the parentheses of an array inside single quotes.
            is_array = "a" in options.lower() and value.startswith("(") and value.endswith(")")
            variables[name] = (
                _array(options, value) if is_array else SavedVariable(options, (value,))
            )
    return position


def _array(options: str, parenthesised: str) -> SavedVariable:
    pairs = _ELEMENT.findall(parenthesised[1:-1])
    return SavedVariable(
        options,
        tuple(unquote(element) for _, element in pairs),
        tuple(unquote(key) for key, _ in pairs),
    )
