"""Moves the make.profile link in one atomic step."""

import os

from useflagtui.backend.files import disk
from useflagtui.planning.changes import LinkEdit
from useflagtui.system.config.profile_list import link_path, link_target
from useflagtui.system.files import Root


def move_link(root: Root, link: LinkEdit) -> bool:
    """Make the link lead to `link.after`. Return False if the admin has moved it elsewhere since.

    It is safe to repeat.
    """
    path, now = link_path(root), link_target(root)
    temporary = disk.temporary_name(path)
    disk.remove_file(temporary)
    if now == link.after:
        return True
    if now != link.before or (not now and os.path.lexists(path)):
        return False
    if link.after:
        os.symlink(link.after, temporary)
        os.replace(temporary, path)
        disk.sync_folder(os.path.dirname(path))
    else:
        disk.remove_file(path)
    return True
