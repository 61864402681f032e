"""Lookup of a package from the name or atom that the user gave."""

from collections.abc import Iterable

from useflagtui.errors import InputError, near_matches
from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.pms.version import split_version
from useflagtui.system.config.policy import Policy
from useflagtui.system.config.version_choice import version_to_build
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System

_NO_CATEGORY = "any"


def find_package(system: System, text: str) -> Package:
    """Return the package for a bare name, an atom or category/name-version.

    Installed packages are preferred. Raise InputError if there is no single usable match.
    """
    atom = resolve_atom(system, text)
    entries = system.vdb.matching(atom)
    if len(entries) > 1:
        slots = ", ".join(f"{entry.name}:{entry.slot}" for entry in entries)
        raise InputError(f"{text} is ambiguous: it is installed as {slots}")
    if entries:
        if problem := entries[0].find_problem():
            raise InputError(f"the VDB entry of {entries[0]} is damaged: {problem}")
        return entries[0]
    ebuild = best_ebuild(system, atom)
    same_slot = system.vdb.in_slot(ebuild.slot_key) if ebuild else None
    if ebuild and ebuild.problem:
        raise InputError(f"{ebuild} cannot be used: {ebuild.problem}")
    if ebuild and not same_slot:
        return ebuild
    if others := system.vdb.named(atom.name):
        raise InputError(f"{text} is not installed; {', '.join(map(str, others))} is")
    if system.repositories.ebuilds(atom.name):
        raise InputError(f"no version of {atom.name} matches {text}")
    installed, short = [entry.name for entry in system.vdb.entries], atom.name.partition("/")[2]
    by_short_name = {name.partition("/")[2]: name for name in installed}
    hint = near_matches(atom.name, installed) if "/" in text else near_matches(short, by_short_name)
    raise InputError(f"no package is called {text}{hint}")


def find_slots(system: System, text: str) -> list[Package]:
    """Return every installed slot that the text names, or else what `find_package` returns."""
    return [*system.vdb.matching(resolve_atom(system, text))] or [find_package(system, text)]


def resolve_atom(system: System, text: str) -> Atom:
    """Return the atom that a bare name, an atom or a category/name-version stands for."""
    atom = _parse(text)
    category, _, short = atom.name.partition("/")
    installed = [entry.name for entry in system.vdb.entries]
    if category == _NO_CATEGORY and "/" not in text.partition(":")[0]:
        names = _called(short, installed) or _called(short, system.repositories.package_names)
        if len(names) > 1:
            raise InputError(f"{text} is ambiguous: it could be {', '.join(names)}")
        atom = atom._replace(name=names[0]) if names else atom
    return system.moves.current_atom(atom)


def best_ebuild(system: System, atom: Atom, policy: Policy | None = None) -> Ebuild | None:
    """Return the matching ebuild that Portage would install, or None if no ebuild matches.

    If nothing would unmask any of them, it is the highest. `policy` stands in for the system's.
    """
    matching = [e for e in system.repositories.ebuilds(atom.name) if atom.matches(e)]
    return version_to_build(policy or system.policy, matching) or next(iter(matching), None)


def package_by_cpv(system: System, cpv: str) -> Package:
    """Return the package with the exact cpv that a queued change names, or raise InputError."""
    if entry := system.vdb.by_cpv.get(cpv):
        return entry
    name, version = split_version(cpv) or (cpv, "")
    for ebuild in system.repositories.ebuilds(name):
        if ebuild.version == version and not ebuild.problem:
            if other := system.vdb.in_slot(ebuild.slot_key):
                raise InputError(f"{cpv} is no longer installed; {other} is")
            return ebuild
    raise InputError(f"{cpv} is neither installed nor in a repository")


def package_now(system: System, cpv: str) -> Package | None:
    """Return the package with this cpv, or else the installed version that replaced it.

    Return None if the package is gone and there is not exactly one installed version.
    """
    try:
        return package_by_cpv(system, cpv)
    except InputError:
        name, _ = split_version(cpv) or ("", "")
        successors = system.vdb.named(system.moves.current_name(name))
        return successors[0] if len(successors) == 1 else None


def _called(short: str, names: Iterable[str]) -> list[str]:
    """Return the full names of the packages whose name without the category is `short`."""
    found = sorted({name for name in names if name.endswith(f"/{short}")})
    # As emerge does, skip the account and virtual packages that share a program's name.
    real = [n for n in found if not n.startswith(("acct-group/", "acct-user/", "virtual/"))]
    return real if len(real) == 1 else found


def _parse(text: str) -> Atom:
    rest = text.lstrip("<>=~")
    operator = text[: len(text) - len(rest)]
    if "/" not in rest.partition(":")[0]:
        rest = f"{_NO_CATEGORY}/{rest}"
    if not operator and split_version(rest.partition(":")[0].partition("[")[0]):
        operator = "="
    try:
        return parse_atom(operator + rest)
    except AtomError:
        raise InputError(f"{text!r} is not a package name or atom") from None
