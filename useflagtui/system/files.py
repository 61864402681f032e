"""Reading files under a root: symlinks, size limits, and lines with their origin."""

import os
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from useflagtui.errors import InputError, describe_os_error
from useflagtui.lazy import Cache

MAX_FILE_SIZE = 16 * 2**20
_FIRST_READ = 4096
_MAX_SYMLINKS = 40
_MAX_FOLDER_DEPTH = 20
_VERSION_CONTROL = {"CVS", "RCS", "SCCS"}
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


class Origin(NamedTuple):
    """Where a setting comes from."""

    path: str  # as shown: relative to the root, or a few words when there is no file
    line: int = 0
    file: str = ""  # the real file, symlinks followed

    def __str__(self) -> str:
        return f"{self.path}:{self.line}" if self.line else self.path


class ConfigLine(NamedTuple):
    words: tuple[str, ...]
    origin: Origin


def read_bytes(path: str, limit: int = MAX_FILE_SIZE) -> bytes | None:
    """A file's content, or None if there is no such file."""
    try:
        # Non-blocking, so that a FIFO in a file's place cannot hang us.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"cannot read {describe_os_error(error)}") from None
    try:
        # Nearly all files are a line long, and a short read of a file is its end.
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
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    finally:
        os.close(descriptor)


def decode(content: bytes | None) -> str:
    """Text that `encode` turns back into the same bytes, whatever the encoding."""
    return content.decode("utf-8", "surrogateescape") if content else ""


def encode(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def read_text(path: str) -> str:
    return decode(read_bytes(path))


def list_folder(path: str) -> list[str]:
    try:
        return sorted(os.listdir(path))
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"cannot read {describe_os_error(error)}") from None


def split_lines(text: str) -> list[str]:
    """Lines with their ends. Unlike str.splitlines, only CR and LF end a line, as in Portage."""
    return _LINE.findall(text)


def parse_key_values(text: str) -> dict[str, str]:
    pairs = (line.partition("=") for line in text.split("\n") if not line.lstrip().startswith("#"))
    return {key.strip(): value.strip() for key, equals, value in pairs if equals}


class Root:
    """The configuration files under one folder, each read once.

    `edits` stand in for files on disk, so that a change can be judged before it is written.
    """

    def __init__(self, path: str) -> None:
        self.path = os.path.realpath(path)
        self.warnings: dict[str, None] = {}
        self.edits: Mapping[str, bytes | None] = {}
        self._prefix = self.path.rstrip("/") + "/"
        self._contents = Cache[str, bytes | None](read_bytes)
        self._resolved = Cache(self._follow_symlinks)
        self._lines = Cache(_parse_lines)

    def with_edits(self, edits: Mapping[str, bytes | None]) -> "Root":
        edited = Root(self.path)
        edited.edits = {**self.edits, **edits}
        edited._contents, edited._resolved = self._contents, self._resolved
        edited._lines.update(self._lines)
        return edited

    def warn(self, message: str) -> None:
        self.warnings[message] = None

    def join(self, path: str) -> str:
        return self._prefix + path.lstrip("/")

    def show(self, path: str) -> str:
        return path.removeprefix(self._prefix)

    def contains(self, path: str) -> bool:
        return f"{path}/".startswith(self._prefix)

    def leads_to(self, file: str) -> bool:
        """Whether the symlinks followed so far end at this file, or at its folder."""
        return not {file, os.path.dirname(file)}.isdisjoint(self._resolved.values())

    def locate(self, path: str) -> str:
        """An absolute path named in a file: inside the root if it is there, else as it is."""
        inside = self.resolve(self.join(path))
        use_outside = not os.path.exists(inside) and os.path.exists(path)
        return self.resolve(path) if use_outside else inside

    def find(self, path: str) -> str:
        """One of the root's own well-known paths, symlinks followed."""
        return self.resolve(self.join(path))

    def resolve(self, path: str) -> str:
        """Follow symlinks as a chroot would, or else as they are."""
        return self._resolved[path]

    def _follow_symlinks(self, path: str) -> str:
        inside = self._resolve_inside(path) if self.contains(path) else None
        use_outside = inside is None or (not os.path.exists(inside) and os.path.exists(path))
        return inside if inside and not use_outside else os.path.realpath(path)

    def _resolve_inside(self, path: str) -> str | None:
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
        if file in self.edits:
            return self.edits[file]
        return self._contents[file]

    def text(self, file: str) -> str:
        return decode(self.content(file))

    def walk(self, path: str, depth: int = 0) -> Iterator[Origin]:
        """A file, or the files of a folder in Portage's order, without hidden and backup ones."""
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
        """The words of each line of a file or folder, comments left out."""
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
    words = line.split()
    if "#" in line:
        words = words[: next((i for i, word in enumerate(words) if word[0] == "#"), len(words))]
    return tuple(words)
