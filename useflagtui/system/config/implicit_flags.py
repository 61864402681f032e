"""Flags that every package has without naming them in IUSE, such as the architecture."""

from collections.abc import Set

from useflagtui.system.config.variables import Variables
from useflagtui.system.files import Root
from useflagtui.system.repos.repositories import Repositories


class ImplicitFlags:
    """The flags that are implicit in IUSE, both for EAPI 5 and later and for older EAPIs."""

    def __init__(self, root: Root, variables: Variables, repositories: Repositories) -> None:
        self.architecture = frozenset(variables.get("ARCH").split())
        effective = set(variables.incremental("IUSE_IMPLICIT"))
        unprefixed = variables.incremental("USE_EXPAND_UNPREFIXED")
        for name in variables.incremental("USE_EXPAND_IMPLICIT"):
            prefix = "" if name in unprefixed else f"{name.lower()}_"
            effective.update(prefix + v for v in variables.get(f"USE_EXPAND_VALUES_{name}").split())
        self._effective = effective
        lists = (root.lines(f"{r.location}/profiles/arch.list") for r in repositories.usable)
        self._older = {"build", "bootstrap", *(line.words[0] for ls in lists for line in ls)}
        self._older_prefixes = tuple(
            f"{name.lower()}_" for name in variables.incremental("USE_EXPAND_HIDDEN")
        )

    def among(self, flags: Set[str], iuse_effective: bool, forced: Set[str]) -> Set[str]:
        """Return those of `flags` that are implicit.

        Set `iuse_effective` for EAPI 5 and later, where the profile lists the implicit flags. In
        older EAPIs, the `forced` flags are implicit too.
        """
        if iuse_effective:
            return flags & self._effective
        hidden = {flag for flag in flags if flag.startswith(self._older_prefixes)}
        return hidden | (flags & self._older) | (flags & forced)
