"""The REQUIRED_USE of a package: its violations, and the flag changes that would fix them."""

from collections.abc import Collection, Container
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.planning.changes import FlagChange, signed
from useflagtui.planning.obstacles import REQUIRED_USE, Flag, Kind, Obstacle
from useflagtui.planning.plan import Offer
from useflagtui.pms.eapi import has_required_use
from useflagtui.pms.required_use import Rule, Violation, find_violations, parse_rules
from useflagtui.system.config.masks import comment_above
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.files import read_text, split_lines
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_LONGEST_COMMENT = 300
# Gentoo keeps these flags for building stages, and tells users never to set them.
INTERNAL_FLAGS = frozenset({"build", "bootstrap"})


class Requirements(NamedTuple):
    """The parsed REQUIRED_USE of one package, or the reason why it is unknown."""

    rules: tuple[Rule, ...] = ()
    unknown: str = ""  # This says why the rules cannot be known.

    def violations(self, use: Container[str]) -> tuple[Violation, ...]:
        return find_violations(self.rules, use)


def requirements_of(system: System, package: Package) -> Requirements:
    """Return the REQUIRED_USE of an ebuild or of an installed package."""
    if isinstance(package, Installed):
        text = system.unreduced(package).required_use
    else:
        text = package.get("REQUIRED_USE") if has_required_use(package.eapi) else ""
    if text is None:
        return Requirements(
            unknown="it has no saved environment, and no repository has this version"
        )
    try:
        return Requirements(parse_rules(text, package.eapi))
    except InputError as error:
        return Requirements(unknown=f"it cannot be parsed: {error}")


def cheap_flags(package: Package, use: frozenset[str], runtime: frozenset[str]) -> frozenset[str]:
    """Return the flags that a fix prefers: runtime flags, and a return to what is installed."""
    return runtime | (package.use ^ use) if isinstance(package, Installed) else runtime


def offer_fixes(
    cpv: str,
    rules: tuple[Rule, ...],
    use: frozenset[str],
    state: UseState,
    changeable: frozenset[str],
    chosen: Collection[str],
    runtime: Container[str],
) -> Offer:
    """Return the smallest changes to `changeable` flags that satisfy the rules.

    A fix never undoes a `chosen` flag and never changes a masked or forced one. Among equal fixes,
    those that use `runtime` flags come first. If there is no fix, the offer says why.
    """
    from useflagtui.pms.solver import TooHardError, find_fixes

    locked = {flag for flag in changeable if state.lock(flag)}
    free = changeable.difference(locked, chosen)
    try:
        if fixes := find_fixes(rules, use, free, runtime):
            as_changes = (tuple(FlagChange(cpv, f, f not in use) for f in fix) for fix in fixes)
            return Offer(cpv, tuple(as_changes))
        # To find the obstacle, first allow the masked and forced flags to change, and then the
        # flags that the user chose as well.
        for relaxed in (free | locked, changeable):
            if fixes := find_fixes(rules, use, relaxed, free):
                stuck = tuple(flag for flag in fixes[0] if flag not in free)
                why = " and ".join(_in_the_way(flag, use, state) for flag in stuck)
                return Offer(cpv, (), why, stuck)
    except TooHardError as error:
        return Offer(cpv, (), str(error))
    return Offer(cpv, (), "no setting of the flags that may change satisfies it")


def unmet_required_use(
    package: Package, use: frozenset[str], violations: tuple[Violation, ...], offer: Offer
) -> Obstacle:
    """Return the obstacle for the violations of a package, with the state of each flag in them."""
    names = dict.fromkeys((*(flag for v in violations for flag in v.flags), *offer.stuck))
    return Obstacle(
        Kind.REQUIRED_USE,
        package,
        tuple(Flag(package, name, name in use) for name in names),
        verdict=REQUIRED_USE,
        violations=violations,
        offer=offer,
    )


def _in_the_way(flag: str, use: frozenset[str], state: UseState) -> str:
    return describe_lock(flag, state) or f"you chose {signed(flag, flag in use)}"


def describe_lock(flag: str, state: UseState) -> str:
    """Return a sentence that says where a flag is masked or forced, or "" if it is not."""
    lock = state.lock(flag)
    return describe_locking(flag, state.lock_kind(flag) or "", lock) if lock else ""


def describe_locking(flag: str, kind: str, lock: Setting) -> str:
    """Return a sentence that says that a setting masks or forces a flag, with its comment."""
    import textwrap

    comment = comment_above(split_lines(read_text(lock.origin.file)), lock.origin.line)
    said = f' ("{textwrap.shorten(comment, _LONGEST_COMMENT)}")' if comment else ""
    return f"{flag} is {kind} by {lock.origin}{said}"


def describe_override(package: Package, flag: str, kind: str) -> str:
    """Return the line that overrides the profile where a flag is "masked" or "forced"."""
    file = "use.mask" if kind == "masked" else "use.force"
    return (
        f"the line `{package.name} -{flag}` in /etc/portage/profile/package.{file} overrides the"
        " profile. Gentoo does not support that, so useflagtui never writes it"
    )
