"""Discovery of the code in a saved environment that its phase functions can reach."""

import sys
from dataclasses import replace
from itertools import product
from math import prod

from useflagtui.system.vdb.bashenv import commands
from useflagtui.system.vdb.bashenv.environment import Environment, parsed
from useflagtui.system.vdb.bashenv.mentions import Mentions
from useflagtui.system.vdb.bashenv.parser import parse_evaluated
from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN, fitting, is_known, is_telling
from useflagtui.system.vdb.bashenv.phases import entry_points
from useflagtui.system.vdb.bashenv.program import Call, Doubt, Program
from useflagtui.system.vdb.bashenv.syntax import (
    Body,
    Command,
    Parameter,
    Site,
    UnreadableCode,
    Word,
)
from useflagtui.system.vdb.bashenv.values import Resolver

_MAX_ROUNDS = 40
_MAX_EVALUATIONS = 64
_STEPS_PER_PARSED_CHARACTER = 8


def follow_phases(environment: Environment) -> Program:
    """Return a Program that describes all code reachable from the phase functions.

    Code that cannot be analysed is recorded in its `doubts`.
    """
    walker = _Walker(environment)
    try:
        walker.run()
    except UnreadableCode as error:
        walker.program.doubts.append(Doubt("", str(error)))
    return walker.program


