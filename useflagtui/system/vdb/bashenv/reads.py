"""Analysis of which USE flags the phases of a saved environment can read.

If a read cannot be ruled out, the flag counts as read.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from useflagtui.system.vdb.bashenv.callgraph import follow_phases
from useflagtui.system.vdb.bashenv.environment import read_environment
from useflagtui.system.vdb.bashenv.evidence import find_evidence
from useflagtui.system.vdb.bashenv.patterns import OUTSIDE, UNKNOWN, fitting, is_known
from useflagtui.system.vdb.bashenv.phases import PHASES, entry_points, missing_phases
from useflagtui.system.vdb.bashenv.program import Program, closure
from useflagtui.system.vdb.bashenv.queries import VersionQuery, find_version_queries
from useflagtui.system.vdb.bashenv.syntax import Site, UnreadableCode
from useflagtui.system.vdb.bashenv.use_expand import exported_variable, possible_variables

__all__ = ["FlagRead", "PhaseReads", "VersionQuery", "find_flag_reads", "find_version_queries"]


@dataclass(frozen=True)
class FlagRead:
    """The evidence that a phase reads, or may read, a flag."""

    # This is true if reachable code clearly asks for exactly this flag. It is false if a read only
    # cannot be ruled out.
    certain: bool
    phase: str
    # This is empty when no function is responsible. `code` may then be an explanation.
    function: str
    code: str


@dataclass(frozen=True)
class PhaseReads:
    """The flags that a saved environment's phases can read, and the phases that it defines."""

    reads: dict[str, FlagRead]  # No phase can read a flag that is missing here.
    phases: tuple[str, ...]
    functions_reached: int


def find_flag_reads(text: str, flags: Iterable[str]) -> PhaseReads:
    """Return the best evidence for each of `flags` that a phase reads or may read."""
    environment = read_environment(text)
    program = follow_phases(environment)
    phases = tuple(phase for phase in PHASES if phase in environment.functions)
    wanted = list(dict.fromkeys(flags))
    witness = _Witness(program, phases)
    specific, general = witness.reads_in_code(wanted)
    fallback = general or next(witness.general_doubts(), None)
    reads = {}
    for flag in wanted:
        if read := specific.get(flag) or witness.read_through_variable(flag) or fallback:
            reads[flag] = read
    return PhaseReads(reads, phases, len(program.reached))


class _Witness:
    """A helper that picks the most convincing evidence and finds the phase that leads to it."""

    def __init__(self, program: Program, phases: tuple[str, ...]) -> None:
        self._program = program
        self._environment = program.environment
        # A package that defines no phases is built by the default phases.
        self._any_phase = phases[0] if phases else "src_compile"
        self._surely_from = self._phase_by_function(program.sure_callees)
        self._possibly_from = self._phase_by_function(program.callees)

    def reads_in_code(self, flags: list[str]) -> tuple[dict[str, FlagRead], FlagRead | None]:
        """Return the reads of specific flags, and a read that may be of any flag (or None)."""
        best: dict[str, tuple[tuple[object, ...], Site, bool]] = {}
        try:
            for pattern, site, plain in find_evidence(self._program):
                certain = plain and not site.evaluated and site.function in self._surely_from
                phase = self._phase(site.function)
                preference = PHASES.index(phase) if phase in PHASES else len(PHASES)
                rank = (not certain, not is_known(pattern), preference, site.function, site.offset)
                for flag in self._flags_fitting(pattern, flags):
                    if flag not in best or rank < best[flag][0]:
                        best[flag] = rank, site, certain
        except UnreadableCode as error:
            general: FlagRead | None = self._doubt("", str(error))
        else:
            general = self._read(best[UNKNOWN][1]) if UNKNOWN in best else None
        return {flag: self._read(*found[1:]) for flag, found in best.items()}, general

    def read_through_variable(self, flag: str) -> FlagRead | None:
        """Return evidence that the flag may be read through its USE_EXPAND variable, or None."""
        exported = exported_variable(flag, self._environment)
        if exported or not self._environment.variables:
            for name in possible_variables(flag):
                if site := self._program.variables_read.get(name):
                    return self._read(site)
        has_sources = (self._environment.value("SRC_URI") + self._environment.value("A")).strip()
        if exported and (self._program.reached or has_sources):
            return self._doubt("", f"{exported} is exported to the build system")
        return None

    def general_doubts(self) -> Iterator[FlagRead]:
        """Yield each reason why no flag can be ruled out."""
        environment = self._environment
        if environment.unreadable_line is not None:
            yield self._doubt("", environment.unreadable_line)
        for function, code in self._program.doubts:
            yield self._doubt(function, code)
        for phase in missing_phases(environment):
            yield FlagRead(False, phase, "", f"DEFINED_PHASES names {phase}, which was not saved")
        if not environment.variables and not environment.functions:
            yield self._doubt("", "the saved environment is empty")

    def _flags_fitting(self, pattern: str, flags: list[str]) -> list[str]:
        if is_known(pattern):
            return [pattern]
        if not pattern.strip(UNKNOWN + OUTSIDE):
            return [UNKNOWN]
        self._program.spend(len(flags))
        return fitting(pattern, flags)

    def _phase_by_function(self, callees: Mapping[str, set[str]]) -> dict[str, str]:
        """Map each reachable function to the first phase that leads to it."""
        phases: dict[str, str] = {}

        def unclaimed_callees(function: str) -> set[str]:
            return {name for name in callees.get(function, ()) if name not in phases}

        for entry, phase in entry_points(self._environment).items():
            if entry in self._program.reached and entry not in phases:
                phases.update(dict.fromkeys(closure(entry, unclaimed_callees), phase))
        return phases

    def _phase(self, function: str) -> str:
        return self._surely_from.get(function) or self._possibly_from.get(function, self._any_phase)

    def _read(self, site: Site, certain: bool = False) -> FlagRead:
        return FlagRead(certain, self._phase(site.function), site.function, site.line)

    def _doubt(self, function: str, code: str) -> FlagRead:
        return FlagRead(False, self._phase(function), function, code)
