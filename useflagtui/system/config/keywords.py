"""Checks of a package's KEYWORDS against the keywords that the configuration accepts."""

from collections.abc import Collection, Sequence
from functools import cache

from useflagtui.lazy import Cache, Memo
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.config.profile import Profile
from useflagtui.system.config.variables import stack
from useflagtui.system.files import Root
from useflagtui.system.package import Package


class Keywords:
    """The accepted keywords, from ACCEPT_KEYWORDS and the per-package keyword files."""

    def __init__(self, root: Root, profiles: Sequence[Profile], accepted: Sequence[str]) -> None:
        def profile_tables(name: str) -> list[AtomTable]:
            return [AtomTable(lines, root.warn) for p in profiles if (lines := p.lines(name))]

        self._accepted = stack(accepted)
        self._testing = tuple(f"~{word}" for word in accepted if word[0] not in "~-")
        self._added = profile_tables("package.keywords")
        user = root.lines(root.join("etc/portage/package.keywords"))
        user += root.lines(root.join("etc/portage/package.accept_keywords"))
        self._tables = [*profile_tables("package.accept_keywords"), AtomTable(user, root.warn)]
        self._verdicts = Cache(self._judge)

    def memos(self) -> list[Memo]:
        """Return the dict that holds the verdict on each package."""
        return [self._verdicts]

    def _of(self, package: Package) -> list[str]:
        """Return the package's KEYWORDS, as changed by the profiles' package.keywords."""
        words = package.get("KEYWORDS").split()
        added = [w for table in self._added for e in table.matching(package) for w in e.words]
        if not added and " -" not in f" {package.get('KEYWORDS')}":
            return words
        return stack([*(word for word in words if word != "-*"), *added])

    def _accepted_for(self, package: Package) -> list[str]:
        entries = [entry for table in self._tables for entry in table.matching(package)]
        if not entries:
            return self._accepted
        return stack([*self._accepted, *(w for e in entries for w in e.words or self._testing)])

    def accepts(self, package: Package) -> bool:
        return self._verdicts[package][0]

    def is_stable(self, package: Package) -> bool:
        """Return whether the package is accepted only because of a stable keyword.

        That is, it would not be accepted if all its keywords were testing (~arch) keywords.
        """
        return self._verdicts[package][1]

    def _judge(self, package: Package) -> tuple[bool, bool]:
        """Return whether the package is accepted, and whether it is stable."""
        accepted, keywords = self._accepted_for(package), self._of(package)
        return _verdict(tuple(accepted), tuple(keywords))

    def testing_keyword(self, package: Package) -> str:
        """Return the package's ~arch keyword for this system, or "" if it has none."""
        return next((keyword for keyword in self._testing if keyword in self._of(package)), "")

    def describe_missing(self, package: Package) -> str:
        """Return the words that follow "masked by" for a package that is not accepted."""
        testing = self.testing_keyword(package)
        return f"its {testing} keyword" if testing else "a missing keyword"


@cache
def _verdict(accepted: tuple[str, ...], keywords: tuple[str, ...]) -> tuple[bool, bool]:
    if not accepts(accepted, keywords):
        return False, False
    return True, not accepts(accepted, [f"~{keyword.lstrip('~')}" for keyword in keywords])


def accepts(accepted: Collection[str], keywords: Collection[str]) -> bool:
    """Return whether any of `keywords` is accepted, with support for `*`, `~*` and `**`."""
    if "**" in accepted or "*" in keywords or any(word in keywords for word in accepted):
        return True
    if "~*" in keywords and any(word[0] == "~" for word in accepted):
        return True
    return any(("~*" if word[0] == "~" else "*") in accepted for word in keywords)
