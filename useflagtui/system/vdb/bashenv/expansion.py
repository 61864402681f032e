"""Works out the values of bash words from known variables. Nothing is run."""

import re
from collections import ChainMap
from collections.abc import Container, Iterable, Sequence
from fnmatch import fnmatchcase

from useflagtui.system.vdb.bashenv.declarations import SavedVariable
from useflagtui.system.vdb.bashenv.patterns import UNKNOWN, is_known
from useflagtui.system.vdb.bashenv.syntax import Condition, Output, Parameter, Part, Text, Word

UNKNOWN_VALUE = SavedVariable("", (UNKNOWN,))
_LONGEST_VALUE = 20_000
# The package manager sets these anew for each phase.
_OF_THE_MOMENT = re.compile(r"E?ROOT|E?D|T|REPLAC\w+|MERGE_TYPE|EBUILD_PHASE\w*|\W")


class Scope:
    """The variables, arguments and flags with which one function is read.

    A value that cannot be known holds the wildcard UNKNOWN.
    """

    def __init__(
        self,
        variables: ChainMap[str, SavedVariable],
        use: Container[str],
        arguments: Sequence[str] = (),
    ) -> None:
        self.variables, self.use, self.arguments = variables, use, list(arguments)

    def fields(self, words: Iterable[Word]) -> list[str]:
        """Return the arguments that these words become."""
        return [field for word in words for field in self._split(word.written)]

    def text(self, parts: Iterable[Part]) -> str:
        """Return the value of a word where bash does not split it, as in an assignment."""
        text = "".join(" ".join(self._values(part)) for part in parts)
        return text if len(text) < _LONGEST_VALUE else UNKNOWN

    def _split(self, parts: Sequence[Part]) -> list[str]:
        fields: list[str | None] = [None]
        for part in parts:
            values = self._values(part)
            is_literal = isinstance(part, Text) or part.quoted
            pieces = values if is_literal else re.split(r"\s+", " ".join(values))
            for index, piece in enumerate(pieces):
                fields += [None] * bool(index)
                if piece or is_literal:
                    fields[-1] = (fields[-1] or "") + piece
        return [field for field in fields if field is not None][:_LONGEST_VALUE]

    def _values(self, part: Part) -> list[str]:
        if isinstance(part, Text):
            return [part.text]
        if isinstance(part, Output):
            return [self._output(self.fields(part.words))]
        values = [self._operate(value, part) for value in self._elements(part)]
        return [" ".join(values)] if "*" in (part.name, part.subscript) else values

    def _elements(self, parameter: Parameter) -> Sequence[str]:
        name, subscript = parameter.name, parameter.subscript
        if parameter.prefix and not (parameter.prefix == "!" and subscript in ("@", "*")):
            return [UNKNOWN]
        if name in ("@", "*"):
            return self.arguments
        if name.isdecimal():
            return self.arguments[int(name) - 1 : int(name)] or [""]
        if name not in self.variables and _OF_THE_MOMENT.fullmatch(name):
            return [UNKNOWN]
        variable = self.variables.get(name, SavedVariable("", ()))
        keys = [
            key or str(at) for at, key in enumerate(variable.keys or [""] * len(variable.elements))
        ]
        if subscript in ("@", "*"):
            return keys if parameter.prefix else variable.elements
        key = self.text(parameter.subscript_parts) or "0"
        if not is_known(key) or variable == UNKNOWN_VALUE:
            return [UNKNOWN]
        if "A" not in variable.options and key in self.variables:
            key = self.variables[key].text
        return [dict(zip(keys, variable.elements, strict=False)).get(key, "")]

    def _operate(self, value: str, parameter: Parameter) -> str:
        operator = parameter.operator
        if not operator or not is_known(value):
            return UNKNOWN if operator else value
        operand = self.text(parameter.operand)
        if operator in (":-", "-", ":=", "="):
            return value or operand
        if operator in (":+", "+"):
            return value and operand
        if operator in ("^^", ",,"):
            return value.upper() if operator == "^^" else value.lower()
        if operator in ("/", "//") and not re.search(r"[*?\[]", operand.partition("/")[0]):
            old, _, new = operand.partition("/")
            return value.replace(old, new, 1 if operator == "/" else -1) if old else value
        is_plain = is_known(operand) and len(value) < 200
        return _trimmed(value, operator, operand) if operator[0] in "#%" and is_plain else UNKNOWN

    def _output(self, command: Sequence[str]) -> str:
        """Return what one of the few commands with a plain meaning would print."""
        name, flag, *choices = (*command, "", "")[: max(len(command), 2)]
        if name == "echo":
            return " ".join(command[1:])
        is_on = self._has_flag(flag) if name in ("usex", "usev") else None
        if is_on is None:
            return UNKNOWN
        defaults = ["yes", "no"] if name == "usex" else [flag.lstrip("!"), ""]
        return [*choices, *defaults[len(choices) :]][not is_on]

    def _has_flag(self, word: str) -> bool | None:
        return (
            (word.lstrip("!") in self.use) != word.startswith("!")
            if word and is_known(word)
            else None
        )

    def holds(self, condition: Condition) -> bool | None:
        """Return whether a condition holds, or None if that cannot be known here."""
        kind, words, operands = condition
        if operands:
            results = [self.holds(operand) for operand in operands]
            if kind == "!":
                return None if results[0] is None else not results[0]
            deciding = kind == "||"
            return deciding if deciding in results else None if None in results else not deciding
        if kind == "command":
            return self._succeeds(self.fields(words))
        texts = [self.text(word.written) for word in words]
        if not texts or not all(map(is_known, texts)):
            return None
        return any(fnmatchcase(texts[0], t) for t in texts[1:]) if kind == "case" else _test(texts)

    def _succeeds(self, command: Sequence[str]) -> bool | None:
        if not command or not all(map(is_known, command)):
            return None
        name, *rest = command
        if name in ("use", "usev", "useq") and rest:
            return self._has_flag(rest[0])
        if name == "has" and rest:
            return rest[0] in rest[1:]
        if name in ("[", "test"):
            return _test(rest[:-1] if name == "[" else rest)
        return {"true": True, ":": True, "false": False}.get(name)


def _test(words: Sequence[str]) -> bool | None:
    match words:
        case ["!", *rest]:
            return None if (result := _test(rest)) is None else not result
        case [text] | ["-n", text]:
            return bool(text)
        case ["-z", text]:
            return not text
        case [text, "==" | "=" | "!=" as operator, pattern]:
            return fnmatchcase(text, pattern) != (operator == "!=")
    return None


def _trimmed(value: str, operator: str, pattern: str) -> str:
    """Return the result of `${value#pattern}`, or of the forms with `##`, `%` and `%%`."""
    lengths = range(len(value) + 1)
    for length in reversed(lengths) if len(operator) == 2 else lengths:
        cut = length if operator[0] == "#" else len(value) - length
        gone, kept = (value[:cut], value[cut:])[:: 1 if operator[0] == "#" else -1]
        if fnmatchcase(gone, pattern):
            return kept
    return value
