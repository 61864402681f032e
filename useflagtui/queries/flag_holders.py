"""The packages of the repositories that have a flag, whether they are installed or not."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from useflagtui.pms.version import name_of
from useflagtui.system.files import list_folder, read_bytes
from useflagtui.system.repos.repository import Ebuild, Repository
from useflagtui.system.system import System


class Holder(NamedTuple):
    """The highest version of a package that has a flag, and what the flag does there."""

    ebuild: Ebuild
    description: str
    is_installed: bool  # Some version of the package is installed.


def find_holders(
    system: System, flag: str, progress: Callable[[str], None] = lambda phase: None
) -> list[Holder]:
    """Return every package that has the flag in some version, sorted by name."""
    repositories, holders = system.repositories, []
    names = {name for r in repositories.usable for name in _candidates(r, flag, progress)}
    for name in sorted(names):
        progress("reading the packages")
        ebuild = next((e for e in repositories.ebuilds(name) if flag in e.iuse), None)
        if ebuild:
            description = system.descriptions.of(ebuild, flag)
            holders.append(Holder(ebuild, description, bool(system.vdb.named(name))))
    return holders


def _candidates(
    repository: Repository, flag: str, progress: Callable[[str], None]
) -> Iterator[str]:
    """Yield the names that may have the flag: those whose cache entries hold it, or have none.

    This only searches text, since checking 30,000 entries against their ebuilds takes too long.
    """
    word, cached = flag.encode(), set()
    for cache in repository.caches:
        for category in list_folder(cache):
            progress(f"searching ::{repository.name}")
            for file in list_folder(f"{cache}/{category}"):
                name = name_of(f"{category}/{file}")
                cached.add(name)
                if name and _lists(read_bytes(f"{cache}/{category}/{file}") or b"", word):
                    yield name
    yield from (name for name in repository.package_names() if name not in cached)


def _lists(entry: bytes, word: bytes) -> bool:
    _, has_key, rest = (b"\n" + entry).partition(b"\nIUSE=")
    return word in (rest.partition(b"\n")[0] if has_key else entry)
