"""One Packages index, of PKGDIR or of a binhost."""

import os
import re
from collections.abc import Callable

from useflagtui.errors import describe_os_error
from useflagtui.lazy import lazy
from useflagtui.system.disk_record import note_gap
from useflagtui.system.files import decode

_MAX_INDEX_SIZE = 128 * 2**20
_CHUNK_SIZE = 2**20
_CPV = re.compile(rb"\nCPV: ([^\n]+)")
# A package takes these from the header unless it has its own.
_INHERITED = ("CHOST", "REPO")


class BinaryIndex:
    """An index that is never held in memory, because a binhost's has tens of megabytes.

    One pass notes where each package stands, and a package's keys are read when they are needed.
    """

    def __init__(self, path: str, warn: Callable[[str], None]) -> None:
        self.path, self._warn = path, warn

    @property
    def exists(self) -> bool:
        return os.path.isfile(self.path)

    @lazy
    def header(self) -> dict[str, str]:
        return _parse(self._read(0, _CHUNK_SIZE // 16).partition(b"\n\n")[0])

    @property
    def time(self) -> int | None:
        """When Portage last fetched or wrote the index, or None if there is none."""
        stamp = self.header.get("DOWNLOAD_TIMESTAMP") or self.header.get("TIMESTAMP", "")
        return int(stamp) if stamp.isdecimal() else None

    def blocks(self, cpv: str) -> list[dict[str, str]]:
        """Return the keys of each build of one version."""
        found = [_parse(self._read(*place)) for place in self._places.get(cpv.encode(), ())]
        inherited = {key: self.header[key] for key in _INHERITED if key in self.header}
        # emerge may have replaced the file since it was scanned.
        return [inherited | keys for keys in found if keys.get("CPV") == cpv]

    def _read(self, start: int, length: int) -> bytes:
        if not self.exists:
            return b""
        try:
            with open(self.path, "rb") as file:
                file.seek(start)
                return file.read(length)
        except OSError as error:
            note_gap()
            self._warn(f"cannot read {describe_os_error(error)}")
            return b""

    @lazy
    def _places(self) -> dict[bytes, list[tuple[int, int]]]:
        """The offset and the length of each block, by category/name-version."""
        places: dict[bytes, list[tuple[int, int]]] = {}
        if self.exists and os.path.getsize(self.path) > _MAX_INDEX_SIZE:
            note_gap()
            self._warn(f"{self.path} is ignored: it is larger than {_MAX_INDEX_SIZE >> 20} MiB")
            return places
        offset = 0
        while len(chunk := self._read(offset, _CHUNK_SIZE)) > 2:
            cut = chunk.rfind(b"\n\n")
            end = cut if len(chunk) == _CHUNK_SIZE and cut > 0 else len(chunk)
            for found in _CPV.finditer(chunk, 0, end):
                first = chunk.rfind(b"\n\n", 0, found.start() + 1) + 1
                last = chunk.find(b"\n\n", found.end())
                place = offset + first, (end if last < 0 else last) - first
                places.setdefault(found[1], []).append(place)
            offset += end
        return places


def _parse(block: bytes) -> dict[str, str]:
    pairs = (line.partition(": ") for line in decode(block).split("\n"))
    return {key: value for key, _, value in pairs if key}
