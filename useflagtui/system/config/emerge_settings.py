"""The settings by which emerge chooses packages: its options, and FEATURES."""

import os
from collections.abc import Callable, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import Atom, AtomError, Matchable, parse_atom
from useflagtui.system.config.emerge_options import (
    EmergeOption,
    parse_options,
    split_default_options,
)
from useflagtui.system.config.portage_version import OPTION_OVERRULES_GETBINPKG, PortageVersion
from useflagtui.system.config.variables import Variables, stack

_NO = ("n", "False")
_DEFAULT_BACKTRACK = 20


class EmergeSettings:
    """What make.conf and the emerge command say. EMERGE_DEFAULT_OPTS comes after the command."""

    def __init__(
        self,
        variables: Variables | None,
        command: Sequence[str],
        warn: Callable[[str], None],
        portage: PortageVersion | None = None,
    ) -> None:
        self._warn = warn
        self.portage = portage or PortageVersion()
        self._options: list[EmergeOption] = []
        # emerge inherits our environment, and the command may set FEATURES as well.
        assigned = [word[9:] for word in command if word.startswith("FEATURES=")]
        exported = (assigned or [os.environ.get("FEATURES", "")])[-1].split()
        self.features = frozenset(
            stack([*(variables.words("FEATURES") if variables else ()), *exported])
        )
        # What stands before emerge itself, as in `nice -n 5 emerge`, is not for emerge.
        starts = [at for at, word in enumerate(command) if word.rpartition("/")[2] == "emerge"]
        try:
            self._options += parse_options(command[starts[-1] + 1 :] if starts else command[1:])
            self._options += split_default_options(
                variables.get("EMERGE_DEFAULT_OPTS") if variables else ""
            )
        except InputError as error:
            warn(str(error))
        self._atoms = Cache(self._read_atoms)
        self._switches = {option.name: option.value not in _NO for option in self._options}

    def switch(self, name: str) -> bool | None:
        """Return whether a yes-or-no option is on, or None if it is not given."""
        return self._switches.get(name)

    @property
    def backtrack(self) -> int:
        """How often emerge tries again after a conflict."""
        given = [option.value or "" for option in self._options if option.name == "backtrack"]
        return int(given[-1]) if given and given[-1].isdecimal() else _DEFAULT_BACKTRACK

    def atoms(self, name: str) -> list[Atom]:
        """Return the atoms of an option such as --usepkg-exclude, which may be repeated."""
        return self._atoms[name]

    def _read_atoms(self, name: str) -> list[Atom]:
        values = (option.value or "" for option in self._options if option.name == name)
        return read_name_atoms(" ".join(values), self._warn)

    @lazy
    def getbinpkg(self) -> bool:
        """Whether emerge reads the indexes of the binhosts."""
        asked = self.switch("getbinpkg")
        if asked is False and not self.portage.has(OPTION_OVERRULES_GETBINPKG):
            asked = None
        is_on = "getbinpkg" in self.features if asked is None else asked
        return is_on or bool(self.switch("getbinpkgonly"))

    @lazy
    def usepkgonly(self) -> bool:
        """Whether emerge refuses to build from source."""
        return bool(self.switch("usepkgonly") or self.switch("getbinpkgonly"))

    @lazy
    def usepkg(self) -> bool:
        """Whether emerge takes binary packages at all."""
        return self.getbinpkg or self.usepkgonly or bool(self.switch("usepkg"))

    @lazy
    def with_bdeps(self) -> bool:
        """Whether emerge follows the build dependencies of packages that are already built."""
        asked = self.switch("with-bdeps")
        if asked is None:
            # Even --usepkg=n turns the default off.
            mentions_binaries = self.usepkg or self.switch("usepkg") is not None
            return self.switch("with-bdeps-auto") is not False and not mentions_binaries
        return asked

    def excludes(self, package: Matchable) -> bool:
        """Return whether --exclude keeps emerge from merging a package."""
        return any(atom.matches(package) for atom in self.atoms("exclude"))


def read_name_atoms(text: str, warn: Callable[[str], None]) -> list[Atom]:
    """Return the atoms in a list of names and slot atoms. A name may lack its category."""
    atoms = []
    for word in text.split():
        try:
            atoms.append(parse_atom(word if "/" in word else f"*/{word}", wildcards=True))
        except AtomError as error:
            warn(f"ignored in a list of packages for emerge: {error}")
    return atoms
