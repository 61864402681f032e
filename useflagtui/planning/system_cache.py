"""Keeps what a command has worked out about every package, so that the next one starts from there.

No plan is kept, only the `memos` of a System. They are stored with a record of everything on disk
that they came from, and are used only if all of that is unchanged.
"""

import io
import os
import pickle
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from useflagtui.lazy import Cache, Memo
from useflagtui.planning.resolving.planned_system import memos_of_dependencies
from useflagtui.pms.atom import Atom, UseDependency
from useflagtui.pms.dependencies import Choice, Need
from useflagtui.system import user_cache
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.disk_record import DiskRecord, note_reading, recording
from useflagtui.system.files import Origin
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import MetadataFile
from useflagtui.version import __version__

FORMAT = 1
_FEWEST_NEW_FILES = 2000  # Reading fewer again is quicker than writing the cache.
_MOST_SYSTEMS = 4
# Loading makes objects of these classes alone, so the file cannot name code to run.
_CLASSES = (Atom, Choice, Ebuild, MetadataFile, Need, Origin, Setting, UseDependency, UseState)


@contextmanager
def cached_system(open_system: Callable[[], System], question: str) -> Iterator[System]:
    """Yield a system that knows what earlier commands found out. Afterwards, store what is new.

    A stored memo does not warn again. So if the command warns, its warnings are stored too, and
    the cache then serves only the same `question`, which would have given just those.
    """
    with recording() as record:
        system = open_system()
        warned_on_opening = len(system.warnings)
        path = user_cache.path_of("systems", system.root.path, ".pickle")
        _restore(system, record, user_cache.read_trusted(path), question)
        known = len(record.stamps)
        yield system
        if len(record.stamps) - known >= _FEWEST_NEW_FILES:
            _store(system, record, path, question, system.warnings[warned_on_opening:])


def _restore(system: System, record: DiskRecord, content: bytes, question: str) -> None:
    if not content or content[-4:] != _checksum(memoryview(content)[:-4]):
        return
    unpickler = _Unpickler(content, _opened_anew(system))
    with suppress(pickle.UnpicklingError):
        outline, resolved, stamps, types, asked, warnings = unpickler.load()
        if (
            (asked == question or not warnings)
            and outline == _outline(system)
            and all(system.root.resolve(path) == real for path, real in resolved.items())
            and record.take_over(stamps, types)
        ):
            for memo, items in zip(_memos(system), unpickler.load(), strict=True):
                memo.update(items)
            for warning in warnings:
                system.root.warn(warning)


def _store(
    system: System, record: DiskRecord, path: str, question: str, warnings: list[str]
) -> None:
    # Other code may work out other things, so this program's own files count as read.
    for name, module in list(sys.modules.items()):
        if name.startswith("useflagtui.") and module.__file__:
            note_reading(module.__file__)
    if not record.is_reliable or not user_cache.is_safe(os.path.dirname(path)):
        return
    seen = dict(system.root.resolved), record.stamps, record.types
    header = _outline(system), *seen, question, warnings
    body = _pickled(header, _memos(system), _opened_anew(system))
    user_cache.write(path, body + _checksum(body))
    with suppress(OSError), os.scandir(os.path.dirname(path)) as files:
        for file in sorted(files, key=lambda file: -file.stat().st_mtime)[_MOST_SYSTEMS:]:
            os.unlink(file)


def _checksum(body: bytes | memoryview) -> bytes:
    """Return a checksum that also fails for a file from another release or installation."""
    writer = os.fsencode(f"{FORMAT} {__version__} {sys.version} {__file__}")
    return zlib.crc32(body, zlib.crc32(writer)).to_bytes(4)


def _outline(system: System) -> list[object]:
    """Return what the memos depend on that opening the system has found without reading a file."""
    return [
        [(r.name, r.location, r.caches, r.may_source) for r in system.repositories.usable],
        [profile.path for profile in system.config.profiles] if system.config else None,
        [entry.folder for entry in system.vdb.entries],
        system.emerge.switch("dynamic-deps"),
        (os.getegid(), sorted(os.getgroups())),
    ]


def _memos(system: System) -> list[Memo]:
    return [*system.memos(), *memos_of_dependencies(system)]


def _opened_anew(system: System) -> list[object]:
    """Return the objects that every command makes for itself. The file holds only their numbers."""
    return [system.root, system.moves, *system.repositories.usable, *system.vdb.entries]


def _numbered(number: int) -> object:
    """Stand in the file for one of the objects that are opened anew."""
    raise NotImplementedError("`_Unpickler` puts its own function in the place of this one")


def _pickled(header: object, memos: list[Memo], opened: list[object]) -> bytes:
    """Return two pickles, so that the memos are loaded only if the header allows it."""
    numbers = {item: number for number, item in enumerate(opened)}

    def is_storable(key: object, value: object) -> bool:
        # A cache within a memo is listed as a memo itself. Binary packages are read anew.
        is_foreign = isinstance(key, Package) and not (key in numbers or isinstance(key, Ebuild))
        return not is_foreign and not isinstance(value, Cache)

    pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = dict.fromkeys(map(type, opened), lambda x: (_numbered, (numbers[x],)))
    pickler.dump(header)
    pickler.dump([{k: v for k, v in memo.items() if is_storable(k, v)} for memo in memos])
    return file.getvalue()


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, opened: list[object]) -> None:
        super().__init__(io.BytesIO(content))
        self._known: dict[str, Any] = {cls.__name__: cls for cls in _CLASSES}
        self._known[_numbered.__name__] = opened.__getitem__

    def find_class(self, module: str, name: str) -> Any:
        if name not in self._known:
            raise pickle.UnpicklingError(f"{module}.{name} does not belong in the cache")
        return self._known[name]
