"""A parser that turns bash commands into a flat Body. Syntax it does not know is an error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from useflagtui.system.vdb.bashenv.globs import expand_word
from useflagtui.system.vdb.bashenv.patterns import OUTSIDE
from useflagtui.system.vdb.bashenv.quoting import QUOTED, unquote
from useflagtui.system.vdb.bashenv.syntax import (
    Assignment,
    Body,
    Command,
    Condition,
    Guard,
    Parameter,
    Site,
    Text,
    Word,
)
from useflagtui.system.vdb.bashenv.words import WordScanner

_DECLARING_COMMANDS = frozenset({"local", "declare", "typeset", "export", "readonly"})

_LONGEST_CONDITION = 50
_MAX_LOCALS = 500  # This is limited because each site holds a copy of the set.
_END = r"(?=[ \t\n;&|<>()]|\Z)"
_BLANKS = re.compile(r"(?:[ \t]++|\\\n)*+(?:#[^\n]*+)?")
_KEYWORD = re.compile(
    r"(?:if|then|elif|else|fi|while|until|for|select|do|done|case|esac|function|coproc"
    rf"|time(?: -p)?|\[\[|[{{}}!]){_END}"
)
_CLOSERS = frozenset({"then", "elif", "else", "fi", "do", "done", "esac", "}"})
_PLAIN_WORD = re.compile(r"[-\w./+,:%@]++(?=[ \t\n;&|)]|\Z)")
_DEFINITION = re.compile(r"""([^\s;&|<>()"'\\$`=]++)[ \t]*+\([ \t]*+\)""")
_NAME_AFTER_FUNCTION = re.compile(r"""[ \t]++([^\s;&|<>()"'\\$`]++)(?:[ \t]*+\([ \t]*+\))?""")
_ASSIGNMENT = re.compile(rf"([A-Za-z_{OUTSIDE}][\w{OUTSIDE}]*+)(?:(\+?)=|(?=\[))")
_EQUALS = re.compile(r"(\+?)=")
_REDIRECTION = re.compile(r"(?:\d++|\{\w++\})?(<<<|<<-?|&>>?|[<>]&|>>|>\||<>|[<>](?!\())")
_DELIMITER = re.compile(rf"""(?:{QUOTED}|[^\s;&|<>()"'\\]++)++""")
_CONNECTOR = re.compile(r"&&|\|\||\|&?")
_SEPARATOR = re.compile(r";(?![;&])|&")
_CASE_END = re.compile(r";;&?|;&")
_TEST_END = re.compile(rf"\]\]{_END}")
_TEST_OPERATORS = re.compile(r"(?:[ \t\n&|()]++|[<>](?!\()|\\\n)*+")
_IN = re.compile(rf"in{_END}")
_ALL_ARGUMENTS = Word((Parameter("@", True),))


def parse_definition(source: str, position: int = 0) -> tuple[Body, int]:
    """Parse the function defined at `position`, and return it with the offset where it ends."""
    parser = _Parser(source, position, Body(""))
    parser.skip_lines()
    if not parser.definition():
        parser.fail()
    parser.skip_lines()
    parser.take(";")
    return parser.body.definitions[0], parser.position


def parse_evaluated(code: str, site: Site) -> Body:
    """Parse code as if `eval` ran it at `site`, and return its Body."""
    parser = _Parser(code, 0, Body(site.function))
    parser.bound, parser.fixed_order, parser.evaluated_at = site.bound, site.order, site
    parser.all_commands()
    return parser.body


class _Parser(WordScanner):
    def __init__(self, source: str, position: int, body: Body) -> None:
        super().__init__(source, position, body)
        self.bound: frozenset[str] = frozenset()
        self.fixed_order: int | None = None
        self.evaluated_at: Site | None = None
        self.guards: tuple[Guard, ...] = ()
        self._documents: list[tuple[str, bool]] = []

    def site(self) -> Site:
        order = self.position if self.fixed_order is None else self.fixed_order
        if origin := self.evaluated_at:
            return Site(self.body.name, origin.source, origin.offset, order, self.bound, True)
        return Site(
            self.body.name, self.source, self.position, order, self.bound, False, self.guards
        )

    def substitution(self) -> None:
        outer_documents, self._documents = self._documents, []
        self._subshell()
        self._documents = outer_documents + self._documents

    def backticks(self, code: str) -> None:
        self._inner_parser(code).all_commands()

    def all_commands(self) -> None:
        self._commands()
        if self.peek() or self._documents:
            self.fail()

    def skip_lines(self) -> None:
        self.scan(_BLANKS)
        while self.take("\n"):
            if self._documents:
                self._read_documents()
            self.scan(_BLANKS)

    def definition(self) -> bool:
        """Parse a function definition if one starts here, and return whether one did."""
        if self._keyword() == "function":
            self.take("function")
            header = self.scan(_NAME_AFTER_FUNCTION) or self.fail()
        elif found := self.scan(_DEFINITION):
            header = found
        else:
            return False
        outer = self.body, self.bound, self.fixed_order, self.guards
        self.guards = ()
        self.body.definitions.append(Body(header[1]))
        self.body, self.bound, self.fixed_order = self.body.definitions[-1], frozenset(), None
        self.skip_lines()
        if not (self._keyword() or self.peek() == "("):
            self.fail()
        self._command()
        self.body, self.bound, self.fixed_order, self.guards = outer
        return True

    def _inner_parser(self, source: str) -> "_Parser":
        inner = _Parser(source, 0, self.body)
        inner.bound, inner.evaluated_at, inner.depth = self.bound, self.evaluated_at, self.depth
        inner.fixed_order, inner.guards = self.site().order, self.guards
        inner.descend()
        return inner

    def _keyword(self) -> str:
        keyword = _KEYWORD.match(self.source, self.position)
        return keyword[0] if keyword else ""

    @contextmanager
    def _guarded(self, *guards: Guard) -> Iterator[None]:
        outer = self.guards
        self.guards += guards
        yield
        self.guards = outer

    def _commands(self) -> Condition:
        """Parse commands, and return the condition that the last list of them stands for."""
        status = Condition()
        while True:
            self.skip_lines()
            if self.peek() in ("", ")", ";") or self._keyword() in _CLOSERS:
                return status
            status = self._command()
            # Only the first command of `a && b` is sure to run.
            bound, length = self.bound, 0
            while connector := self.scan(_CONNECTOR):
                self.skip_lines()
                kind, length = connector[0], length + 1
                guards = {"&&": [Guard(status)], "||": [Guard(status.negated())]}.get(kind, [])
                with self._guarded(*guards):
                    operands = status, self._command()
                is_followed = guards and length < _LONGEST_CONDITION
                status = Condition(kind, operands=operands) if is_followed else Condition()
            self.bound = bound
            self.scan(_SEPARATOR)

    def _block(self, *closers: str) -> tuple[str, Condition]:
        """Parse commands up to and including one of `closers`. Return it, and their condition."""
        bound = self.bound
        status = self._commands()
        self.bound = bound
        closer = self._keyword() or self.peek()
        if closer not in closers:
            self.fail()
        self.take(closer)
        return closer, status

    def _command(self) -> Condition:
        self.descend()
        keyword, status = self._keyword(), Condition()
        if keyword in ("!", "time", "time -p"):
            self.take(keyword)
            self.scan(_BLANKS)
            status = self._command().negated() if keyword == "!" else self._command()
        elif self.definition():
            pass
        elif keyword or self.peek() == "(":
            status = self._compound(keyword)
            self.scan(_BLANKS)
            while self._redirection():
                self.scan(_BLANKS)
        else:
            status = Condition("command", tuple(self._simple_command()))
        self.depth -= 1
        return status

    def _compound(self, keyword: str) -> Condition:
        self.take(keyword)
        if keyword == "{":
            return self._block("}")[1]
        if keyword == "[[":
            return self._test()
        if keyword == "if":
            self._if()
        elif keyword in ("while", "until"):
            with self._loop():
                self._block("do")
                with self._guarded(Guard()):
                    self._block("done")
        elif keyword in ("for", "select"):
            self._for()
        elif keyword == "case":
            self._case()
        elif keyword:
            self.fail()
        elif self.take("(("):
            self.arithmetic("))")
        else:
            self.take("(")
            return self._subshell()
        return Condition()

    def _if(self) -> None:
        closer, outer = "elif", self.guards
        while closer == "elif":
            _, condition = self._block("then")
            with self._guarded(Guard(condition)):
                closer, _ = self._block("elif", "else", "fi")
            self.guards += (Guard(condition.negated()),)
        if closer == "else":
            self._block("fi")
        self.guards = outer

    def _subshell(self) -> Condition:
        commands, assignments = self.body.commands, self.body.assignments
        first_command, first_assignment = len(commands), len(assignments)
        _, status = self._block(")")
        # The assignments stay in the subshell, so `$(IFS=,; echo "${list[*]}")` does not affect
        # word splitting.
        if all(command.words[0].literal == "echo" for command in commands[first_command:]) and all(
            each.name == "IFS" for each in assignments[first_assignment:]
        ):
            del assignments[first_assignment:]
        else:
            inside = assignments[first_assignment:]
            assignments[first_assignment:] = [each._replace(is_local=True) for each in inside]
        return status

    @contextmanager
    def _loop(self) -> Iterator[None]:
        """Give all sites in a loop the same order, because any of them can run after any other."""
        outer = self.fixed_order, self.bound
        self.fixed_order = self.site().order
        yield
        self.fixed_order, self.bound = outer

    def _test(self) -> Condition:
        words, is_simple = [], True
        while (between := self.scan(_TEST_OPERATORS)) and not self.scan(_TEST_END):
            is_simple = is_simple and not between[0].strip()
            words.append(self._required_word())
        return Condition("[[", tuple(words)) if is_simple else Condition()

    def _for(self) -> None:
        self.scan(_BLANKS)
        bound, guard = self.bound, Guard()
        if self.take("(("):
            self.arithmetic("))")
        else:
            site = self.site()
            name = (self.scan(_PLAIN_WORD) or self.fail())[0]
            self.skip_lines()
            words = self._words_on_line() if self.scan(_IN) else [_ALL_ARGUMENTS]
            guard.loop = Assignment(site, name, tuple(words), is_list=True)
            self.body.assignments.append(guard.loop)
            bound |= {name}
        self.scan(_BLANKS)
        self.take(";")
        self.skip_lines()
        if not self.take("do"):
            self.fail()
        with self._loop(), self._guarded(guard):
            self.bound = bound
            self._block("done")

    def _case(self) -> None:
        self.scan(_BLANKS)
        subject, outer = self._required_word(), self.guards
        self.skip_lines()
        if not self.scan(_IN):
            self.fail()
        bound = self.bound
        self.skip_lines()
        while self._keyword() != "esac":
            self.take("(")
            patterns = self._words_on_line()
            while self.take("|"):
                patterns += self._words_on_line()
            if not self.take(")"):
                self.fail()
            matches = Condition("case", (subject, *patterns))
            with self._guarded(Guard(matches)):
                self._commands()
            self.bound = bound
            if (end := self.scan(_CASE_END)) and end[0] == ";;":
                self.guards += (Guard(matches.negated()),)
            self.skip_lines()
        self.guards = outer
        self.take("esac")

    def _required_word(self) -> Word:
        return Word(tuple(self.word_parts() or self.fail()))

    def _words_on_line(self) -> list[Word]:
        words: list[Word] = []
        while self.scan(_BLANKS) and (parts := self.word_parts()):
            words += expand_word(parts)
        return words

    def _simple_command(self) -> list[Word]:
        site, start = self.site(), self.position
        words: list[Word] = []
        assignments: list[Assignment] = []
        name: str | None = None
        while self.scan(_BLANKS):
            takes_assignments = not words or name in _DECLARING_COMMANDS
            if plain := self.scan(_PLAIN_WORD):
                words.append(Word((Text(plain[0], False),)))
            elif self.peek() in "\n;)|":
                break
            elif self._redirection():
                continue
            elif takes_assignments and (assignment := self._assignment(site)):
                assignments.append(assignment)
            elif parts := self.word_parts():
                words += expand_word(parts)
                if name == "eval" and words[-1].outline.endswith("=") and self.take("("):
                    words[-1] = Word((*words[-1].parts, Text("(", True)))
                    words += [*self._array(), Word((Text(")", True),))]
            else:
                break
            name = words[0].literal if words else None
        if self.position == start:
            self.fail()
        if name in _DECLARING_COMMANDS:
            self._declare(site, words, assignments)
            return []
        if words:
            self.body.commands.append(Command(site, tuple(words)))
            # `NAME=value command` lasts only as long as the command.
            assignments = [assignment._replace(is_local=True) for assignment in assignments]
        if name != "read":
            self.body.assignments += assignments
        return words

    def _declare(self, site: Site, words: list[Word], assignments: list[Assignment]) -> None:
        """Record the effects of `local`, `declare`, `export` or a similar command."""
        options = "".join(word.outline for word in words if word.outline.startswith("-"))
        kept = words
        if not set(options) & set("fFp"):
            names = [w.outline for w in words[1:] if w.outline.isidentifier()]
            kept = [words[0], *(w for w in words[1:] if not w.outline.isidentifier())]
            is_local = words[0].literal in ("local", "declare", "typeset") and "g" not in options
            if is_local:
                empty = (Word((Text("", True),)),)
                assignments += [Assignment(site, name, empty) for name in names]
                self.bound |= {assignment.name for assignment in assignments}
                if len(self.bound) > _MAX_LOCALS:
                    self.fail()
            self.body.assignments += [each._replace(is_local=is_local) for each in assignments]
            names += [assignment.name for assignment in assignments]
            if set(options) & set("nilu"):
                self.body.altered += [(site, name) for name in names]
            if names and all(word.outline.startswith("-") for word in kept[1:]):
                return
        self.body.commands.append(Command(site, tuple(kept)))

    def _assignment(self, site: Site) -> Assignment | None:
        head = self.scan(_ASSIGNMENT)
        if not head:
            return None
        appends = head[2]
        if appends is None:
            self.take("[")
            self.arithmetic("]")
            appends = (self.scan(_EQUALS) or self.fail())[1]
        if self.take("("):
            return Assignment(site, head[1], tuple(self._array()), True, bool(appends))
        value = (Word(tuple(self.word_parts())),)
        return Assignment(site, head[1], value, False, bool(appends), has_subscript=head[2] is None)

    def _array(self) -> list[Word]:
        words: list[Word] = []
        self.skip_lines()
        while not self.take(")"):
            if self.take("["):
                words.append(Word(tuple(self.bracketed("]"))))
                words[-1].is_key = True
                self.scan(_EQUALS)
                words.append(Word(tuple(self.word_parts())))
            else:
                words += expand_word(self.word_parts() or self.fail())
            self.skip_lines()
        return words

    def _redirection(self) -> bool:
        operator = self.scan(_REDIRECTION)
        if not operator:
            return False
        self.scan(_BLANKS)
        if operator[1] in ("<<", "<<-"):
            delimiter = self.scan(_DELIMITER) or self.fail()
            self._documents.append((delimiter[0], operator[1] == "<<-"))
        else:
            self.body.redirections.append((self.site(), self._required_word()))
        return True

    def _read_documents(self) -> None:
        documents, self._documents = self._documents, []
        for written, strips_tabs in documents:
            delimiter = unquote(written)
            indent = r"\t*+" if strips_tabs else ""
            last_line = re.compile(
                rf"^{indent}{re.escape(delimiter)}(?:\n|\Z|(?=\)))", re.MULTILINE
            )
            end = last_line.search(self.source, self.position) or self.fail()
            text = self.source[self.position : end.start()]
            if delimiter == written:
                word = Word(tuple(self._inner_parser(text).document_parts()))
            else:
                word = Word((Text(text, True),))
            self.body.redirections.append((self.site(), word))
            self.position = end.end()
