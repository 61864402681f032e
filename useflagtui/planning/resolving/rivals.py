"""Where emerge stops over a version that a world update does not take in the end.

emerge follows the dependencies of every version that is wanted in a slot, before it decides
between them. What it meets there can end the update, although a consistent one exists.
"""

from collections.abc import Iterator

from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.planning.obstacles import NEEDS_FLAGS, Kind, Obstacle
from useflagtui.planning.plan import UPDATE, Step
from useflagtui.planning.resolving.any_of import Chooser
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.demands import Demand, unmet_flags
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, Need
from useflagtui.system.config.version_choice import version_to_build
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed


def flags_asked_for(attempt: Attempt, demand: Demand, rival: Package) -> Iterator[Obstacle]:
    """Yield the flags that emerge asks for on the way to a rival version, and below it."""
    candidates, planned = attempt.candidates, attempt.planned
    ahead, followed = [(demand, rival)], set()
    while ahead:
        demand, package = ahead.pop()
        if isinstance(package, Installed):
            continue
        use = candidates.use(package)
        old = attempt.system.vdb.in_slot(package.slot_key)
        if unmet := planned.unmet(demand.need.atom, package, use):
            cpv = (old or package).cpv
            changes = (FlagChange(cpv, item.flag, item.wants_on, demand.asker) for item in unmet)
            yield Obstacle(
                Kind.USE_DEPENDENCY,
                package,
                unmet_flags(package, unmet),
                (demand,),
                verdict=NEEDS_FLAGS,
                assumed=Changes(tuple(changes)),
            )
        if package not in followed and not planned.step_of(package):
            followed.add(package)
            ahead += _dependencies_of(attempt, Step(UPDATE, package, use, old, demand.cause))


def _dependencies_of(attempt: Attempt, step: Step) -> Iterator[tuple[Demand, Package]]:
    candidates = attempt.candidates
    chooser = Chooser(candidates, attempt.system.vdb, (), updating=True)
    for key, clauses in (attempt.planned.dependencies(step) or {}).items():
        for need in chooser.choose(clauses):
            if need.atom.blocker or candidates.is_provided(need.atom):
                continue
            if package := candidates.peek(need.atom) or candidates.adjustable(need.atom):
                yield Demand(step, key, need), package


def higher_version(attempt: Attempt, entry: Installed) -> Package | None:
    """Return the version that emerge tries first for a held-back package that it must rebuild."""
    higher = [
        ebuild
        for ebuild in attempt.system.repositories.ebuilds(entry.name)
        if ebuild.order > entry.order
        and not ebuild.problem
        and ebuild.slot == entry.slot
        and ebuild not in attempt.constraints.excluded
    ]
    return version_to_build(attempt.decider.policy, higher, may_unlock=False)


def stalemate(attempt: Attempt, kept: Step, higher: Package, provider: Package) -> Obstacle | None:
    """Return an obstacle if the higher version refuses the sub-slot that causes the rebuild."""
    candidates = attempt.candidates
    step = Step(UPDATE, higher, candidates.use(higher), kept.replaces, kept.cause)
    for key in DEPENDENCY_KEYS:
        for need in candidates.clauses_of(higher, [key]):
            if not isinstance(need, Need) or need.atom.blocker or need.atom.matches(provider):
                continue
            other = candidates.peek(need.atom) if need.atom.name == provider.name else None
            if other and other.slot_key == provider.slot_key:
                return Obstacle(Kind.STALEMATE, provider, demands=(Demand(step, key, need),))
    return None
