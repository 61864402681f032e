"""Descriptions of USE flags, from metadata.xml, use.local.desc, use.desc and profiles/desc."""

import re
from collections.abc import Iterator

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import parse_atom
from useflagtui.system.files import Root, list_folder, read_bytes
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories

_DESCRIPTION = r"(?m)^(?!#)[^\S\n]*(\S+)[^\S\n]+-(?!\S)[^\S\n]*(.*\S|)"


def _read_pairs(path: str) -> list[tuple[str, str]]:
    """Return the `name - description` lines of a file."""
    return re.findall(_DESCRIPTION, (read_bytes(path) or b"").decode("utf-8-sig", "replace"))


class Descriptions:
    """The flag descriptions of all usable repositories."""

    def __init__(self, root: Root, repositories: Repositories) -> None:
        self._root, self._repositories = root, repositories
        self._folders = [f"{r.location}/profiles" for r in repositories.usable]
        self._from_xml = Cache[Package, dict[str, str]](lambda p: dict(self._read_xml(p)))

    @lazy
    def general(self) -> dict[str, str]:
        """The descriptions of global and USE_EXPAND flags, by flag."""
        found: dict[str, str] = {}
        for folder in self._folders:
            found.update(_read_pairs(f"{folder}/use.desc"))
            for file in list_folder(f"{folder}/desc"):
                if file.endswith(".desc"):
                    pairs = _read_pairs(f"{folder}/desc/{file}")
                    found.update((f"{file[:-5]}_{value}", text) for value, text in pairs)
        return found

    @lazy
    def _local(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for folder in self._folders:
            found.update(_read_pairs(f"{folder}/use.local.desc"))
        return found

    @lazy
    def local(self) -> dict[str, str]:
        """For each flag in use.local.desc, the first package's description of it."""
        found: dict[str, str] = {}
        for key, text in self._local.items():
            name, _, flag = key.partition(":")
            if flag not in found:
                found[flag] = f"{name.partition('/')[2]}: {text}"
        return found

    def knows(self, flag: str) -> bool:
        """Return whether a repository describes a flag, globally or in use.local.desc."""
        return flag in self.general or flag in self.local

    def of(self, package: Package, flag: str) -> str:
        """Return a flag's description for a package, or an empty string if there is none.

        The order of preference is metadata.xml, use.local.desc, and then the global description.
        """
        return (
            self._from_xml[package].get(flag)
            or self._local.get(f"{package.name}:{flag}")
            or self.general.get(flag, "")
        )

    def _read_xml(self, package: Package) -> Iterator[tuple[str, str]]:
        own_last = sorted(self._repositories.usable, key=lambda r: r.name == package.repository)
        for repository in own_last:
            path = f"{repository.location}/{package.name}/metadata.xml"
            try:
                if content := read_bytes(path):
                    yield from _flags_in_xml(content, package)
            except (InputError, SyntaxError, ValueError, LookupError) as error:
                self._root.warn(f"{self._root.show(path)} is ignored: {error}")


def _flags_in_xml(content: bytes, package: Package) -> Iterator[tuple[str, str]]:
    from xml.etree import ElementTree

    for section in ElementTree.fromstring(content).iter("use"):
        for flag in section.iter("flag") if section.get("lang", "en") == "en" else ():
            restriction = flag.get("restrict")
            if not restriction or parse_atom(restriction).matches(package):
                yield flag.get("name", ""), " ".join("".join(flag.itertext()).split())
