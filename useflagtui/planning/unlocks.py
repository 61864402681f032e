"""Finds the keywords, licences and stable masks that stand between a version and emerge."""

from useflagtui.planning.changes import KEYWORDS, LICENSES, STABLE_MASKS, Changes, Unlock
from useflagtui.planning.obstacles import Flag, Kind, Obstacle
from useflagtui.planning.plan import Step
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import Policy
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild


def unlocks_for(policy: Policy, package: Package, use: frozenset[str]) -> list[Unlock] | None:
    """Return the lines that let emerge build a version with these flags.

    The list is empty if none is needed. None means that something else masks it, such as
    package.mask or a missing keyword, which are never lifted.
    """
    if not isinstance(package, Ebuild) or not isinstance(policy, Configuration):
        return []
    stable_masked = sorted(policy.use(package).stable_masked & use)
    unlocks = [Unlock(STABLE_MASKS, package.cpv, f"-{flag}") for flag in stable_masked]
    if not policy.why_masked(package, use):
        return unlocks
    missing = policy.visibility.missing_acceptance(package, use)
    if missing is None:
        return None
    words = {KEYWORDS: missing[0], LICENSES: " ".join(missing[1])}
    return [Unlock(kind, package.cpv, text) for kind, text in words.items() if text] + unlocks


def masked_version(policy: Policy, step: Step) -> Obstacle:
    """Return the obstacle that a step's ebuild is masked, with the lines that would lift that."""
    package = step.package
    assert isinstance(package, Ebuild)
    unlocks = tuple(
        unlock._replace(needed_by=_asker(package, step))
        for unlock in unlocks_for(policy, package, step.use) or ()
        if unlock.kind != STABLE_MASKS
    )
    masks = ((package, policy.why_masked(package, step.use)),)
    return Obstacle(
        Kind.MASKED, package, steps=(step,), masks=masks, assumed=Changes(unlocks=unlocks)
    )


def masked_on_stable(package: Package, flag: str, step: Step | None = None) -> Obstacle:
    """Return the obstacle that a stable mask holds a flag off, with the line that lifts it."""
    unlock = Unlock(STABLE_MASKS, package.cpv, f"-{flag}", _asker(package, step))
    return Obstacle(
        Kind.STABLE_MASK,
        package,
        flags=(Flag(package, flag, enabled=False),),
        steps=(step,) if step else (),
        assumed=Changes(unlocks=(unlock,)),
    )


def _asker(package: Package, step: Step | None) -> str:
    return step.chain[-1] if step and step.cause else f"{package.name} (argument)"
