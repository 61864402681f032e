"""Reading of files under a root, with symlink handling, size limits and the origin of each line."""

import io
import os
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from useflagtui.errors import InputError, describe_os_error
from useflagtui.lazy import Cache
from useflagtui.system.disk_record import MISSING, note_gap, note_reading, note_type

MAX_FILE_SIZE = 16 * 2**20
_FIRST_READ = 2**15
_MAX_SYMLINKS = 40
_MAX_FOLDER_DEPTH = 20
_VERSION_CONTROL = {"CVS", "RCS", "SCCS"}


class Origin(NamedTuple):
    """The file and line that a setting comes from."""

    # This is for display. It is relative to the root, or a few words when there is no file.
    path: str
    line: int = 0
    file: str = ""  # This is the real path, with symlinks followed.

    def __str__(self) -> str:
        return f"{self.path}:{self.line}" if self.line else self.path


class ConfigLine(NamedTuple):
    """The words of one line of a configuration file, with its origin."""

    words: tuple[str, ...]
    origin: Origin


def read_bytes(path: str, limit: int = MAX_FILE_SIZE) -> bytes | None:
    """Return a file's content, or None if there is no such file.

    Raise InputError if the file cannot be read or is larger than `limit`.
    """
    try:
        # Open without blocking, so that a FIFO at this path cannot hang the program.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except (FileNotFoundError, NotADirectoryError):
        note_type(path, MISSING)
        return None
    except OSError as error:
        raise _unreadable(describe_os_error(error)) from None
    try:
        note_reading(path, descriptor)
        # Nearly all files are small. A short read means the end, so one read is enough.
        first = os.read(descriptor, _FIRST_READ)
        if len(first) < _FIRST_READ:
            return first
        chunks, size = [first], len(first)
        while chunk := os.read(descriptor, 2**18):
            chunks.append(chunk)
            size += len(chunk)
            if size > limit:
                raise InputError(f"{path} is larger than the limit of {limit // 2**20} MiB")
        return b"".join(chunks)
    except OSError as error:
        raise _unreadable(f"{path}: {error.strerror}") from None
    finally:
        os.close(descriptor)


def _unreadable(why: str) -> InputError:
    note_gap()  # The next try may succeed although the file has not changed.
    return InputError(f"cannot read {why}")


def decode(content: bytes | None) -> str:
    """Return text that `encode` turns back into the same bytes, whatever their encoding."""
    return content.decode("utf-8", "surrogateescape") if content else ""


def encode(text: str) -> bytes:
    """Return the bytes of text that came from `decode`."""
    return text.encode("utf-8", "surrogateescape")


def read_text(path: str) -> str:
    """Return a file's text, or an empty string if there is no such file."""
    return decode(read_bytes(path))


def list_folder(path: str) -> list[str]:
    """Return the sorted names in a folder, or an empty list if there is no such folder."""
    note_reading(path)
    try:
        return sorted(os.listdir(path))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise _unreadable(describe_os_error(error)) from None


def is_there(path: str) -> bool:
    """Return whether a path exists, even as a symlink that leads nowhere."""
    note_type(path)
    return os.path.lexists(path)


def split_lines(text: str) -> list[str]:
    """Split text into lines, keeping the line endings.

    As in Portage, and unlike in str.splitlines, only CR and LF end a line.
    """
    return io.StringIO(text, newline="").readlines()


def parse_key_values(text: str) -> dict[str, str]:
    """Return the `key = value` lines of a text as a dict, skipping comment lines."""
    pairs = (line.partition("=") for line in text.split("\n") if not line.lstrip().startswith("#"))
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


