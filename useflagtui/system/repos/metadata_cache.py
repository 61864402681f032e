"""Reading of an ebuild's metadata from a valid cache entry, or else by sourcing the ebuild."""

import os
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError, UseflagtuiError
from useflagtui.lazy import Cache
from useflagtui.system.disk_record import note_gap
from useflagtui.system.files import read_bytes, read_text
from useflagtui.system.repos.formats import FLAT_CACHE

try:
    # hashlib loads OpenSSL, which takes longer than all the checksums of a plan.
    from _md5 import md5 as new_md5  # type: ignore[import-not-found]
except ImportError:
    from hashlib import md5 as new_md5

# Portage's caches drop these keys, and know nothing of per-package eclasses.
EXTRA_KEYS = ("IUSE_RUNTIME", "EXPORT_RDEPEND", "IMPORT_RDEPEND")
PACKAGE_ECLASSES = "_package_eclasses_"
_EXTRA_WORDS = {word: word.encode() for word in (*EXTRA_KEYS, "pkg-inherit")}
_FLAT_KEYS = [
    "DEPEND",
    "RDEPEND",
    "SLOT",
    "SRC_URI",
    "RESTRICT",
    "HOMEPAGE",
    "LICENSE",
    "DESCRIPTION",
    "KEYWORDS",
    "INHERITED",
    "IUSE",
    "REQUIRED_USE",
    "PDEPEND",
    "BDEPEND",
    "EAPI",
    "PROPERTIES",
    "DEFINED_PHASES",
    "IDEPEND",
]

Keys = dict[str, str]


class FileFacts(NamedTuple):
    """The MD5 of an ebuild or eclass, and the features it uses that Portage's caches omit."""

    md5: str
    extra_words: frozenset[str]


def read_facts(path: str) -> FileFacts | None:
    """Return the FileFacts of an ebuild or eclass, or None if there is no such file."""
    content = read_bytes(path)
    if content is None:
        return None
    words = frozenset(
        word
        for word, encoded in _EXTRA_WORDS.items()
        if encoded in content and re.search(rb"(?m)^[^#\n]*" + encoded, content)
    )
    return FileFacts(new_md5(content, usedforsecurity=False).hexdigest(), words)


class MetadataSource:
    """The source of metadata for one repository's ebuilds."""

    def __init__(
        self, caches: Sequence[str], eclass_folders: Sequence[str], may_source: bool
    ) -> None:
        self.eclass_folders, self.may_source = eclass_folders, may_source
        self._caches = caches
        self._eclasses = Cache(self._read_eclass)
        self._inherited = Cache(self._check_eclasses)  # Many ebuilds inherit the same ones.

    def eclass(self, name: str) -> FileFacts | None:
        """Return the FileFacts of the eclass that `inherit` would find, or None."""
        return self._eclasses[name]

    def _read_eclass(self, name: str) -> FileFacts | None:
        found = (read_facts(f"{folder}/{name}.eclass") for folder in self.eclass_folders)
        return next(filter(None, found), None)

    def read(self, ebuild: str, cpv: str) -> Keys:
        """Return the metadata of the ebuild at this path, or raise an error if it is unavailable.

        A valid and complete cache entry is preferred, and then sourcing, if it is allowed. The last
        resort is a valid entry that lacks keys which Portage's caches drop.
        """
        facts = read_facts(ebuild)
        if facts is None:
            raise InputError(f"{ebuild} is missing")
        incomplete = None
        for keys in self._entries(ebuild, cpv):
            words = self._validate(keys, ebuild, facts)
            if words is not None and (PACKAGE_ECLASSES in keys or words <= keys.keys()):
                return keys
            if words is not None:
                incomplete = incomplete or keys
        if not self.may_source:
            if incomplete:
                return incomplete
            raise InputError("it has no valid cache entry; --source-ebuilds would read it")
        try:
            return self._source(ebuild, facts)
        except UseflagtuiError:
            if incomplete:
                return incomplete
            raise

    def _entries(self, ebuild: str, cpv: str) -> Iterator[Keys]:
        """Yield the ebuild's cache entries, best first, without checking that they are valid."""
        for folder in self._caches:
            path = f"{folder}/{cpv}"
            if not (text := read_text(path)):
                continue
            lines = text.split("\n")
            if folder.endswith(f"/{FLAT_CACHE}") and "\n_md5_=" not in f"\n{text}":
                # The flat format has no checksums, so the entry's mtime must match the ebuild's.
                mtime = str(int(os.stat(path).st_mtime))
                yield dict(zip(_FLAT_KEYS, lines, strict=False)) | {"_mtime_": mtime}
            else:
                yield dict([line.split("=", 1) for line in lines if "=" in line])
        from useflagtui.system import user_cache

        if isinstance(stored := user_cache.load("ebuilds", ebuild), dict):
            yield stored

    def _validate(self, keys: Keys, ebuild: str, facts: FileFacts) -> set[str] | None:
        """Return the `extra_words` of the ebuild and eclasses, or None for a stale entry."""
        if "_md5_" in keys:
            if keys["_md5_"] != facts.md5:
                return None
        elif keys.get("_mtime_") != str(int(os.stat(ebuild).st_mtime)):
            return None
        words = set(facts.extra_words)
        shared = self._inherited[keys.get("_eclasses_", "")]
        if shared is not None and not keys.get(PACKAGE_ECLASSES):
            return words | shared
        folder = os.path.dirname(ebuild)
        for key in ("_eclasses_", PACKAGE_ECLASSES):
            for name, md5 in _eclasses_in(keys.get(key, "")):
                eclass = self.eclass(name) if key == "_eclasses_" else None
                if not eclass or (eclass.md5 != md5 and "pkg-inherit" in words):
                    local = key == PACKAGE_ECLASSES or "pkg-inherit" in words
                    eclass = read_facts(f"{folder}/{name}.eclass") if local else None
                if not eclass or eclass.md5 != md5:
                    return None
                words |= eclass.extra_words
        return words

    def _check_eclasses(self, listed: str) -> set[str] | None:
        """Return the `extra_words` of a cache entry's eclasses, or None if one has changed."""
        words: set[str] = set()
        for name, md5 in _eclasses_in(listed):
            eclass = self.eclass(name)
            if not eclass or eclass.md5 != md5:
                return None
            words |= eclass.extra_words
        return words

    def _source(self, ebuild: str, facts: FileFacts) -> Keys:
        from useflagtui.system import user_cache
        from useflagtui.system.repos.sourcing import source_ebuild

        note_gap()
        sourced = source_ebuild(ebuild, self.eclass_folders)
        folder = os.path.dirname(ebuild)
        local = {name: f"{folder}/{name}.eclass" for name in sourced.package_eclasses}
        keys = sourced.keys | {
            "_md5_": facts.md5,
            "_eclasses_": _checksums(sourced.eclasses),
            PACKAGE_ECLASSES: _checksums(local),
        }
        user_cache.store("ebuilds", ebuild, keys)
        return keys


def _eclasses_in(listed: str) -> Iterator[tuple[str, str]]:
    """Yield each eclass with its checksum. Portage's own cache may also name its folder."""
    fields = [field for field in listed.split("\t") if field and field[0] != "/"]
    return zip(fields[::2], fields[1::2], strict=False)


def _checksums(paths: dict[str, str]) -> str:
    facts = {name: read_facts(path) for name, path in paths.items()}
    return "\t".join(f"{name}\t{found.md5 if found else 'gone'}" for name, found in facts.items())
