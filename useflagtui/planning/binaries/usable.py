"""The binary packages that emerge would consider for a version, whatever their flags."""

import os
import re
from collections.abc import Iterator, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import (
    DEPENDENCY_KEYS,
    RUNTIME_KEYS,
    Need,
    describe_clause,
    needs_in,
    reduce_dependencies,
)
from useflagtui.system.config.binhosts import Binhost, read_binhosts
from useflagtui.system.config.emerge_settings import read_name_atoms
from useflagtui.system.config.portage_version import (
    READS_BINARY_LISTS,
    RESPECTS_USER_PATCHES,
    VERIFIES_BINHOSTS,
    VERIFIES_PER_BINHOST,
)
from useflagtui.system.config.user_patches import has_other_patches
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import PKGDIR, Binary, BinaryPackage
from useflagtui.system.system import System


class UsableBinaries:
    """The rules of emerge that do not depend on a plan. Get it with `system.derived`.

    If emerge is set to take no binaries, this says what it would take with --getbinpkg.
    """

    def __init__(self, system: System) -> None:
        self._system, self._emerge = system, system.emerge
        self._builds = Cache(self._find)

    def builds_of(self, ebuild: Package) -> list[BinaryPackage]:
        """Return the usable builds of an ebuild's version, the newest first."""
        return self._builds[ebuild]

    @lazy
    def sources(self) -> list[Binhost]:
        """PKGDIR, and then the binhosts that emerge reads."""
        system, pkgdir = self._system, self._system.binaries.pkgdir
        sources = [Binhost(PKGDIR, f"{pkgdir}/Packages", pkgdir)]
        if system.config and (self._emerge.getbinpkg or not self._emerge.usepkg):
            sources += read_binhosts(system.root, system.config.variables.get("PORTAGE_BINHOST"))
        return sources

    def _find(self, ebuild: Package) -> list[BinaryPackage]:
        usable = (b for b in self._listed(ebuild) if self._is_usable(b, ebuild))
        return sorted(usable, key=lambda binary: -binary.build_time)

    def _listed(self, ebuild: Package) -> Iterator[BinaryPackage]:
        for source in self.sources:
            for keys in self._system.binaries.index_at[source.index_file].blocks(ebuild.cpv):
                path, size = keys.get("PATH", ""), keys.get("SIZE", "")
                is_here = source.name == PKGDIR or (
                    source.location and os.path.isfile(f"{source.location}/{path}")
                )
                download = 0 if is_here else int(size) if size.isdecimal() else None
                binary = BinaryPackage(
                    Binary(source.name, keys), ebuild.name, ebuild.version, download
                )
                if source.name == PKGDIR or self._may_fetch(binary, source):
                    yield binary

    def _may_fetch(self, binary: BinaryPackage, source: Binhost) -> bool:
        portage = self._emerge.portage
        hosts = [source] if portage.has(VERIFIES_PER_BINHOST) else self.sources
        verifies = portage.has(VERIFIES_BINHOSTS) and any(host.verifies for host in hosts)
        needs_signature = verifies or "binpkg-request-signature" in self._emerge.features
        if needs_signature and not binary.get("PATH").endswith(".gpkg.tar"):
            return False
        if not portage.has(READS_BINARY_LISTS):
            return True
        return self._passes(binary, "getbinpkg", source.exclude, source.include)

    def _passes(
        self, binary: Package, kind: str, exclude: Sequence[Atom], include: Sequence[Atom]
    ) -> bool:
        """Return whether the exclude and include lists let a binary through.

        An atom in emerge's option cancels the same atom in the opposite list of a file.
        """
        excluded, included = (self._emerge.atoms(f"{kind}-{way}") for way in ("exclude", "include"))
        shut = {*excluded} - {*included} | {*exclude} - {*included}
        only = {*included} - {*excluded} | {*include} - {*excluded}
        is_included = not only or any(atom.matches(binary) for atom in only)
        return is_included and not any(atom.matches(binary) for atom in shut)

    @lazy
    def _repository_lists(self) -> list[list[Atom]]:
        """The usepkg-exclude and usepkg-include atoms of repos.conf."""
        if not self._emerge.portage.has(READS_BINARY_LISTS):
            return [[], []]
        repositories, warn = self._system.repositories.usable, self._system.root.warn
        return [
            [
                atom._replace(repository=repository.name)
                for repository in repositories
                for atom in read_name_atoms(repository.options.get(f"usepkg-{way}", ""), warn)
            ]
            for way in ("exclude", "include")
        ]

    def _is_usable(self, binary: BinaryPackage, ebuild: Package) -> bool:
        emerge, config = self._emerge, self._system.config
        if config is None or not self._passes(binary, "usepkg", *self._repository_lists):
            return False
        if emerge.switch("usepkg-exclude-live") and "live" in binary.get("PROPERTIES").split():
            return False
        respects_patches = emerge.switch("binpkg-respect-user-patches")
        if respects_patches is None:
            respects_patches = emerge.portage.has(RESPECTS_USER_PATCHES)
        if respects_patches and has_other_patches(self._system.root, binary):
            return False
        checks_dependencies = emerge.switch("binpkg-changed-deps")
        if checks_dependencies is None:
            checks_dependencies = not emerge.usepkgonly
        return (
            self._accepts_chost(binary.get("CHOST"))
            and config.visibility.allows_built(binary, binary.use)
            and not (
                checks_dependencies and self.has_other_dependencies(binary, binary.use, ebuild)
            )
        )

    def _accepts_chost(self, chost: str) -> bool:
        config = self._system.config
        accepted = config and (
            config.variables.get("ACCEPT_CHOSTS") or config.variables.get("CHOST")
        )
        try:
            return (
                not chost or not accepted or bool(re.fullmatch("|".join(accepted.split()), chost))
            )
        except re.error:
            return False

    def has_other_dependencies(self, built: Package, use: frozenset[str], ebuild: Package) -> bool:
        """Return whether a binary or a VDB entry depends on other things than its ebuild."""
        keys = DEPENDENCY_KEYS if self._emerge.with_bdeps else RUNTIME_KEYS
        try:
            return any(
                self._comparable(built, key, use) != self._comparable(ebuild, key, use)
                for key in keys
            )
        except InputError:
            return True

    def _comparable(self, package: Package, key: str, use: frozenset[str]) -> list[str]:
        """Return dependencies without what a build adds to them: bound slots and the C library."""
        return [
            describe_clause(clause, _without_binding)
            for clause in reduce_dependencies(package.get(key), use, package.eapi)
            if not (isinstance(clause, Need) and clause.atom.name in self._libc)
        ]

    @lazy
    def _libc(self) -> set[str]:
        virtuals = self._system.vdb.named("virtual/libc")
        return {need.atom.name for v in virtuals for need in needs_in(v.clauses("RDEPEND"))}


def _without_binding(atom: Atom) -> str:
    return str(atom._replace(slot="", subslot="") if atom.slot_operator == "=" else atom)
