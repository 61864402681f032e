"""The interface that planning uses to query a configuration.

A VDB copy has no configuration, so InferredPolicy is used for it instead.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from useflagtui.compat.tuples import unpacks_as
from useflagtui.lazy import lazy
from useflagtui.pms.atom import Atom
from useflagtui.system.config.keywords import accepts
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Vdb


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


class InferredPolicy:
    """A Policy that guesses the configuration from the installed packages."""

    def __init__(self, vdb: Vdb) -> None:
        self._vdb = vdb

    @lazy
    def _implicit(self) -> frozenset[str]:
        """The flags that more than half of the installed packages have in USE but not in IUSE."""
        counts = Counter(flag for entry in self._vdb.entries for flag in entry.use - entry.iuse)
        return frozenset(flag for flag, n in counts.items() if 2 * n > len(self._vdb.entries))

    @lazy
    def _votes(self) -> Counter[str]:
        """For each flag, how often it is on against its IUSE default, minus how often it is off."""
        votes: Counter[str] = Counter()
        for entry in self._vdb.entries:
            for word in entry.get("IUSE").split():
                flag = word.lstrip("+-")
                votes[flag] += (flag in entry.use) - (word[0] == "+")
        return votes

    @lazy
    def _keywords(self) -> list[str]:
        """The keywords assumed to be accepted.

        A testing keyword is included if more than a quarter of the installed packages have it.
        """
        installed = [entry.get("KEYWORDS").split() for entry in self._vdb.entries]
        testing = [
            f"~{flag}"
            for flag in self._implicit
            if 4 * sum(f"~{flag}" in keywords for keywords in installed) > len(installed)
        ]
        return [*self._implicit, *testing] or ["*"]

    def use(self, package: Package) -> UseState:
        """Return the flags of the package installed in the same slot, and guess any other flags."""
        old = self._vdb.in_slot(package.slot_key)
        defaults = {word[1:] for word in package.get("IUSE").split() if word[0] == "+"}

        def is_on(flag: str) -> bool:
            if old and flag in old.iuse:
                return flag in old.use
            return self._votes[flag] > 0 or (self._votes[flag] == 0 and flag in defaults)

        implicit = old.use - old.iuse if old else self._implicit
        return UseState(frozenset(filter(is_on, package.iuse)) | implicit)

    def is_implicit(self, flag: str, eapi: str) -> bool:
        return flag in self._implicit

    def provides(self, atom: Atom) -> bool:
        return False

    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        if ebuild.problem:
            return f"unreadable: {ebuild.problem}"
        return "" if self.has_keyword(ebuild) else "masked by its keywords"

    def has_keyword(self, ebuild: Ebuild) -> bool:
        installed = ebuild.cpv in self._vdb.by_cpv
        return installed or accepts(self._keywords, ebuild.get("KEYWORDS").split())
