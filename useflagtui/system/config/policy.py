"""What planning asks of a configuration, and a stand-in for a VDB copy that has none."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from useflagtui.lazy import lazy
from useflagtui.pms.atom import Atom
from useflagtui.system.config.keywords import accepts
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import Vdb


class UseState(NamedTuple):
    """The flags that a package would be built with."""

    enabled: frozenset[str]  # also holds implicit flags, such as the architecture
    decided: Mapping[str, Setting] = {}  # for flags in IUSE, locks aside
    masked: Mapping[str, Setting] = {}
    forced: Mapping[str, Setting] = {}  # and not masked

    def lock(self, flag: str) -> Setting | None:
        return self.masked.get(flag) or self.forced.get(flag)

    def deciding(self, flag: str) -> Setting | None:
        return self.lock(flag) or self.decided.get(flag)

    def lock_kind(self, flag: str) -> str | None:
        return "masked" if flag in self.masked else "forced" if flag in self.forced else None


class Policy(Protocol):
    def use(self, package: Package) -> UseState: ...
    def is_implicit(self, flag: str, eapi: str) -> bool: ...
    def provides(self, atom: Atom) -> bool: ...
    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str: ...


def why_masked_as_configured(policy: Policy, ebuild: Ebuild) -> str:
    return policy.why_masked(ebuild, policy.use(ebuild).enabled)


class InferredPolicy:
    """Guesses from the installed packages what their configuration was."""

    def __init__(self, vdb: Vdb) -> None:
        self._vdb = vdb

    @lazy
    def _implicit(self) -> frozenset[str]:
        counts = Counter(flag for entry in self._vdb.entries for flag in entry.use - entry.iuse)
        return frozenset(flag for flag, n in counts.items() if 2 * n > len(self._vdb.entries))

    @lazy
    def _votes(self) -> Counter[str]:
        votes: Counter[str] = Counter()
        for entry in self._vdb.entries:
            for word in entry.get("IUSE").split():
                flag = word.lstrip("+-")
                votes[flag] += (flag in entry.use) - (word[0] == "+")
        return votes

    @lazy
    def _keywords(self) -> list[str]:
        installed = [entry.get("KEYWORDS").split() for entry in self._vdb.entries]
        testing = [
            f"~{flag}"
            for flag in self._implicit
            if 4 * sum(f"~{flag}" in keywords for keywords in installed) > len(installed)
        ]
        return [*self._implicit, *testing] or ["*"]

    def use(self, package: Package) -> UseState:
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
        installed = ebuild.cpv in self._vdb.by_cpv
        visible = installed or accepts(self._keywords, ebuild.get("KEYWORDS").split())
        return "" if visible else "masked by its keywords"
