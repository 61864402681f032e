"""Tracking of functions and variables that code names without directly using them.

A computed name cannot always be traced, as in `$(tc-getCC) -c x.c` or `${!variable}`. To keep the
result useful, the analysis assumes that the name of a function or variable is written somewhere: in
reachable code, or in a variable that this code reads.

A function named there counts as called with any arguments, and a variable named there counts as
read and overwritten. A part of a name also counts if it is long enough (see `is_telling`).
"""

import re
from collections.abc import Callable

from useflagtui.system.vdb.bashenv.commands import FLAG_READERS, VERSION_QUERIES
from useflagtui.system.vdb.bashenv.patterns import (
    OUTSIDE,
    UNKNOWN,
    fits,
    fitting,
    is_known,
    is_telling,
)
from useflagtui.system.vdb.bashenv.program import Call, Program
from useflagtui.system.vdb.bashenv.syntax import Site

_NAME = re.compile(rf"[-\w.:+@/{UNKNOWN}{OUTSIDE}]+")
_VARIABLE = re.compile(rf"[\w{UNKNOWN}{OUTSIDE}]+")
_VARIABLE_LIST = re.compile(r"(?:\s*+[A-Za-z_]\w*+)++\s*+")
_SETTING = re.compile(r"([A-Za-z_]\w*+)(?:\+?=|\[)")


class Mentions:
    """A recorder that adds the possible uses of mentioned names to a Program."""

    def __init__(self, program: Program, call: Callable[[str, Call], None]) -> None:
        self._program = program
        self._functions = program.environment.functions
        self._call = call
        self._named: dict[tuple[str, str], Site] = {}

    def note_word(self, outline: str, site: Site) -> None:
        """Record the functions and variables that a word may name."""
        self.note_commands(outline, site)
        if _VARIABLE_LIST.fullmatch(outline):
            for name in outline.split():
                self._program.altered[name].append(site)
                self.read_variable(name, site)
        elif setting := _SETTING.match(outline):
            self._program.altered[setting[1]].append(site)

    def note_commands(self, text: str, site: Site) -> None:
        """Record a possible call of each function that the text names."""
        self._program.texts.setdefault(text, site)
        names = _NAME.findall(text)
        self._program.spend(len(names))
        # `use` is also an English word, so it counts only where a command could start.
        if names and text.lstrip().startswith(names[0]):
            if names[0] in VERSION_QUERIES:
                self._call(names[0], Call(site, None))
            elif names[0] in FLAG_READERS or names[0] == "eval":
                self._program.doubt(site)
        for name in names:
            if "/" in name or (site.function, name) in self._named:
                continue
            if is_known(name):
                self._named[site.function, name] = site
                if name in self._functions:
                    self._call(name, Call(site, None))
            elif is_telling(name):
                self.call_fitting(name, Call(site, None))

    def call_fitting(self, pattern: str, call: Call) -> None:
        """Record a call of each function, `use` helper and version query that matches."""
        self._named.setdefault((call.site.function, pattern), call.site)
        self._program.spend(len(self._functions) // 4)
        for name in fitting(pattern, (*self._functions, *FLAG_READERS, *VERSION_QUERIES)):
            self._call(name, call)

    def note_new_function(self, name: str) -> None:
        """Record calls of a function that was mentioned before its definition was found."""
        self._program.spend(len(self._named) // 4)
        for (_, pattern), site in self._named.items():
            if pattern == name or (not is_known(pattern) and fits(pattern, name)):
                self._call(name, Call(site, None))

    def note_target(self, outline: str, site: Site) -> None:
        """Record that a command such as `read` or `export` may set the named variable."""
        if target := _VARIABLE.match(outline):
            if is_known(target[0]):
                self._program.altered[target[0]].append(site)
            elif is_telling(target[0]):
                self._program.altered_patterns.setdefault(target[0], site)

    def read_variable(self, name: str, site: Site) -> None:
        """Mark a variable as read, and follow the names in its saved value."""
        pending = [name]
        while pending:
            name = pending.pop()
            if name in self._program.variables_read:
                continue
            self._program.variables_read[name] = site
            if saved := self._program.environment.variables.get(name):
                for text in (*saved.elements, *saved.keys):
                    self.note_commands(text, site)
                    if _VARIABLE_LIST.fullmatch(text):
                        pending += text.split()
