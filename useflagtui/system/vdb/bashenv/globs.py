"""Brace expansion and file name expansion of bash words."""

import re

from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN
from useflagtui.system.vdb.bashenv.syntax import Part, Text, Word

_MAX_WORDS = 256
_MAX_PARTS = 1000
_SPECIAL = re.compile(r"[{*?\[]")
_BRACE_TOKENS = re.compile(r"([{},])")
_GLOB = re.compile(r"[*?]+|\[.+", re.DOTALL)
_NUMBER_RANGE = re.compile(rf"[-\d{OUTSIDE}{UNKNOWN}]+\.\.[-.\d{OUTSIDE}{UNKNOWN}]+")
_OPEN, _COMMA, _CLOSE = (Text(token, False) for token in "{,}")


def expand_word(parts: list[Part]) -> list[Word]:
    """Return the words that brace expansion produces, with a wildcard in place of each glob."""
    if not any(type(p) is Text and not p.quoted and _SPECIAL.search(p.text) for p in parts):
        return [Word(tuple(parts))]
    tokens: list[Part] = []
    for part in parts:
        if isinstance(part, Text) and not part.quoted:
            tokens += [Text(token, False) for token in _BRACE_TOKENS.split(part.text) if token]
        else:
            tokens.append(part)
    words: list[Word] = []
    pending = [tokens]
    while pending:
        if len(words) + len(pending) > _MAX_WORDS or len(tokens) > _MAX_PARTS:
            return [Word((Text(UNKNOWN, False),))]
        current = pending.pop()
        if alternatives := _expand_one_brace(current):
            pending += reversed(alternatives)
        else:
            words.append(Word(tuple(map(_without_globs, current)), tuple(current)))
    return words


def _expand_one_brace(tokens: list[Part]) -> list[list[Part]]:
    open_braces: list[list[int]] = []  # Each item has the indexes of a brace and its commas.
    for index, token in enumerate(tokens):
        if token == _OPEN:
            open_braces.append([index])
        elif open_braces and token == _COMMA:
            open_braces[-1].append(index)
        elif open_braces and token == _CLOSE:
            cuts = open_braces.pop()
            before, after = tokens[: cuts[0]], tokens[index + 1 :]
            if len(cuts) > 1:
                spans = zip(cuts, [*cuts[1:], index], strict=True)
                return [before + tokens[start + 1 : end] + after for start, end in spans]
            inside = Word(tuple(tokens[cuts[0] + 1 : index])).outline
            if ".." in inside:
                wildcard = OUTSIDE if _NUMBER_RANGE.fullmatch(inside) else UNKNOWN
                return [[*before, Text(wildcard, False), *after]]
    return []


def _without_globs(part: Part) -> Part:
    if isinstance(part, Text) and not part.quoted:
        return Text(_GLOB.sub(UNKNOWN, part.text), False)
    return part
