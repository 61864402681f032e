"""The admin's patches in /etc/portage/patches, which a binary package must have been built with."""

import hashlib

from useflagtui.system.files import Root, list_folder, read_bytes
from useflagtui.system.package import Package


def patches_digest(root: Root, package: Package) -> str:
    """Return the value of USER_PATCHES that a build of the package would record, or ""."""
    slot = f":{package.slot}"
    files: dict[str, str] = {}
    for name in (package.name, package.cpv, package.name + slot, package.cpv + slot):
        folder = root.find(f"etc/portage/patches/{name}")
        patches = (file for file in list_folder(folder) if file.endswith((".diff", ".patch")))
        files |= {file: f"{folder}/{file}" for file in patches}
    contents = filter(None, (read_bytes(files[file]) for file in sorted(files)))
    digests = "".join(hashlib.sha256(content).hexdigest() for content in contents)
    return hashlib.sha256(digests.encode()).hexdigest() if digests else ""


def has_other_patches(root: Root, binary: Package) -> bool:
    """Return whether a binary package was built with other patches than a build here would get."""
    return binary.get("USER_PATCHES").lower() != patches_digest(root, binary)
