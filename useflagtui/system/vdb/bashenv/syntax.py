"""What the parser keeps of bash code: its commands and words, without the control flow."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.patterns import UNKNOWN, is_known

_LINE_LIMIT = 120


class UnreadableCode(Exception):
    """The text is not bash, or following it would take too long."""


class Text(NamedTuple):
    text: str
    quoted: bool


class Parameter(NamedTuple):
    """`$name`, or `${` prefix name `[` subscript `]` operator operand `}`."""

    name: str
    quoted: bool
    prefix: str = ""
    subscript: str = ""
    operator: str = ""
    operand: tuple[Part, ...] = ()

    @property
    def is_list(self) -> bool:
        return self.name in ("@", "*") or self.subscript in ("@", "*")


class Output(NamedTuple):
    """`$(...)`, with the name of each command inside; None stands for a computed name."""

    commands: tuple[str | None, ...]
    quoted: bool


Part = Text | Parameter | Output


class Word:
    __slots__ = ("literal", "outline", "parts")

    def __init__(self, parts: tuple[Part, ...]) -> None:
        self.parts = parts
        # The text with a wildcard for each expansion.
        self.outline = "".join([part.text if type(part) is Text else UNKNOWN for part in parts])
        self.literal = self.outline if is_known(self.outline) else None

    @property
    def splits(self) -> bool:
        """Whether it has an expansion outside quotes."""
        return self.literal is None and any(
            not part.quoted and not (isinstance(part, Text) and is_known(part.text))
            for part in self.parts
        )

    @property
    def holds_list(self) -> bool:
        return self.literal is None and any(map(expands_list, self.parts))

    @property
    def is_one_field(self) -> bool:
        """Whether bash makes exactly one argument of it."""
        return not self.splits and not self.holds_list


def expands_list(part: Part) -> bool:
    if not isinstance(part, Parameter) or part.prefix == "#":
        return False
    return part.is_list or any(map(expands_list, part.operand))


@dataclass(eq=False, slots=True)
class Site:
    """A place in a function."""

    function: str
    source: str
    offset: int
    order: int  # the same for everything in one outermost loop, which may run in any order
    bound: frozenset[str]  # variables that are surely local, or set by an enclosing loop
    evaluated: bool  # in a string given to eval or trap

    @property
    def line(self) -> str:
        start = self.source.rfind("\n", 0, self.offset) + 1
        before = self.source[start : self.offset].lstrip()
        after = self.source[self.offset : self.offset + _LINE_LIMIT].partition("\n")[0].rstrip()
        # Bash prints a whole array on one line, whose start may show nothing of this place.
        if len(before + after) > _LINE_LIMIT and len(before) > _LINE_LIMIT // 2:
            before = "..." + before[-2:]
        return (before + after)[:_LINE_LIMIT].rstrip()


class Command(NamedTuple):
    site: Site
    words: tuple[Word, ...]


class Assignment(NamedTuple):
    site: Site
    name: str
    words: tuple[Word, ...]
    is_list: bool = False  # an array or a loop: the words are split
    appends: bool = False
    is_local: bool = False


@dataclass(eq=False, slots=True)
class Body:
    """All that one function does, command substitutions and here-documents included."""

    name: str
    commands: list[Command] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)
    expansions: list[tuple[Site, Parameter]] = field(default_factory=list)
    redirections: list[tuple[Site, Word]] = field(default_factory=list)
    # Variables that change in ways no Assignment shows, such as arithmetic.
    altered: list[tuple[Site, str]] = field(default_factory=list)
    definitions: list[Body] = field(default_factory=list)
