"""Splitting of a saved environment into its variables and functions."""

import re
from dataclasses import dataclass, field

from useflagtui.system.vdb.bashenv.declarations import SavedVariable, read_declarations
from useflagtui.system.vdb.bashenv.parser import parse_definition
from useflagtui.system.vdb.bashenv.syntax import Body, UnreadableCode

# Most functions are never reached. One that `declare -f` printed with every line indented can
# be skipped without parsing, unless a here-document hides its true end.
_INDENTED_FUNCTION = re.compile(r"([-\w.:+@]++) \(\) \n\{ \n(?:[ \t][^\n]*+\n|\n)*+\}(?:\n|\Z)")
_HERE_DOCUMENT = re.compile(r"<<(?<!<<<)(?!<)")
_NEXT_FUNCTION = re.compile(r"[-\w.:+@]++ \(\) \n|\Z")
# `declare -f` follows an exported function with `declare -fx name`.
_FILLER = re.compile(r"(?:\s++|#[^\n]*+|declare -f[a-z]*+ [^\s;&|]++(?=\n|\Z))*+")


@dataclass
class Environment:
    """The variables and functions of a saved environment.

    If reading stopped early, `unreadable_line` holds the line that could not be parsed.
    """

    variables: dict[str, SavedVariable] = field(default_factory=dict)
    # Each definition is kept as text until it is needed.
    functions: dict[str, list[Body | str]] = field(default_factory=dict)
    unreadable_line: str | None = None

    def value(self, name: str) -> str:
        """Return a variable's text, or an empty string if it was not saved."""
        return self.variables[name].text if name in self.variables else ""


def read_environment(text: str) -> Environment:
    """Return the variables and functions in the text of a saved environment.

    Reading stops at the first line that is neither a declaration nor a function.
    """
    environment = Environment()
    position = 0
    while True:
        if filler := _FILLER.match(text, position):
            position = filler.end()
        if position == len(text):
            return environment
        if (end := read_declarations(text, position, environment.variables)) > position:
            position = end
        elif (
            (indented := _INDENTED_FUNCTION.match(text, position))
            and _NEXT_FUNCTION.match(text, indented.end())
            and not _HERE_DOCUMENT.search(indented[0])
        ):
            environment.functions.setdefault(indented[1], []).append(indented[0])
            position = indented.end()
        else:
            try:
                body, position = parse_definition(text, position)
            except UnreadableCode as error:
                environment.unreadable_line = str(error)
                return environment
            environment.functions.setdefault(body.name, []).append(body)


def parsed(definition: Body | str) -> Body:
    """Return a function definition as a Body, parsing it first if it is still text."""
    if isinstance(definition, Body):
        return definition
    body, end = parse_definition(definition)
    if end < len(definition):
        raise UnreadableCode(f"text after the end of {body.name}")
    return body
