"""The optional features that a package announces with `optfeature` as it is installed."""

import os
from collections.abc import Callable
from typing import NamedTuple

from useflagtui.errors import UseflagtuiError
from useflagtui.lazy import Cache
from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.system import user_cache
from useflagtui.system.files import read_bytes
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.environment import read_environment

Choice = tuple[str, ...]  # All of these atoms are needed. They are as the ebuild wrote them.


class Feature(NamedTuple):
    """One optional feature. Any one of its choices provides it."""

    package: Package
    description: str
    choices: tuple[Choice, ...]
    header: str = ""
    unknown: str = ""  # This is the code of a call that cannot be worked out.
    number: int = 1  # This counts the features of the package that have the same description.

    @property
    def label(self) -> str:
        """The words that tell this feature from the package's others, in the queue and the set."""
        return self.description if self.number == 1 else f"{self.description} ({self.number})"


def features_of(system: System, package: Package) -> list[Feature]:
    """Return a package's optional features, by its saved environment or else by its ebuild."""
    return system.derived(_features)[package]


def atoms_of(system: System, package: Package, choice: Choice) -> list[Atom]:
    """Return the atoms of a choice under their current names, with `[flag?]` resolved."""
    use = _use_of(system, package)
    return [system.moves.current_atom(parse_atom(word)).evaluate(use) for word in choice]


def _use_of(system: System, package: Package) -> frozenset[str]:
    return package.use if isinstance(package, Installed) else system.policy.use(package).enabled


def _features(system: System) -> Cache[Package, list[Feature]]:
    return Cache(lambda package: _read(system, package))


def _read(system: System, package: Package) -> list[Feature]:
    phases = package.get("DEFINED_PHASES")
    if phases and "preinst" not in phases and "postinst" not in phases:
        return []
    path, read_text = _source(system, package)
    if read_text is None:
        return []
    use, status = _use_of(system, package), os.stat(path)
    identity = ["preinst", status.st_size, status.st_mtime_ns, status.st_ctime_ns, *sorted(use)]
    stored = user_cache.load("optional-features", path)
    if not isinstance(stored, dict) or stored.get("identity") != identity:
        try:
            stored = {"identity": identity, "calls": _calls(read_text(), package, use)}
        except UseflagtuiError as error:
            system.root.warn(f"the optional features of {package} are unknown: {error}")
            return []
        user_cache.store("optional-features", path, stored)
    features: list[Feature] = []
    for feature in (_feature(package, *call) for call in stored["calls"]):
        alike = sum(other.description == feature.description for other in features)
        features.append(feature._replace(number=alike + 1))
    return features


def _source(system: System, package: Package) -> tuple[str, Callable[[], str] | None]:
    """Return the file that holds a package's bash code, and a function that reads the code."""
    if isinstance(package, Installed):
        folder = package.folder
        if os.path.isfile(saved := f"{folder}/environment.bz2"):
            return saved, lambda: read_environment(folder) or ""
    ebuild = system.unreduced(package).ebuild if isinstance(package, Installed) else package
    if isinstance(ebuild, Ebuild) and ebuild.origin.may_source:
        inherited = ebuild.get("INHERITED") + ebuild.get("_eclasses_")
        if "optfeature" in inherited or b"optfeature" in (read_bytes(ebuild.path) or b""):
            return ebuild.path, lambda: _sourced(ebuild)
    return "", None


def _sourced(ebuild: Ebuild) -> str:
    from useflagtui.system.repos.sourcing import source_ebuild

    found = source_ebuild(ebuild.path, ebuild.origin.metadata.eclass_folders, with_functions=True)
    return found.variables + found.functions


def _calls(text: str, package: Package, use: frozenset[str]) -> list[tuple[object, ...]]:
    if "optfeature" not in text:
        return []
    from useflagtui.system.vdb.bashenv.optfeatures import find_feature_calls

    category, _, name = package.name.partition("/")
    version, _, revision = package.version.partition("-")
    given = {
        "CATEGORY": category,
        "PN": name,
        "PV": version,
        "PR": revision or "r0",
        "PVR": package.version,
        "P": f"{name}-{version}",
        "PF": f"{name}-{package.version}",
        "SLOT": package.get("SLOT"),
    }
    return list(find_feature_calls(text, use, given))


def _feature(
    package: Package, header: str, description: str, written: list[str], unknown: str
) -> Feature:
    choices = [tuple(choice.split()) for choice in written]
    valid = tuple(choice for choice in choices if all(map(_is_atom, choice)))
    if choices and not valid:
        unknown = f"{' '.join(written)} is no valid atom"
    return Feature(package, description, valid, header, unknown)


def _is_atom(word: str) -> bool:
    try:
        return not parse_atom(word).blocker
    except AtomError:
        return False