class _Walker:
    """A traversal of the call graph that repeats until it finds no new code."""

    def __init__(self, environment: Environment) -> None:
        self.program = Program(environment)
        self._functions = environment.functions
        self._entries = entry_points(environment)
        self._pending: list[Body | str] = []
        self._computed: list[Command] = []
        self._evaluations: list[Command] = []
        self._indirections: list[tuple[Site, Parameter]] = []
        self._passed: list[tuple[Site, str]] = []
        self._run_by_name: set[str] = set()
        self._mentions = Mentions(self.program, self._call)
        self._seen: set[tuple[object, ...]] = set()

    def run(self) -> None:
        for name in self._entries:
            self._reach(name)
        for _ in range(_MAX_ROUNDS):
            self._drain()
            traced = len(self._seen)
            resolver = Resolver(self.program)
            self._trace_computed_code(resolver)
            if traced == len(self._seen):
                self._trace_indirections(resolver)
            if traced == len(self._seen):
                break
        else:
            raise UnreadableCode("too many computed commands to follow")
        for site, name in self._passed:
            if name in self._run_by_name:
                self.program.sure_callees[site.function].add(name)
        self._doubt_erased_functions()

    def _is_new(self, *key: object) -> bool:
        is_new = key not in self._seen
        self._seen.add(key)
        return is_new

    def _reach(self, name: str) -> None:
        if name in self._functions and name not in self.program.reached:
            self.program.reached.add(name)
            self._pending += self._functions[name]

    def _drain(self) -> None:
        """Parse and add every function body that is waiting."""
        while self._pending:
            definition = self._pending.pop()
            try:
                body = parsed(definition)
            except UnreadableCode as error:
                name = str(definition).partition(" ")[0]
                self.program.doubts.append(Doubt(name, str(error)))
            else:
                self._add_body(body)

    def _add_body(self, body: Body) -> None:
        program = self.program
        program.spend(len(body.commands) + len(body.assignments) + len(body.expansions))
        for definition in body.definitions:
            self._define(definition)
        for site, name in body.altered:
            program.altered[name].append(site)
        for site, parameter in body.expansions:
            self._mentions.read_variable(parameter.name, site)
            if parameter.prefix == "!":
                self._indirections.append((site, parameter))
            if parameter.operand:
                self._mentions.note_word(Word(parameter.operand).outline, site)
            if parameter.operator == "@" and Word(parameter.operand).literal == "P":
                program.doubt(site)  # `@P` expands a prompt, which can run command substitutions.
        for assignment in body.assignments:
            program.assignments[assignment.name].append(assignment)
            for word in assignment.words:
                self._mentions.note_word(word.outline, assignment.site)
        for site, word in body.redirections:
            self._mentions.note_word(word.outline, site)
        for command in body.commands:
            self._add_command(command)

    def _define(self, body: Body) -> None:
        """Add a function that another function defines when it runs."""
        if not is_known(body.name):
            raise UnreadableCode("a function is defined under a computed name")
        is_first = body.name not in self._functions
        self._functions.setdefault(body.name, []).append(body)
        if body.name in self.program.reached:
            self._pending.append(body)
        elif self.program.calls.get(body.name) or body.name in self._entries:
            self._reach(body.name)
        if is_first:
            self._mentions.note_new_function(body.name)

    def _add_command(self, command: Command) -> None:
        site, words = command
        while words[0].literal in commands.PREFIXES and len(words) > 1:
            if words[1].outline.startswith("-"):
                break
            words = words[1:]
        name, arguments = words[0].literal, words[1:]
        if name is None:
            self._computed.append(Command(site, words))
            if site.evaluated and words[0].outline.strip(OUTSIDE) == "":
                self.program.doubt(site)
        else:
            self._run(name, Call(site, arguments, direct=not site.evaluated))
        # The arguments of eval and trap are looked at once they are parsed.
        if name in ("eval", "trap") or (name in commands.MESSAGES and name not in self._functions):
            return
        for word in arguments[1:] if name in commands.FLAG_READERS else arguments:
            self._mentions.note_word(word.outline, site)
            if word.literal and name in self._functions and not site.evaluated:
                self._passed.append((site, word.literal))

    def _run(self, name: str, call: Call) -> None:
        """Record a call, and the effects of special commands such as `eval`, `shift` and `read`."""
        self._call(name, call)
        site, arguments = call.site, call.arguments or ()
        outlines = [word.outline for word in arguments]
        if name in commands.INCLUDES or _prints_all_variables(name, outlines):
            self.program.doubt(site)
        elif name == "eval":
            self._evaluations.append(Command(site, arguments))
        elif name == "trap":
            code = [word for word in arguments if not word.outline.startswith("-")][:1]
            # A trap runs later, when nothing is known about the scope or the arguments.
            later = replace(site, order=sys.maxsize, bound=frozenset(), evaluated=True)
            self._evaluations.append(Command(later, tuple(code)))
        elif name == "shift" or (name == "set" and _sets_arguments(outlines)):
            new_arguments = arguments if name == "set" else ()
            self.program.shifts[site.function].append(Command(site, new_arguments))
        elif name in commands.SETTERS or (name == "printf" and outlines[:1] == ["-v"]):
            for outline in outlines[1:2] if name == "printf" else outlines:
                self._mentions.note_target(outline, site)

    def _call(self, name: str, call: Call) -> None:
        self.program.calls[name].append(call)
        self.program.callees[call.site.function].add(name)
        if call.direct:
            self.program.sure_callees[call.site.function].add(name)
        self._reach(name)

    def _trace_computed_code(self, resolver: Resolver) -> None:
        """Follow the commands with computed names, and the code given to `eval` and `trap`."""
        # Trace everything before adding anything, because additions invalidate the resolver.
        names = [
            (command, resolver.argument(Call(command.site, command.words, direct=True), 0))
            for command in self._computed
        ]
        codes = [(each.site, self._code_of(each, resolver)) for each in self._evaluations]
        for command, values in names:
            for text in sorted({value.text for value in values}):
                if self._could_matter(text) and self._is_new(command.site, text):
                    self._run_computed(command, text)
        for site, possible_codes in codes:
            for code in possible_codes:
                if self._is_new(site, code):
                    self._evaluate(code, site)

    def _trace_indirections(self, resolver: Resolver) -> None:
        """Mark as read each variable that a `${!name}` expansion may refer to."""
        targets = [
            (site, target)
            for site, parameter in self._indirections
            for target in _targets(parameter, site, resolver)
        ]
        for site, target in targets:
            for name in self._variables_fitting(target):
                if name not in self.program.variables_read and self._is_new("indirect", name):
                    self._mentions.read_variable(name, site)

    def _could_matter(self, name: str) -> bool:
        """Return whether a computed command may be anything but an external program."""
        return name in self._functions or name in commands.SIGNIFICANT or not is_known(name)

    def _run_computed(self, command: Command, text: str) -> None:
        site, words = command
        aligned = words[0].is_one_field
        call = Call(site, words[1:] if aligned else words, aligned=aligned)
        if is_known(text):
            self._run_by_name.add(text)
            if text == "eval" or text in commands.INCLUDES - {"."}:
                self.program.doubt(site)
            elif aligned:
                self._run(text, call)
            else:
                self._call(text, call)
        elif text.strip(UNKNOWN + OUTSIDE):
            self._mentions.call_fitting(text, call)
        else:
            self.program.nameless.append(command)

    def _code_of(self, evaluation: Command, resolver: Resolver) -> list[str]:
        """Return every string that an `eval` or `trap` may run."""
        choices = [
            sorted({value.text for value in resolver.whole(word.parts, evaluation.site)})
            for word in evaluation.words
        ]
        # The elements of a list are traced one by one, but eval joins them into one command.
        joins_list = any(word.holds_list for word in evaluation.words)
        if joins_list or prod(map(len, choices)) > _MAX_EVALUATIONS:
            return [UNKNOWN]
        return [" ".join(choice) for choice in product(*choices)]

    def _evaluate(self, code: str, site: Site) -> None:
        self.program.spend(_STEPS_PER_PARSED_CHARACTER * len(code))
        if UNKNOWN in code:
            self.program.doubt(site)
            return
        try:
            self._pending.append(parse_evaluated(code, site))
        except UnreadableCode:
            self.program.doubt(site)

    def _variables_fitting(self, target: str) -> list[str]:
        if is_known(target):
            return [target]
        if not target.strip(UNKNOWN + OUTSIDE):
            return []
        saved = self.program.environment.variables if is_telling(target) else {}
        self.program.spend(len(saved) // 4)
        return fitting(target, (*saved, "USE"))

    def _doubt_erased_functions(self) -> None:
        """Record a doubt for each function that a phase calls and then unsets.

        Such a function is missing from the saved environment, so it cannot be analysed.
        """
        for unset in self.program.calls.get("unset", ()):
            for word in unset.arguments or ():
                calls = self.program.calls.get(word.outline, ())
                if word.outline not in self._functions and any(call.direct for call in calls):
                    self.program.doubt(unset.site)


def _targets(parameter: Parameter, site: Site, resolver: Resolver) -> list[str]:
    """Return the variables that `${!name}` or `${!prefix@}` may refer to."""
    if parameter.subscript in ("@", "*"):
        return []
    if parameter.operator in ("@", "*") and not parameter.operand:
        return [parameter.name + UNKNOWN]
    return sorted({value.text.partition("[")[0] for value in resolver.parameter(parameter, site)})


def _prints_all_variables(name: str, outlines: list[str]) -> bool:
    if name == "set":
        return not outlines
    return name in commands.DUMPERS and all(outline.startswith("-") for outline in outlines)


def _sets_arguments(outlines: list[str]) -> bool:
    return any(outline == "--" or not outline.startswith(("-", "+")) for outline in outlines)
