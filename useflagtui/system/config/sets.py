"""Reading of @world: the packages and sets that the admin selected, and the profile's @system."""

from collections.abc import Iterable, Iterator, Sequence

from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.system.config.profile import Profile
from useflagtui.system.config.set_definitions import SetDefinitions
from useflagtui.system.config.variables import stack
from useflagtui.system.files import Root
from useflagtui.system.repos.repositories import Repositories


def read_selected(root: Root, repositories: Repositories | None = None) -> list[Atom]:
    """Return the atoms in the world file and in the sets that world_sets names."""
    lines = root.lines(root.join("var/lib/portage/world"))
    lines += root.lines(root.join("var/lib/portage/world_sets"))
    return list(
        _parse(
            root,
            _expand_sets(
                root, SetDefinitions(root, repositories), [line.words[0] for line in lines], set()
            ),
        )
    )


def read_system_set(root: Root, profiles: Sequence[Profile]) -> list[Atom]:
    """Return the atoms of @system, and of @profile where the profile format supports it."""
    words = stack(
        line.words[0]
        for profile in profiles
        for line in profile.lines("packages")
        if line.words[0].lstrip("-").startswith("*") or "profile-set" in profile.formats
    )
    return list(_parse(root, (word.removeprefix("*") for word in words)))


def _expand_sets(
    root: Root, definitions: SetDefinitions, words: Iterable[str], seen: set[str]
) -> Iterator[str]:
    for word in words:
        if word[0] != "@":
            yield word
        elif word not in seen:
            seen.add(word)
            members = definitions.members(word[1:])
            if members is None:
                root.warn(f"the members of {word} are unknown, so they may be called orphans")
            yield from _expand_sets(root, definitions, members or (), seen)


def _parse(root: Root, words: Iterable[str]) -> Iterator[Atom]:
    for word in words:
        try:
            yield parse_atom(word, wildcards=True)
        except AtomError as error:
            root.warn(f"ignored in @world: {error}")
