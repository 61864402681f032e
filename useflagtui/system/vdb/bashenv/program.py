"""The facts collected about the reachable code of a saved environment."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.environment import Environment
from useflagtui.system.vdb.bashenv.syntax import Assignment, Command, Site, UnreadableCode, Word

# This is about two seconds of work, which is far more than the largest real ebuilds need.
_STEP_LIMIT = 1_000_000


class Call(NamedTuple):
    """One possible call of a function or command."""

    site: Site
    # None means that the function was only mentioned, so it may get any arguments.
    arguments: tuple[Word, ...] | None
    direct: bool = False  # This is true if the name is written literally as a command.
    # If this is false, the arguments are among these words, but at unknown positions.
    aligned: bool = True


class Doubt(NamedTuple):
    """Code that cannot be analysed, and so may read any flag."""

    function: str
    code: str


@dataclass
class Program:
    """The calls, assignments and variable reads found in an environment's reachable code."""

    environment: Environment
    reached: set[str] = field(default_factory=set)
    # The key is the name of a function or of any other command.
    calls: defaultdict[str, list[Call]] = field(default_factory=lambda: defaultdict(list))
    callees: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    sure_callees: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    # These are the commands whose name is completely unknown.
    nameless: list[Command] = field(default_factory=list)
    assignments: defaultdict[str, list[Assignment]] = field(
        default_factory=lambda: defaultdict(list)
    )
    # A variable that is named without `$` may be set through that name, as by `read name`.
    altered: defaultdict[str, list[Site]] = field(default_factory=lambda: defaultdict(list))
    altered_patterns: dict[str, Site] = field(default_factory=dict)
    variables_read: dict[str, Site] = field(default_factory=dict)
    # This holds each function's `shift` and `set` commands, with the new arguments as their words.
    shifts: defaultdict[str, list[Command]] = field(default_factory=lambda: defaultdict(list))
    # This holds the outline of each word, except words that are only shown as a message.
    texts: dict[str, Site] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    steps: int = 0

    def doubt(self, site: Site) -> None:
        """Record that the code at this site may read any flag."""
        self.doubts.append(Doubt(site.function, site.line))

    def spend(self, steps: int) -> None:
        """Count steps of work, and raise UnreadableCode when the total exceeds the limit."""
        self.steps += steps
        if self.steps > _STEP_LIMIT:
            raise UnreadableCode("too much code to follow")


def closure(start: str, successors: Callable[[str], Iterable[str]]) -> set[str]:
    """Return `start` and everything that can be reached from it through `successors`."""
    found, pending = {start}, [start]
    while pending:
        for name in successors(pending.pop()):
            if name not in found:
                found.add(name)
                pending.append(name)
    return found
