"""What is known about the reachable code of an environment."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.environment import Environment
from useflagtui.system.vdb.bashenv.syntax import Assignment, Command, Site, UnreadableCode, Word

# Far more than the largest real ebuilds need, and about two seconds of work.
_STEP_LIMIT = 1_000_000


class Call(NamedTuple):
    site: Site
    arguments: tuple[Word, ...] | None  # None: the function was only named, so any arguments
    direct: bool = False  # the code spells out the name as a command
    aligned: bool = True  # False: the arguments are among these words, at unknown places


class Doubt(NamedTuple):
    """Code that may read any flag."""

    function: str
    code: str


@dataclass
class Program:
    environment: Environment
    reached: set[str] = field(default_factory=set)
    # By the name of a function or of any other command.
    calls: defaultdict[str, list[Call]] = field(default_factory=lambda: defaultdict(list))
    callees: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    sure_callees: defaultdict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    # Commands of whose name nothing is known.
    nameless: list[Command] = field(default_factory=list)
    assignments: defaultdict[str, list[Assignment]] = field(
        default_factory=lambda: defaultdict(list)
    )
    # A variable that is named without `$` may be set through that name, as by `read name`.
    altered: defaultdict[str, list[Site]] = field(default_factory=lambda: defaultdict(list))
    altered_patterns: dict[str, Site] = field(default_factory=dict)
    variables_read: dict[str, Site] = field(default_factory=dict)
    # Per function, each `shift` or `set`, with the new arguments as its words.
    shifts: defaultdict[str, list[Command]] = field(default_factory=lambda: defaultdict(list))
    # The outline of each word that is not a mere message.
    texts: dict[str, Site] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    steps: int = 0

    def doubt(self, site: Site) -> None:
        self.doubts.append(Doubt(site.function, site.line))

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > _STEP_LIMIT:
            raise UnreadableCode("too much code to follow")


def closure(start: str, successors: Callable[[str], Iterable[str]]) -> set[str]:
    """`start` and everything that can be reached from it."""
    found, pending = {start}, [start]
    while pending:
        for name in successors(pending.pop()):
            if name not in found:
                found.add(name)
                pending.append(name)
    return found
