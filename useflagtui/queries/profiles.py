"""The profiles among which the admin can choose."""

from typing import NamedTuple

from useflagtui.system.config.profile_list import ListedProfile, listed_profiles, successor_of
from useflagtui.system.system import System


class ProfileView(NamedTuple):
    """One profile on one system."""

    profile: ListedProfile
    is_current: bool
    successor: str | None  # This is None unless the profile is deprecated.


def find_profiles(system: System) -> list[ProfileView]:
    """Return the profiles for this architecture, from every repository."""
    architecture = system.config.variables.get("ARCH") if system.config else ""
    # Without a working profile, the installed packages still tell the architecture.
    known = (
        {architecture}
        if architecture
        else {f for e in system.vdb.entries[:20] for f in e.use - e.iuse}
    )
    return [
        ProfileView(profile, profile.folder == system.profile_folder, successor_of(profile.folder))
        for profile in listed_profiles(system.repositories)
        if profile.architecture in known
    ]
