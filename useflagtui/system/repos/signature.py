"""Verification of the detached signature of a repository's metadata/repo.conf."""

import os
from typing import NamedTuple

_TIME_LIMIT = 20


class Signature(NamedTuple):
    """The result of a signature check, with the reason if it is unverified or bad."""

    state: str  # "none", "unverified", "good" or "bad"
    detail: str = ""


def check_signature(location: str, key_file: str | None) -> Signature:
    """Verify the repository's metadata/repo.conf.asc with gpg, using the key in `key_file`."""
    signed = f"{location}/metadata/repo.conf"
    if not os.path.exists(f"{signed}.asc"):
        expected = key_file and os.path.exists(signed)
        return Signature("unverified", "repo.conf is not signed") if expected else Signature("none")
    if not key_file:
        return Signature("unverified", "no sync-openpgp-key-path in repos.conf")
    return _verify(signed, key_file)


def _verify(signed: str, key_file: str) -> Signature:
    import subprocess
    import tempfile

    with tempfile.TemporaryDirectory(prefix="useflagtui-gpg-") as home:

        def gpg(*arguments: str) -> subprocess.CompletedProcess[bytes]:
            # With an empty home only the configured key is trusted. No key is fetched.
            options = ("--batch", "--no-autostart", "--no-auto-key-retrieve", "--status-fd=1")
            return subprocess.run(
                ("gpg", "--homedir", home, *options, *arguments),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIME_LIMIT,
            )

        try:
            if b"IMPORT_OK" not in gpg("--import", key_file).stdout:
                return Signature("unverified", f"no key could be read from {key_file}")
            result = gpg("--verify", f"{signed}.asc", signed)
        except (OSError, subprocess.TimeoutExpired) as error:
            return Signature("unverified", f"gpg could not be run: {error}")
    if result.returncode == 0 and b"[GNUPG:] GOODSIG " in result.stdout:
        return Signature("good")
    return Signature("bad", f"metadata/repo.conf.asc is not a good signature by {key_file}")
