"""Computation of every value a word can have, by tracing variables and arguments to their sources.

The order of statements is ignored, so the result may include impossible values, but it never misses
a possible one.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from useflagtui.system.vdb.bashenv.operators import apply_operator
from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN, WILDCARD, fits, is_known
from useflagtui.system.vdb.bashenv.phases import PHASES, SHORT_NAMES
from useflagtui.system.vdb.bashenv.program import Call, Program, closure
from useflagtui.system.vdb.bashenv.syntax import (
    Assignment,
    Output,
    Parameter,
    Part,
    Site,
    Text,
    Word,
    expands_list,
)

_MAX_VALUES = 2000
_MAX_LENGTH = 20_000
_MAX_DEPTH = 40
_BLANK = re.compile(r"[ \t\n]+")
_GLOB = re.compile(r"[*?]")
_SET_BY_BASH = frozenset(
    {"_", "REPLY", "MAPFILE", "OPTARG", "BASH_REMATCH", "BASH_COMMAND", "BASH_ARGV", "FUNCNAME"}
)
_PHASE_VARIABLES = {"EBUILD_PHASE": tuple(SHORT_NAMES), "EBUILD_PHASE_FUNC": PHASES}
# The output of these commands is text from the package's own code.
_ECHOING = frozenset(
    {"echo", "printf", "eval", "declare", "type", "set", "alias", "trap", "usex", "usev"}
    | {"use_with", "use_enable", "command", "builtin", "nonfatal"}
)


class Value(NamedTuple):
    """One possible value of a word. Its text may contain wildcards."""

    text: str
    # This is where the text is written, if it certainly arrives from there unchanged.
    origin: Site | None = None


Values = frozenset[Value]
_ANYTHING = frozenset({Value(UNKNOWN)})
_EMPTY = frozenset({Value("")})


def _possibly(texts: Iterable[str]) -> Values:
    """Return the texts as values that have no origin."""
    return frozenset(map(Value, texts))


def _unsure(values: Iterable[Value]) -> Values:
    """Return the values without their origins."""
    return _possibly(value.text for value in values)


class Resolver:
    """A tracer of the possible values of words in a Program.

    It caches its results, so it is valid only until more code is added to the program.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[tuple[object, ...], Values] = {}
        self._descendants: dict[str, set[str]] = {}
        self._depth = 0

    def whole(self, parts: Sequence[Part], site: Site) -> Values:
        """Return the possible values of a word before word splitting.

        Each element of a list is a separate value.
        """
        values = frozenset({Value("", site)})
        for part in parts:
            endings = self._part(part, site)
            count = len(values) * len(endings)
            self._program.spend(min(count, _MAX_VALUES))
            if count > _MAX_VALUES:
                return _ANYTHING
            values = frozenset(
                # The text belongs to the call site that supplied an argument.
                Value(a.text + b.text, a.origin and (a.origin if b.origin is site else b.origin))
                for a in values
                for b in endings
            )
            if any(len(value.text) > _MAX_LENGTH for value in values):
                return _ANYTHING
        return values

    def fields(self, words: Iterable[Word], site: Site) -> Values:
        """Return every argument that the words can expand to."""
        texts: set[str] = set()
        for word in words:
            splits = word.splits
            for value in self._before_splitting(word, site):
                if not splits:
                    texts.add(value.text)
                    continue
                self._program.spend(len(value.text) // 20)
                texts.update(_split(value.text))
                if not is_known(value.text):
                    # A blank inside the wildcard would start a field with no known prefix.
                    texts.add(OUTSIDE if UNKNOWN not in value.text else UNKNOWN)
        return _possibly(texts)

    def argument(self, call: Call, index: int) -> Values:
        """Return the possible values of a call's argument, counting from 0.

        A missing argument has the empty string as its value.
        """
        if call.arguments is None:
            return _ANYTHING
        if not call.aligned:
            return self.fields(call.arguments, call.site) | _EMPTY
        values = self._field_at(call.arguments, index, call.site)
        return values if call.direct else _unsure(values)

    def _field_at(self, words: Sequence[Word], index: int, site: Site) -> Values:
        for place, word in enumerate(words):
            if word.is_one_field:
                if place == index:
                    return self.whole(word.parts, site)
                continue
            later = words[place + 1 :]
            if word.parts == (Parameter("@", True),) or (
                word.parts == (Parameter("@", False),) and place == index
            ):
                values = self._positional(index - place + 1, site)
                if not word.parts[0].quoted:
                    values = frozenset(map(_first_field, values))
                may_run_out = any(not value.text or not is_known(value.text) for value in values)
                return values | self.fields(later, site) if may_run_out else values
            if place < index or word.holds_list:
                return self.fields(words[place:], site) | _EMPTY
            values = frozenset(map(_first_field, self._before_splitting(word, site)))
            may_vanish = any(not WILDCARD.sub("", value.text) for value in values)
            return values | self.fields(later, site) if may_vanish else values
        return _EMPTY

    def _before_splitting(self, word: Word, site: Site) -> Values:
        values = self.whole(word.parts, site)
        if word.splits and self._separators_may_differ(site.function):
            return _possibly(v.text if v.text in ("", OUTSIDE) else UNKNOWN for v in values)
        if len(word.parts) > 1 and word.holds_list:
            # In "a${list[@]}b" only the outer elements get the prefix and the suffix.
            cut = next(i for i, p in enumerate(word.parts) if expands_list(p))
            for piece in (word.parts[: cut + 1], word.parts[cut:], word.parts[cut : cut + 1]):
                values |= self.whole(piece, site)
        return values

    def _separators_may_differ(self, function: str) -> bool:
        """Return whether IFS may have been changed when this function runs."""
        assignments = self._program.assignments.get("IFS", ())
        self._program.spend(len(assignments))
        return any(
            not _is_scoped(assignment) or function in self._called_from(assignment.site.function)
            for assignment in assignments
        )

    def _part(self, part: Part, site: Site) -> Values:
        if isinstance(part, Text):
            return frozenset({Value(part.text, site)})
        if isinstance(part, Output):
            own = any(
                name is None or name in _ECHOING or name in self._program.environment.functions
                for name in part.commands
            )
            return _ANYTHING if own else _possibly([OUTSIDE])
        if part.prefix == "#" or part.name in ("#", "?", "$", "!", "-"):
            return _possibly([OUTSIDE])
        if part.prefix:
            return _ANYTHING
        values = self.parameter(part, site)
        return self._operate(part, values, site) if part.operator else values

    def parameter(self, part: Parameter, site: Site) -> Values:
        """Return the possible values of a parameter, before any operator is applied."""
        if part.name in ("@", "*"):
            return self._arguments_from(0, site)
        if part.name.isdecimal():
            is_argument = len(part.name) < 4 and int(part.name) > 0
            return self._positional(int(part.name), site) if is_argument else _ANYTHING
        if part.name == "FUNCNAME" and part.subscript in ("", "0"):
            return _possibly([site.function])
        values = self._variable(part.name, site)
        return _unsure(values) | _EMPTY if part.subscript else values

    def _operate(self, part: Parameter, values: Values, site: Site) -> Values:
        kind = part.operator.removeprefix(":")
        if kind == "?":
            return values
        if not kind and part.is_list:
            return _unsure(values)
        operands = self._traced(("operand", site, id(part)), lambda: self.whole(part.operand, site))
        if kind == "+":
            return _unsure(operands) | _EMPTY
        if kind in ("-", "="):
            always_set = all(value.text and is_known(value.text) for value in values)
            is_argument = part.name.isdecimal()
            return values if always_set and is_argument else values | _unsure(operands)
        has_quoted_glob = any(type(p) is Text and p.quoted and "*" in p.text for p in part.operand)
        if has_quoted_glob or len(values) * len(operands) > _MAX_VALUES:
            return _ANYTHING
        self._program.spend(len(operands) * sum(min(len(value.text), 200) for value in values))
        return _possibly(
            apply_operator(value.text, part.operator, operand.text)
            for value in values
            for operand in operands
        )

    def _traced(self, key: tuple[object, ...], trace: Callable[[], Iterable[Value]]) -> Values:
        """Return the cached result of `trace`. A cycle or a limit gives an unknown value."""
        if key not in self._known:
            if self._depth >= _MAX_DEPTH:
                return _ANYTHING
            self._known[key] = _ANYTHING  # A value that depends on itself finds this placeholder.
            self._depth += 1
            values = frozenset(trace())
            self._depth -= 1
            self._program.spend(1 + len(values))
            self._known[key] = values if len(values) <= _MAX_VALUES else _ANYTHING
        return self._known[key]

    def _is_shifted(self, site: Site) -> bool:
        """Return whether `shift` or `set` may have changed the arguments before this site."""
        shifts = self._program.shifts.get(site.function, ())
        self._program.spend(len(shifts))
        return any(shift.site.order <= site.order for shift in shifts)

    def _positional(self, number: int, site: Site) -> Values:
        if self._is_shifted(site):
            return self._arguments_from(number - 1, site)

        def trace() -> Iterable[Value]:
            calls = self._program.calls.get(site.function)
            if not calls:
                return _EMPTY
            return (value for call in calls for value in self.argument(call, number - 1))

        return self._traced(("argument", site.function, number), trace)

    def _arguments_from(self, index: int, site: Site) -> Values:
        is_shifted = self._is_shifted(site)

        def trace() -> Iterable[Value]:
            yield Value("")
            for call in self._program.calls.get(site.function, ()):
                if call.arguments is None:
                    yield Value(UNKNOWN)
                    continue
                can_skip = call.aligned and all(w.is_one_field for w in call.arguments[:index])
                yield from self.fields(call.arguments[index if can_skip else 0 :], call.site)
            for shift in self._program.shifts[site.function] if is_shifted else ():
                yield from self.fields(shift.words, shift.site)

        return self._traced(("arguments", site.function, index, is_shifted), trace)

    def _variable(self, name: str, site: Site) -> Values:
        if name in site.bound:
            return self._traced((name, site.function), lambda: self._local(name, site.function))
        return self._traced((name,), lambda: self._global(name))

    def _local(self, name: str, function: str) -> Values:
        def can_change_it(site: Site) -> bool:
            if site.function == function:
                return True
            return name not in site.bound and site.function in self._called_from(function)

        if any(map(can_change_it, self._alterations(name))):
            return _ANYTHING
        assignments = [
            assignment
            for assignment in self._program.assignments.get(name, ())
            if can_change_it(assignment.site)
        ]
        values = frozenset(value for each in assignments for value in self._assigned(each))
        return (values if len(assignments) == 1 else _unsure(values)) or _EMPTY

    def _global(self, name: str) -> Values:
        if name in _PHASE_VARIABLES:
            return _possibly(_PHASE_VARIABLES[name])
        variables = self._program.environment.variables
        saved = variables.get(name)
        if name in _SET_BY_BASH or self._alterations(name) or (saved and "n" in saved.options):
            return _ANYTHING
        assignments = self._program.assignments.get(name, ())
        values = {value for each in assignments for value in _unsure(self._assigned(each))}
        # The environment is saved after the build, so an overwritten variable's first value is
        # lost.
        if not variables or any(
            not _is_scoped(each) and not (each.appends and each.is_list) for each in assignments
        ):
            values.add(Value(UNKNOWN))
        return frozenset(values) | (
            _possibly(saved.elements or [""]) if saved else {Value(OUTSIDE)}
        )

    def _alterations(self, name: str) -> list[Site]:
        patterns = self._program.altered_patterns
        sites = self._program.altered.get(name, [])
        self._program.spend(len(patterns) + len(sites) + len(self._program.assignments[name]))
        return sites + [site for pattern, site in patterns.items() if fits(pattern, name)]

    def _assigned(self, assignment: Assignment) -> Values:
        if assignment.is_list:
            return self.fields(assignment.words, assignment.site) or _EMPTY
        values = self.whole(assignment.words[0].parts, assignment.site)
        if not assignment.appends:
            return values
        return _possibly(v.text if v.text[:1].isspace() else UNKNOWN + v.text for v in values)

    def _called_from(self, function: str) -> set[str]:
        """Return the function and everything that it may call, directly or indirectly."""
        if function not in self._descendants:
            self._descendants[function] = closure(function, self._program.callees.__getitem__)
            self._program.spend(len(self._descendants[function]))
        return self._descendants[function]


def _is_scoped(assignment: Assignment) -> bool:
    return assignment.is_local or assignment.name in assignment.site.bound


def _split(text: str) -> list[str]:
    return [_GLOB.sub(UNKNOWN, piece) for piece in _BLANK.split(text) if piece]


def _first_field(value: Value) -> Value:
    pieces = _BLANK.split(value.text.lstrip(" \t\n"), 1)
    return Value(pieces[0], value.origin)
