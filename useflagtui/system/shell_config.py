"""A parser for make.conf and make.defaults that reads them as Portage does.

It supports assignments, `${VAR}` and `source`. Every value records the position of each of its
characters, so that origins can be shown and files can be edited.
"""

import os
import re
from collections.abc import Iterator, MutableMapping
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import InputError
from useflagtui.system.files import Origin, Root

_MAX_VALUE_SIZE = 2**20
_SKIPPED = re.compile(r"(?:[ \t\r\n]+|#[^\r\n]*)*")
_BLANKS = re.compile(r"[ \t\r\n]*")
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_SEGMENT = re.compile(
    r'"(?P<double>(?:[^"\\]|\\.)*)"|\'(?P<single>[^\']*)\''
    r"|(?P<bare>(?:[A-Za-z0-9~!@$%*_:;?,./+{}-]|\\\r\n|\\.)+)",
    re.DOTALL,
)
_SPECIAL = re.compile(r"\$\{(\w+)\}|\$(\w+)|\\(\r\n|.)|(\$\{)", re.DOTALL | re.ASCII)
_LINE_END = re.compile(r"\r\n|\r|\n")


class Piece(NamedTuple):
    """A piece of text that appears literally in a file, at `offset`."""

    text: str
    origin: Origin
    offset: int


@unpacks_as(4)
class Value(NamedTuple):
    """The expanded value of a variable, as pieces that each record where they were written."""

    pieces: tuple[Piece, ...]
    origin: Origin  # This is the origin of the assignment.
    start: int = 0  # This is the offset of the value in its file, including its quotes.
    end: int = 0
    earlier: "Value | None" = None  # The same files have assigned this to the variable before.

    @property
    def text(self) -> str:
        return "".join(piece.text for piece in self.pieces)

    def words(self) -> Iterator[Piece]:
        """Yield each word with its origin. The offset is -1 for a word made of several pieces."""
        pieces = iter(self.pieces)
        start = end = 0
        for word in re.finditer(r"\S+", self.text):
            while word.start() >= end:
                piece = next(pieces)
                start, end = end, end + len(piece.text)
            inner = word.start() - start
            origin = piece.origin
            if breaks := len(_LINE_END.findall(piece.text, 0, inner)):
                origin = origin._replace(line=origin.line + breaks)
            yield Piece(word[0], origin, piece.offset + inner if word.end() <= end else -1)


Variables = MutableMapping[str, Value]


def literal(text: str, source: str) -> Value:
    """Return a Value that comes from no file. `source` is shown as its origin."""
    return Value((Piece(text, Origin(source), 0),), Origin(source))


def read_assignments(root: Root, path: str, known: Variables) -> dict[str, Value]:
    """Return the variables that a file or folder assigns.

    `known` is used to expand `${VAR}`, and each assignment is also added to it.
    """
    assigned: dict[str, Value] = {}
    for source in root.walk(path):
        _Reader(root, source, known, assigned, ()).read()
    return assigned


class _Reader:
    def __init__(
        self,
        root: Root,
        source: Origin,
        known: Variables,
        assigned: dict[str, Value],
        callers: tuple[str, ...],
    ) -> None:
        self._root, self._source, self._callers = root, source, callers
        self._known, self._assigned = known, assigned
        self._text = root.text(source.file)
        self._at = self._counted = 0
        self._line = 1
        self._unexpandable = False

    def read(self) -> None:
        if self._text.startswith("\ufeff"):
            self._root.warn(f"{self._origin(0)}: emerge rejects this file's byte-order mark")
            self._at = 1
        while self._skip(_SKIPPED) < len(self._text):
            name = _NAME.match(self._text, self._at)
            if not name:
                raise self._error(f"expected a variable name at {self._rest()!r}")
            origin, self._at = self._origin(self._at), name.end()
            self._skip(_BLANKS)
            if self._text.startswith("=", self._at):
                self._at += 1
                # Portage takes the next word as the value, even from the next line.
                self._skip(_SKIPPED)
                value = self._value(origin)
                if name[0] in self._assigned:
                    value = value._replace(earlier=self._assigned[name[0]])
                self._known[name[0]] = self._assigned[name[0]] = value
            elif name[0] == "source":
                self._read_sourced(self._value(origin).text, origin)
            elif name[0] != "export":
                raise InputError(f"{origin}: expected '=' after {name[0]}")

    def _read_sourced(self, name: str, origin: Origin) -> None:
        root = self._root
        if name.startswith("/"):
            path = root.locate(name)
        else:
            including = os.path.join(root.path, self._source.path)
            path = os.path.normpath(os.path.join(os.path.dirname(including), name))
        file = root.resolve(path)
        chain = (*self._callers, self._source.file)
        if file in chain:
            raise InputError(f"{origin}: `source {name}` makes a loop")
        if os.path.isdir(file) or root.content(file) is None:
            root.warn(f"{origin}: cannot source {name}: no such file, and emerge stops at that")
            return
        _Reader(root, Origin(root.show(path), 0, file), self._known, self._assigned, chain).read()

    def _value(self, origin: Origin) -> Value:
        start = self._at
        pieces: list[Piece] = []
        self._unexpandable = False
        while segment := _SEGMENT.match(self._text, self._at):
            kind = segment.lastgroup or ""
            pieces += self._expand(*segment.span(kind), kind)
            self._at = segment.end()
            if sum(len(piece.text) for piece in pieces) > _MAX_VALUE_SIZE:
                raise InputError(f"{origin}: the value is larger than the limit of 1 MiB")
        if self._text.startswith(("'", '"'), self._at):
            raise self._error("a quote is never closed")
        if self._at == start:
            raise InputError(f"{origin}: expected a value")
        if self._unexpandable:
            self._root.warn(f"{origin}: Portage expands only ${{NAME}}, and reads this as empty")
            pieces = []
        return Value(tuple(piece for piece in pieces if piece.text), origin, start, self._at)

    def _expand(self, start: int, end: int, kind: str) -> Iterator[Piece]:
        """Yield the pieces of one segment, with variables and escapes expanded.

        Unlike bash, Portage also expands variables between single quotes.
        """
        for special in _SPECIAL.finditer(self._text, start, end):
            yield Piece(self._text[start : special.start()], self._origin(start), start)
            start = special.end()
            name, escaped = special[1] or special[2], special[3]
            if special[4]:
                self._unexpandable = True
            if name in self._known:
                yield from self._known[name].pieces
            elif escaped and escaped[0] not in "\r\n":
                start -= 1 if kind == "bare" or escaped in '$\\"' else 2
            elif escaped and kind == "bare":
                start -= len(escaped)
        yield Piece(self._text[start:end], self._origin(start), start)

    def _skip(self, pattern: re.Pattern[str]) -> int:
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return self._at

    def _origin(self, offset: int) -> Origin:
        if offset > self._counted:
            self._line += self._text.count("\n", self._counted, offset)
            self._counted = offset
        return Origin(self._source.path, self._line, self._source.file)

    def _rest(self) -> str:
        return self._text[self._at : self._at + 30].split("\n")[0]

    def _error(self, message: str) -> InputError:
        return InputError(f"{self._origin(self._at)}: {message}")
