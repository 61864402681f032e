"""Shares the rows of the Packages screen among the flags and the panes below them."""

from typing import NamedTuple

_TALL = 30
_ROOM_TO_GROW = 18  # So many rows below the cursor are enough for the other panes.
_SMALLEST_PREVIEW, _LARGEST_DETAIL, _SLACK = 4, 5, 5


class Heights(NamedTuple):
    """The rows of each pane, with its title. The flags get the rest."""

    detail: int
    requirements: int
    preview: int
    cursor_rows: int  # The cursor stays within so many rows of the flag list, unless it is 0.


def share_rows(
    total: int, *, listed: int, cursor_row: int, requirements: int, preview: int
) -> Heights:
    """Return the heights for panes that would like `listed`, `requirements` and `preview` rows.

    The flags keep the rows down to their cursor in any case, so that its row never has to move.
    """
    below = _ROOM_TO_GROW if preview else _ROOM_TO_GROW * 2 // 3
    cursor_rows = max(3, total * 2 // 5 + 1, total - below)
    room = total - max(min(listed, cursor_rows + 1), cursor_row)
    unused = total - listed - requirements - preview
    detail = max(4 if total >= _TALL else 3, min(unused, _LARGEST_DETAIL))
    least_preview = min(preview, _SMALLEST_PREVIEW)
    # The detail pane gives way first. Unmet constraints describe their flags themselves.
    if requirements + detail + least_preview > room:
        detail = 0
    if listed <= cursor_rows + _SLACK:
        cursor_rows = 0  # A list that nearly fits does not scroll.
    room -= detail
    requirements = max(min(requirements, 1), min(requirements, room - least_preview))
    preview = max(min(preview, 2), min(preview, room - requirements))
    return Heights(detail, requirements, preview, cursor_rows)
