"""What the admin wants to see first among the installed packages."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Ranking(NamedTuple):
    """The installed packages that stand out, by their category/name-version."""

    selected: frozenset[str] = frozenset()  # The world file or one of its sets names these.
    without_flags: frozenset[str] = frozenset()
    unmet: frozenset[str] = frozenset()
    differing: frozenset[str] = frozenset()


def rank_quickly(system: System) -> Ranking:
    """Return the part of the ranking that is known from the packages of the world file alone."""
    entries = [entry for atom in system.selected for entry in system.vdb.matching(atom)]
    return Ranking(_names(entries), _names(entry for entry in entries if not entry.iuse))


def rank_by_flags(system: System) -> Ranking:
    """Return the part of the ranking that needs no configuration to be worked out."""
    without_flags = _names(entry for entry in system.vdb.entries if not entry.iuse)
    return rank_quickly(system)._replace(without_flags=without_flags)


def rank(system: System, checkpoint: Callable[[], None]) -> Ranking:
    """Return the whole ranking. A damaged entry counts as unmet."""
    from useflagtui.queries.filters import has_violations
    from useflagtui.queries.pending import differs

    unmet, differing = [], []
    for entry in system.vdb.entries:
        checkpoint()
        if entry.find_problem() or has_violations(system, entry):
            unmet.append(entry)
        elif differs(system, entry):
            differing.append(entry)
    return rank_by_flags(system)._replace(unmet=_names(unmet), differing=_names(differing))


def _names(entries: Iterable[Installed]) -> frozenset[str]:
    return frozenset(entry.cpv for entry in entries)
