"""Finds the calls of `optfeature` that pkg_preinst and pkg_postinst can reach. Nothing is run."""

from collections import ChainMap
from collections.abc import Container, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.declarations import SavedVariable
from useflagtui.system.vdb.bashenv.environment import Environment, parsed, read_environment
from useflagtui.system.vdb.bashenv.expansion import UNKNOWN_VALUE, Scope
from useflagtui.system.vdb.bashenv.patterns import UNKNOWN, WILDCARD, is_known
from useflagtui.system.vdb.bashenv.syntax import Assignment, Body, Command, Guard, UnreadableCode

Statement = Command | Assignment
_MOST_STEPS, _DEEPEST_CALL = 50_000, 12
_LEAVING = ("return", "continue", "break", "exit", "die")


class FeatureCall(NamedTuple):
    """One call of optfeature. If it cannot be worked out, `unknown` holds its code."""

    header: str
    description: str
    choices: tuple[str, ...] = ()
    unknown: str = ""


def find_feature_calls(
    text: str, use: Container[str], given: Mapping[str, str]
) -> list[FeatureCall]:
    """Return the calls in a saved environment that can happen with these flags, in order.

    `given` holds the variables that the package manager does not save, such as PN. A condition
    that cannot be decided, such as `has_version` or a first install, is followed both ways.
    """
    environment = read_environment(text)
    variables = {name: SavedVariable("", (value,)) for name, value in given.items()}
    reader = _Reader(environment, use)
    for phase in ("pkg_preinst", "pkg_postinst"):
        try:
            reader.call(phase, (), ChainMap(variables | environment.variables))
        except (UnreadableCode, RecursionError) as error:
            reader.calls.append(FeatureCall("", "", unknown=str(error)))
    if environment.unreadable_line and not reader.calls:
        reader.calls.append(FeatureCall("", "", unknown=environment.unreadable_line))
    return list(dict.fromkeys(reader.calls))


class _Reader:
    def __init__(self, environment: Environment, use: Container[str]) -> None:
        self._functions, self._use = environment.functions, use
        self._stack: list[str] = []
        self._header, self._steps = "", 0
        self.calls: list[FeatureCall] = []

    def call(
        self, name: str, arguments: Sequence[str], outer: ChainMap[str, SavedVariable]
    ) -> None:
        """Follow one call of a function."""
        if name not in self._functions or name in self._stack or len(self._stack) > _DEEPEST_CALL:
            return
        definition = self._functions[name][-1]
        try:
            body = parsed(definition)
        except UnreadableCode as error:
            if "optfeature" in str(definition):
                self.calls.append(FeatureCall("", "", unknown=str(error)))
            return
        self._functions.update({inner.name: [inner] for inner in body.definitions})
        self._stack.append(name)
        self._block(_statements(body), 0, Scope(outer.new_child(), self._use, arguments))
        self._stack.pop()

    def _block(self, statements: Sequence[Statement], depth: int, scope: Scope) -> str:
        """Follow statements that share `depth` guards. Return the command that leaves, or ""."""

        def guard_of(statement: Statement) -> Guard | None:
            return next(iter(statement.site.guards[depth:]), None)

        for guard, group in groupby(statements, guard_of):
            inside = list(group)
            leaves = (
                self._guarded(guard, inside, depth + 1, scope)
                if guard
                else self._run(inside, scope)
            )
            if leaves:
                return leaves
        return ""

    def _guarded(self, guard: Guard, inside: list[Statement], depth: int, scope: Scope) -> str:
        if guard.loop is None:
            holds = scope.holds(guard.condition)
            before = dict(scope.variables) if holds is None else {}
            leaves = "" if holds is False else self._block(inside, depth, scope)
            if holds is None:
                _forget_switches(scope, before)
            return leaves if holds else ""
        for value in scope.fields(guard.loop.words):
            _store(scope, guard.loop.name, SavedVariable("", (value,)))
            leaves = self._block(inside, depth, scope)
            if leaves and leaves != "continue":
                return "" if leaves == "break" else leaves
        return ""

    def _run(self, statements: list[Statement], scope: Scope) -> str:
        for statement in statements:
            self._steps += 1
            if self._steps > _MOST_STEPS:
                raise UnreadableCode("too much code to follow")
            if isinstance(statement, Assignment):
                _assign(statement, scope)
            elif words := scope.fields(statement.words):
                if words[0] in _LEAVING:
                    return words[0]
                self._command(statement, words[words[0] == "nonfatal" :], scope)
        return ""

    def _command(self, command: Command, words: list[str], scope: Scope) -> None:
        name, *arguments = words or [""]
        if name == "optfeature" and arguments:
            is_clear = all(map(is_known, arguments[1:])) and arguments != [UNKNOWN]
            description = WILDCARD.sub("…", arguments[0])
            choices = (
                tuple(" ".join(a.split()) for a in arguments[1:] if a.strip()) if is_clear else ()
            )
            if choices or not is_clear:
                code = "" if is_clear else command.site.line
                self.calls.append(FeatureCall(self._header, description, choices, code))
        elif name == "optfeature_header":
            self._header = WILDCARD.sub("…", "".join(arguments[:1]))
        elif name == "shift":
            count = "".join(arguments[:1]) or "1"
            scope.arguments = scope.arguments[int(count) :] if count.isdecimal() else [UNKNOWN]
        elif name in ("read", "mapfile", "readarray", "unset"):
            for variable in filter(str.isidentifier, arguments):
                _store(scope, variable, SavedVariable("", ()) if name == "unset" else UNKNOWN_VALUE)
        elif name == "eval" and any("optfeature" in argument for argument in arguments):
            self.calls.append(FeatureCall(self._header, "", unknown=command.site.line))
        else:
            self.call(name, arguments, scope.variables)


def _statements(body: Body) -> list[Statement]:
    statements: list[Statement] = [*body.assignments, *body.commands]
    return sorted(statements, key=lambda statement: statement.site.offset)


def _forget_switches(scope: Scope, before: Mapping[str, SavedVariable]) -> None:
    """Make unknown the variables that a block which may not run has set, unless they hold atoms."""
    for name, value in list(scope.variables.items()):
        if before.get(name) != value and "/" not in value.text:
            _store(scope, name, UNKNOWN_VALUE)


def _assign(assignment: Assignment, scope: Scope) -> None:
    words, old = assignment.words, scope.variables.get(assignment.name, SavedVariable("", ()))
    if assignment.has_subscript:
        value = UNKNOWN_VALUE
    elif any(word.is_key for word in words):
        texts = tuple(scope.text(word.written) for word in words)
        value = SavedVariable("-A", texts[1::2], texts[::2])
    elif assignment.is_list:
        value = SavedVariable("-a", (*old.elements * assignment.appends, *scope.fields(words)))
    else:
        value = SavedVariable("", (old.text * assignment.appends + scope.text(words[0].written),))
    if assignment.is_local:
        scope.variables[assignment.name] = value
    else:
        _store(scope, assignment.name, value)


def _store(scope: Scope, name: str, value: SavedVariable) -> None:
    """Set the innermost variable of this name, or else a global one."""
    frames = scope.variables.maps
    next((frame for frame in frames if name in frame), frames[-1])[name] = value
