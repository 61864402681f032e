"""What the installed version of Portage does differently from others."""

from useflagtui.pms.version import version_key
from useflagtui.system.vdb.entries import Vdb

# Each behaviour, by the first version of Portage that has it.
RESPECTS_USER_PATCHES = "3.0.83"  # Older ones take a binary whatever is in /etc/portage/patches.
VERIFIES_PER_BINHOST = "3.0.83"  # Before, one binhost that verifies ruled out XPAK for all.
MARKS_ONLY_RESTRICTED_FILES = "3.0.82"  # Before, any missing file of such an ebuild gave an `F`.
OPTION_OVERRULES_GETBINPKG = "3.0.81"  # Before, FEATURES=getbinpkg won over --getbinpkg=n.
VERIFIES_BINHOSTS = "3.0.78"  # From here on, verify-signature rules out XPAK, and is the default.
READS_BINARY_LISTS = "3.0.78"  # These are the -exclude and -include keys of the *repos.conf files.


class PortageVersion:
    """The version of sys-apps/portage in a VDB. Without one, the newest behaviour is assumed."""

    def __init__(self, vdb: Vdb | None = None) -> None:
        entries = vdb.named("sys-apps/portage") if vdb else []
        self.version = entries[-1].version if entries else ""

    def has(self, behaviour: str) -> bool:
        """Return whether this Portage has one of the behaviours that this module names."""
        return not self.version or version_key(self.version) >= version_key(behaviour)
