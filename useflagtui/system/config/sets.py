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
    return [atom for _, atom in read_selected_by_set(root, repositories)]


def read_selected_by_set(
    root: Root, repositories: Repositories | None
) -> Iterator[tuple[str, Atom]]:
    """Yield each atom of @selected, after the name of the set that holds it."""
    lines = root.lines(root.join("var/lib/portage/world"))
    lines += root.lines(root.join("var/lib/portage/world_sets"))
    words, definitions = [line.words[0] for line in lines], SetDefinitions(root, repositories)
    for name, word in _expand_sets(root, definitions, "@selected", words, set()):
        for atom in _parse(root, [word]):
            yield name, atom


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
    root: Root, definitions: SetDefinitions, name: str, words: Iterable[str], seen: set[str]
) -> Iterator[tuple[str, str]]:
    for word in words:
        if word[0] != "@":
            yield name, word
        elif word not in seen:
            seen.add(word)
            members = definitions.members(word[1:])
            if members is None:
                root.warn(f"the members of {word} are unknown, so they may be called orphans")
            yield from _expand_sets(root, definitions, word, members or (), seen)


def _parse(root: Root, words: Iterable[str]) -> Iterator[Atom]:
    for word in words:
        try:
            yield parse_atom(word, wildcards=True)
        except AtomError as error:
            root.warn(f"ignored in @world: {error}")
