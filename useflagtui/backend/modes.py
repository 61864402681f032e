"""Functions that set up a Backend for each mode: live, read-only, explorer and demo."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

from useflagtui.backend.backend import DEMO, EXPLORER, LIVE, LOCK_TIMEOUT, READ_ONLY, Backend
from useflagtui.resources import resource
from useflagtui.system.files import read_bytes, read_text
from useflagtui.system.system import open_root, open_vdb

if TYPE_CHECKING:
    from useflagtui.backend.emerge.installer import Installer


def live(
    root: str = "/",
    emerge: Sequence[str] | None = None,
    *,
    read_only: bool = False,
    source_ebuilds: bool = False,
    lock_timeout: float | None = None,
    stamped: bool = True,
) -> Backend:
    """Return a Backend for the Gentoo system at `root`, in live or read-only mode.

    `emerge` replaces the default emerge command. `source_ebuilds` allows sourcing uncached ebuilds
    when the root is not /. `stamped` is as for `open_root`.
    """

    def installer() -> "Installer":
        from useflagtui.backend.emerge.command import Emerge

        return Emerge(emerge)

    # Portage sources this machine's ebuilds anyway. Those of another root need the user's consent.
    may_source = source_ebuilds or os.path.realpath(root) == "/"
    opener = partial(open_root, root, may_source=may_source, emerge=emerge or (), stamped=stamped)
    if read_only:
        return Backend(READ_ONLY, os.path.realpath(root), opener)
    timeout = LOCK_TIMEOUT if lock_timeout is None else lock_timeout
    return Backend(LIVE, os.path.realpath(root), opener, installer, timeout)


def explorer(
    vdb: str, repositories: Sequence[str] = (), *, source_ebuilds: bool = False, profile: str = ""
) -> Backend:
    """Return a Backend that only reads a copy of a VDB, and any given repositories."""
    opener = partial(open_vdb, vdb, repositories, may_source=source_ebuilds, profile=profile)
    return Backend(EXPLORER, os.path.realpath(vdb), opener)


@contextmanager
def demo(*, read_only: bool = False, pause: float = 0.4) -> Iterator[Backend]:
    """Yield a Backend for a temporary copy of the demo system, which is deleted afterwards.

    Builds are simulated, and each takes `pause` seconds.
    """
    import shutil
    import tempfile

    def installer() -> "Installer":
        from useflagtui.backend.emerge.simulated import SimulatedInstaller

        return SimulatedInstaller(pause)

    with tempfile.TemporaryDirectory(prefix="useflagtui-demo-") as folder:
        root = os.path.realpath(folder)
        # Copy the contents but not the permissions, because the installed files may be read-only.
        for source, _, files in os.walk(fixtures := resource("fixtures")):
            os.makedirs(target := root + source.removeprefix(fixtures), exist_ok=True)
            for name in files:
                with open(f"{target}/{name}", "wb") as copy:
                    copy.write(read_bytes(f"{source}/{name}") or b"")
        _link_profile(root)
        _date_binhost_indexes(root)
        opener = partial(open_root, root, may_source=True)
        yield Backend(
            DEMO,
            root,
            opener,
            None if read_only else installer,
            is_lasting=False,
            close=partial(shutil.rmtree, root, True),
            first_package="dev-vcs/git",
        )


def _link_profile(root: str) -> None:
    """Make the demo's make.profile a link, as on most machines. A wheel cannot hold one."""
    folder = f"{root}/etc/portage/make.profile"
    repository, _, path = read_text(f"{folder}/parent").strip().partition(":")
    os.remove(f"{folder}/parent")
    os.rmdir(folder)
    os.symlink(f"../../var/db/repos/{repository}/profiles/{path}", folder)


def _date_binhost_indexes(root: str) -> None:
    """Mark the demo's cached indexes as fetched just now, as emerge would."""
    for folder, _, files in os.walk(f"{root}/var/cache/edb/binhost"):
        for path in (f"{folder}/{name}" for name in files):
            index = read_text(path)
            with open(path, "w", encoding="utf-8") as file:
                file.write(f"DOWNLOAD_TIMESTAMP: {int(time.time())}\n{index}")
