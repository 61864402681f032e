"""The files of a VDB entry after a switch, in the form proposed for Portage."""

from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from useflagtui.backend.files.entry_files import EntryError
from useflagtui.errors import InputError
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom, parse_atom
from useflagtui.pms.dependencies import (
    describe_clause,
    needs_in,
    reduce_dependencies,
    reduce_partly,
)
from useflagtui.pms.eapi import has_required_use
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves, render
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed
from useflagtui.system.vdb.imports import RECORD_FILE, Import, format_record


def switched_files(system: System, entry: Installed, use: frozenset[str]) -> dict[str, str]:
    """Return the new contents of the entry's files, by name, for a switch to the flags `use`.

    Raise EntryError if the entry cannot be switched in place.
    """
    unreduced, flipped = system.unreduced(entry), use ^ entry.use
    conditionals = unreduced.conditionals(flipped)
    if conditionals.why_not:
        raise EntryError(f"{entry} cannot be switched in place: {conditionals.why_not}")
    keep = flipped | unreduced.kept_flags | entry.iuse.intersection(unreduced.declared_runtime)
    values = {}
    for key, unreduced_text in conditionals.strings.items():
        binder = _Binder(system, entry, key, unreduced_text, use)
        stored = render(
            reduce_partly(parse_dependencies(unreduced_text), use, keep, binder.rewrite)
        )
        appended = map(describe_clause, unreduced.additions(key, unreduced_text))
        if (value := " ".join((stored, *appended)).strip()) or entry.get(key):
            values[key] = value
    if unreduced.declared_runtime:
        values["IUSE_RUNTIME"] = " ".join(unreduced.declared_runtime)
    if unreduced.required_use is not None and has_required_use(entry.eapi):
        values["REQUIRED_USE"] = unreduced.required_use
    values["USE"] = " ".join(sorted(use))
    return {key: f"{value}\n" for key, value in values.items()}


def imported_files(system: System, entry: Installed, imports: Iterable[Import]) -> dict[str, str]:
    """Return the files that record the package's imported dependencies, by name.

    The imports are also added to RDEPEND, so that unmodified Portage keeps those packages.
    """
    bound = [
        Import(i.exporter, reduce_and_bind(system, i.dependencies, frozenset())) for i in imports
    ]
    rdepend = " ".join((entry.get("RDEPEND"), *(record.dependencies for record in bound)))
    return {RECORD_FILE: format_record(bound), "RDEPEND": f"{rdepend.strip()}\n"}


def reduce_and_bind(system: System, text: str, use: frozenset[str]) -> str:
    """Return the dependency string with its USE conditionals reduced and its `:=` atoms bound."""
    return render(reduce_partly(parse_dependencies(text), use, (), partial(_bind, system, use)))


def _bind(system: System, use: frozenset[str], atom: Atom) -> Atom:
    """Return a `:=` atom with the slot and sub-slot of its best installed match."""
    if atom.slot_operator != "=":
        return atom
    planned, wanted = PlannedSystem(system, system.policy), atom.evaluate(use)._replace(subslot="")
    # A package that is switched in the same stage does not have its flags yet.
    best = planned.best(wanted) or planned.best(wanted._replace(use=()))
    return atom._replace(slot=best.slot, subslot=best.subslot) if best else atom


def _identity(atom: Atom) -> tuple[str, str, str]:
    return atom.name, atom.operator, atom.version


class _Binder:
    """A rewriter of the `:=` atoms in one dependency string, for a switch.

    It keeps the sub-slots from the build, binds the atoms that become active, and unbinds those
    that become inactive.
    """

    def __init__(
        self, system: System, entry: Installed, key: str, unreduced_text: str, use: frozenset[str]
    ) -> None:
        self._system, self._use = system, use
        active = needs_in(reduce_dependencies(unreduced_text, use, entry.eapi))
        self._active = {_identity(need.atom) for need in active}
        self._built = [need.atom for need in needs_in(entry.clauses(key)) if need.atom.subslot]
        self._any_slot: set[tuple[str, str, str]] = set()
        with suppress(InputError):
            words = leaves(parse_dependencies(system.unreduced(entry).get(key) or ""))
            self._any_slot = {_identity(parse_atom(word)) for word in words if ":=" in word}

    def rewrite(self, atom: Atom) -> Atom:
        identity = _identity(atom)
        if atom.slot_operator != "=":
            return atom
        if identity not in self._active:
            return atom._replace(slot="" if identity in self._any_slot else atom.slot, subslot="")
        for built in self._built:
            if _identity(built) == identity and atom.slot in ("", built.slot):
                return atom._replace(slot=built.slot, subslot=built.subslot)
        return _bind(self._system, self._use, atom)
