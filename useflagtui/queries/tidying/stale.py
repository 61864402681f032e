"""One finding of `tidy`."""

from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import Removal


@unpacks_as(4)
class Stale(NamedTuple):
    """A package.use entry or word that could be removed, with the reason."""

    removal: Removal
    kind: str
    reason: str
    effects: tuple[str, ...] = ()  # The removal would change these flags.
    is_deep: bool = False  # Only `tidy --deep` removes it.
