"""The complete environment of a sourced ebuild. Nothing is inherited from this process."""

import os

from useflagtui.pms.version import split_version
from useflagtui.system.repos.sourcing.result import SourcingError

# Eclasses build paths from WORKDIR and similar variables, but may not access them in global scope.
# No file can exist below this path.
_NOWHERE = "/dev/null"


def ebuild_environment(ebuild: str) -> dict[str, str]:
    """Return the variables for the ebuild at the absolute path .../CATEGORY/PN/PF.ebuild."""
    package_folder, file_name = os.path.split(ebuild)
    category_folder, name = os.path.split(package_folder)
    full_name, suffix = os.path.splitext(file_name)
    name_and_version = split_version(full_name)
    if suffix != ".ebuild" or not name_and_version or name_and_version[0] != name:
        raise SourcingError(f"{file_name} is not named {name}-VERSION.ebuild")
    full_version = name_and_version[1]
    version, _, revision = full_version.partition("-")
    return {
        "CATEGORY": os.path.basename(category_folder),
        "P": f"{name}-{version}",
        "PF": full_name,
        "PN": name,
        "PR": revision or "r0",
        "PV": version,
        "PVR": full_version,
        "EBUILD": ebuild,
        "EBUILD_PHASE": "depend",
        "EPREFIX": "",
        "DISTDIR": f"{_NOWHERE}/distdir",
        "FILESDIR": f"{_NOWHERE}/files",
        "HOME": f"{_NOWHERE}/home",
        "S": f"{_NOWHERE}/work/{name}-{version}",
        "T": f"{_NOWHERE}/temp",
        "WORKDIR": f"{_NOWHERE}/work",
        "LC_ALL": "C",
        # An empty PATH would mean the current folder.
        "PATH": _NOWHERE,
    }
