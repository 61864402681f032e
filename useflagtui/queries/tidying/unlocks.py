"""Finds the accepted keywords, licences and lifted masks whose stated reason no longer holds."""

from collections.abc import Iterator

from useflagtui.planning.changes import Removal
from useflagtui.planning.editing.candidate_edits import with_texts
from useflagtui.planning.editing.removals import remove
from useflagtui.queries.tidying.reasons import Reasons
from useflagtui.queries.tidying.stale import Stale
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System


def stale_unlocks(system: System, config: Configuration) -> Iterator[Stale]:
    """Yield the stale entries among those with a `# required by` comment.

    An entry without one is the admin's own wish, and is left alone.
    """
    reasons = Reasons(system, config)
    tables = config.unlock_tables.values()
    entries = [
        e for t in tables for e in t.entries if not e.atom.has_wildcard and reasons.needer(e)
    ]
    removals = [Removal(entry.origin.path, entry.origin.line, entry.written) for entry in entries]
    # Each is judged with all of them gone, or two equal entries would excuse each other.
    without = with_texts(config, remove(config, removals))
    for entry, removal in zip(entries, removals, strict=True):
        ebuilds = system.repositories.ebuilds(entry.atom.name)
        if system.repositories.missing or any(ebuild.problem for ebuild in ebuilds):
            continue
        matching = list(filter(entry.atom.matches, ebuilds))
        effects = tuple(filter(None, (_effect(config, without, ebuild) for ebuild in matching)))
        if kind_and_reason := _why_stale(system, reasons, entry, matching, effects):
            yield Stale(removal, *kind_and_reason, effects, is_deep=True)


def _why_stale(
    system: System, reasons: Reasons, entry: Entry, ebuilds: list[Ebuild], effects: tuple[str, ...]
) -> tuple[str, str] | None:
    if not ebuilds:
        is_installed = system.vdb.matching(entry.atom)
        return None if is_installed else ("gone", "no installed or available version matches")
    if not effects:
        return "default", f"{ebuilds[0]} no longer needs it"
    reason = reasons.needer_gone(entry) or reasons.outdated(entry, ebuilds)
    return ("unneeded", reason) if reason else None


def _effect(config: Configuration, without: Configuration, ebuild: Ebuild) -> str:
    if why_masked_as_configured(without, ebuild) != why_masked_as_configured(config, ebuild):
        return f"{ebuild} masked"
    masked = sorted(without.use(ebuild).masked.keys() - config.use(ebuild).masked.keys())
    return f"{ebuild} {' '.join(masked)} masked" if masked else ""
