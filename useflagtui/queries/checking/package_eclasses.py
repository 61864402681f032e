"""The checks of per-package eclasses against stock Portage and the Manifest."""

import hashlib
import os
from collections.abc import Iterator

from useflagtui.queries.checking.finding import WARNING, Finding
from useflagtui.system.files import read_bytes
from useflagtui.system.repos.repository import Ebuild

_HASHES = {
    "BLAKE2B": "blake2b",
    "BLAKE2S": "blake2s",
    "SHA512": "sha512",
    "SHA256": "sha256",
    "SHA1": "sha1",
    "MD5": "md5",
}


def check_package_eclasses(ebuild: Ebuild) -> Iterator[Finding]:
    """Yield a warning if an ebuild uses pkg-inherit, and errors for its Manifest.

    It is an error if the Manifest omits one of the eclasses or does not match it.
    """
    if not ebuild.package_eclasses:
        return
    yield Finding(
        ebuild.cpv,
        "pkg-inherit",
        "stock Portage cannot build this ebuild: no EAPI has pkg-inherit",
        WARNING,
    )
    manifest = ebuild.origin.manifest(ebuild.name)
    if not ebuild.origin.format.full_manifests and not any(
        kind == "EBUILD" for kind, _ in manifest
    ):
        return
    for file in (f"{name}.eclass" for name in ebuild.package_eclasses):
        row = next(
            (
                row
                for (kind, name), row in manifest.items()
                if name == file and kind not in ("DIST", "AUX")
            ),
            None,
        )
        if row is None:
            if manifest:
                yield Finding(ebuild.cpv, "Manifest", f"omits {file}")
        elif not _matches(row, read_bytes(f"{os.path.dirname(ebuild.path)}/{file}") or b""):
            yield Finding(ebuild.cpv, "Manifest", f"does not match {file}")


def _matches(row: list[str], content: bytes) -> bool:
    hashes = zip(row[1::2], row[2::2], strict=False)
    return int(row[0]) == len(content) and all(
        hashlib.new(_HASHES[kind], content).hexdigest() == value.lower()
        for kind, value in hashes
        if kind in _HASHES
    )
