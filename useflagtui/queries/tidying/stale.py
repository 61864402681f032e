"""One finding of `tidy`."""

from collections.abc import Sequence
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.changes import FeatureChange, Removal
from useflagtui.system.package import Package


@unpacks_as(4)
class Stale(NamedTuple):
    """A package.use entry or word that could be removed, with the reason."""

    removal: Removal
    kind: str
    reason: str
    effects: tuple[str, ...] = ()  # The removal would change these flags.
    is_deep: bool = False  # Only `tidy --deep` removes it.
    repair: FeatureChange | None = None  # This is queued in place of the removal.


class Proposal(NamedTuple):
    """What a finder takes to be stale, before `proof` has found out what its removal changes."""

    stale: Stale
    packages: Sequence[Package]  # These are the versions that it could affect.
    flag: str = ""  # It is a word for all packages, and sets this flag.
    may_matter: bool = False  # Its reason has gone, and it is listed whatever it changes.
    is_a_guess: bool = False  # It is listed only if it changes nothing.


def with_meant(stale: Stale, meant: Sequence[str]) -> Stale:
    """Return a finding about a word that is no flag. If it stands for one, it is not safe to go."""
    if not meant:
        return stale
    reason = f"{stale.reason}; it may mean {' or '.join(meant)}, which `check` can repair"
    return stale._replace(reason=reason, effects=("what was meant by it",))
