"""Edits to one line of a package.use file that keep every other byte.

`number` is a line number, starting at 1. `position` is the index of a word in its line, where the
atom is 0. Each edit takes the text of the whole file and returns the new text.
"""

import re
from collections.abc import Mapping, Sequence

from useflagtui.system.files import split_lines, split_words

REQUIRED_BY = "required by "


def line_end(text: str) -> str:
    """Return the line ending that most lines of the text use, CRLF or LF."""
    return "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(r"\S+", line)][: len(split_words(line))]


def flip_word(text: str, number: int, position: int) -> str:
    """Return the text with one word changed from `flag` to `-flag`, or the reverse."""
    lines = split_lines(text)
    line = lines[number - 1]
    start, end = _spans(line)[position]
    word = line[start:end]
    flipped = word[1:] if word[0] == "-" else f"-{word.removeprefix('+')}"
    lines[number - 1] = line[:start] + flipped + line[end:]
    return "".join(lines)


def drop_words(text: str, number: int, positions: Sequence[int]) -> str:
    """Return the text without the words at these positions of one line.

    A `GROUP:` label or an atom that is left with no flags is dropped too. A comment always stays.
    """
    return drop_many(text, {number: positions})


def drop_many(text: str, positions: Mapping[int, Sequence[int]]) -> str:
    """Do what `drop_words` does on each of several lines, given by their numbers."""
    lines = split_lines(text)
    for number in sorted(positions, reverse=True):
        lines[number - 1] = _without_words(lines[number - 1], positions[number])
        if not split_words(lines[number - 1]):
            _blank_required_by(lines, number)
    return "".join(lines)


def _without_words(line: str, positions: Sequence[int]) -> str:
    words, spans, dropped = split_words(line), _spans(line), set(positions)
    labels = [index for index, word in enumerate(words) if index and word[-1] == ":"]
    for label, following in zip(labels, [*labels[1:], len(words)], strict=False):
        members = set(range(label + 1, following))
        if members and members <= dropped:
            dropped.add(label)
    if dropped >= set(range(1, len(words))):
        rest = line[spans[-1][1] :].lstrip()
        line = line[: spans[0][0]] + rest if rest else ""
    else:
        for index in sorted(dropped, reverse=True):
            line = line[: spans[index - 1][1]] + line[spans[index][1] :]
    return line


def add_flag(text: str, number: int, flag: str, enabled: bool) -> str:
    """Return the text with a flag added to one line.

    The flag goes into its own `GROUP:` if the line has that group, or else before the first group.
    """
    lines = split_lines(text)
    line = lines[number - 1]
    words = split_words(line)
    labels = [index for index, word in enumerate(words) if index and word[-1] == ":"]
    ends = [*labels, len(words)]
    before, name = ends[0], flag
    for label, following in zip(labels, ends[1:], strict=True):
        prefix = f"{words[label][:-1].lower()}_"
        if flag.startswith(prefix):
            before, name = following, flag.removeprefix(prefix)
    at = _spans(line)[before - 1][1]
    lines[number - 1] = f"{line[:at]} {'' if enabled else '-'}{name}{line[at:]}"
    return "".join(lines)


def _comments_above(lines: Sequence[str], number: int) -> list[str]:
    start = number - 1
    while start and lines[start - 1].lstrip().startswith("#"):
        start -= 1
    return [line.strip().lstrip("#").strip() for line in lines[start : number - 1]]


def required_by(lines: Sequence[str], number: int) -> list[str]:
    """Return the packages named in the `# required by` comments above an entry.

    Both useflagtui and the autounmask feature of emerge write these comments.
    """
    comments = _comments_above(lines, number)
    return [c.removeprefix(REQUIRED_BY) for c in comments if c.startswith(REQUIRED_BY)]


def drop_required_by(text: str, number: int) -> str:
    """Return the text without the `# required by` comments directly above a line."""
    lines = split_lines(text)
    _blank_required_by(lines, number)
    return "".join(lines)


def _blank_required_by(lines: list[str], number: int) -> None:
    above = number - 2
    while above >= 0 and lines[above].lstrip("# ").startswith(REQUIRED_BY):
        lines[above] = ""
        above -= 1


def one_line(comment: str) -> str:
    """Return the comment as one line of printable characters with single spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in comment).split())


def add_comments(text: str, number: int, comments: Sequence[str]) -> str:
    """Return the text with comments added above a line, except those already there."""
    lines = split_lines(text)
    present = _comments_above(lines, number)
    new = [f"# {c}{line_end(text)}" for c in map(one_line, comments) if c and c not in present]
    return "".join([*lines[: number - 1], *new, *lines[number - 1 :]])


def append_line(text: str, line: str, comments: Sequence[str] = ()) -> str:
    """Return the text with a line added at the end, and the comments above that line."""
    end = line_end(text)
    if text and text[-1] not in "\r\n":
        text += end
    text += line + end
    return add_comments(text, len(split_lines(text)), comments)
