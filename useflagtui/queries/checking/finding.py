"""One thing that `check` found."""

from typing import NamedTuple

ERROR, WARNING = "error", "warning"


class Finding(NamedTuple):
    package: str
    key: str
    message: str
    level: str = ERROR
