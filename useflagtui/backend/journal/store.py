"""The files in var/lib/useflagtui/: the current apply's journal and the history of earlier ones."""

import json
import os
import stat
from dataclasses import asdict, replace

from useflagtui.backend.files import disk
from useflagtui.backend.journal.record import EntryWrite, Record
from useflagtui.backend.paths import JOURNAL_FILE, STATE_FOLDER
from useflagtui.backend.task import Task
from useflagtui.errors import InputError
from useflagtui.planning.changes import FileEdit, FlagChange, GlobalChange, LinkEdit
from useflagtui.queries.preserved_libraries import PreservedLibraries
from useflagtui.system.files import Root, decode, encode, list_folder, read_bytes

FORMAT = 3
_READABLE_FORMATS = (1, 2, FORMAT)  # Each only adds keys, which have defaults.
_MAX_RECORD_SIZE = 256 * 2**20


class Journal:
    """The journal file and the history folder of one system."""

    def __init__(self, root: Root) -> None:
        self.root = root
        self.folder = root.find(STATE_FOLDER)
        self._path = f"{self.folder}/{JOURNAL_FILE}"
        self._history = f"{self.folder}/history"

    def unfinished(self) -> Record | None:
        """Return the record of the running or interrupted apply, or None."""
        return self._load(self._path)

    def history(self) -> list[Record]:
        """Return the archived records, oldest first.

        A record that cannot be read is skipped with a warning.
        """
        records = []
        for name in self._history_files():
            try:
                records.append(self._load(f"{self._history}/{name}"))
            except InputError as error:
                self.root.warn(str(error))
        return [record for record in records if record]

    def next_number(self) -> int:
        """Return the number for the next apply."""
        return max((int(name[:-5]) for name in self._history_files()), default=0) + 1

    def _history_files(self) -> list[str]:
        return [n for n in list_folder(self._history) if n.endswith(".json") and n[:-5].isdecimal()]

    def save(self, record: Record) -> None:
        """Write the record to the journal file atomically."""
        self._store(self._path, record)

    def _store(self, path: str, record: Record) -> None:
        edits = [
            [self.root.show(file), *(None if c is None else decode(c) for c in (before, after))]
            for file, before, after in record.edits
        ]
        self._store_messages(record)
        data = {"format": FORMAT, **asdict(record), "edits": edits}
        text = json.dumps(data | {"messages": list(record.messages)}, indent=1)
        # The record holds copies of the files, so it is world-readable only if they all are.
        modes = [os.stat(e.file).st_mode for e in record.edits if os.path.exists(e.file)]
        mode = 0o644 if all(mode & stat.S_IROTH for mode in modes) else 0o600
        disk.replace_file(path, text.encode(), mode=mode)

    def _messages_file(self, number: int) -> str:
        return f"{self.folder}/messages/{number:06}.json"

    def _store_messages(self, record: Record) -> None:
        """Keep the messages from other users, as Portage does: some hold a first password."""
        if record.messages:
            path = self._messages_file(record.number)
            disk.make_folders(os.path.dirname(path), public=True)
            disk.replace_file(path, json.dumps(record.messages, indent=1).encode(), mode=0o600)

    def _load_messages(self, number: int, packages: list[str]) -> dict[str, list[str]]:
        try:
            stored = json.loads(read_bytes(self._messages_file(number), _MAX_RECORD_SIZE) or b"{}")
            return {package: list(map(str, stored[package])) for package in packages}
        except (InputError, ValueError, TypeError, KeyError):
            path = self.root.show(self._messages_file(number))
            return {package: [f"Its messages in {path} cannot be read."] for package in packages}

    def archive(self, record: Record) -> None:
        """Write the record to the history, then delete the journal file."""
        disk.make_folders(self._history, public=True)
        # Write the history first, so that the journal survives a crash in between.
        self._store(f"{self._history}/{record.number:06}.json", replace(record, writes=[]))
        self.discard()

    def discard(self) -> None:
        """Delete the journal file without adding it to the history."""
        disk.replace_file(self._path, None)

    def _load(self, path: str) -> Record | None:
        content = read_bytes(path, _MAX_RECORD_SIZE)
        if content is None:
            return None
        try:
            data = json.loads(content)
            if (format := data.pop("format")) not in _READABLE_FORMATS:
                raise InputError(f"{path} has format {format}; it needs a newer useflagtui")
            record = Record(**data)
            record.tasks = [Task(**task) for task in data["tasks"]]
            if format < 3:
                _mark_partial_runs(record.tasks)
            packages = data.get("messages", [])
            record.messages = self._load_messages(record.number, packages) if packages else {}
            record.preserved = [PreservedLibraries(*found) for found in data.get("preserved", [])]
            record.link = LinkEdit(*map(str, data["link"])) if data.get("link") else None
            record.writes = [EntryWrite(**write) for write in data["writes"]]
            if any("/" in name for write in record.writes for name in write.before):
                raise ValueError("it names a file outside a VDB entry")
            record.earlier_flags = [FlagChange(*change) for change in data["earlier_flags"]]
            record.earlier_global_flags = [GlobalChange(*c) for c in data["earlier_global_flags"]]
            record.edits = [
                FileEdit(os.path.join(self.root.path, file), _encoded(before), _encoded(after))
                for file, before, after in data["edits"]
            ]
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"{path} is damaged: {error}") from None
        return record


def _mark_partial_runs(tasks: list[Task]) -> None:
    """Before format 3, every run but the last was taken to break installed packages."""
    for task in tasks:
        task.is_partial = task.stage < tasks[-1].stage


def _encoded(text: str | None) -> bytes | None:
    return None if text is None else encode(text)