class Root:
    """The configuration files under one folder, each read only once.

    `edits` override the files on disk, so that a change can be checked before it is written.
    """

    def __init__(self, path: str) -> None:
        self.path = os.path.realpath(path)
        self.warnings: dict[str, None] = {}
        self.edits: Mapping[str, bytes | None] = {}
        self._prefix = self.path.rstrip("/") + "/"
        self._contents = Cache[str, bytes | None](read_bytes)
        self._resolved = Cache(self._resolve_and_note)
        self._is_direct = Cache[str, bool](self._has_no_detour)
        self._lines = Cache(_parse_lines)

    def with_edits(self, edits: Mapping[str, bytes | None]) -> "Root":
        """Return a copy in which these files have the given content. None means a deleted file."""
        edited = Root(self.path)
        edited.edits = {**self.edits, **edits}
        edited._contents, edited._resolved = self._contents, self._resolved
        edited._lines.update(self._lines)
        return edited

    def warn(self, message: str) -> None:
        """Record a warning. A repeated message is kept only once."""
        self.warnings[message] = None

    def join(self, path: str) -> str:
        """Return the full path of `path` under the root, without following symlinks."""
        return self._prefix + path.lstrip("/")

    def show(self, path: str) -> str:
        """Return a path for display, which is relative to the root if it is inside the root."""
        return path.removeprefix(self._prefix)

    def contains(self, path: str) -> bool:
        return f"{path}/".startswith(self._prefix)

    def leads_to(self, file: str) -> bool:
        """Return whether any path resolved so far ends at this file or at its folder."""
        return not {file, os.path.dirname(file)}.isdisjoint(self._resolved.values())

    def locate(self, path: str) -> str:
        """Resolve an absolute path that is written in a configuration file.

        The path is taken as inside the root, unless it exists only outside the root.
        """
        inside = self.resolve(self.join(path))
        use_outside = not os.path.exists(inside) and os.path.exists(path)
        return self.resolve(path) if use_outside else inside

    def find(self, path: str) -> str:
        """Return the real path of a standard location in the root, such as etc/portage."""
        return self.resolve(self.join(path))

    def resolve(self, path: str) -> str:
        """Return a path with its symlinks followed as they would be in a chroot.

        If that finds nothing and the path exists outside a chroot, follow them in the normal way.
        """
        return self._resolved[path]

    @property
    def resolved(self) -> Mapping[str, str]:
        """Each path that has been resolved so far, with the real path that it led to."""
        return self._resolved

    def _resolve_and_note(self, path: str) -> str:
        note_type(real := self._follow_symlinks(path))
        return real

    def _follow_symlinks(self, path: str) -> str:
        if self._is_direct[path]:
            return path
        inside = self._resolve_inside(path) if self.contains(path) else None
        use_outside = inside is None or (not os.path.exists(inside) and os.path.exists(path))
        return inside if inside and not use_outside else os.path.realpath(path)

    def _has_no_detour(self, path: str) -> bool:
        """Return whether a path is absolute and none of its parts is a symlink, `.` or `..`."""
        folder, slash, name = path.rpartition("/")
        if not (slash and name.strip(".")) or (folder and not self._is_direct[folder]):
            return False
        return not os.path.islink(path)

    def _resolve_inside(self, path: str) -> str | None:
        """Follow symlinks without leaving the root. Return None if there are too many links."""
        done: list[str] = []
        ahead = path[len(self.path) :].split("/")[::-1]
        links = 0
        while ahead:
            part = ahead.pop()
            if part == "..":
                done = done[:-1]
            elif part not in ("", "."):
                try:
                    target = os.readlink(self.join("/".join([*done, part])))
                except OSError:
                    done.append(part)
                    continue
                if (links := links + 1) > _MAX_SYMLINKS:
                    return None
                if target.startswith("/"):
                    done = []
                ahead += target.split("/")[::-1]
        return self.join("/".join(done)).rstrip("/") or "/"

    def content(self, file: str) -> bytes | None:
        """Return a file's content with `edits` applied, or None if there is no such file."""
        if file in self.edits:
            return self.edits[file]
        return self._contents[file]

    def text(self, file: str) -> str:
        """Return a file's text with `edits` applied, or an empty string if it is missing."""
        return decode(self.content(file))

    def walk(self, path: str, depth: int = 0) -> Iterator[Origin]:
        """Yield the file at `path`, or all files under the folder at `path` in Portage's order.

        Hidden files and backup files are skipped.
        """
        real = self.resolve(path)
        if os.path.isdir(real):
            if depth > _MAX_FOLDER_DEPTH:
                raise InputError(f"{self.show(path)}: folders are nested too deep, or in a loop")
            added = [os.path.basename(f) for f in self.edits if os.path.dirname(f) == real]
            for name in sorted({*list_folder(real), *added}):
                if name[0] != "." and name[-1] != "~" and name not in _VERSION_CONTROL:
                    yield from self.walk(f"{path}/{name}", depth + 1)
        elif self.edits[real] is not None if real in self.edits else os.path.isfile(real):
            yield Origin(self.show(path), 0, real)

    def lines(self, path: str) -> list[ConfigLine]:
        """Return the lines of a file or folder as words, without comments and blank lines."""
        return [line for source in self.walk(path) for line in self._file_lines(source)]

    def _file_lines(self, source: Origin) -> list[ConfigLine]:
        return self._lines[source, self.content(source.file)]


def _parse_lines(file: tuple[Origin, bytes | None]) -> list[ConfigLine]:
    source, content = file
    return [
        ConfigLine(words, Origin(source.path, number, source.file))
        for number, text in enumerate(split_lines(decode(content)), 1)
        if text[0] not in "#\n" and (words := split_words(text))
    ]


def split_words(line: str) -> tuple[str, ...]:
    """Return the words of a line, up to the first word that starts with `#`."""
    words = line.split()
    if "#" in line:
        words = words[: next((i for i, word in enumerate(words) if word[0] == "#"), len(words))]
    return tuple(words)
