"""A scanner for bash words, including quotes, parameters, substitutions and arithmetic."""

import re
from abc import ABC, abstractmethod
from typing import NoReturn

from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN
from useflagtui.system.vdb.bashenv.quoting import ANSI_C_QUOTED, decode_ansi_c
from useflagtui.system.vdb.bashenv.syntax import (
    Assignment,
    Body,
    Output,
    Parameter,
    Part,
    Site,
    Text,
    UnreadableCode,
    Word,
)

_MAX_DEPTH = 60
_BARE = re.compile(r"""[^ \t\n;&|<>()"'\\$`]+""")
_IN_QUOTES = re.compile(r'[^"\\$`]+')
_IN_DOCUMENT = re.compile(r"[^\\$`]+")
_IN_OPERAND = re.compile(r"""[^}"'\\$`]+""")
_IN_BRACKETS = re.compile(r"""[^()\[\]"'\\$`]+""")
_ANSI_C = re.compile(ANSI_C_QUOTED, re.DOTALL)
_BACKTICKS = re.compile(r"`((?:[^`\\]++|\\.)*+)`", re.DOTALL)
_BACKTICK_ESCAPE = re.compile(r"\\([$`\\])")
_SHORT_PARAMETER = re.compile(r"\$(?:\{(\w+|[@*])\}|([A-Za-z_]\w*|[-0-9@*#?$!]))", re.ASCII)
_LONG_PARAMETER = re.compile(rf"\$\{{([!#](?!\}}))?([\w{OUTSIDE}]+|[-@*#?$!])")
_OPERATOR = re.compile(r":?[-=+?]|##?|%%?|/[/#%]?|\^\^?|,,?|[:@*]|(?=\})")
_IDENTIFIER = re.compile(r"[A-Za-z_]\w*")


