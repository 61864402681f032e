"""The files of a VDB entry after a switch, in the form proposed for Portage."""

from collections.abc import Iterable
from contextlib import suppress

from useflagtui.backend.entry_files import EntryError
from useflagtui.errors import InputError
from useflagtui.pms.atom import Atom, parse_atom
from useflagtui.pms.dependencies import (
    Clause,
    describe_clause,
    needs_in,
    reduce_dependencies,
    reduce_partly,
)
from useflagtui.pms.eapi import has_required_use
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves, render
from useflagtui.system.imports import RECORD_FILE, Import, format_record
from useflagtui.system.system import System
from useflagtui.system.vdb import Installed


def switched_files(system: System, entry: Installed, use: frozenset[str]) -> dict[str, str]:
    recipe, flipped = system.recipe(entry), use ^ entry.use
    conditionals = recipe.conditionals(flipped)
    if conditionals.why_not:
        raise EntryError(f"{entry} cannot be switched in place: {conditionals.why_not}")
    keep = flipped | recipe.kept_flags | entry.iuse.intersection(recipe.declared_runtime)
    values = {}
    for key, unreduced in conditionals.strings.items():
        binder = _Binder(system, entry, key, reduce_dependencies(unreduced, use, entry.eapi))
        stored = render(reduce_partly(parse_dependencies(unreduced), use, keep, binder.rewrite))
        appended = map(describe_clause, recipe.additions(key, unreduced))
        if (value := " ".join((stored, *appended)).strip()) or entry.get(key):
            values[key] = value
    if recipe.declared_runtime:
        values["IUSE_RUNTIME"] = " ".join(recipe.declared_runtime)
    if recipe.required_use is not None and has_required_use(entry.eapi):
        values["REQUIRED_USE"] = recipe.required_use
    values["USE"] = " ".join(sorted(use))
    return {key: f"{value}\n" for key, value in values.items()}


def imported_files(system: System, entry: Installed, imports: Iterable[Import]) -> dict[str, str]:
    """RDEPEND with what the package imported, so that stock Portage keeps those packages."""
    bound = [
        Import(i.exporter, reduce_and_bind(system, i.dependencies, frozenset())) for i in imports
    ]
    rdepend = " ".join((entry.get("RDEPEND"), *(record.dependencies for record in bound)))
    return {RECORD_FILE: format_record(bound), "RDEPEND": f"{rdepend.strip()}\n"}


def reduce_and_bind(system: System, text: str, use: frozenset[str]) -> str:
    return render(
        reduce_partly(parse_dependencies(text), use, (), lambda atom: _bind(system, atom))
    )


def _bind(system: System, atom: Atom) -> Atom:
    """`:=` takes the slot and sub-slot of the best installed match."""
    matches = system.vdb.matching(atom._replace(subslot="")) if atom.slot_operator == "=" else []
    return atom._replace(slot=matches[-1].slot, subslot=matches[-1].subslot) if matches else atom


def _identity(atom: Atom) -> tuple[str, str, str]:
    return atom.name, atom.operator, atom.version


class _Binder:
    """Keeps the bindings of the build, binds what turns on, and frees what turns off."""

    def __init__(
        self, system: System, entry: Installed, key: str, active: Iterable[Clause]
    ) -> None:
        self._system = system
        current = system.moves.current_atom
        self._active = {_identity(current(need.atom)) for need in needs_in(active)}
        self._built = [current(n.atom) for n in needs_in(entry.clauses(key)) if n.atom.subslot]
        self._any_slot: set[tuple[str, str, str]] = set()
        with suppress(InputError):
            words = leaves(parse_dependencies(system.recipe(entry).get(key) or ""))
            self._any_slot = {
                _identity(current(parse_atom(word))) for word in words if ":=" in word
            }

    def rewrite(self, atom: Atom) -> Atom:
        atom = self._system.moves.current_atom(atom)
        identity = _identity(atom)
        if atom.slot_operator != "=":
            return atom
        if identity not in self._active:
            return atom._replace(slot="" if identity in self._any_slot else atom.slot, subslot="")
        for built in self._built:
            if _identity(built) == identity and atom.slot in ("", built.slot):
                return atom._replace(slot=built.slot, subslot=built.subslot)
        return _bind(self._system, atom)
