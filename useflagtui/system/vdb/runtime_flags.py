"""Detection of the flags that can be switched without a rebuild (GLEP 62), with the evidence."""

import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from useflagtui.errors import InputError
from useflagtui.lazy import lazy
from useflagtui.pms.dependencies import condition_flags, flags_used
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.files import Origin, read_text
from useflagtui.system.vdb.environment import read_phase_reads
from useflagtui.system.vdb.unreduced import SWITCHED_KEYS, UnreducedMetadata

if TYPE_CHECKING:
    from useflagtui.system.vdb.bashenv.reads import FlagRead, PhaseReads

PACKAGE_USE_RUNTIME = "etc/portage/package.use.runtime"
DECLARED, PROVEN, ADMIN = "declared", "proven", "admin"
# GLEP 62 forbids runtime flags in these keys.
FORBIDDEN_KEYS = ("DEPEND", "BDEPEND", "LICENSE", "SRC_URI")
BUILD_TIME_KEYS = (*FORBIDDEN_KEYS, "IDEPEND", "RESTRICT", "PROPERTIES")
_ECLASS_FAMILIES = re.compile(r"abi_|\w+_targets?_|llvm_slot_")
_REDUCED_IN_ENVIRONMENT = r"""(?m)^\s*(RESTRICT|PROPERTIES)\+?=["']([^"']*)"""
_FILE_MAKING_PHASES = ("src_", "pkg_setup", "pkg_preinst")


def keys_using(values: Iterable[tuple[str, str]], flags: Iterable[str]) -> dict[str, str]:
    """Map each flag to the first key whose value uses it.

    Unused flags are left out. A value that cannot be parsed counts as using every flag.
    """
    found: dict[str, str] = {}
    for key, value in values:
        try:
            used = flags_used(value) if key.endswith("DEPEND") else condition_flags(value)
        except InputError:
            used = frozenset(flags)
        found = {flag: key for flag in flags if flag in used} | found
    return found


