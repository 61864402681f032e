"""Finds the members of a named set, by the sets.conf files of the repositories and the user."""

import configparser
import os
import re

from useflagtui.lazy import lazy
from useflagtui.system.files import Root
from useflagtui.system.repos.repositories import Repositories

USER_SETS = "etc/portage/sets"
_REPOSITORY = re.compile(r"\$\{repository:([^}]+)\}")
_ROOTS = {"EPREFIX": "", "EROOT": "/", "PORTAGE_CONFIGROOT": "/", "ROOT": "/"}
# The callers add the members of these themselves.
_BUILT_IN = ("world", "selected", "selected-packages", "selected-sets", "system", "profile")


class SetDefinitions:
    """The sets that are lists in files. Sets that Portage works out by code are not known."""

    def __init__(self, root: Root, repositories: Repositories | None) -> None:
        self._root = root
        self._locations = {r.name: r.location for r in repositories.usable} if repositories else {}

    @lazy
    def _parser(self) -> configparser.ConfigParser:
        root = self._root
        parser = configparser.ConfigParser(_ROOTS, strict=False)
        parser["usersets"] = {"multiset": "true", "directory": f"/{USER_SETS}"}
        paths = [f"{location}/sets.conf" for location in self._locations.values()]
        for path in (*paths, root.join("etc/portage/sets.conf")):
            for source in root.walk(path):
                try:
                    parser.read_string(root.text(source.file), source.path)
                except configparser.Error as error:
                    root.warn(f"{source.path} is ignored: {' '.join(str(error).split())}")
        return parser

    def members(self, name: str) -> list[str] | None:
        """Return a set's atoms and nested @sets as written, or None if they cannot be known."""
        if name in _BUILT_IN:
            return []
        for section in reversed(self._parser.sections()):  # The last definition wins.
            try:
                if (found := self._members_by(self._parser[section], name)) is not None:
                    return found
            except (configparser.Error, ValueError) as error:
                self._root.warn(f"[{section}] in sets.conf is ignored: {error}")
        return None

    def _members_by(self, section: configparser.SectionProxy, name: str) -> list[str] | None:
        kind = section.get("class", "StaticFileSet").rpartition(".")[2]
        if section.getboolean("multiset", False):
            pattern = section.get("name_pattern", "$name").replace("${name}", "$name")
            before, _, after = pattern.partition("$name")
            if kind == "StaticFileSet" and name.startswith(before) and name.endswith(after):
                file = name.removeprefix(before).removesuffix(after)
                return self._read(f"{section.get('directory', f'/{USER_SETS}')}/{file}")
        elif section.get("name", section.name) == name:
            if kind == "DummyPackageSet":
                return section.get("packages", "").split()
            if kind == "StaticFileSet":
                return self._read(section.get("filename", ""))
        return None

    def _read(self, written: str) -> list[str] | None:
        root = self._root
        if _REPOSITORY.search(written):
            path = _REPOSITORY.sub(lambda found: self._locations.get(found[1], found[0]), written)
        else:
            path = (
                root.join(written) if written.startswith(f"/{USER_SETS}/") else root.locate(written)
            )
        path = os.path.normpath(path)
        if not any(root.walk(path)):
            return None
        return [line.words[0] for line in root.lines(path)]
