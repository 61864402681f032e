"""Package and slot moves, from the repositories' profiles/updates."""

from collections.abc import Sequence
from contextlib import suppress

from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import Atom, AtomError, parse_atom
from useflagtui.system.atom_table import name_stem
from useflagtui.system.files import list_folder, read_text
from useflagtui.system.package import Package
from useflagtui.system.repos.repository import Ebuild, Repository


class Moves:
    """The `move` and `slotmove` entries of all repositories."""

    def __init__(self, repositories: Sequence[Repository]) -> None:
        self._repositories = repositories
        self._renamed: dict[str, str] = {}
        self._slot_move_lines: dict[str, list[list[str]]] = {}
        self._slot_moves = Cache(self._parse_slot_moves)
        self._words = Cache(self._rewrite_word)
        self._current = Cache(self._follow_moves)
        for repository in repositories:
            folder = f"{repository.location}/profiles/updates"
            # Files are named by quarter and year, as in 3Q-2024.
            for file in sorted(list_folder(folder), key=lambda name: (name[3:], name)):
                if file[0] != ".":
                    for line in read_text(f"{folder}/{file}").split("\n"):
                        self._add(line.split())

    def _add(self, words: list[str]) -> None:
        if len(words) == 3 and words[0] == "move":
            self._renamed[words[1]] = words[2]
            self._renamed.pop(words[2], None)
        elif len(words) == 4 and words[0] == "slotmove":
            self._slot_move_lines.setdefault(name_stem(words[1]), []).append(words)

    def _parse_slot_moves(self, name: str) -> list[tuple[Atom, str, str]]:
        moves = []
        for _, written, old, new in self._slot_move_lines.get(name_stem(name), ()):
            with suppress(AtomError):
                moves.append((parse_atom(written), old, new))
        return [move for move in moves if move[0].name == name]

    @lazy
    def _renamed_to(self) -> dict[str, list[str]]:
        sources: dict[str, list[str]] = {}
        for old, new in self._renamed.items():
            sources.setdefault(new, []).append(old)
        return sources

    def current_name(self, name: str) -> str:
        """Return a package's name after all moves."""
        return self._current[name] if name in self._renamed else name

    def _follow_moves(self, name: str) -> str:
        # If an old name has ebuilds again, it belongs to a new package and is not moved.
        while name in self._renamed and not any(r.ebuilds(name) for r in self._repositories):
            name = self._renamed[name]
        return name

    def current_atom(self, atom: Atom) -> Atom:
        """Return the atom with package moves and slot moves applied.

        A blocker is not changed, because its purpose is often to block the former package.
        """
        if atom.blocker:
            return atom
        slot, name = atom.slot, self.current_name(atom.name)
        for moved, old, new in self._slot_moves[name] if slot else ():
            if (
                slot == old
                and not moved.version
                and all(e.slot != old for e in self._ebuilds(name))
            ):
                slot = new
        return (
            atom if (name, slot) == (atom.name, atom.slot) else atom._replace(name=name, slot=slot)
        )

    def rewrite(self, dependencies: str) -> str:
        """Return a dependency string from build time, updated to current names and slots."""
        if not self._renamed and not self._slot_move_lines:
            return dependencies
        return " ".join(map(self._words.__getitem__, dependencies.split()))

    def _rewrite_word(self, word: str) -> str:
        try:
            atom = parse_atom(word)
        except AtomError:
            return word
        return word if (new := self.current_atom(atom)) is atom else str(new)

    def _ebuilds(self, name: str) -> list[Ebuild]:
        return [ebuild for repository in self._repositories for ebuild in repository.ebuilds(name)]

    def former_names(self, name: str) -> list[str]:
        """Return every earlier name of a package."""
        direct = self._renamed_to.get(name, [])
        return direct + [older for old in direct for older in self.former_names(old)]

    def current_slot(self, package: Package, written: str) -> str:
        """Return a package's slot after all slot moves. `written` is the slot in its VDB entry."""
        slot = written
        for atom, old, new in self._slot_moves[package.name]:
            if slot == old and atom.matches_version(package.version):
                slot = new
        if slot != written and any(
            e.version == package.version and e.slot == written for e in self._ebuilds(package.name)
        ):
            # It was built after the move, by an ebuild that uses the old slot again.
            return written
        return slot
