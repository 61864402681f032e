"""Reading of the profile stack, in which each profile comes after its parents."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.pms.eapi import SUPPORTED, at_least
from useflagtui.system.files import ConfigLine, Root, is_there, read_text
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Repository

MAKE_PROFILE, USER_PROFILE = "etc/portage/make.profile", "etc/portage/profile"
_MAX_PROFILES = 500


class Profile(NamedTuple):
    """One folder of profile files: a profile, etc/portage/profile, or a repository's profiles/."""

    root: Root
    path: str
    eapi: str  # This is empty for a user profile that names no EAPI. Everything is allowed there.
    allows_folders: bool = True
    collapses_folders: bool = False
    formats: frozenset[str] = frozenset()

    def lines(self, name: str) -> list[ConfigLine]:
        """Return the lines of the named profile file, or an empty list if it is missing."""
        path = f"{self.path}/{name}"
        if not is_there(path) and path not in self.root.edits:
            return []
        if not self.allows_folders and os.path.isdir(path):
            self.root.warn(f"{self.root.show(path)} is ignored: this format allows no folder here")
            return []
        lines = self.root.lines(path)
        if name.startswith("package") and self.eapi:
            lines = [line for line in lines if ":" not in line.words[0] or self._allows(line)]
        return _collapse(lines) if self.collapses_folders else lines

    def _allows(self, line: ConfigLine) -> bool:
        """Return whether this folder's EAPI has the syntax of a line's atom. Warn if not."""
        atom, has_repository, _ = line.words[0].partition("::")
        if has_repository and "profile-repo-deps" not in self.formats:
            lacking = "repositories in atoms"
        elif ":" in atom and not at_least(self.eapi, 5 if "/" in atom.partition(":")[2] else 1):
            lacking = "such slots in atoms"
        else:
            return True
        self.root.warn(
            f"{line.origin}: Portage ignores this line: EAPI {self.eapi} has no {lacking}"
        )
        return False


def _collapse(lines: list[ConfigLine]) -> list[ConfigLine]:
    """Drop each `-x` that would reverse the `x` of another file in the same folder."""
    files: dict[tuple[str, str], set[str]] = {}
    for line in lines:
        for word in line.words[1:] or line.words:
            files.setdefault((_subject(line), word), set()).add(line.origin.file)

    def stays(line: ConfigLine, word: str) -> bool:
        setters = files.get((_subject(line), word[1:]), set())
        return word[0] != "-" or setters <= {line.origin.file}

    kept = (
        ConfigLine(tuple(w for w in line.words if stays(line, w)), line.origin) for line in lines
    )
    return [line for line in kept if line.words]


def _subject(line: ConfigLine) -> str:
    return line.words[0] if len(line.words) > 1 else ""


def repository_profile(repository: Repository) -> Profile:
    """Return a repository's top-level profiles/ folder as a Profile."""
    return _open(repository.root, f"{repository.location}/profiles", repository)


def find_profile(root: Root) -> str | None:
    """Return the folder that make.profile points to, or None if there is none."""
    paths = (root.find(MAKE_PROFILE), root.find("etc/make.profile"))
    return next((path for path in paths if os.path.isdir(path)), None)


def read_profiles(root: Root, start: str, repositories: Repositories) -> list[Profile]:
    """Return the profile at `start` after all its parents, followed by etc/portage/profile."""
    profiles = []
    for profile in _with_parents(root, start, repositories, ()):
        profiles.append(profile)
        if len(profiles) > _MAX_PROFILES:
            raise InputError(f"{root.show(start)}/parent leads to over {_MAX_PROFILES} profiles")
    own = root.find(USER_PROFILE)
    if os.path.isdir(own) or any(file.startswith(f"{own}/") for file in root.edits):
        eapi = read_text(f"{own}/eapi").strip()
        profiles.append(
            Profile(root, own, eapi, formats=frozenset({"profile-set", "profile-repo-deps"}))
        )
    return profiles


def _open(root: Root, path: str, repository: Repository | None) -> Profile:
    eapi = read_text(f"{path}/eapi").strip()
    if repository is None:
        return Profile(root, path, eapi or "0")
    format = repository.format
    top_level = read_text(f"{repository.location}/profiles/eapi").strip()
    inherited = top_level if top_level in SUPPORTED and at_least(top_level, 9) else ""
    eapi = eapi or inherited or format.profile_eapi
    folders = format.allows_profile_folders(eapi)
    return Profile(root, path, eapi, folders, format.collapses_folders, format.profile_formats)


def _with_parents(
    root: Root, path: str, repositories: Repositories, children: tuple[str, ...]
) -> Iterator[Profile]:
    repository = repositories.containing(path)
    if repository and repository.set_aside:
        raise InputError(
            f"the profile {root.show(path)} lies in repository {repository.name},"
            f" which is set aside: {repository.set_aside}"
        )
    profile = _open(root, path, repository)
    if profile.eapi not in SUPPORTED:
        raise InputError(f"{root.show(path)}/eapi: EAPI {profile.eapi} is not supported")
    chain = (*children, path)
    for line in root.lines(f"{path}/parent"):
        written = " ".join(line.words)
        parent = _locate_parent(root, path, written, repository, repositories)
        if not parent or not os.path.isdir(parent):
            raise InputError(f"{line.origin}: the parent profile {written} does not exist")
        if parent in chain or len(chain) > _MAX_PROFILES // 5:
            raise InputError(f"{line.origin}: the parent {written} makes a cycle of profiles")
        yield from _with_parents(root, parent, repositories, chain)
    yield profile


def _locate_parent(
    root: Root, path: str, written: str, own: Repository | None, repositories: Repositories
) -> str | None:
    if written.startswith("/"):
        return root.locate(written)
    name, colon, inner = written.partition(":")
    if colon and (own is None or own.format.allows_parent_colon):
        repository = next((r for r in repositories.known if r.name == name), None) if name else own
        return root.resolve(f"{repository.location}/profiles/{inner}") if repository else None
    return root.resolve(os.path.normpath(f"{path}/{written}"))
