"""The check of REQUIRED_USE against the configuration and the profile."""

from collections.abc import Iterator

from useflagtui.planning.required_use import offer_fixes, requirements_of
from useflagtui.queries.checking.finding import ERROR, WARNING, Finding
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed


def check_required_use(
    system: System, package: Package, *, is_installed: bool
) -> Iterator[Finding]:
    """Yield findings if REQUIRED_USE is unknown, is violated, or can never be satisfied."""
    requirements = requirements_of(system, package)
    if requirements.unknown:
        level = WARNING if isinstance(package, Installed) else ERROR
        yield Finding(package.cpv, "REQUIRED_USE", f"is unknown: {requirements.unknown}", level)
    if not requirements.rules:
        return
    state = system.policy.use(package)
    violations = requirements.violations(state.enabled)
    if not violations:
        return
    offer = offer_fixes(package.cpv, requirements.rules, state.enabled, state, package.iuse, (), ())
    if not offer.fixes:
        yield Finding(
            package.cpv,
            "REQUIRED_USE",
            f"nothing satisfies it under this profile: {offer.obstacle}",
        )
    for violation in violations:
        # Many ebuilds expect the user to choose flags first, so this is an error only for an
        # installed package.
        message = f"the configuration violates {violation.constraint}: {violation.message}"
        yield Finding(package.cpv, "REQUIRED_USE", message, ERROR if is_installed else WARNING)
