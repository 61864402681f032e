"""Binary packages at hand: PKGDIR's index, and the binhost indexes that Portage has cached."""

import glob
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.system.files import Root, decode, read_bytes
from useflagtui.system.package import Package

_MAX_INDEX_SIZE = 128 * 2**20


class Binary(NamedTuple):
    source: str  # "PKGDIR" or a binhost's name
    keys: dict[str, str]

    @property
    def use(self) -> frozenset[str]:
        return frozenset(self.keys.get("USE", "").split())


class Binaries:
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
        """Searches the raw indexes, which for a binhost hold tens of thousands of packages."""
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
        return next((b for b in self.of(package) if not (b.use ^ use) & package.iuse), None)
