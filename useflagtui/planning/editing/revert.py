"""The reversal of an earlier edit in a file that may have been edited again since then."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from useflagtui.planning.changes import FileEdit

Parts = Sequence[bytes]
_WORD = re.compile(rb"""\s*[^\s"']+|\s*["']|\s+""")
_QUOTE = re.compile(rb"""["']""")


def revert(edit: FileEdit, current: bytes | None) -> tuple[bytes | None, bool]:
    """Return the content without the edit, and whether the whole edit could be taken out.

    The user's own changes always stay. A content of None means that there is no file.
    """
    if current in (edit.after, edit.before):
        return edit.before, True
    if current is None:
        return None, False
    before, after, now = ((c or b"").splitlines(True) for c in (edit.before, edit.after, current))
    lines, clashes = _merge(before, after, now)
    mended = [_mend_words(lines, new, old) for new, old in clashes]
    ended = [line if line.endswith((b"\n", b"\r")) else line + b"\n" for line in lines[:-1]]
    return b"".join(ended + lines[-1:]), all(mended)


def _merge(
    before: Parts, after: Parts, now: Parts
) -> tuple[list[bytes], list[tuple[Parts, Parts]]]:
    """Apply the changes that lead from `after` back to `before` to `now`.

    Return the result, and the changes that did not fit.
    """
    unchanged = {
        block.a + offset: block.b + offset
        for block in _compare(after, now).get_matching_blocks()
        for offset in range(block.size)
    }
    merged: list[list[bytes]] = [[part] for part in now] + [[]]
    clashes = []
    for tag, start, end, old_start, old_end in _compare(after, before).get_opcodes():
        old = before[old_start:old_end]
        if tag == "insert" and not set(old) <= set(now):
            following = (unchanged[i] for i in range(start, len(after)) if i in unchanged)
            merged[next(following, len(now))][:0] = old
        elif tag in ("replace", "delete") and all(i in unchanged for i in range(start, end)):
            for index in range(start, end):
                merged[unchanged[index]].pop()
            merged[unchanged[start]] += old
        elif tag in ("replace", "delete") and not (old and set(old) <= set(now)):
            clashes.append((after[start:end], old))
    return [part for group in merged for part in group], clashes


def _mend_words(lines: list[bytes], new: Parts, old: Parts) -> bool:
    """Revert word by word the lines that both useflagtui and the user have changed.

    This changes `lines` in place, and returns whether everything could be reverted.
    """
    is_whole = len(old) <= len(new)
    # The lines that we wrote may start with comments that the old lines did not have.
    for ours, earlier in zip(new, [*[b""] * (len(new) - len(old)), *old], strict=False):
        words = _WORD.findall(ours)
        kin = [i for i, line in enumerate(lines) if _WORD.findall(line)[0] == words[0]]
        if not earlier and ours in lines:
            lines.remove(ours)
        elif not kin or ours.lstrip().startswith(b"#"):
            is_whole = is_whole and not earlier
        else:
            index = max(kin, key=lambda i: _compare(words, _WORD.findall(lines[i])).ratio())
            # In a line that we added, the atom must stay for the flags that the user added.
            merged, clashes = _merge(
                _WORD.findall(earlier) or [words[0], b"\n"], words, _WORD.findall(lines[index])
            )
            line = b"".join(merged)
            if clashes or _QUOTE.findall(line) != _QUOTE.findall(lines[index]):
                is_whole = False
            else:
                lines[index] = line
    return is_whole


def _compare(one: Parts, other: Parts) -> SequenceMatcher[bytes]:
    left, right = ([part.strip() for part in parts] for parts in (one, other))
    return SequenceMatcher(None, left, right, autojunk=False)
