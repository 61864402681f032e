"""The explanation of why a flag has its state, and which packages need that state."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import InputError
from useflagtui.planning.request import check_flag, subject_for
from useflagtui.planning.required_use import describe_lock, describe_override
from useflagtui.planning.resolving.chains import Chain, Chains, chain_of
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import parse_atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, needs_in
from useflagtui.system.config.configuration import STABLE_MASK
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.config.waiting_updates import describe_waiting_updates
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


class Dependant(NamedTuple):
    """An installed package whose dependency needs a flag of another package on or off."""

    entry: Installed
    key: str
    atom: str
    wants_on: bool


@unpacks_as(7)
class Why(NamedTuple):
    """The explanation of one flag of one package. `stack` holds all settings that apply to it."""

    package: Package
    flag: str
    stack: list[Setting]
    deciding: Setting | None
    configured: bool | None
    dependants: list[Dependant]
    evidence: list[str]  # This is the evidence on whether the flag can be switched in place.
    notes: Sequence[str] = ()  # These say how a lock can be lifted, and which updates wait.


def explain_flag(system: System, package: Package, flag: str) -> Why:
    """Return the settings, the dependants and the runtime evidence for a flag of a package.

    Raise InputError if the package has no such flag.
    """
    check_flag(system, package, flag)
    config, subject = system.config, subject_for(system, package, flag)
    state = system.policy.use(subject)
    dependants: dict[tuple[Installed, bool], Dependant] = {}
    for entry in system.vdb.mentioning(package.name, DEPENDENCY_KEYS):
        for key in DEPENDENCY_KEYS:
            for atom in (need.atom for need in needs_in(entry.clauses(key))):
                for item in atom.use if atom.matches(package) else ():
                    if item.flag == flag:
                        on = item.wants_on != bool(atom.blocker)
                        dependants.setdefault((entry, on), Dependant(entry, key, str(atom), on))
    return Why(
        package,
        flag,
        config.history(subject, flag) if config else [],
        state.deciding(flag),
        flag in state.enabled if config else None,
        list(dependants.values()),
        system.runtime(package).evidence(flag) if isinstance(package, Installed) else [],
        [
            *_lock_notes(subject, state, flag),
            *_misleading_lines(system, package, flag),
            *describe_waiting_updates(system.root),
        ],
    )


def _misleading_lines(system: System, package: Package, flag: str) -> Iterator[str]:
    from useflagtui.queries.checking.misleading import check_configuration

    for finding in check_configuration(system):
        if flag in finding.flags and parse_atom(finding.package, wildcards=True).matches(package):
            repair = " `check --repair` mends it." if finding.repair else ""
            yield f"{finding.key}: {finding.message}.{repair}"


def _lock_notes(subject: Package, state: UseState, flag: str) -> Iterator[str]:
    if lock := describe_lock(flag, state):
        yield f"{lock}."
    if flag in state.stable_masked:
        yield (
            f"Only stable versions are masked. The line `={subject} -{flag}` in /{STABLE_MASK}"
            " lifts that, and `--fix --allow stable-masks` writes it."
        )
    elif kind := state.lock_kind(flag):
        override = describe_override(subject, flag, kind)
        yield f"{override[0].upper()}{override[1:]}."


def explain_package(system: System, package: Package) -> list[Chain]:
    """Return the chains from @world to a package that is installed, or that the update brings.

    Raise InputError for any other package.
    """
    if not system.world:
        raise InputError("there is no world file, so it is unknown what needs a package")
    if isinstance(package, Installed):
        return Chains(PlannedSystem(system, system.policy)).all_to(package)
    from useflagtui.queries.next_update import next_update

    update = next_update(system).world_update if system.config else ()
    coming = [step for step in update if step.package.name == package.name]
    if not coming:
        raise InputError(f"{package.name} is not installed, and the next update does not bring it")
    return [chain_of(step) for step in coming]
