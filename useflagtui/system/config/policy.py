"""The interface that planning uses to query a configuration.

A VDB copy has no configuration, so `inferred_policy.InferredPolicy` is used for it instead.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from useflagtui.compat.tuples import unpacks_as
from useflagtui.pms.atom import Atom
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild


@unpacks_as(4)
class UseState(NamedTuple):
    """The flags that a package would be built with."""

    enabled: frozenset[str]  # This includes implicit flags, such as the architecture.
    decided: Mapping[str, Setting] = {}  # This covers IUSE, and ignores masks and forces.
    masked: Mapping[str, Setting] = {}
    forced: Mapping[str, Setting] = {}  # A flag that is also masked is left out.
    stable_masked: frozenset[str] = frozenset()  # Only a stable mask holds these masked flags.

    def lock(self, flag: str) -> Setting | None:
        """Return the setting that masks or forces the flag, or None. A mask takes precedence."""
        return self.masked.get(flag) or self.forced.get(flag)

    def deciding(self, flag: str) -> Setting | None:
        """Return the setting that decides the flag's final state, or None if nothing sets it."""
        return self.lock(flag) or self.decided.get(flag)

    def lock_kind(self, flag: str) -> str | None:
        """Return "masked" or "forced", or None if the flag is neither."""
        return "masked" if flag in self.masked else "forced" if flag in self.forced else None


class Policy(Protocol):
    """The source of each package's configured flags and visibility."""

    def use(self, package: Package) -> UseState:
        """Return the flags that the package would be built with."""
        ...

    def is_implicit(self, flag: str, eapi: str) -> bool:
        """Return whether a package of this EAPI has the flag without listing it in IUSE."""
        ...

    def provides(self, atom: Atom) -> bool:
        """Return whether package.provided satisfies the atom."""
        ...

    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        """Return why the ebuild is masked with these flags, or an empty string if it is not."""
        ...

    def has_keyword(self, ebuild: Ebuild) -> bool:
        """Return whether its keywords are accepted. That is quicker to know than its flags."""
        ...


def why_masked_as_configured(policy: Policy, ebuild: Ebuild) -> str:
    """Return why the ebuild is masked with its configured flags, or an empty string."""
    return policy.why_masked(ebuild, policy.use(ebuild).enabled)
