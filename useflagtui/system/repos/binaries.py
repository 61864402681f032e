"""The available binary packages, from PKGDIR's index and Portage's cached binhost indexes."""

import glob
from typing import NamedTuple

from useflagtui.lazy import Cache, lazy
from useflagtui.system.files import Root
from useflagtui.system.package import Package
from useflagtui.system.repos.binary_index import BinaryIndex

PKGDIR = "PKGDIR"
BINHOST_CACHE = "var/cache/edb/binhost"


class Binary(NamedTuple):
    """One binary package, as listed in a Packages index."""

    source: str  # This is "PKGDIR" or a binhost's name.
    keys: dict[str, str]

    @property
    def use(self) -> frozenset[str]:
        return frozenset(self.keys.get("USE", "").split())


class BinaryPackage(Package):
    """A binary as a Package, so that atoms and masks can be matched against it.

    `download` is the number of bytes to fetch, or None if the index does not say.
    """

    def __init__(self, binary: Binary, name: str, version: str, download: int | None) -> None:
        self.source, self._keys, self.download = binary.source, binary.keys, download
        self.name, self.version, self.cpv = name, version, f"{name}-{version}"
        self.use = binary.use

    def get(self, key: str) -> str:
        return self._keys.get(key, "")

    @property
    def repository(self) -> str:
        return self.get("REPO")

    @property
    def build_time(self) -> int:
        return int(self.get("BUILD_TIME")) if self.get("BUILD_TIME").isdecimal() else 0


class Binaries:
    """The Packages indexes of PKGDIR and of the binhosts, whether or not emerge uses them."""

    def __init__(self, root: Root, pkgdir: str) -> None:
        self._root, self.pkgdir = root, pkgdir
        self.index_at = Cache[str, BinaryIndex](lambda path: BinaryIndex(path, root.warn))

    @lazy
    def _sources(self) -> dict[str, str]:
        cached = self._root.find(BINHOST_CACHE)
        paths = {f"{self.pkgdir}/Packages": PKGDIR}
        for path in sorted(glob.glob("**/Packages", root_dir=cached, recursive=True)):
            paths[f"{cached}/{path}"] = path.partition("/")[0]
        return paths

    def of(self, package: Package) -> list[Binary]:
        """Return the binary packages of exactly this version."""
        return [
            Binary(source, keys)
            for path, source in self._sources.items()
            for keys in self.index_at[path].blocks(package.cpv)
        ]

    def with_flags(self, package: Package, use: frozenset[str]) -> Binary | None:
        """Return a binary package whose USE equals `use` for every flag in IUSE, or None."""
        return next((b for b in self.of(package) if not (b.use ^ use) & package.iuse), None)
