"""The profiles that the repositories offer, and the link that selects one."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.errors import InputError, near_matches
from useflagtui.system.config.profile import MAKE_PROFILE
from useflagtui.system.files import Root, read_text
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Repository


class ListedProfile(NamedTuple):
    """One line of a profiles.desc."""

    name: str  # This is the path below profiles/, after `repo:` unless it is the main repository.
    folder: str
    architecture: str
    status: str


def listed_profiles(repositories: Repositories) -> Iterator[ListedProfile]:
    """Yield the profiles of every repository and architecture whose folders exist."""
    for repository in repositories.usable:
        for line in repository.root.lines(f"{repository.location}/profiles/profiles.desc"):
            if len(line.words) == 3:
                architecture, path, status = line.words
                folder = os.path.realpath(f"{repository.location}/profiles/{path}")
                if os.path.isdir(folder):
                    name = _name(repositories, repository, path)
                    yield ListedProfile(name, folder, architecture, status)


def _name(repositories: Repositories, repository: Repository, path: str) -> str:
    return path if repository is repositories.main else f"{repository.name}:{path}"


def name_of_profile(repositories: Repositories, folder: str) -> str:
    """Return the name of the profile in a folder, or "" if that lies in no repository."""
    repository = repositories.containing(folder)
    path = folder.removeprefix(f"{repository.location}/profiles/") if repository else folder
    return _name(repositories, repository, path) if repository and path != folder else ""


def find_named_profile(repositories: Repositories, name: str) -> str:
    """Return the folder of a profile, given by its path with or without `repo:`.

    Raise InputError if there is none, or if the name could mean several.
    """
    repository_name, _, path = name.strip("/").rpartition(":")
    folders = []
    for repository in repositories.usable:
        top = os.path.realpath(f"{repository.location}/profiles")
        folder = os.path.realpath(f"{top}/{path}")
        is_inside = folder.startswith(f"{top}/") and os.path.isdir(folder)
        if is_inside and repository_name in ("", repository.name):
            if repository is repositories.main:
                return folder
            folders.append(folder)
    if len(folders) == 1:
        return folders[0]
    if folders:
        names = ", ".join(name_of_profile(repositories, folder) for folder in folders)
        raise InputError(f"the profile {name} is ambiguous: it could be {names}")
    known = [profile.name for profile in listed_profiles(repositories)]
    ending = [other for other in known if other.endswith(f"/{path}")]
    hint = f"; did you mean {ending[0]}?" if len(ending) == 1 else near_matches(name, known)
    raise InputError(f"there is no profile {name}{hint or '; `profiles` lists them'}")


def successor_of(folder: str) -> str | None:
    """Return what a deprecated profile names as its successor, or None if it is not deprecated."""
    path = f"{folder}/deprecated"
    return read_text(path).partition("\n")[0].strip() if os.path.isfile(path) else None


def link_path(root: Root) -> str:
    """Return the path of make.profile itself, which is not followed."""
    usual, old = (
        f"{root.find(os.path.dirname(MAKE_PROFILE))}/make.profile",
        root.join("etc/make.profile"),
    )
    return old if os.path.lexists(old) and not os.path.lexists(usual) else usual


def link_target(root: Root) -> str:
    """Return where make.profile leads, as it is written, or "" if it is no link."""
    path = link_path(root)
    return os.readlink(path) if os.path.islink(path) else ""


def describe_deprecation(repositories: Repositories, folder: str) -> str:
    """Return a sentence that says that a profile is deprecated, with its successor, or ""."""
    successor = successor_of(folder) if folder else None
    if successor is None:
        return ""
    advice = f"; its successor is {successor}" if successor else ""
    return f"the profile {name_of_profile(repositories, folder)} is deprecated{advice}"
