"""Make a system with ten times the installed packages."""

import re

from useflagtui.pms.dependencies import DEPENDENCY_KEYS

_CATEGORY = re.compile(r"(?<![\w/:.+-])([a-z][\w-]*)/(?=[A-Za-z0-9])")


def _renamed(text, number):
    return _CATEGORY.sub(rf"\1-x{number}/", text)


def _write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def multiply(root, times=10):
    """Each twin has its own categories, ebuilds and world entries, and depends on its own kind."""
    vdb, repository = root / "var/db/pkg", root / "var/db/repos/gentoo"
    entries, world = list(vdb.glob("*/*")), (root / "var/lib/portage/world").read_text()
    for number in range(1, times):
        for entry in entries:
            category = f"{entry.parent.name}-x{number}"
            for file in entry.iterdir():
                text = file.read_text()
                _write(
                    vdb / category / entry.name / file.name,
                    _renamed(text, number) if file.name in DEPENDENCY_KEYS else text,
                )
            cached = (
                repository / "metadata/md5-cache" / entry.parent.name / entry.name
            ).read_text()
            lines = [
                _renamed(line, number) if line.startswith(DEPENDENCY_KEYS) else line
                for line in cached.split("\n")
            ]
            _write(repository / "metadata/md5-cache" / category / entry.name, "\n".join(lines))
            (ebuild,) = (repository / entry.parent.name).glob(f"*/{entry.name}.ebuild")
            _write(repository / category / ebuild.parent.name / ebuild.name, ebuild.read_text())
    twins = (_renamed(world, number) for number in range(1, times))
    (root / "var/lib/portage/world").write_text(world + "".join(twins))
