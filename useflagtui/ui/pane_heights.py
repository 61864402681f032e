"""Shares the rows of the Packages screen among the flags and the panes below them."""

from typing import NamedTuple

_TALL = 30
_SMALLEST_PREVIEW = 3


class Heights(NamedTuple):
    """The rows of each pane, with its title. The flags get the rest."""

    detail: int
    requirements: int
    preview: int
    cursor_rows: int  # The cursor stays within so many rows of the flag list.


def share_rows(
    total: int, *, listed: int, cursor_row: int, requirements: int, preview: int
) -> Heights:
    """Return the heights for panes that would like `listed`, `requirements` and `preview` rows.

    The flags keep the rows down to their cursor in any case, so that its row never has to move.
    """
    cursor_rows = max(3, total * 2 // 5 + 1)
    room = total - max(min(listed, cursor_rows + 1), cursor_row)
    detail = 4 if total >= _TALL else 3
    least_preview = min(preview, _SMALLEST_PREVIEW)
    # Unmet constraints describe their flags themselves, so the detail pane gives way to them.
    if requirements > 1 and requirements + detail + least_preview > room:
        detail = 0
    room -= detail
    requirements = max(min(requirements, 1), min(requirements, room - least_preview))
    preview = max(min(preview, 2), min(preview, room - requirements))
    return Heights(detail, requirements, preview, cursor_rows)
