"""Passing of files to a bash process that may not have permission to open them directly."""

import os
import re
from typing import IO

from useflagtui.system.repos.sourcing import limits
from useflagtui.system.repos.sourcing.files import read_source
from useflagtui.system.repos.sourcing.result import SourcingError

_NUMBERED_PATH = re.compile(r"/proc/self/fd/((?:\./)*)[0-9]+")


class Handover:
    """One unnamed temporary file, the carrier, that holds each ebuild or eclass in turn.

    One file is enough for nested eclasses, because bash reads a whole file before running it. Bash
    opens file number N as /proc/self/fd/, then `./` N times, then the descriptor. Each file thus
    has its own path in bash's error messages.
    """

    def __init__(self, carrier: IO[bytes]) -> None:
        self._carrier = carrier
        self._paths: list[str] = []
        os.fchmod(carrier.fileno(), 0o444)

    def offer(self, path: str, text: bytes | None = None) -> str:
        """Copy a file into the carrier, and return the folder through which bash must open it."""
        if path not in self._paths:
            if len(self._paths) > limits.FILES:
                raise SourcingError(f"it inherits more than {limits.FILES} eclasses")
            self._paths.append(path)
        self._carrier.seek(0)
        self._carrier.write(read_source(path) if text is None else text)
        self._carrier.truncate()
        self._carrier.flush()
        return f"/proc/self/fd/{'./' * self._paths.index(path)}"

    def with_file_names(self, message: str) -> str:
        """Return a message from bash with its /proc/self/fd paths replaced by the file names."""
        return _NUMBERED_PATH.sub(self._file_name, message)

    def _file_name(self, found: re.Match[str]) -> str:
        number = found[1].count("/")
        return os.path.basename(self._paths[number]) if number < len(self._paths) else found[0]
