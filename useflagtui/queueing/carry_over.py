"""The update of a queue after the system has changed."""

from useflagtui.errors import InputError
from useflagtui.planning.changes import (
    Changes,
    FeatureChange,
    GlobalChange,
    Merge,
    ProfileChange,
    Removal,
    RuntimeMark,
    Target,
    Unlock,
    UseLine,
)
from useflagtui.planning.editing.candidate_edits import EditError
from useflagtui.planning.editing.edit import edit_shared
from useflagtui.planning.editing.feature_lines import lines_of
from useflagtui.planning.editing.removals import removal_fits
from useflagtui.planning.request import check_mark, ebuild_to_merge, flags_of
from useflagtui.pms.atom import parse_atom
from useflagtui.queries.pending import differs
from useflagtui.queueing.queue import QueueItem, items_of, with_items
from useflagtui.system.config.profile_list import find_named_profile
from useflagtui.system.lookup import best_ebuild, package_now
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def carry_over(system: System, changes: Changes) -> tuple[Changes, int]:
    """Return the changes that still apply to the system, and the number of dropped items.

    `changes` is a queue that was made for an earlier state of the system.
    """
    kept = []
    for item in items_of(changes):
        try:
            if current := _still_wanted(system, item):
                kept.append(current)
        except EditError:
            kept.append(item)  # The plan then says why it cannot be written.
        except InputError:
            continue
    carried = with_items(changes, kept)
    return carried, len(changes) - len(carried)


def _still_wanted(system: System, item: QueueItem) -> QueueItem | None:
    """Return the item for the current version of its package, or None if it is obsolete."""
    if isinstance(item, ProfileChange):
        is_done = find_named_profile(system.repositories, item.name) == system.profile_folder
        return None if is_done else item
    if isinstance(item, RuntimeMark):
        check_mark(system, *item)
        return None if item.flag in system.runtime(system.vdb.by_cpv[item.package]).kinds else item
    if isinstance(item, Removal):
        return item if not system.config or removal_fits(system.config, item) else None
    if isinstance(item, Target):
        atom = parse_atom(item.atom)
        best = None if system.vdb.matching(atom) else best_ebuild(system, atom)
        return item._replace(package=best.cpv) if best else None
    if isinstance(item, Merge):
        ebuild = ebuild_to_merge(system, item.package)
        entry = system.vdb.by_cpv.get(ebuild.cpv)
        return None if entry and not differs(system, entry) else item._replace(package=ebuild.cpv)
    if isinstance(item, FeatureChange):
        owner = package_now(system, item.package)
        is_done = (
            bool(lines_of(system.root, system.moves, item.name, item.description)) == item.enabled
        )
        return item._replace(package=owner.cpv) if owner and not is_done else None
    if isinstance(item, GlobalChange | UseLine | Unlock):
        config = system.config
        does_nothing = config and not edit_shared(config, with_items(Changes(), [item])).root.edits
        return None if does_nothing else item
    package = package_now(system, item if isinstance(item, str) else item.package)
    is_behind = isinstance(package, Installed) and differs(system, package)
    if isinstance(item, str):
        return package.cpv if package and is_behind else None
    if package is None or item.flag not in flags_of(system, package):
        return None
    is_set = (item.flag in system.policy.use(system.subject(package)).enabled) == item.enabled
    return None if is_set and not is_behind else item._replace(package=package.cpv)