class WordScanner(ABC):
    """A scanner that records in `body` whatever a word runs, reads or assigns when expanded."""

    def __init__(self, source: str, position: int, body: Body) -> None:
        self.source = source
        self.position = position
        self.body = body
        self.depth = 0

    @abstractmethod
    def site(self) -> Site:
        """Return the Site of the cursor."""
        ...

    @abstractmethod
    def substitution(self) -> None:
        """Parse commands up to and including the closing parenthesis."""

    @abstractmethod
    def backticks(self, code: str) -> None:
        """Parse the commands that were written between backticks."""
        ...

    def fail(self) -> NoReturn:
        """Raise UnreadableCode with the line at the cursor."""
        raise UnreadableCode(self.site().line or "unexpected end of text")

    def descend(self) -> None:
        """Enter one more level of nesting, and fail if the nesting is too deep."""
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            self.fail()

    def peek(self) -> str:
        """Return the character at the cursor, or an empty string at the end of the source."""
        return self.source[self.position : self.position + 1]

    def take(self, token: str) -> bool:
        """Consume `token` if it is at the cursor, and return whether it was."""
        found = self.source.startswith(token, self.position)
        if found:
            self.position += len(token)
        return found

    def scan(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Consume and return a match of `pattern` at the cursor, or return None."""
        match = pattern.match(self.source, self.position)
        if match:
            self.position = match.end()
        return match

    def word_parts(self) -> list[Part]:
        """Consume the word at the cursor and return its parts.

        The list is empty if the cursor is at an operator or a blank.
        """
        parts: list[Part] = []
        while True:
            bare = self.scan(_BARE)
            if bare:
                parts.append(Text(bare[0], False))
            character = self.peek()
            if character == "(" and bare and bare[0][-1] in "@!?*+":
                self.position += 1
                self.bracketed(")")
                parts[-1:] = Text(bare[0][:-1], False), Text(UNKNOWN, False)
            elif character in ("<", ">") and self.take(character + "("):
                self.substitution()
                parts.append(Text(OUTSIDE, True))
            elif not self._special(parts, quoted=False):
                return parts

    def document_parts(self) -> list[Part]:
        """Consume the rest of the source as the body of a here-document, and return its parts."""
        parts: list[Part] = []
        while self.peek():
            if text := self.scan(_IN_DOCUMENT):
                parts.append(Text(text[0], True))
            else:
                self._special(parts, quoted=True)
        return parts

    def bracketed(self, closer: str) -> list[Part]:
        """Return the parts up to the closing bracket, and consume them and the bracket.

        The opening bracket must already be consumed.
        """
        parts: list[Part] = []
        open_brackets = 0
        opener = "(" if closer == ")" else "["
        while True:
            if text := self.scan(_IN_BRACKETS):
                parts.append(Text(text[0], True))
            # Single quotes do not stop expansion in arithmetic.
            if self.take("'") or self._special(parts, quoted=True):
                continue
            character = self.peek() or self.fail()
            self.position += 1
            open_brackets += (character == opener) - (character == closer)
            if open_brackets < 0:
                return parts
            parts.append(Text(character, True))

    def arithmetic(self, closer: str) -> str:
        """Consume an arithmetic expression up to `closer`, and return its outline.

        Variables that it may change are recorded in `body`.
        """
        return self._expression(closer).outline

    def _expression(self, closer: str) -> Word:
        word = Word(tuple(self.bracketed(closer[0])))
        outline = word.outline
        if not self.take(closer[1:]):
            self.fail()
        if "=" in outline or "++" in outline or "--" in outline:
            site = self.site()
            self.body.altered += [(site, name) for name in _IDENTIFIER.findall(outline)]
        return word

    def _special(self, parts: list[Part], quoted: bool) -> bool:
        """Consume a quoted string, an escape or an expansion, and return whether one was here."""
        character = self.peek()
        if character == "$":
            self._dollar(parts, quoted)
        elif character == '"':
            self._double_quotes(parts)
        elif character == "'":
            end = self.source.find("'", self.position + 1)
            if end < 0:
                self.fail()
            parts.append(Text(self.source[self.position + 1 : end], True))
            self.position = end + 1
        elif character == "\\":
            escaped = self.source[self.position + 1 : self.position + 2]
            self.position += 1 + len(escaped)
            if escaped != "\n":
                keeps_backslash = quoted and escaped not in '$`"\\'
                parts.append(Text("\\" * keeps_backslash + escaped, True))
        elif character == "`":
            code = self.scan(_BACKTICKS) or self.fail()
            self.backticks(_BACKTICK_ESCAPE.sub(r"\1", code[1]))
            parts.append(Output((None,), quoted))
        else:
            return False
        return True

    def _double_quotes(self, parts: list[Part]) -> None:
        self.position += 1
        count = len(parts)
        while True:
            if text := self.scan(_IN_QUOTES):
                parts.append(Text(text[0], True))
            if self.take('"'):
                break
            if not self._special(parts, quoted=True):
                self.fail()
        if len(parts) == count:
            parts.append(Text("", True))

    def _dollar(self, parts: list[Part], quoted: bool) -> None:
        self.descend()
        if short := self.scan(_SHORT_PARAMETER):
            parts.append(self._recorded(Parameter(short[1] or short[2], quoted)))
        elif self.source.startswith("${", self.position):
            parts.append(self._recorded(self._long_parameter(quoted)))
        elif self.take("$(("):
            self.arithmetic("))")
            parts.append(Text(OUTSIDE, True))
        elif self.take("$["):
            self.arithmetic("]")
            parts.append(Text(OUTSIDE, True))
        elif self.take("$("):
            parts.append(self._output(quoted))
        elif not quoted and (ansi_c := self.scan(_ANSI_C)):
            parts.append(Text(decode_ansi_c(ansi_c[0][2:-1]), True))
        else:
            self.position += 1
            if quoted or self.peek() != '"':
                parts.append(Text("$", True))
        self.depth -= 1

    def _output(self, quoted: bool) -> Output:
        first = len(self.body.commands)
        start = self.position
        self.substitution()
        if self.source.find("<<", start, self.position) >= 0:
            return Output((None,), quoted)
        names = tuple(command.words[0].literal for command in self.body.commands[first:])
        return Output(names, quoted, self.body.commands[first].words if len(names) == 1 else ())

    def _long_parameter(self, quoted: bool) -> Parameter:
        head = self.scan(_LONG_PARAMETER) or self.fail()
        subscript = self._expression("]") if self.take("[") else Word(())
        operator = (self.scan(_OPERATOR) or self.fail())[0]
        # In "${x:-'$(y)'}" the single quotes are ordinary characters, and y runs.
        plain_apostrophes = quoted and operator[-1:] in ("-", "=", "+", "?")
        operand: list[Part] = []
        while True:
            if text := self.scan(_IN_OPERAND):
                operand.append(Text(text[0], False))
            if self.take("}"):
                break
            if plain_apostrophes and self.take("'"):
                operand.append(Text("'", True))
            elif not self._special(operand, quoted=False):
                self.fail()
        if operator in ("=", ":="):
            self.body.assignments.append(Assignment(self.site(), head[2], (Word(tuple(operand)),)))
        return Parameter(
            head[2],
            quoted,
            head[1] or "",
            subscript.outline,
            operator,
            tuple(operand),
            subscript.parts,
        )

    def _recorded(self, parameter: Parameter) -> Parameter:
        self.body.expansions.append((self.site(), parameter))
        return parameter
