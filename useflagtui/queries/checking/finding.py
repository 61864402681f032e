"""The result type of the `check` command."""

from typing import NamedTuple

ERROR, WARNING = "error", "warning"


class Finding(NamedTuple):
    """One error or warning. `key` says where it is: a variable, a phase or a file, for example."""

    package: str
    key: str
    message: str
    level: str = ERROR
