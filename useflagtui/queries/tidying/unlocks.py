"""Proposes the accepted keywords, licences and lifted masks whose stated reason no longer holds."""

from collections.abc import Iterator

from useflagtui.planning.changes import Removal
from useflagtui.queries.tidying.reasons import Reasons
from useflagtui.queries.tidying.stale import Proposal, Stale
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.system import System


def stale_unlocks(system: System, config: Configuration) -> Iterator[Proposal]:
    """Yield the entries with a `# required by` comment that may be stale.

    An entry without one is the admin's own wish, and is left alone.
    """
    reasons = Reasons(system, config)
    for entry in (entry for table in config.unlock_tables.values() for entry in table.entries):
        if entry.atom.has_wildcard or not reasons.needer(entry):
            continue
        ebuilds = system.repositories.ebuilds(entry.atom.name)
        if system.repositories.missing or any(ebuild.problem for ebuild in ebuilds):
            continue
        removal = Removal(entry.origin.path, entry.origin.line, entry.written)
        matching = list(filter(entry.atom.matches, ebuilds))
        if matching:
            idle = Stale(removal, "default", f"{matching[0]} no longer needs it", is_deep=True)
            yield Proposal(idle, matching, is_a_guess=True)
            if reason := reasons.needer_gone(entry) or reasons.outdated(entry, matching):
                unneeded = Stale(removal, "unneeded", reason, is_deep=True)
                yield Proposal(unneeded, matching, may_matter=True)
        elif not system.vdb.matching(entry.atom):
            reason = "no installed or available version matches"
            yield Proposal(Stale(removal, "gone", reason, is_deep=True), ())
