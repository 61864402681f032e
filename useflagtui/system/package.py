"""The base class of installed packages and ebuilds."""

from abc import abstractmethod

from useflagtui.lazy import lazy
from useflagtui.pms.version import VersionKey, version_key

# A slot key is a package name and a slot. Only one version at a time can be installed in it.
SlotKey = tuple[str, str]


class Package:
    """One version of a package, either installed or available as an ebuild.

    It is no `ABC`, because that would slow down each of the resolver's many `isinstance` calls.
    """

    name: str  # category/name
    version: str
    cpv: str

    def __str__(self) -> str:
        return self.cpv

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.cpv}>"

    @abstractmethod
    def get(self, key: str) -> str:
        """Return the value of a metadata key, or an empty string if it has none."""

    @property
    @abstractmethod
    def repository(self) -> str: ...

    @lazy
    def order(self) -> VersionKey:
        """The key that sorts packages by version."""
        return version_key(self.version)

    @lazy
    def slot(self) -> str:
        return self.get("SLOT").partition("/")[0] or "0"

    @lazy
    def subslot(self) -> str:
        """The sub-slot, which is the same as the slot if SLOT names none."""
        return self.get("SLOT").partition("/")[2] or self.slot

    @lazy
    def slot_key(self) -> SlotKey:
        return self.name, self.slot

    @lazy
    def eapi(self) -> str:
        return self.get("EAPI") or "0"

    @lazy
    def iuse(self) -> frozenset[str]:
        """The flags in IUSE, without their `+` and `-` defaults."""
        return frozenset([word.lstrip("+-") for word in self.get("IUSE").split()]) - {""}

    @property
    def build_id(self) -> str:
        """The number of a binary among the builds of its version. An ebuild has none."""
        return self.get("BUILD_ID")

    @lazy
    def is_virtual(self) -> bool:
        return self.name.startswith("virtual/")
