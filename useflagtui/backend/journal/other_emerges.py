"""Waits for other emerges that are building a package which an apply would touch."""

import time
from collections.abc import Collection

from useflagtui.backend.files.locks import LockError
from useflagtui.backend.observer import Observer
from useflagtui.planning.cautions import being_built
from useflagtui.system.system import System

_RETRY_SECONDS = 0.2


def wait_for_builds(
    system: System, names: Collection[str], observer: Observer, timeout: float
) -> None:
    """Return when no emerge is building these packages, or raise LockError after `timeout`.

    Such a build has read its flags already, and its merge would overwrite our change.
    """
    deadline = time.monotonic() + timeout
    if building := being_built(system, names, anywhere=True):
        observer.status(
            f"waiting up to {timeout:g} s: {building[0]} is being built by another emerge"
        )
    while building:
        if time.monotonic() > deadline:
            raise LockError(f"{building[0]} is being built by another emerge: let that end first")
        observer.cancel.wait(_RETRY_SECONDS)
        observer.check_cancelled()
        building = being_built(system, names, anywhere=True)
