"""What an installed package and an ebuild have in common."""

from abc import ABC, abstractmethod

from useflagtui.lazy import lazy
from useflagtui.pms.version import VersionKey, version_key

SlotKey = tuple[str, str]  # name and slot: one package at a time can be installed there


class Package(ABC):
    name: str  # category/name
    version: str
    cpv: str

    def __str__(self) -> str:
        return self.cpv

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.cpv}>"

    @abstractmethod
    def get(self, key: str) -> str:
        """A metadata value; empty when there is none."""

    @property
    @abstractmethod
    def repository(self) -> str: ...

    @property
    def order(self) -> VersionKey:
        return version_key(self.version)

    @lazy
    def slot(self) -> str:
        return self.get("SLOT").partition("/")[0] or "0"

    @lazy
    def subslot(self) -> str:
        return self.get("SLOT").partition("/")[2] or self.slot

    @property
    def slot_key(self) -> SlotKey:
        return self.name, self.slot

    @lazy
    def eapi(self) -> str:
        return self.get("EAPI") or "0"

    @lazy
    def iuse(self) -> frozenset[str]:
        return frozenset(word.lstrip("+-") for word in self.get("IUSE").split()) - {""}

    @property
    def is_virtual(self) -> bool:
        return self.name.startswith("virtual/")
