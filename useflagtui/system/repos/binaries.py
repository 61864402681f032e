"""The available binary packages, from PKGDIR's index and Portage's cached binhost indexes."""

import glob
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.system.files import Root, decode, read_bytes
from useflagtui.system.package import Package

_MAX_INDEX_SIZE = 128 * 2**20


class Binary(NamedTuple):
    """One binary package, as listed in a Packages index."""

    source: str  # This is "PKGDIR" or a binhost's name.
    keys: dict[str, str]

    @property
    def use(self) -> frozenset[str]:
        return frozenset(self.keys.get("USE", "").split())


class Binaries:
    """The Packages indexes of PKGDIR and of the binhosts."""

    def __init__(self, root: Root, pkgdir: str) -> None:
        cached = root.find("var/cache/edb/binhost")
        paths = {f"{pkgdir}/Packages": "PKGDIR"}
        for path in sorted(glob.glob("**/Packages", root_dir=cached, recursive=True)):
            paths[f"{cached}/{path}"] = path.partition("/")[0]
        self._indexes: list[tuple[str, bytes]] = []
        for path, source in paths.items():
            try:
                if content := read_bytes(path, _MAX_INDEX_SIZE):
                    self._indexes.append((source, content + b"\n\n"))
            except InputError as error:
                root.warn(str(error))

    def of(self, package: Package) -> list[Binary]:
        """Return the binary packages of exactly this version.

        The indexes are searched without parsing them, because a binhost's index lists tens of
        thousands of packages.
        """
        found, mark = [], f"\nCPV: {package.cpv}\n".encode()
        for source, index in self._indexes:
            at = index.find(mark)
            while at >= 0:
                end = index.find(b"\n\n", at + 1)
                block = decode(index[index.rfind(b"\n\n", 0, at + 1) + 1 : end])
                pairs = (line.partition(": ") for line in block.split("\n"))
                found.append(Binary(source, {key: value for key, _, value in pairs}))
                at = index.find(mark, end)
        return found

    def with_flags(self, package: Package, use: frozenset[str]) -> Binary | None:
        """Return a binary package whose USE equals `use` for every flag in IUSE, or None."""
        return next((b for b in self.of(package) if not (b.use ^ use) & package.iuse), None)
