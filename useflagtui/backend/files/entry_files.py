"""Changing the files of a VDB entry in such a way that Portage can read it at every moment."""

import os
import re
import shutil
from collections.abc import Mapping
from typing import NamedTuple

from useflagtui.backend.files import disk
from useflagtui.errors import UseflagtuiError
from useflagtui.system.files import Root, decode, encode, read_bytes, read_text
from useflagtui.system.vdb.entries import METADATA_KEYS, Installed, read_metadata_file

METADATA = "metadata"
_STAMP = "#dir_mtime="
# An Image maps file names to contents, where None means that the file does not exist. A `metadata`
# file with no #dir_mtime stamp gets one when it is written.
Image = Mapping[str, str | None]


class EntryError(UseflagtuiError):
    """A VDB entry was left untouched because it could not be changed safely."""


class EntryChange(NamedTuple):
    """The files of a VDB entry before and after a change."""

    before: Image
    after: Image
    # If `metadata` holds the only copy of some key, the whole folder is swapped in one step.
    swap: bool


def _refusal(entry: Installed, why: str) -> EntryError:
    return EntryError(f"the VDB entry of {entry} is left untouched: {why}")


def check_inside(root: Root, entry: Installed) -> None:
    """Raise EntryError if a symlink leads the entry or its category out of the root."""
    folders = (entry.folder, os.path.dirname(entry.folder))
    if not all(root.contains(os.path.realpath(folder)) for folder in folders):
        raise _refusal(entry, f"a symlink leads it out of {root.path}")


def check_writable(root: Root, entry: Installed) -> None:
    """Raise EntryError if the entry is outside the root, damaged or otherwise unsafe to change."""
    check_inside(root, entry)
    if problem := entry.find_problem():
        raise _refusal(entry, problem)
    for file in os.scandir(entry.folder):
        if not file.is_file(follow_symlinks=False):
            raise _refusal(
                entry, f"{file.name} is {'a symlink' if file.is_symlink() else 'not a file'}"
            )
    if metadata := read_metadata_file(entry.folder):
        if metadata.format not in METADATA_KEYS:
            raise _refusal(entry, f"its metadata file has the unknown format {metadata.format!r}")
        if not metadata.is_current and (lost := _only_in_metadata(entry.folder, metadata.values)):
            raise _refusal(
                entry,
                f"a stale metadata file, which Portage disregards, holds its only {min(lost)}",
            )


def _only_in_metadata(folder: str, values: Mapping[str, str]) -> dict[str, str]:
    """Return the values in `metadata` that have no file of their own, as file contents."""
    keys = (key for key, value in values.items() if value and re.fullmatch(r"\w+", key))
    return {key: f"{values[key]}\n" for key in keys if not os.path.lexists(f"{folder}/{key}")}


def prepare(folder: str, files: Mapping[str, str]) -> EntryChange:
    """Return the entry's images before and after writing `files`, without writing anything.

    If the entry has a `metadata` file, the new image updates it to match.
    """
    metadata = read_metadata_file(folder)
    restored = _only_in_metadata(folder, metadata.values) if metadata else {}
    after = {**restored, **files}
    before: dict[str, str | None] = {}
    for name in after:
        content = read_bytes(f"{folder}/{name}")
        before[name] = None if content is None else decode(content)
    if metadata:
        old = read_text(f"{folder}/{METADATA}")
        if metadata.is_current:
            before[METADATA] = re.sub(rf"(?m)^{_STAMP}.*\n?", "", old)
        else:
            before[METADATA] = old if _STAMP in old else f"{old}{_STAMP}0\n"
        keys = sorted(METADATA_KEYS[metadata.format].union(metadata.values))
        held = (k for k in keys if k in after or os.path.isfile(f"{folder}/{k}"))
        values = {k: after[k] if k in after else read_text(f"{folder}/{k}") for k in held}
        lines = (f"{key}={' '.join(value.split())}\n" for key, value in values.items())
        after[METADATA] = f"#format={metadata.format}\n{''.join(lines)}"
    return EntryChange(before, after, bool(restored))


def write(folder: str, image: Image, *, swap: bool, backwards: bool = False) -> None:
    """Write the image to the entry's folder.

    The caller must hold Portage's locks. `swap` replaces the whole folder in one step. `backwards`
    writes USE first, for a rollback.
    """
    _bump_mtimes(folder)
    if swap:
        _swap_in(folder, image)
    else:
        # Writing USE is what makes the switch. Until USE changes, the other new files mean the same
        # as the old ones.
        _write_files(folder, image, sorted(image, key=lambda name: (name == "USE") != backwards))
    _bump_mtimes(folder)


def _write_files(folder: str, image: Image, names: list[str]) -> None:
    """Write the named files in order, but `metadata` last, and then add its stamp."""
    model = f"{folder}/{METADATA if METADATA in image else 'USE'}"
    for name in sorted(names, key=lambda name: name == METADATA):
        text = image[name]
        disk.replace_file(f"{folder}/{name}", None if text is None else encode(text), model)
    if (metadata := image.get(METADATA)) and _STAMP not in metadata:
        stamp = f"{_STAMP}{os.stat(folder).st_mtime_ns}\n"
        disk.append_to_file(f"{folder}/{METADATA}", stamp.encode())


def _swap_in(folder: str, image: Image) -> None:
    """Write the image to a complete copy of the folder, then swap the two atomically.

    Adding even one file to the folder itself would make its `metadata` file stale.
    """
    twin = disk.temporary_name(folder)
    if os.path.lexists(twin):
        shutil.rmtree(twin)
    os.mkdir(twin, 0o700)
    try:
        disk.copy_attributes(folder, twin)
        for name in os.listdir(folder):
            os.link(f"{folder}/{name}", f"{twin}/{name}", follow_symlinks=False)
        _write_files(twin, image, list(image))
        disk.exchange(twin, folder)
    finally:
        shutil.rmtree(twin)


def holds(folder: str, image: Image) -> bool:
    """Return whether the entry already matches the image and has no temporary files left over."""
    metadata = read_metadata_file(folder)
    for name, text in image.items():
        path = f"{folder}/{name}"
        if name == METADATA and text and _STAMP not in text:
            if not metadata or not metadata.is_current or not read_text(path).startswith(text):
                return False
        elif read_bytes(path) != (None if text is None else encode(text)):
            return False
    paths = (folder, *(f"{folder}/{name}" for name in image))
    return not any(os.path.lexists(disk.temporary_name(path)) for path in paths)


def _bump_mtimes(folder: str) -> None:
    """Update the mtimes of the category and the VDB, so that Portage notices the change."""
    category = os.path.dirname(folder)
    os.utime(category)
    os.utime(os.path.dirname(category))
