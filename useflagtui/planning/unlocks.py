"""Finds the keywords, licences and stable masks that stand between a version and emerge."""

from useflagtui.planning.changes import KEYWORDS, LICENSES, STABLE_MASKS, Unlock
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
