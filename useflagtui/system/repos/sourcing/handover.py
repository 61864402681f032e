"""Hands files to a bash that may have no right to open them where they lie."""

import os
import re
from typing import IO

from useflagtui.system.repos.sourcing import limits
from useflagtui.system.repos.sourcing.files import read_source
from useflagtui.system.repos.sourcing.result import SourcingError

_NUMBERED_PATH = re.compile(r"/proc/self/fd/((?:\./)*)[0-9]+")


class Handover:
    """One nameless file that carries each source in turn.

    One is enough for nested eclasses, because bash reads a file whole before running any of it.
    Bash knows file number N as /proc/self/fd/ + N times ./ + the descriptor, so that its error
    messages still tell the files apart.
    """

    def __init__(self, carrier: IO[bytes]) -> None:
        self._carrier = carrier
        self._paths: list[str] = []
        os.fchmod(carrier.fileno(), 0o444)

    def offer(self, path: str, text: bytes | None = None) -> str:
        """Load the file at `path`, and give the folder through which bash should open it."""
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
        """A message from bash, naming the files as the user knows them."""
        return _NUMBERED_PATH.sub(self._file_name, message)

    def _file_name(self, found: re.Match[str]) -> str:
        number = found[1].count("/")
        return os.path.basename(self._paths[number]) if number < len(self._paths) else found[0]
