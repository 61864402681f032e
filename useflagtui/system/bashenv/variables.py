"""The variables of a saved environment, as `declare -p` printed them."""

import re

from useflagtui.system.bashenv.quoting import QUOTED, unquote

_WORD = rf"""(?:{QUOTED}|[^\s"'\\()$]++|\$)"""
_DECLARATION = re.compile(
    rf"""\s*+declare\ (?P<options>(?:-[-a-zA-Z]*+\ )*+)(?P<name>\w++)
    (?:=(?:
        "(?P<plain>[^"\\]*+)"
        | (?P<array>\((?:{_WORD}|\s++)*+\))
        | (?P<word>{_WORD}*+)
    ))?[\ \t]*+(?:\n|\Z)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_ELEMENT = re.compile(rf"""(?:\[(?:{QUOTED}|[^\]\["'\\]++)*+\]=|(?=\S))({_WORD}*+)""", re.DOTALL)


def read_variables(text: str) -> dict[str, str]:
    """Every top-level variable that has a value; an array's elements are joined by spaces."""
    variables: dict[str, str] = {}
    position = 0
    while declaration := _DECLARATION.match(text, position):
        position = declaration.end()
        value = _value(declaration)
        if value is not None:
            variables[declaration["name"]] = value
    return variables


def _value(declaration: re.Match[str]) -> str | None:
    options, _, plain, array, word = declaration.groups()
    if plain is not None:
        return plain
    if word is not None:
        value = unquote(word)
        # Before 4.4, bash printed the parentheses of an array inside single quotes.
        if not ("a" in options.lower() and value.startswith("(") and value.endswith(")")):
            return value
        array = value
    if array is None:
        return None
    return " ".join(unquote(element) for element in _ELEMENT.findall(array[1:-1]))
