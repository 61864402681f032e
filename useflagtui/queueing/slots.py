"""Lets a saved queue follow each package's slot, to another machine or past an update."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from useflagtui.errors import InputError
from useflagtui.planning.changes import (
    Changes,
    FeatureChange,
    FlagChange,
    RuntimeMark,
    Target,
)
from useflagtui.pms.atom import Atom
from useflagtui.pms.version import split_version
from useflagtui.queueing.queue import QueueItem, items_of, with_items
from useflagtui.system.lookup import best_ebuild, package_by_cpv
from useflagtui.system.package import Package
from useflagtui.system.system import System

_OF_A_PACKAGE = FlagChange | RuntimeMark | FeatureChange | Target


def _packages_in(changes: Changes) -> Iterator[str]:
    for item in items_of(changes):
        if isinstance(item, str | _OF_A_PACKAGE):
            yield item if isinstance(item, str) else item.package


def slots_of(system: System, changes: Changes) -> dict[str, str]:
    """Return the slot of each version that the changes name."""
    slots = {}
    for cpv in _packages_in(changes):
        with suppress(InputError):
            slots[cpv] = package_by_cpv(system, cpv).slot
    return slots


def follow_slots(
    system: System, changes: Changes, slots: Mapping[str, str]
) -> tuple[Changes, list[str]]:
    """Return the changes for the versions that hold those slots now, and a note on each of them."""
    moved = {}
    for cpv in dict.fromkeys(_packages_in(changes)):
        package = _holder(system, cpv, slots.get(cpv, ""))
        if package and package.cpv != cpv:
            moved[cpv] = package.cpv

    def followed(item: QueueItem) -> QueueItem:
        if isinstance(item, str):
            return moved.get(item, item)
        if isinstance(item, _OF_A_PACKAGE):
            return item._replace(package=moved.get(item.package, item.package))
        return item

    notes = [
        f"the queue was saved for {old}, and now holds for {new}" for old, new in moved.items()
    ]
    return (with_items(changes, map(followed, items_of(changes))) if moved else changes), notes


def _holder(system: System, cpv: str, slot: str) -> Package | None:
    """Return the package that stands for a version today. An older queue does not give the slot."""
    with suppress(InputError):
        return package_by_cpv(system, cpv)
    old_name, version = split_version(cpv) or (cpv, "")
    name = system.moves.current_name(old_name)
    installed = system.vdb.named(name)
    if not slot:
        same = (ebuild for ebuild in system.repositories.ebuilds(name) if ebuild.version == version)
        slot = next(
            (ebuild.slot for ebuild in same), installed[0].slot if len(installed) == 1 else ""
        )
    if installed and not slot:
        return None
    return system.vdb.in_slot((name, slot)) or best_ebuild(system, Atom(name, slot=slot))
