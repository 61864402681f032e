"""The binhosts of binrepos.conf and PORTAGE_BINHOST."""

import configparser
import os
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

from useflagtui.pms.atom import Atom
from useflagtui.system.config.emerge_settings import read_name_atoms
from useflagtui.system.files import Root
from useflagtui.system.repos.binaries import BINHOST_CACHE
from useflagtui.system.repos.ini_files import new_parser

_FILES = ("usr/share/portage/config/binrepos.conf", "etc/portage/binrepos.conf")


class Binhost(NamedTuple):
    """One source of binary packages."""

    name: str
    index_file: str  # Portage keeps its copy of the index in this file.
    location: str = ""  # Packages that were fetched from it are in this folder.
    priority: int = 0
    verifies: bool = False  # It must have signatures, so only GPKG files count.
    exclude: tuple[Atom, ...] = ()
    include: tuple[Atom, ...] = ()


def read_binhosts(root: Root, portage_binhost: str) -> list[Binhost]:
    """Return the binhosts, with the highest priority first. A faulty file gives a warning."""
    defaults = {"verify-signature": "true"}
    parser = new_parser(root.warn, defaults)
    for source in (source for path in _FILES for source in root.walk(root.join(path))):
        try:
            parser.read_string(root.text(source.file), source.path)
        except configparser.Error as error:
            root.warn(f"the binhosts are ignored: {source.path}: {' '.join(str(error).split())}")
            return []
    hosts = {}
    for name in parser.sections():
        if uri := parser[name].get("sync-uri", "").rstrip("/"):
            hosts[uri] = _binhost(root, name, uri, parser[name])
        else:
            root.warn(f"the binhost {name} is ignored: it has no sync-uri")
    plain = [uri.rstrip("/") for uri in reversed(portage_binhost.split())]
    for priority, uri in enumerate((uri for uri in plain if uri not in hosts), 1):
        hosts[uri] = Binhost(_host_of(uri) or uri, _index_of(root, uri), priority=priority)
    return sorted(hosts.values(), key=lambda host: (host.priority, host.name), reverse=True)


def _binhost(root: Root, name: str, uri: str, options: Mapping[str, str]) -> Binhost:
    priority, location = options.get("priority", ""), options.get("location")
    return Binhost(
        name,
        _index_of(root, uri),
        root.locate(location) if location else root.find(f"var/cache/binhost/{name}"),
        int(priority) if priority.removeprefix("-").isdecimal() else 0,
        options["verify-signature"].lower() in ("true", "yes"),
        tuple(read_name_atoms(options.get("getbinpkg-exclude", ""), root.warn)),
        tuple(read_name_atoms(options.get("getbinpkg-include", ""), root.warn)),
    )


def _host_of(uri: str) -> str:
    try:
        return urlsplit(uri).hostname or ""
    except ValueError:
        return ""


def _index_of(root: Root, uri: str) -> str:
    _, has_scheme, rest = uri.partition("://")
    path = rest.partition("/")[2] if has_scheme else uri.lstrip("/")
    return os.path.join(root.find(BINHOST_CACHE), _host_of(uri), path, "Packages")
