"""Finds the libraries that Portage keeps after their package dropped them, and what uses them."""

import json
import os
from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.system.files import read_text
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

REGISTRY = "var/lib/portage/preserved_libs_registry"


class PreservedLibraries(NamedTuple):
    """The libraries that one package no longer installs, and the packages that link to them."""

    package: str
    files: list[str]
    used_by: list[str]


class _Object(NamedTuple):
    """One line of NEEDED.ELF.2: a program or library, and the libraries that it links to."""

    path: str
    abi: str
    soname: str
    needs: list[str]


def find_preserved_libraries(system: System) -> list[PreservedLibraries]:
    """Return the preserved libraries that are still on disk, by package."""
    registered = _read_registry(system)
    if not registered:
        return []
    objects = [(entry, elf) for entry in system.vdb.entries for elf in _objects_of(entry)]
    preserved = {path for files in registered.values() for path in files}
    found = []
    for package, files in registered.items():
        own = [elf for _, elf in objects if elf.path in files]
        sonames = {os.path.basename(path) for path in files} | {elf.soname for elf in own}
        abis = {elf.abi for elf in own}
        users = (
            entry.cpv
            for entry, elf in objects
            if elf.path not in preserved
            and not sonames.isdisjoint(elf.needs)
            and (not abis or elf.abi in abis)
        )
        found.append(PreservedLibraries(package, files, list(dict.fromkeys(users))))
    return found


def _read_registry(system: System) -> dict[str, list[str]]:
    root = system.root
    try:
        registry = json.loads(read_text(root.find(REGISTRY)).strip() or "{}")
        found = {
            str(package): sorted(path for path in paths if os.path.exists(root.locate(path)))
            for package, _, paths in registry.values()
        }
    except (InputError, ValueError, TypeError, AttributeError) as error:
        root.warn(f"preserved libraries are unknown, because {REGISTRY} cannot be read: {error}")
        return {}
    return {package: files for package, files in found.items() if files}


def _objects_of(entry: Installed) -> Iterator[_Object]:
    try:
        lines = read_text(f"{entry.folder}/NEEDED.ELF.2").splitlines()
    except InputError:
        return  # `check` reports a damaged entry.
    for fields in (line.split(";") for line in lines):
        if len(fields) >= 5:
            machine, path, soname, _, needs, *category = fields
            abi = category[0] if category else machine
            yield _Object(path, abi, soname, list(filter(None, needs.split(","))))


def describe_preserved(libraries: PreservedLibraries) -> str:
    """Return a sentence that names the libraries, their users, and the command to run."""
    names = ", ".join(dict.fromkeys(map(os.path.basename, libraries.files)))
    users = ", ".join(libraries.used_by) or "a program that is not in the VDB"
    return (
        f"{libraries.package} no longer has {names}, which Portage preserves for {users}:"
        " run `emerge @preserved-rebuild`"
    )
