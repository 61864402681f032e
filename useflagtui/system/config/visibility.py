"""Checks of whether Portage would install an ebuild, with the reason if it would not."""

from collections.abc import Callable, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.pms import eapi
from useflagtui.pms.atom import Atom
from useflagtui.pms.validity import why_invalid
from useflagtui.pms.version import split_version
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.config.acceptance import Acceptance, read_license_groups
from useflagtui.system.config.keywords import Keywords
from useflagtui.system.config.masks import Masks
from useflagtui.system.config.profile import Profile
from useflagtui.system.config.variables import Variables, stack
from useflagtui.system.files import Root
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Ebuild

_ACCEPTED = (
    ("LICENSE", "package.license", "* -@EULA"),
    ("PROPERTIES", "package.properties", "*"),
    ("RESTRICT", "package.accept_restrict", "*"),
)


class Visibility:
    """The package masks, keywords and ACCEPT_* settings that decide which ebuilds are visible."""

    def __init__(
        self,
        root: Root,
        profiles: Sequence[Profile],
        repositories: Repositories,
        variables: Variables,
        is_implicit: Callable[[str, str], bool] = lambda flag, eapi: True,
    ) -> None:
        self._is_implicit = is_implicit
        self._why_invalid = Cache(self._find_invalid)
        self._root, self._profiles = root, profiles
        self._repositories, self._variables = repositories, variables
        self._verdicts = Cache[tuple[Ebuild, frozenset[str]], str](lambda key: self._judge(*key))
        self.keywords = Keywords(root, profiles, variables.incremental("ACCEPT_KEYWORDS"))

    def memos(self) -> list[Memo]:
        """Return the dicts that hold the verdicts on each ebuild."""
        return [self._why_invalid, self._verdicts, *self.keywords.memos()]

    @lazy
    def _masks(self) -> Masks:
        return Masks(self._root, self._profiles, self._repositories)

    @lazy
    def _acceptances(self) -> list[Acceptance]:
        root = self._root
        folders = [f"{repository.location}/profiles" for repository in self._repositories.usable]
        groups = read_license_groups(root, [*folders, root.join("etc/portage")])
        found = []
        for key, file, default in _ACCEPTED:
            licensing = [p for p in self._profiles if "profile-license" in p.formats]
            lines = [line for p in licensing if key == "LICENSE" for line in p.lines(file)]
            table = AtomTable(lines + root.lines(root.join(f"etc/portage/{file}")), root.warn)
            words = self._variables.accepted(f"ACCEPT_{key}")
            # The ACCEPT_LICENSE default applies only when nothing is set. The other defaults always
            # come first, and the configured words are added to them.
            words = (words or default.split()) if key == "LICENSE" else [default, *words]
            found.append(Acceptance(key, words, table, groups))
        return found

    @lazy
    def provided(self) -> dict[str, list[str]]:
        """The versions in package.provided, by package name."""
        allowed = [p for p in self._profiles if not p.eapi or eapi.allows_package_provided(p.eapi)]
        versions: dict[str, list[str]] = {}
        for cpv in stack(line.words[0] for p in allowed for line in p.lines("package.provided")):
            if parts := split_version(cpv):
                versions.setdefault(parts[0], []).append(parts[1])
        return versions

    def provides(self, atom: Atom) -> bool:
        """Return whether package.provided lists a version that matches the atom."""
        versions = self.provided.get(atom.name)
        return versions is not None and any(map(atom.matches_version, versions))

    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        """Return why the ebuild is masked with these flags, or an empty string if it is not."""
        return self._verdicts[ebuild, use]

    def allows_built(self, package: Package, use: frozenset[str]) -> bool:
        """Return whether a binary package is visible by its own metadata."""
        if self._masks.masking(package) or not self.keywords.accepts(package):
            return False
        try:
            return not any(acceptance.refused(package, use) for acceptance in self._acceptances)
        except InputError:
            return False

    def missing_acceptance(
        self, ebuild: Ebuild, use: frozenset[str]
    ) -> tuple[str, list[str]] | None:
        """Return the testing keyword and the licences that a version waits for.

        Return None if accepting those would not make it visible.
        """
        if self._why_invalid[ebuild] or self._masks.masking(ebuild):
            return None
        is_accepted = self.keywords.accepts(ebuild)
        keyword = "" if is_accepted else self.keywords.testing_keyword(ebuild)
        try:
            licenses, *others = (a.refused(ebuild, use, fewest=True) for a in self._acceptances)
        except InputError:
            return None
        if any(others) or not (is_accepted or keyword):
            return None
        return keyword, list(dict.fromkeys(licenses))

    def _find_invalid(self, ebuild: Ebuild) -> str:
        if ebuild.problem:
            return f"unreadable: {ebuild.problem}"
        if ebuild.eapi not in eapi.SUPPORTED:
            return f"masked by its unknown EAPI {ebuild.eapi}"
        why = why_invalid(
            ebuild.get,
            ebuild.eapi,
            lambda flag: flag in ebuild.iuse or self._is_implicit(flag, ebuild.eapi),
        )
        return f"masked as invalid: {why}" if why else ""

    def _judge(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        if why := self._why_invalid[ebuild]:
            return why
        reasons = []
        if origin := self._masks.masking(ebuild):
            comment = self._masks.comment(origin)
            reasons.append(f'{origin} ("{comment}")' if comment else str(origin))
        if not self.keywords.accepts(ebuild):
            reasons.append(self.keywords.describe_missing(ebuild))
        for acceptance in self._acceptances:
            try:
                if refused := dict.fromkeys(acceptance.refused(ebuild, use)):
                    reasons.append(f"ACCEPT_{acceptance.key} ({', '.join(refused)})")
            except InputError as error:
                reasons.append(f"its invalid {acceptance.key} ({error})")
        return f"masked by {' and '.join(reasons)}" if reasons else ""
