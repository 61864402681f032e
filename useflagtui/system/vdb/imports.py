"""The record in a VDB entry of what a package imported from other packages' EXPORT_RDEPEND."""

from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.system.files import read_text

RECORD_FILE = "IMPORTED_RDEPEND"
_HEADER = "#format=1"


class Import(NamedTuple):
    """The dependencies that a package imported from one exporting package."""

    exporter: str  # category/name
    dependencies: str  # The USE conditionals are already resolved.


def read_record(folder: str) -> list[Import] | None:
    """Return the imports recorded in a VDB entry, or None if it has no record.

    An entry has a record only if it was built when useflagtui applied changes.
    """
    header, *lines = read_text(f"{folder}/{RECORD_FILE}").split("\n")
    if header != _HEADER:
        return None
    return [Import(*line.split(" ", 1)) for line in lines if " " in line]


def format_record(imports: Iterable[Import]) -> str:
    """Return the text of the IMPORTED_RDEPEND file for these imports."""
    return "".join(f"{line}\n" for line in (_HEADER, *map(" ".join, imports)))
