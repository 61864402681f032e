"""The Policy of a copy of a VDB, which has no configuration and so must guess one."""

from collections import Counter

from useflagtui.lazy import Cache, lazy
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import RUNTIME_KEYS, Need
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.guessing import (
    GuessedFlags,
    bare_configuration,
    guess_flags,
    guess_profile,
)
from useflagtui.system.config.keywords import accepts
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.profile_list import find_named_profile, name_of_profile
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.use_expand_names import well_known_group
from useflagtui.system.vdb.entries import Vdb


class InferredPolicy:
    """A Policy that guesses the configuration from the installed packages.

    Where a repository has profiles, it starts from the one that fits best, or from `profile`.
    """

    def __init__(
        self, vdb: Vdb, repositories: Repositories | None = None, profile: str = ""
    ) -> None:
        self._vdb, self._repositories = vdb, repositories
        self._given = find_named_profile(repositories, profile) if repositories and profile else ""
        self.is_guessed = not self._given
        self._states = Cache(self._guess_state)
        self._provided = Cache(self._seems_provided)

    @lazy
    def base(self) -> Configuration | None:
        """The profile by itself, with the keywords that seem to be accepted, or None."""
        repositories, folder = self._repositories, self._given
        if repositories and not folder and self._vdb.entries:
            guess = guess_profile(self._vdb.entries, repositories)
            folder = guess.folder if guess else ""
        if not repositories or not folder:
            return None
        testing = " ".join(keyword for keyword in self._keywords if keyword[0] == "~")
        files = {
            "etc/portage/make.conf": f'ACCEPT_LICENSE="*"\nACCEPT_KEYWORDS="{testing}"\n',
            "etc/portage/package.accept_keywords": "".join(
                f"={entry} **\n" for entry in self._vdb.entries if self._is_unstable(entry)
            ),
        }
        return bare_configuration(folder, repositories, files)

    def _is_unstable(self, package: Package) -> bool:
        keywords = package.get("KEYWORDS").split()
        return bool(keywords) and not accepts(self._keywords, keywords)

    @property
    def profile_name(self) -> str:
        """The name of the profile, or "" if there is none or it has not been worked out yet."""
        base = vars(self).get("base")
        return (
            name_of_profile(self._repositories, base.profile) if base and self._repositories else ""
        )

    @lazy
    def _implicit(self) -> frozenset[str]:
        """The flags that more than half of the installed packages have in USE but not in IUSE."""
        counts = Counter(flag for entry in self._vdb.entries for flag in entry.use - entry.iuse)
        return frozenset(flag for flag, n in counts.items() if 2 * n > len(self._vdb.entries))

    @lazy
    def _keywords(self) -> list[str]:
        """The keywords assumed to be accepted.

        A testing keyword is included if more than a quarter of the installed packages have it.
        """
        installed = [entry.get("KEYWORDS").split() for entry in self._vdb.entries]
        testing = [
            f"~{flag}"
            for flag in self._implicit
            if 4 * sum(f"~{flag}" in keywords for keywords in installed) > len(installed)
        ]
        return [*self._implicit, *testing] or ["*"]

    def group_of(self, flag: str) -> str:
        return self.base.group_of(flag) if self.base else well_known_group(flag)

    def _by_default(self, package: Package) -> UseState:
        if self.base:
            return self.base.use(package)
        defaults = frozenset(word[1:] for word in package.get("IUSE").split() if word[0] == "+")
        return UseState(defaults | self._implicit)

    @lazy
    def guessed(self) -> GuessedFlags:
        return guess_flags(self._vdb.entries, self._by_default, self.group_of)

    def use(self, package: Package) -> UseState:
        """Return the flags of the package installed in the same slot, and guess any other flags."""
        return self._states[package]

    def _guess_state(self, package: Package) -> UseState:
        old, state = self._vdb.in_slot(package.slot_key), self._by_default(package)
        enabled = set(state.enabled & package.iuse)
        for flag in package.iuse:
            is_on = flag in state.enabled
            if old and flag in old.iuse:
                is_on = flag in old.use
            elif not state.lock(flag):
                is_on = self.guessed.everywhere.get(flag, is_on)
            (enabled.add if is_on else enabled.discard)(flag)
        implicit = old.use - old.iuse if old else state.enabled
        # A lock that the installed package contradicts has been lifted.
        return UseState(
            frozenset(enabled) | (implicit - package.iuse),
            masked={flag: lock for flag, lock in state.masked.items() if flag not in enabled},
            forced={flag: lock for flag, lock in state.forced.items() if flag in enabled},
        )

    def is_implicit(self, flag: str, eapi: str) -> bool:
        return flag in self._implicit or bool(self.base and self.base.is_implicit(flag, eapi))

    def provides(self, atom: Atom) -> bool:
        return self._provided[atom.name]

    def _seems_provided(self, name: str) -> bool:
        """Return whether an installed package does without a dependency that is nowhere to be had.

        The machine then most likely named it in package.provided.
        """
        vdb, repositories = self._vdb, self._repositories
        if not repositories or not repositories.usable:
            return False
        if vdb.named(name) or repositories.ebuilds(name):
            return False
        entries = vdb.mentioning(name, RUNTIME_KEYS)
        clauses = (clause for entry in entries for clause in entry.clauses_in(RUNTIME_KEYS))
        atoms = (clause.atom for clause in clauses if isinstance(clause, Need))
        return any(atom.name == name and not atom.blocker for atom in atoms)

    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        if ebuild.problem:
            return f"unreadable: {ebuild.problem}"
        if self.base and ebuild.cpv not in self._vdb.by_cpv:
            return self.base.why_masked(ebuild, use)
        return "" if self.has_keyword(ebuild) else "masked by its keywords"

    def has_keyword(self, ebuild: Ebuild) -> bool:
        installed = ebuild.cpv in self._vdb.by_cpv
        return installed or accepts(self._keywords, ebuild.get("KEYWORDS").split())
