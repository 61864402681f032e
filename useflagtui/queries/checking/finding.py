"""The result type of the `check` command."""

from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import NO_CHANGES, Changes

ERROR, WARNING = "error", "warning"


@unpacks_as(4)
class Finding(NamedTuple):
    """One error or warning. `key` says where it is: a variable, a phase or a file, for example."""

    package: str
    key: str
    message: str
    level: str = ERROR
    repair: Changes = NO_CHANGES
    flags: tuple[str, ...] = ()  # A line that misleads is about these flags.
