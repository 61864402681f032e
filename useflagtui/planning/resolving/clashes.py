"""Finds the blockers that take effect in a plan, and those that one of its steps ends."""

from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.planning.plan import Step
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, Need
from useflagtui.system.package import Package

WEAK, STRONG = "!", "!!"


class Clash(NamedTuple):
    """Two packages that would both be there after the plan, although one blocks the other."""

    blocker: Package
    need: Need
    blocked: Package


class EndedBlocker(NamedTuple):
    """A blocker between the package of `other` and the installed one that `update` replaces."""

    update: Step
    other: Step
    atom: Atom


def clashes(attempt: Attempt) -> Iterator[Clash]:
    """Yield the clashes of an attempt. Its own blockers and those of installed packages count."""
    system, planned = attempt.system, attempt.planned
    before = PlannedSystem(system, planned.policy)
    for demand in attempt.blockers:
        blocker, atom = demand.step.package, demand.need.atom
        blocked = [p for p in planned.satisfying(atom) if p.slot_key != blocker.slot_key]
        if atom.blocker == STRONG and demand.key in BUILD_KEYS:
            # A strong blocker also applies to the installed version of the package itself.
            blocked += [p for p in before.satisfying(atom) if p.slot_key == blocker.slot_key]
        for package in blocked:
            yield Clash(blocker, demand.need, package)
    for step in planned.steps.values():
        for entry in system.vdb.blocking(step.package.name):
            if planned.stays(entry):
                for need in entry.blockers:
                    if step.package in planned.satisfying(need.atom):
                        yield Clash(entry, need, step.package)


def ended_blockers(attempt: Attempt) -> Iterator[EndedBlocker]:
    """Yield the blockers that hold only until an installed package is replaced or switched."""
    planned = attempt.planned
    before = PlannedSystem(attempt.system, planned.policy)
    for demand in attempt.blockers:
        for entry in before.satisfying(demand.need.atom):
            update = planned.steps.get(entry.slot_key)
            if update and entry.slot_key != demand.step.package.slot_key:
                yield EndedBlocker(update, demand.step, demand.need.atom)
    for update in planned.steps.values():
        if update.replaces is None:
            continue
        for need in update.replaces.blockers:
            for package in planned.satisfying(need.atom):
                other = planned.step_of(package)
                if other and other is not update:
                    yield EndedBlocker(update, other, need.atom)
