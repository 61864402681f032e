"""The system as it would be under another profile, and the edit to make.profile that gets there."""

import os
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import Cache
from useflagtui.planning.changes import LinkEdit
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.profile_list import (
    find_named_profile,
    link_path,
    link_target,
    name_of_profile,
)
from useflagtui.system.files import Origin, encode, split_lines
from useflagtui.system.system import System


class Switch(NamedTuple):
    """One switch of profile. It has a `link`, or else the admin has to edit the `parent` line."""

    system: System
    name: str
    folder: str
    link: LinkEdit | None = None
    parent: Origin | None = None


def switch_to(system: System, name: str) -> Switch:
    """Return the switch to a named profile, or raise InputError. The result is cached."""
    return system.on_disk.derived(_switches)[name]


def _switches(system: System) -> Cache[str, Switch]:
    return Cache(lambda name: _prepare(system, name))


def _prepare(system: System, name: str) -> Switch:
    root, repositories, config = system.root, system.repositories, system.config
    if system.is_copy:
        raise InputError(
            "a copy of a VDB has no profile to switch; --vdb-profile says which it had"
        )
    folder = find_named_profile(repositories, name)
    name, before = name_of_profile(repositories, folder), link_target(root)
    if config and not (before and repositories.containing(config.profile)):
        return _through_parent(system, config, name, folder)
    after = (
        os.path.relpath(folder, os.path.dirname(link_path(root)))
        if root.contains(folder)
        else folder
    )
    link = None if config and config.profile == folder else LinkEdit(before, after)
    return Switch(system.under(Configuration(root, folder, repositories)), name, folder, link)


def _through_parent(system: System, config: Configuration, name: str, folder: str) -> Switch:
    """Preview the switch in the admin's own profile folder, by the first parent of a repository."""
    root, path = system.root, f"{config.profile}/parent"
    lines = root.lines(path)
    official = (line for line in lines if "default/" in line.words[0])
    origin = next(official, lines[0]).origin if lines else Origin(root.show(path), 1, path)
    rows = split_lines(root.text(origin.file))
    rows[origin.line - 1 : origin.line] = [f"{folder}\n"]
    edited = root.with_edits({origin.file: encode("".join(rows))})
    edited.warnings = root.warnings
    under = system.under(Configuration(edited, config.profile, system.repositories))
    return Switch(under, name, folder, parent=origin)
