"""A search for the atoms that reachable code passes to has_version and best_version."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from useflagtui.system.vdb.bashenv.callgraph import follow_phases
from useflagtui.system.vdb.bashenv.commands import VERSION_QUERIES
from useflagtui.system.vdb.bashenv.environment import read_environment
from useflagtui.system.vdb.bashenv.patterns import UNKNOWN, is_known
from useflagtui.system.vdb.bashenv.program import Program
from useflagtui.system.vdb.bashenv.syntax import Site, UnreadableCode
from useflagtui.system.vdb.bashenv.values import Resolver, Value

# A variable that is declared before it is set also yields incomplete atoms, such as `a/b:`.
_HOLE = re.compile(r"[-:/\[,](?:[\[\],]|\Z)")


@dataclass(frozen=True)
class VersionQuery:
    """A call of has_version or best_version, with its atom and the function that supplies it."""

    function: str
    command: str
    atom: str


def find_version_queries(text: str) -> list[VersionQuery]:
    """Return the queries in a saved environment whose atoms are fully known.

    The result is sorted, and has each query once per function.
    """
    program = follow_phases(read_environment(text))
    found: set[tuple[str, str, str]] = set()
    with suppress(UnreadableCode):
        for command, site, atom in queried_atoms(program, Resolver(program)):
            if is_known(atom.text) and "/" in atom.text and not _HOLE.search(atom.text):
                found.add(((atom.origin or site).function, command, atom.text))
    return [VersionQuery(*query) for query in sorted(found)]


def queried_atoms(program: Program, resolver: Resolver) -> Iterator[tuple[str, Site, Value]]:
    """Yield each possible argument of a query, including options, with its command and site."""
    for command in VERSION_QUERIES:
        for call in program.calls.get(command, ()):
            if call.arguments is None:
                yield command, call.site, Value(UNKNOWN)
                continue
            for word in call.arguments:
                for value in resolver.whole(word.parts, call.site):
                    origin = value.origin if call.direct else None
                    for text in value.text.split():
                        yield command, call.site, Value(text, origin)
