"""Journaled writes to VDB entries, under Portage's locks."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from useflagtui.backend.files import disk, entry_files
from useflagtui.backend.files.entry_files import EntryError
from useflagtui.backend.files.locks import entry_locks
from useflagtui.backend.journal.record import EntryWrite, Record
from useflagtui.backend.journal.store import Journal
from useflagtui.backend.observer import Observer
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

_WATCHED = ("COUNTER", "USE", "RDEPEND", "PDEPEND")


class EntryWriter:
    """A writer of VDB entries that saves each change in the journal before making it."""

    def __init__(
        self, journal: Journal, record: Record, observer: Observer, timeout: float
    ) -> None:
        self._journal, self._record, self._observer, self._timeout = (
            journal,
            record,
            observer,
            timeout,
        )

    @contextmanager
    def _locked(self, system: System, entry: Installed) -> Iterator[Installed]:
        """Take Portage's locks and yield the entry, read again now that nobody can change it."""
        name = entry.cpv.removesuffix(f"-{entry.version}")
        with entry_locks(system.vdb_lock_subject, name, entry.slot, self._observer, self._timeout):
            yield Installed(system.root, entry.folder, name, entry.version)

    def write(
        self, system: System, entry: Installed, files: Mapping[str, str], *, is_switch: bool
    ) -> None:
        """Write `files`, a map from file name to content, into the VDB entry.

        Raise EntryError if the entry cannot be written safely or has changed since it was read.
        """
        entry_files.check_writable(system.root, entry)
        known = [entry.get(key) for key in _WATCHED]
        with self._locked(system, entry) as fresh:
            if known != [fresh.get(key) for key in _WATCHED]:
                raise EntryError(
                    f"the VDB entry of {entry} was changed by something else meanwhile"
                )
            before, after, swap = entry_files.prepare(entry.folder, files)
            write = EntryWrite(entry.cpv, known[0], dict(before), dict(after), swap, is_switch)
            self._record.writes.append(write)
            self._journal.save(self._record)
            self._put(system, entry, write, backwards=False)
        write.complete = True
        self._journal.save(self._record)

    def restore(self, system: System, write: EntryWrite) -> None:
        """Reverse a write and remove it from the record.

        An entry that emerge has replaced in the meantime is left unchanged.
        """
        if write.complete:
            write.complete = False
            self._journal.save(self._record)
        entry = system.vdb.by_cpv.get(write.package)
        if entry and not entry_files.holds(entry.folder, write.before):
            entry_files.check_inside(system.root, entry)
            with self._locked(system, entry) as fresh:
                if fresh.get("COUNTER") == write.counter:
                    self._put(system, entry, write, backwards=True)
        self._record.writes.remove(write)
        self._journal.save(self._record)

    def _put(self, system: System, entry: Installed, write: EntryWrite, *, backwards: bool) -> None:
        """Write the new files of `write` to the entry, or the old ones if `backwards` is set."""
        # Portage validates its blocker cache only by COUNTER, which a switch does not change. The
        # cache must therefore be deleted if blockers are involved.
        strings = [
            image.get(k) or "" for image in (write.before, write.after) for k in _WATCHED[2:]
        ]
        cache = system.root.find("var/cache/edb")
        has_blockers = any(w[0] == "!" and "/" in w for text in strings for w in text.split())
        if has_blockers and system.root.contains(cache):
            disk.remove_file(f"{cache}/vdb_blockers.pickle")
        image = write.before if backwards else write.after
        entry_files.write(entry.folder, image, swap=write.swap, backwards=backwards)
