"""Finds the `._cfg0000_NAME` files that wait for dispatch-conf to merge them into NAME."""

import os
import re

from useflagtui.system.files import list_folder

_UPDATE = re.compile(r"\._cfg\d{4}_(.*[^~])")


def updates_waiting_for(file: str) -> list[str]:
    """Return the paths of the updates that would replace a file, oldest first."""
    folder, name = os.path.split(file)
    updates = filter(None, map(_UPDATE.fullmatch, list_folder(folder)))
    return [f"{folder}/{found[0]}" for found in updates if found[1] == name]
