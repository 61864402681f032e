"""Which version of a package would be built."""

from collections.abc import Callable, Iterable

from useflagtui.errors import InputError
from useflagtui.pms.dependencies import needs_in, reduce_dependencies
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.policy import Policy
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild


def version_to_build(
    policy: Policy,
    ebuilds: Iterable[Ebuild],
    *,
    keeping: str = "",
    may_unlock: bool = True,
    use_of: Callable[[Ebuild], frozenset[str]] | None = None,
) -> Ebuild | None:
    """Return the one of these ebuilds, given highest first, that would be built, or None.

    That is the version `keeping` if it is visible, or else the highest visible one. With
    `may_unlock`, a version that a licence, or else a keyword, would unmask is better than none.
    `use_of` gives the flags of a version where they are not the configured ones.
    """
    masked = []
    for ebuild in sorted(ebuilds, key=lambda ebuild: ebuild.version != keeping):
        if not may_unlock and not policy.has_keyword(ebuild):
            continue
        use = use_of(ebuild) if use_of else policy.use(ebuild).enabled
        if not policy.why_masked(ebuild, use):
            return ebuild
        masked.append((ebuild, use))
    if not may_unlock or not isinstance(policy, Configuration):
        return None
    unlockable: list[tuple[bool, bool, int, Ebuild]] = []
    for ebuild, use in masked:
        if missing := policy.visibility.missing_acceptance(ebuild, use):
            keyword, _ = missing
            unlockable.append((ebuild.version != keeping, bool(keyword), len(unlockable), ebuild))
    return min(unlockable)[-1] if unlockable else None


def takes_the_place_of(policy: Policy, ebuild: Package, old: Package) -> bool:
    """Return whether a newer version in another slot blocks an old one, and so succeeds it."""
    text = ebuild.get("RDEPEND")
    if ebuild.name != old.name or ebuild.order <= old.order or "!" not in text:
        return False
    try:
        clauses = reduce_dependencies(text, policy.use(ebuild).enabled, ebuild.eapi)
    except InputError:
        return False
    return any(need.atom.blocker and need.atom.matches(old) for need in needs_in(clauses))
