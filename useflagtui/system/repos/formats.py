"""The format of a repository, read from metadata/repo.conf or else from metadata/layout.conf."""

import os
from typing import NamedTuple

from useflagtui.pms import eapi
from useflagtui.system.files import decode, parse_key_values, read_bytes, read_text

HASH_CACHE, FLAT_CACHE = "md5-cache", "cache"
_PMS_CAPABILITIES = {"glsas", "profiles", "cache", "news"}
_CAPABILITIES = {
    "pms-0": _PMS_CAPABILITIES,
    "portage-0": _PMS_CAPABILITIES | {"sets", "manifests", "hash-cache"},
}
_CACHE_FOLDERS = {"md5-dict": HASH_CACHE, "pms": FLAT_CACHE}
_FOLDER_FORMATS = {"portage-1-compat", "portage-1", "portage-2"}


class RepoFormat(NamedTuple):
    """The format of a repository, and the rules that follow from it."""

    # This is "pms-0", "portage-0", "layout.conf", or the name that an unknown format declares.
    name: str
    # None means that no parents are stated, so the main repository is the parent.
    parents: tuple[str, ...] | None = ()
    capabilities: tuple[str, ...] = ()
    caches: tuple[str, ...] = ()  # These are folders under metadata/, best first.
    profile_formats: frozenset[str] = frozenset()
    profile_eapi: str = "0"
    ebuild_eapi: str = "0"  # This is used for a cache entry that names no EAPI.
    full_manifests: bool = False
    alias: str = ""
    unsupported: str = ""  # This says why the repository cannot be used, or is empty.

    @property
    def is_declared(self) -> bool:
        """Whether metadata/repo.conf declares a known format."""
        return self.name in _CAPABILITIES

    @property
    def inherits_from_parents(self) -> bool:
        """Whether the eclasses and profile defaults of parent repositories apply here."""
        return self.name != "pms-0"

    @property
    def collapses_folders(self) -> bool:
        """Whether `-x` in a profile folder is ignored when another file of that folder has `x`."""
        return self.name == "portage-0"

    @property
    def mask_overrides_profile(self) -> bool:
        """Whether the repository's package.mask overrides a profile's package.unmask."""
        return self.name == "portage-0"

    @property
    def profile_lifts_masks(self) -> bool:
        """Whether a profile's `-atom` removes the repository's mask. In Portage it does not."""
        return self.name == "pms-0"

    @property
    def allows_parent_colon(self) -> bool:
        """Whether a profile's parent file may use the `repository:path` syntax."""
        return self.name == "portage-0" or "portage-2" in self.profile_formats

    def allows_profile_folders(self, profile_eapi: str) -> bool:
        """Return whether a profile file, such as package.mask, may be a folder."""
        if self.is_declared:
            return self.name == "portage-0"
        by_format = not self.profile_formats.isdisjoint(_FOLDER_FORMATS)
        return by_format or eapi.allows_profile_folders(profile_eapi)


def read_format(location: str, parents: tuple[str, ...] | None) -> RepoFormat:
    """Return the format of the repository at `location`.

    `parents` is the user's override from repos.conf, or None if there is no override.
    """
    declared = read_bytes(f"{location}/metadata/repo.conf")
    if declared is not None:
        return _from_repo_conf(parse_key_values(decode(declared).lstrip("\ufeff")), parents)
    keys = parse_key_values(read_text(f"{location}/metadata/layout.conf"))
    return _from_layout_conf(location, keys, parents)


def _from_repo_conf(keys: dict[str, str], parents: tuple[str, ...] | None) -> RepoFormat:
    name = keys.get("type") or "pms-0"
    if parents is None:
        parents = tuple(keys.get("parents", "").split())
    capabilities = tuple(keys.get("capabilities", "").split())
    if name not in _CAPABILITIES:
        why = f"metadata/repo.conf declares the unknown type {name!r} (known: pms-0, portage-0)"
        return RepoFormat(name, parents, capabilities, unsupported=why)
    known = _CAPABILITIES[name].intersection(capabilities)
    caches = [HASH_CACHE] * ("hash-cache" in known)
    caches += [FLAT_CACHE] * ("cache" in known and not parents)
    return RepoFormat(
        name, parents, capabilities, tuple(caches), full_manifests="manifests" in known
    )


def _from_layout_conf(
    location: str, keys: dict[str, str], parents: tuple[str, ...] | None
) -> RepoFormat:
    for key in ("layout", "profile_layout"):
        if (layout := keys.get(key, "traditional")) != "traditional":
            why = f"metadata/layout.conf says {key} = {layout}; only traditional can be read"
            return RepoFormat(layout, unsupported=why)
    if parents is None and "masters" in keys:
        parents = tuple(keys["masters"].split())
    named = keys.get("cache-formats", "").lower().split()
    caches = [_CACHE_FOLDERS[name] for name in named if name in _CACHE_FOLDERS]
    if not named:
        caches = [c for c in _CACHE_FOLDERS.values() if os.path.isdir(f"{location}/metadata/{c}")]
    formats = frozenset(keys.get("profile-formats", "portage-1-compat").split())
    profile_eapi = keys.get("profile_eapi_when_unspecified", "0")
    honoured = "profile-default-eapi" in formats or "layout" in keys or "profile_layout" in keys
    if not honoured or profile_eapi not in eapi.SUPPORTED:
        profile_eapi = "0"
    thin = keys.get("thin-manifests", "").lower() == "true"
    return RepoFormat(
        "layout.conf",
        parents,
        caches=tuple(caches[:1]),  # Portage reads only the first cache format that it knows.
        profile_formats=formats,
        profile_eapi=profile_eapi,
        ebuild_eapi=keys.get("eapi_when_unspecified") or keys.get("eapi_when_unknown") or "0",
        full_manifests=not thin and keys.get("use-manifests", "").lower() != "false",
        alias=keys.get("repo-name", ""),
    )
