"""The parsed form of bash code: a flat list of commands, each with the conditions around it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.system.vdb.bashenv.patterns import UNKNOWN, is_known

_LINE_LIMIT = 120


class UnreadableCode(Exception):
    """The error raised when text cannot be parsed as bash, or would take too long to analyse."""


class Text(NamedTuple):
    """A literal part of a word."""

    text: str
    quoted: bool


@unpacks_as(6)
class Parameter(NamedTuple):
    """A parameter expansion.

    Its form is `$name`, or `${` prefix name `[` subscript `]` operator operand `}`.
    """

    name: str
    quoted: bool
    prefix: str = ""
    subscript: str = ""
    operator: str = ""
    operand: tuple[Part, ...] = ()
    subscript_parts: tuple[Part, ...] = ()

    @property
    def is_list(self) -> bool:
        return self.name in ("@", "*") or self.subscript in ("@", "*")


@unpacks_as(2)
class Output(NamedTuple):
    """A command substitution, `$(...)`, with the name of each command in it.

    A name is None if it is computed.
    """

    commands: tuple[str | None, ...]
    quoted: bool
    words: tuple[Word, ...] = ()  # These are the words of its command, if it has only one.


Part = Text | Parameter | Output


class Word:
    """One bash word, made of literal text and expansions.

    `literal` is its text if that is fully known, and otherwise None.
    """

    __slots__ = ("is_key", "literal", "outline", "parts", "written")

    def __init__(self, parts: tuple[Part, ...], written: tuple[Part, ...] = ()) -> None:
        self.parts = parts
        self.written = written or parts  # Here a glob is still its own text.
        self.is_key = False  # It stands in the brackets of `( [key]=value )`.
        # The outline is the word's text with a wildcard for each expansion.
        self.outline = "".join([part.text if type(part) is Text else UNKNOWN for part in parts])
        self.literal = self.outline if is_known(self.outline) else None

    @property
    def splits(self) -> bool:
        """Whether the word has an unquoted expansion, which bash may split into several fields."""
        return self.literal is None and any(
            not part.quoted and not (isinstance(part, Text) and is_known(part.text))
            for part in self.parts
        )

    @property
    def holds_list(self) -> bool:
        """Whether the word expands a list, such as `$@` or `${array[@]}`."""
        return self.literal is None and any(map(expands_list, self.parts))

    @property
    def is_one_field(self) -> bool:
        """Whether bash turns the word into exactly one argument."""
        return not self.splits and not self.holds_list


def expands_list(part: Part) -> bool:
    """Return whether a part of a word expands a list, such as `$@` or `${array[@]}`."""
    if not isinstance(part, Parameter) or part.prefix == "#":
        return False
    return part.is_list or any(map(expands_list, part.operand))


class Condition(NamedTuple):
    """Something that succeeds or fails, such as the command after `if`.

    `kind` is "command" or "[[" with `words`; "case" with the word and then its patterns; "!", "&&"
    or "||" with `operands`; or "" for anything else.
    """

    kind: str = ""
    words: tuple[Word, ...] = ()
    operands: tuple[Condition, ...] = ()

    def negated(self) -> Condition:
        return Condition("!", operands=(self,))


@dataclass(eq=False, slots=True)
class Guard:
    """A block that runs if a condition holds, or once for each word of a `for` loop."""

    condition: Condition = field(default_factory=Condition)
    loop: Assignment | None = None


@dataclass(eq=False, slots=True)
class Site:
    """A position in the code of a function."""

    function: str
    source: str
    offset: int
    # All sites in one outermost loop have the same value, because they may run in any order.
    order: int
    bound: frozenset[str]  # These variables are certainly local, or set by an enclosing loop.
    evaluated: bool  # This is true inside a string given to eval or trap.
    guards: tuple[Guard, ...] = ()  # The outermost comes first.

    @property
    def line(self) -> str:
        """The source line at this site, shortened for display."""
        start = self.source.rfind("\n", 0, self.offset) + 1
        before = self.source[start : self.offset].lstrip()
        after = self.source[self.offset : self.offset + _LINE_LIMIT].partition("\n")[0].rstrip()
        # Bash prints a whole array on one line, so the start of the line may not show this site.
        if len(before + after) > _LINE_LIMIT and len(before) > _LINE_LIMIT // 2:
            before = "..." + before[-2:]
        return (before + after)[:_LINE_LIMIT].rstrip()


class Command(NamedTuple):
    """A simple command. Its first word is the command name."""

    site: Site
    words: tuple[Word, ...]


@unpacks_as(6)
class Assignment(NamedTuple):
    """An assignment to a variable, including the variable of a `for` loop."""

    site: Site
    name: str
    words: tuple[Word, ...]
    is_list: bool = False  # This is true for an array or a loop, where the words are split.
    appends: bool = False
    is_local: bool = False
    has_subscript: bool = False


@dataclass(eq=False, slots=True)
class Body:
    """Everything that one function does, including its command substitutions and here-documents."""

    name: str
    commands: list[Command] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    expansions: list[tuple[Site, Parameter]] = field(default_factory=list)
    redirections: list[tuple[Site, Word]] = field(default_factory=list)
    # These variables change in ways that no Assignment shows, such as in arithmetic.
    altered: list[tuple[Site, str]] = field(default_factory=list)
    definitions: list[Body] = field(default_factory=list)
