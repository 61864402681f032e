"""The checks of one ebuild repository."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from useflagtui.errors import InputError, UseflagtuiError, near_matches
from useflagtui.pms.atom import Atom, parse_atom
from useflagtui.pms.dependencies import DEPENDENCY_KEYS
from useflagtui.queries.checking import glep62
from useflagtui.queries.checking.constraints import check_required_use
from useflagtui.queries.checking.finding import ERROR, WARNING, Finding
from useflagtui.queries.checking.package_eclasses import check_package_eclasses
from useflagtui.system.config.policy import why_masked_as_configured
from useflagtui.system.files import read_text
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.runtime_flags import FORBIDDEN_KEYS


def check_repository(
    system: System, name: str, checkpoint: Callable[[], None] = lambda: None
) -> Iterator[Finding]:
    """Yield the findings for every ebuild of a repository. An unknown name raises InputError."""
    known = {repository.name: repository for repository in system.repositories.known}
    if name not in known:
        hint = near_matches(name, known) or f"; there are: {', '.join(known) or 'none'}"
        raise InputError(f"no repository is called {name}{hint}")
    repository = known[name]
    if repository.set_aside:
        yield Finding(f"::{name}", "metadata", f"set aside: {repository.set_aside}")
        return
    declaring: dict[str, list[Ebuild]] = {}

    def declared(atom: Atom) -> frozenset[str]:
        if atom.name not in declaring:
            declaring[atom.name] = [
                e for e in system.repositories.ebuilds(atom.name) if e.get("IUSE_RUNTIME")
            ]
        return frozenset(
            f
            for e in declaring[atom.name]
            if atom.matches(e)
            for f in e.get("IUSE_RUNTIME").split()
        )

    for package in repository.package_names():
        for ebuild in repository.ebuilds(package):
            checkpoint()
            if ebuild.problem:
                yield Finding(
                    ebuild.cpv,
                    "metadata",
                    ebuild.problem,
                    ERROR if repository.may_source else WARNING,
                )
                continue
            yield from _check_ebuild(system, ebuild, declared)


def _check_ebuild(system: System, ebuild: Ebuild, declared: glep62.Declared) -> Iterator[Finding]:
    values = {key: ebuild.get(key) for key in (*DEPENDENCY_KEYS, *FORBIDDEN_KEYS)}
    runtime, text = ebuild.get("IUSE_RUNTIME").split(), read_text(ebuild.path)
    code = ""
    if runtime or _asks_about_runtime_flags(text, declared):
        try:
            code = _functions(ebuild)
        except UseflagtuiError as error:
            yield Finding(ebuild.cpv, "phases", f"were not checked: {error}", WARNING)
    yield from glep62.check_declaration(ebuild, runtime, values, code)
    yield from glep62.check_dependencies(ebuild, values, declared)
    yield from glep62.check_queries(ebuild, code, declared, ["_version"])
    yield from check_package_eclasses(ebuild)
    if ebuild.get("REQUIRED_USE") and not why_masked_as_configured(system.policy, ebuild):
        yield from check_required_use(system, ebuild, is_installed=ebuild.cpv in system.vdb.by_cpv)


def _asks_about_runtime_flags(text: str, declared: glep62.Declared) -> bool:
    """Return whether the text of an ebuild seems to query a package with runtime flags.

    This cheap test avoids sourcing the thousands of ebuilds that call has_version.
    """
    for line in (line for line in text.split("\n") if "_version" in line and "[" in line):
        for word in re.findall(r"[^\s\"']+/[^\s\"']+\]", line):
            with suppress(InputError):
                if declared(parse_atom(word)):
                    return True
    return False


def _functions(ebuild: Ebuild) -> str:
    from useflagtui.system.repos.sourcing import source_ebuild

    metadata = ebuild.origin.metadata
    if not metadata.may_source:
        raise UseflagtuiError("that takes --source-ebuilds")
    return source_ebuild(ebuild.path, metadata.eclass_folders, with_functions=True).functions
