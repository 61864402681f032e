"""Reading of a VDB entry's environment.bz2, the saved bash state of the build. It is never run."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

from useflagtui.errors import InputError
from useflagtui.system.files import decode, read_bytes

if TYPE_CHECKING:
    from useflagtui.system.vdb.bashenv.reads import PhaseReads

MAX_ENVIRONMENT_SIZE = 16 * 2**20
_KEPT_VARIABLES = [
    "BDEPEND",
    "DEPEND",
    "EAPI",
    "EXPORT_RDEPEND",
    "IDEPEND",
    "IMPORT_RDEPEND",
    "IUSE_RUNTIME",
    "LICENSE",
    "PDEPEND",
    "PROPERTIES",
    "RDEPEND",
    "REQUIRED_USE",
    "RESTRICT",
    "SRC_URI",
]


def read_environment(folder: str) -> str | None:
    """Return the text of the entry's environment.bz2, or None if there is no such file.

    Raise InputError if the file is damaged or too large.
    """
    path = f"{folder}/environment.bz2"
    packed = read_bytes(path)
    if packed is None:
        return None
    import bz2

    text, is_first = b"", True
    # A parallel bzip2 writes several streams, one after another.
    while packed or is_first:
        is_first = False
        stream = bz2.BZ2Decompressor()
        try:
            text += stream.decompress(packed, MAX_ENVIRONMENT_SIZE + 1 - len(text))
        except (OSError, ValueError):
            raise InputError(f"{path} is not bzip2 data") from None
        if len(text) > MAX_ENVIRONMENT_SIZE:
            limit = MAX_ENVIRONMENT_SIZE // 2**20
            raise InputError(f"{path} unpacks to more than the limit of {limit} MiB")
        if not stream.eof:
            raise InputError(f"{path} is cut short")
        packed = stream.unused_data
    return decode(text)


def read_saved_metadata(folder: str) -> dict[str, str] | None:
    """Return the unreduced metadata variables in the saved environment, or None if it has none."""
    if not (text := read_environment(folder)):
        return None
    from useflagtui.system.vdb.bashenv.variables import read_variables

    variables = read_variables(text)
    if "RDEPEND" not in variables and "EAPI" not in variables:
        return None
    return {key: " ".join(variables[key].split()) for key in _KEPT_VARIABLES if key in variables}


def read_phase_reads(folder: str, flags: Iterable[str]) -> "PhaseReads":
    """Return which of these flags the saved phases can read.

    The analysis is slow, so its result is kept in the user's cache.
    """
    from dataclasses import asdict

    from useflagtui.system import user_cache
    from useflagtui.system.vdb.bashenv.reads import FlagRead, PhaseReads, find_flag_reads

    status = os.stat(f"{folder}/environment.bz2")
    identity = [status.st_size, status.st_mtime_ns, status.st_ctime_ns, *sorted(flags)]
    stored = user_cache.load("environments", folder)
    if isinstance(stored, dict) and stored.get("identity") == identity:
        reads = {flag: FlagRead(**read) for flag, read in stored["reads"].items()}
        return PhaseReads(reads, tuple(stored["phases"]), stored["functions_reached"])
    found = find_flag_reads(read_environment(folder) or "", flags)
    user_cache.store("environments", folder, asdict(found) | {"identity": identity})
    return found
