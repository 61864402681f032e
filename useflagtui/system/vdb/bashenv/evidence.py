"""A search for the sites where reachable code reads, or may read, USE flags."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.commands import FLAG_READERS
from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN, is_known
from useflagtui.system.vdb.bashenv.program import Call, Program
from useflagtui.system.vdb.bashenv.queries import queried_atoms
from useflagtui.system.vdb.bashenv.syntax import Site
from useflagtui.system.vdb.bashenv.values import Resolver

_FLAG = rf"[-\w+@{UNKNOWN}{OUTSIDE}]++"
_CONDITIONAL_DEPENDENCY = re.compile(rf"(?:^|[\[,])!?({_FLAG})(?:\([-+]\))?[?=](?=[\],]|\Z)")
_ANY_DEPENDENCY = re.compile(rf"[\[,][-!]?({_FLAG})")
# This matches USE as it is written in a script, a makefile or a path into the VDB.
_USE_IN_TEXT = re.compile(r"""(?:\$[{(]?|ENV\{|["'/])USE\b(?![- ]\w|=)""")
_USE_VARIABLES = ("USE", "PORTAGE_USE")


class Evidence(NamedTuple):
    """A site in the code that reads or may read the flags that match a pattern."""

    pattern: str  # The flags that match this pattern are read.
    site: Site
    plain: bool = False  # This is true if the code names exactly this flag.


def find_evidence(program: Program) -> Iterator[Evidence]:
    """Yield every possible read of a flag, through `use` helpers, version queries or USE itself."""
    resolver = Resolver(program)
    yield from _helper_calls(program, resolver)
    yield from _version_queries(program, resolver)
    yield from _nameless_commands(program, resolver)
    for name in _USE_VARIABLES:
        if name in program.variables_read:
            yield Evidence(UNKNOWN, program.variables_read[name])
    for text, site in program.texts.items():
        if "USE" in text and _USE_IN_TEXT.search(text):
            yield Evidence(UNKNOWN, site)


def _helper_calls(program: Program, resolver: Resolver) -> Iterator[Evidence]:
    for helper in FLAG_READERS:
        for call in program.calls.get(helper, ()):
            for text, origin in resolver.argument(call, 0):
                plain = origin is not None and is_known(text)
                site = origin if origin and plain else call.site
                yield Evidence(text.removeprefix("!"), site, plain)


def _version_queries(program: Program, resolver: Resolver) -> Iterator[Evidence]:
    environment = program.environment
    own_name = f"/{environment.value('PN')}"
    has_unknown_atom = False
    for _, site, (atom, origin) in queried_atoms(program, resolver):
        has_unknown_atom |= not is_known(atom)
        for flag in _CONDITIONAL_DEPENDENCY.findall(atom):
            yield Evidence(flag, origin or site, origin is not None and is_known(flag))
        if re.search(rf"{re.escape(own_name)}(?:[:\[]|-\d)", atom):
            # After the package is merged, a query about the package itself reads its own USE.
            for flag in _ANY_DEPENDENCY.findall(atom):
                yield Evidence(flag, site)
    if has_unknown_atom:
        for text, site in program.texts.items():
            for flag in _CONDITIONAL_DEPENDENCY.findall(text):
                if is_known(flag) or "[" in text:
                    yield Evidence(flag, site)


def _nameless_commands(program: Program, resolver: Resolver) -> Iterator[Evidence]:
    """Yield a possible read of `foo` for each `${command} foo` whose command is unknown.

    The command could be `use`.
    """
    for site, words in program.nameless:
        for text, _ in resolver.argument(Call(site, words[1:]), 0):
            if is_known(text):
                yield Evidence(text.removeprefix("!"), site)
