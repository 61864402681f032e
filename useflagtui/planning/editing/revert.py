"""Take an earlier edit back out of a file that may have been edited since."""

from difflib import SequenceMatcher

from useflagtui.planning.changes import FileEdit


def revert(edit: FileEdit, current: bytes | None) -> bytes | None:
    """Lines that the user has changed since stay as the user has them."""
    if current in (edit.after, edit.before):
        return edit.before
    if current is None:
        return None
    before, after, now = (
        (text or b"").splitlines(True) for text in (edit.before, edit.after, current)
    )
    unchanged = {
        block.a + offset: block.b + offset
        for block in _compare(after, now).get_matching_blocks()
        for offset in range(block.size)
    }
    merged = [[line] for line in now] + [[]]
    for tag, start, end, old_start, old_end in _compare(after, before).get_opcodes():
        old = before[old_start:old_end]
        if tag == "insert" and not set(old) <= set(now):
            place = next(
                (unchanged[i] for i in range(start, len(after)) if i in unchanged), len(now)
            )
            merged[place][:0] = old
        elif tag in ("replace", "delete") and all(i in unchanged for i in range(start, end)):
            for index in range(start, end):
                merged[unchanged[index]].pop()
            merged[unchanged[start]] += old
    lines = [line for group in merged for line in group]
    ended = [line if line.endswith((b"\n", b"\r")) else line + b"\n" for line in lines[:-1]]
    return b"".join(ended + lines[-1:])


def _compare(one: list[bytes], other: list[bytes]) -> SequenceMatcher[bytes]:
    left, right = ([line.rstrip(b"\r\n") for line in lines] for lines in (one, other))
    return SequenceMatcher(None, left, right, autojunk=False)
