"""Finds the `._cfg0000_NAME` files that wait for dispatch-conf to merge them into NAME."""

import os
import re

from useflagtui.system.files import Root, decode, list_folder, read_bytes
from useflagtui.system.vdb.entries import Installed

_UPDATE = re.compile(r"\._cfg\d{4}_(.*[^~])")
_OWNED = re.compile(r"^obj (.+) \S+ \d+$|^sym (.+?) -> ", re.MULTILINE)
_MAX_CONTENTS_SIZE = 256 * 2**20
_HOLDS_SETTINGS = re.compile(r"package\.|make\.conf")


def updates_waiting_for(file: str) -> list[str]:
    """Return the paths of the updates that would replace a file, oldest first."""
    folder, name = os.path.split(file)
    updates = filter(None, map(_UPDATE.fullmatch, list_folder(folder)))
    return [f"{folder}/{found[0]}" for found in updates if found[1] == name]


def files_with_updates(root: Root, entry: Installed) -> list[str]:
    """Return the files of an installed package for which an update waits."""
    contents = decode(read_bytes(f"{entry.folder}/CONTENTS", _MAX_CONTENTS_SIZE))
    owned = {regular or link for regular, link in _OWNED.findall(contents)}
    waiting = []
    for folder in sorted(set(map(os.path.dirname, owned))):
        real = root.locate(folder)
        names = list_folder(real) if os.access(real, os.R_OK) else []
        for update in filter(None, map(_UPDATE.fullmatch, names)):
            if os.path.join(folder, update[1]) in owned:
                waiting.append(root.show(os.path.join(real, update[1])))
    return list(dict.fromkeys(waiting))


def describe_waiting_updates(root: Root) -> list[str]:
    """Return a sentence for each update under etc/portage, such as those that autounmask writes."""
    top = root.find("etc/portage")
    folders = [top, *(f"{top}/{name}" for name in list_folder(top) if _HOLDS_SETTINGS.match(name))]
    return [
        f"{root.show(folder)}/{name} waits to be merged:"
        " Portage ignores it until you run dispatch-conf"
        for folder in folders
        for name in list_folder(folder)
        if (update := _UPDATE.fullmatch(name))
        and (folder != top or _HOLDS_SETTINGS.match(update[1]))
    ]
