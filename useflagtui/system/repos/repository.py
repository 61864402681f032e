"""One ebuild repository. It is never read as a whole; packages are looked up by name."""

import os
import re
from collections.abc import Iterator, Mapping

from useflagtui.errors import UseflagtuiError
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.pms.version import VERSION
from useflagtui.system.files import Root, list_folder, read_text
from useflagtui.system.package import Package
from useflagtui.system.repos.formats import RepoFormat
from useflagtui.system.repos.metadata_cache import PACKAGE_ECLASSES, MetadataSource
from useflagtui.system.repos.signature import Signature
from useflagtui.system.shell_config import Value, read_assignments

_EBUILD_VERSION = re.compile(rf"-({VERSION})\.ebuild")
_NOT_CATEGORIES = {"eclass", "licenses", "metadata", "profiles", "distfiles", "packages"}


class Repository:
    """An ebuild repository on disk. `set_aside` says why it cannot be used, or is empty."""

    def __init__(
        self, root: Root, name: str, location: str, format: RepoFormat, priority: int = 0
    ) -> None:
        self.root, self.name, self.location = root, name, location
        self.format, self.priority = format, priority
        self.set_aside = format.unsupported
        self.signature = Signature("none")
        self.parents: tuple[Repository, ...] = ()
        self.eclass_overrides: tuple[Repository, ...] = ()
        self.may_source = False
        self.options: Mapping[str, str] = {}  # This is its section of repos.conf.
        self._ebuilds = Cache(self._list_ebuilds)

    @property
    def lineage(self) -> tuple["Repository", ...]:
        """The repositories whose eclasses and defaults apply here. Later ones take precedence."""
        return (*self.parents, self) if self.format.inherits_from_parents else (self,)

    @lazy
    def make_defaults(self) -> Mapping[str, Value]:
        """The variables in its profiles/make.defaults, which apply to its own packages."""
        return read_assignments(self.root, f"{self.location}/profiles/make.defaults", {})

    @lazy
    def caches(self) -> list[str]:
        """The metadata cache folders that exist: first the repository's own, then Portage's."""
        root = self.root
        folders = [f"{self.location}/metadata/{name}" for name in self.format.caches]
        seen_from = {self.location, "/" + root.show(self.location).lstrip("/")}
        folders += [root.join(f"var/cache/edb/dep{location}") for location in sorted(seen_from)]
        return [folder for folder in folders if os.path.isdir(folder)]

    @lazy
    def metadata(self) -> MetadataSource:
        search = reversed((*self.lineage, *self.eclass_overrides))
        return MetadataSource(
            self.caches, [f"{r.location}/eclass" for r in search], self.may_source
        )

    def ebuilds(self, name: str) -> list["Ebuild"]:
        return self._ebuilds[name]

    def memos(self) -> list[Memo]:
        """Return the dict that holds its ebuilds, with what has been read of them."""
        return [self._ebuilds]

    def _list_ebuilds(self, name: str) -> list["Ebuild"]:
        stem = name.partition("/")[2]
        return [
            Ebuild(self, name, found[1])
            for file in list_folder(f"{self.location}/{name}")
            if file.startswith(stem) and (found := _EBUILD_VERSION.fullmatch(file, len(stem)))
        ]

    def package_names(self) -> Iterator[str]:
        for category in list_folder(self.location):
            if category[0] != "." and category not in _NOT_CATEGORIES:
                for name in list_folder(f"{self.location}/{category}"):
                    if "." not in name and not name.startswith("Manifest"):
                        yield f"{category}/{name}"

    def manifest(self, name: str) -> dict[tuple[str, str], list[str]]:
        """Return a package's Manifest as a map from (type, file name) to the size and hashes."""
        rows = (line.split() for line in read_text(f"{self.location}/{name}/Manifest").split("\n"))
        return {(row[0], row[1]): row[2:] for row in rows if len(row) > 2 and row[2].isdigit()}


class Ebuild(Package):
    """One ebuild in a repository. Its metadata is read when it is first needed."""

    def __init__(self, origin: Repository, name: str, version: str) -> None:
        self.origin, self.name, self.version = origin, name, version
        self.cpv = f"{name}-{version}"
        self._problem = ""

    @property
    def repository(self) -> str:
        return self.origin.name

    @property
    def path(self) -> str:
        return f"{self.origin.location}/{self.name}/{self.cpv.partition('/')[2]}.ebuild"

    @lazy
    def _keys(self) -> dict[str, str]:
        try:
            return self.origin.metadata.read(self.path, self.cpv)
        except UseflagtuiError as error:
            self._problem = str(error)
            self.origin.root.warn(f"{self.cpv}::{self.repository} cannot be used: {error}")
            return {}

    def get(self, key: str) -> str:
        return self._keys.get(key, "")

    @lazy
    def eapi(self) -> str:
        return self.get("EAPI") or self.origin.format.ebuild_eapi

    @lazy
    def problem(self) -> str:
        """The reason why the ebuild's metadata is unavailable, or an empty string."""
        return "" if self._keys.get("SLOT") else self._problem or "it has no SLOT"

    @property
    def package_eclasses(self) -> list[str]:
        """The names of the per-package eclasses that the ebuild loads with `pkg-inherit`."""
        return self.get(PACKAGE_ECLASSES).split()[::2]
