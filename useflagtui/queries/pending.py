"""The installed packages whose flags differ from the configuration.

This applies the procedure of GLEP 62 to the whole system.
"""

from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import InputError
from useflagtui.planning.changes import Changes
from useflagtui.planning.decisions import Decider
from useflagtui.planning.plan import SWITCH
from useflagtui.planning.planner import make_plan
from useflagtui.system.config.waiting_updates import describe_waiting_updates
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


@unpacks_as(6)
class Pending(NamedTuple):
    """An installed package whose flags differ from the configured ones.

    `flags` holds the configured state of each such flag, and `origins` says where it is set.
    """

    entry: Installed
    flags: dict[str, bool]
    origins: dict[str, str]
    in_place: bool
    seconds: int | None  # The last build took this long.
    note: str
    successor: str = ""  # This is set if the installed version has left the repository.


def differs(system: System, entry: Installed) -> bool:
    """Return whether the installed flags of a package differ from the configured ones."""
    decider = Decider(system, system.policy, Changes())
    return bool(system.config and decider.wanted(entry, {})[1])


def find_pending(system: System) -> list[Pending]:
    """Return the installed packages whose flags differ from the configuration.

    The packages that can be switched in place come first. Raise InputError if there is no
    configuration.
    """
    pending = list(_scan(system))
    for update in describe_waiting_updates(system.root):
        system.root.warn(update)
    # A switch may have to wait for a rebuild, as a virtual waits for its provider.
    switches = tuple(item.entry.cpv for item in pending if item.in_place)
    plan = make_plan(system, Changes(pending=switches, no_rebuild=True))
    for index, item in enumerate(pending):
        if item.entry.cpv in plan.deferred:
            note = next((note for note in plan.notes if note.startswith(f"{item.entry} ")), "")
            pending[index] = item._replace(in_place=False, note=note)
    return sorted(pending, key=lambda item: not item.in_place)


def _scan(system: System) -> Iterator[Pending]:
    if system.config is None:
        raise InputError("there is no configuration to compare the installed flags with")
    decider = Decider(system, system.config, Changes())
    for entry in system.vdb.entries:
        if not entry.find_problem() and differs(system, entry):
            decision = decider.decide(entry, {})
            requested, differing = decider.wanted(entry, {})
            flags = {flag: flag in requested for flag in sorted(differing)}
            in_place = bool(decision.step and decision.step.action == SWITCH)
            seconds = system.build_times.get(entry.name)
            built = (None if in_place else system.upcoming(entry)) or system.subject(entry)
            state = system.config.use(built)
            settings = {flag: state.deciding(flag) for flag in flags}
            origins = {flag: str(s.origin) if s else "default" for flag, s in settings.items()}
            origins |= dict.fromkeys(flags.keys() - built.iuse, f"its removal from {built}")
            note, upcoming = decision.problem or decision.note, system.upcoming(entry)
            yield Pending(
                entry, flags, origins, in_place, seconds, note, upcoming.cpv if upcoming else ""
            )
