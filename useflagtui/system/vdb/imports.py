"""The record, in a VDB entry, of what a package imported from others' EXPORT_RDEPEND."""

from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.system.files import read_text

RECORD_FILE = "IMPORTED_RDEPEND"
_HEADER = "#format=1"


class Import(NamedTuple):
    exporter: str  # category/name
    dependencies: str  # reduced


def read_record(folder: str) -> list[Import] | None:
    """None for an entry that was not built through an apply."""
    header, *lines = read_text(f"{folder}/{RECORD_FILE}").split("\n")
    if header != _HEADER:
        return None
    return [Import(*line.split(" ", 1)) for line in lines if " " in line]


def format_record(imports: Iterable[Import]) -> str:
    return "".join(f"{line}\n" for line in (_HEADER, *map(" ".join, imports)))
