"""Reading of @world: the packages and sets that the admin selected, and the profile's @system."""

from collections.abc import Iterable, Iterator, Sequence

from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.system.config.profile import Profile
from useflagtui.system.config.variables import stack
from useflagtui.system.files import ConfigLine, Root


def read_selected(root: Root) -> list[Atom]:
    """Return the atoms in the world file and in the sets that world_sets names."""
    lines = root.lines(root.join("var/lib/portage/world"))
    lines += root.lines(root.join("var/lib/portage/world_sets"))
    return list(_parse(root, _expand_sets(root, lines, set())))


def read_system_set(root: Root, profiles: Sequence[Profile]) -> list[Atom]:
    """Return the atoms of @system, and of @profile where the profile format supports it."""
    words = stack(
        line.words[0]
        for profile in profiles
        for line in profile.lines("packages")
        if line.words[0].lstrip("-").startswith("*") or "profile-set" in profile.formats
    )
    return list(_parse(root, (word.removeprefix("*") for word in words)))


def _expand_sets(root: Root, lines: Iterable[ConfigLine], seen: set[str]) -> Iterator[str]:
    for word in (line.words[0] for line in lines):
        if word[0] != "@":
            yield word
        elif word not in seen:
            seen.add(word)
            yield from _expand_sets(
                root, root.lines(root.join(f"etc/portage/sets/{word[1:]}")), seen
            )


def _parse(root: Root, words: Iterable[str]) -> Iterator[Atom]:
    for word in words:
        try:
            yield parse_atom(word, wildcards=True)
        except AtomError as error:
            root.warn(f"ignored in @world: {error}")
