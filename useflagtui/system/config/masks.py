"""The package.mask and package.unmask files of repositories, profiles and the user."""

from collections.abc import Iterable, Sequence

from useflagtui.lazy import Cache
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.config.profile import Profile, repository_profile
from useflagtui.system.files import ConfigLine, Origin, Root, split_lines
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories


class Masks:
    """The combined package masks and unmasks of a system."""

    def __init__(self, root: Root, profiles: Sequence[Profile], repositories: Repositories) -> None:
        self._texts = Cache[str, list[str]](lambda file: split_lines(root.text(file)))
        self._masks = _read(root, "package.mask", profiles, repositories)
        self._unmasks = _read(root, "package.unmask", profiles, repositories)
        self._unmasks_above_profile = _read(root, "package.unmask", (), repositories)
        self._overriding = tuple(
            f"{root.show(repository.location)}/profiles/package.mask"
            for repository in repositories.usable
            if repository.format.mask_overrides_profile
        )

    def masking(self, package: Package) -> Origin | None:
        """Return the origin of the line that masks the package, or None if it is not masked."""
        for entry in reversed(self._masks.matching(package)):
            overrides = entry.origin.path.startswith(self._overriding)
            if not (self._unmasks_above_profile if overrides else self._unmasks).matching(package):
                return entry.origin
        return None

    def comment(self, origin: Origin) -> str:
        """Return the comment above the block of atoms that contains this mask, as one line."""
        return comment_above(self._texts[origin.file], origin.line)


def comment_above(lines: Sequence[str], number: int) -> str:
    """Return the comment above the block of entries that holds a line, joined into one line."""
    above = list(lines[: number - 1])
    while above and above[-1].strip() and not above[-1].lstrip().startswith("#"):
        above.pop()
    comment = []
    while above and above[-1].lstrip().startswith("#"):
        comment.append(above.pop().strip().lstrip("#").strip())
    return " ".join(filter(None, reversed(comment)))


def _stack(lines: Iterable[ConfigLine], kept: dict[str, Origin]) -> dict[str, Origin]:
    """Add the lines to `kept` and return it.

    A `-atom` line removes the same atom, whichever repository it came from.
    """
    for line in lines:
        word = line.words[0]
        if word[0] != "-":
            kept[word] = line.origin
        else:
            for known in [k for k in kept if word[1:] in (k, k.partition("::")[0])]:
                del kept[known]
    return kept


def _read(
    root: Root, name: str, profiles: Sequence[Profile], repositories: Repositories
) -> AtomTable:
    in_reach: dict[str, Origin] = {}  # A profile's `-atom` can remove these.
    beyond: dict[str, Origin] = {}
    for repository in repositories.usable:
        lines = [line for r in repository.lineage for line in repository_profile(r).lines(name)]
        target = in_reach if repository.format.profile_lifts_masks else beyond
        for word, origin in _stack(lines, {}).items():
            target[word if "::" in word else f"{word}::{repository.name}"] = origin
    kept = _stack((line for profile in profiles for line in profile.lines(name)), in_reach)
    kept = _stack(root.lines(root.join(f"etc/portage/{name}")), kept | beyond)
    return AtomTable((ConfigLine((word,), origin) for word, origin in kept.items()), root.warn)