class RuntimeFlags:
    """The analysis of which flags of one installed package can be switched without a rebuild."""

    def __init__(
        self, unreduced: UnreducedMetadata, listed: AtomTable, in_group: Callable[[str], bool]
    ) -> None:
        self._unreduced, self._entry = unreduced, unreduced.entry
        self._listed, self._in_group = listed, in_group

    @lazy
    def kinds(self) -> dict[str, str]:
        """The switchable flags, each mapped to the source of that status.

        The source is DECLARED (in IUSE_RUNTIME), PROVEN (by the metadata) or ADMIN (in
        package.use.runtime).
        """
        claims = dict.fromkeys(self.listed_by_admin, ADMIN)
        claims |= dict.fromkeys(self._proven, PROVEN)
        claims |= dict.fromkeys(self._unreduced.declared_runtime, DECLARED)
        return {f: k for f, k in claims.items() if f in self._entry.iuse and f not in self.refused}

    @lazy
    def listed_by_admin(self) -> dict[str, Origin]:
        """The flags that package.use.runtime lists for this package, each with its line."""
        listed: dict[str, Origin] = {}
        for entry in self._listed.matching(self._entry):
            for word in entry.words:
                if word == "-*":
                    listed.clear()
                elif word[0] == "-":
                    listed.pop(word[1:], None)
                elif word in self._entry.iuse:
                    listed[word] = entry.origin
        return listed

    @lazy
    def refused(self) -> dict[str, str]:
        """The flags that the ebuild or the admin lists as runtime flags, but that are rejected.

        Each maps to the reason: it matters at build time, or IUSE_RUNTIME gives it a `+` or `-`.
        """
        declared = {
            word.lstrip("+-") for word in self._unreduced.declared_runtime
        } & self._entry.iuse
        refused = dict.fromkeys(declared, "IUSE_RUNTIME gives it a + or -")
        for flag in self._unreduced.declared_runtime:
            refused.pop(flag, None)
        for flag in sorted(declared | self.listed_by_admin.keys()):
            key, read = self.build_time_uses.get(flag), self.read_by_phase(flag)
            if key and (flag not in declared or key in FORBIDDEN_KEYS):
                refused[flag] = f"{key} uses it"
            elif (
                read
                and read.certain
                and (flag in declared or read.phase.startswith(_FILE_MAKING_PHASES))
            ):
                refused[flag] = f"{read.phase} reads it ({read.code})"
        return refused

    @lazy
    def build_time_uses(self) -> dict[str, str]:
        """The flags that a build-time key such as DEPEND uses, each with the first such key."""
        unreduced = self._unreduced
        values = [(key, unreduced.get(key) or "") for key in BUILD_TIME_KEYS]
        if unreduced.saved is not None:
            # Portage saves RESTRICT and PROPERTIES already reduced, so read them from the ebuild.
            name = self._entry.cpv.partition("/")[2]
            values += re.findall(
                _REDUCED_IN_ENVIRONMENT, read_text(f"{self._entry.folder}/{name}.ebuild")
            )
            if ebuild := unreduced.ebuild:
                values += [(key, ebuild.get(key)) for key in ("RESTRICT", "PROPERTIES")]
        return keys_using(values, self._entry.iuse)

    @lazy
    def _runtime_only_by_metadata(self) -> frozenset[str]:
        """The flags in IUSE that no build-time key, EXPORT_RDEPEND or IMPORT_RDEPEND uses."""
        shared = [(key, self._unreduced.extra(key)) for key in ("EXPORT_RDEPEND", "IMPORT_RDEPEND")]
        iuse = self._entry.iuse
        return iuse.difference(self.build_time_uses, keys_using(shared, iuse))

    @lazy
    def _proven(self) -> frozenset[str]:
        """The flags that cannot affect the build, because the package has no phases or sources."""
        unreduced = self._unreduced
        if self._entry.get("DEFINED_PHASES") != "-":
            return frozenset()
        sources = unreduced.get("SRC_URI")
        if sources is None:
            # There is no saved environment and no ebuild. Conditionals in the VDB entry show that
            # these flags were proven earlier.
            return unreduced.kept_flags - self.listed_by_admin.keys()
        ebuild = unreduced.ebuild if unreduced.saved is None else None
        if sources or (ebuild and ebuild.get("DEFINED_PHASES") not in ("-", "")):
            return frozenset()
        return self._runtime_only_by_metadata

    @lazy
    def _candidates(self) -> dict[str, str]:
        """The flags that the metadata does not rule out, each with the key that uses it."""
        if self._unreduced.saved is None:
            return {}
        values = [(key, self._unreduced.get(key) or "") for key in SWITCHED_KEYS]
        flags = {
            flag
            for flag in self._entry.iuse.difference(self._unreduced.declared_runtime)
            if not _ECLASS_FAMILIES.match(flag) and not self._in_group(flag)
        }
        used = keys_using(values, flags)
        only = self._runtime_only_by_metadata if used else frozenset()
        return {flag: key for flag, key in used.items() if flag in only - self._proven}

    @lazy
    def _phase_reads(self) -> "PhaseReads | None":
        if self._unreduced.saved is None:
            return None
        return read_phase_reads(self._entry.folder, self._entry.iuse)

    def read_by_phase(self, flag: str) -> "FlagRead | None":
        """Return the evidence that a phase reads or may read the flag.

        Return None if no phase can read it, or if the entry has no saved environment.
        """
        return self._phase_reads.reads.get(flag) if self._phase_reads else None

    @lazy
    def suggested(self) -> frozenset[str]:
        """The flags that seem to matter only at run time, but need the admin's confirmation.

        A flag is left out if there is any doubt about it.
        """
        unclaimed = self._candidates.keys() - self.kinds.keys() - self.refused.keys()
        unread = frozenset(flag for flag in unclaimed if not self.read_by_phase(flag))
        return (
            unread if unread and not self._unreduced.conditionals(unread).why_not else frozenset()
        )

    def evidence(self, flag: str) -> list[str]:
        """Return sentences that explain why a flag is, may be, or is not switchable."""
        kind = self.kinds.get(flag)
        if kind == DECLARED:
            return ["The ebuild lists it in IUSE_RUNTIME."]
        if kind == PROVEN:
            return ["The package has no phases and no sources, and nothing at build time uses it."]
        if kind == ADMIN:
            return [f"Listed in {self.listed_by_admin[flag]}."]
        if flag in self.refused:
            return [f"Claimed as a runtime flag, but {self.refused[flag]}."]
        if flag in self.suggested and (reads := self._phase_reads):
            phases = ", ".join(reads.phases)
            return [
                f"It appears in {self._candidates[flag]}.",
                f"It appears in none of {', '.join(BUILD_TIME_KEYS)}.",
                f"Nothing reads it in {phases} or any function called from there."
                if phases
                else "The saved environment defines no phases.",
            ]
        return [self._objection(flag)]

    def _objection(self, flag: str) -> str:
        """Return a sentence that explains why a flag is not switchable."""
        if key := self.build_time_uses.get(flag):
            return f"{key} uses it, so it matters at build time."
        if self._unreduced.saved is None:
            return "The entry has no saved environment, so there is no evidence."
        if read := self.read_by_phase(flag):
            verb = "reads" if read.certain else "may read"
            where = f", in {read.function}" if read.function else ""
            return f"{read.phase} {verb} it{where}: {read.code}"
        if flag in self._candidates:
            return f"It cannot be switched: {self._unreduced.conditionals([flag]).why_not}."
        if flag not in self._runtime_only_by_metadata:
            return "It changes what the package exports or imports, or is not installed with it."
        if _ECLASS_FAMILIES.match(flag) or self._in_group(flag):
            return "It belongs to a family of flags that eclasses and build systems read."
        return "It appears in neither RDEPEND nor PDEPEND."
