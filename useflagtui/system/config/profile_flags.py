"""The USE defaults, forces and masks that profiles and repositories set."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from useflagtui.lazy import Cache
from useflagtui.pms import eapi
from useflagtui.pms.atom import FLAG
from useflagtui.system.atom_table import AtomTable, Entry, name_stem
from useflagtui.system.config.profile import USER_PROFILE, Profile, repository_profile
from useflagtui.system.config.use_layers import (
    Layer,
    Setting,
    from_entries,
    from_lines,
    from_variable,
    joined,
)
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Repository
from useflagtui.system.shell_config import Value

_FLAG_WORD = re.compile(f"-?{FLAG}")


class FlagFiles:
    """One profile's use.KIND and package.use.KIND, with their stable variants."""

    def __init__(self, profile: Profile, kind: str, layer: str, own: Layer | None = None) -> None:
        def table(name: str) -> AtomTable:
            return AtomTable(profile.lines(name), profile.root.warn, wildcards=not profile.eapi)

        def flags(name: str) -> Layer:
            return Layer(self._valid(from_lines(profile.lines(name), layer).settings))

        self._layer, self._profile = layer, profile
        self._plain = own or flags(f"use{kind}")
        self._packages = table(f"package.use{kind}")
        has_stable = (eapi.has_stable_masks if kind else eapi.has_use_stable)(profile.eapi)
        self._stable = flags(f"use.stable{kind}") if has_stable else Layer(())
        self._stable_packages = table(f"package.use.stable{kind}") if has_stable else None
        # Most profiles have few of these files, so the empty ones are dropped once.
        self._shared = [
            [layer for layer in (self._plain, self._stable)[:count] if layer.settings]
            for count in (1, 2)
        ]
        self._tables = [
            [t for t in (self._packages, self._stable_packages)[:count] if t] for count in (1, 2)
        ]
        self.is_empty = not self._shared[True] and not self._tables[True]
        self.tables = self._tables[True]
        # The admin's own profile is short, and its faults should be told at once.
        for own_table in self.tables if profile.path == profile.root.find(USER_PROFILE) else ():
            self._layer_of(own_table.entries)

    def _valid(self, settings: Iterable[Setting]) -> Iterator[Setting]:
        """Yield the settings that name a flag. In a profile, Portage drops all others."""
        for setting in settings:
            if _FLAG_WORD.fullmatch(setting.word):
                yield setting
            else:
                self._profile.root.warn(
                    f"{setting.origin}: Portage ignores {setting.word!r}, which is no flag there"
                )

    def _layer_of(self, entries: Iterable[Entry]) -> Layer:
        # Only a user profile with no EAPI has `GROUP:`.
        if not self._profile.eapi:
            return Layer(self._valid(from_entries(entries, self._layer)))
        return Layer(
            self._valid(
                Setting(word, entry.origin, self._layer, entry.written, position)
                for entry in entries
                for position, word in enumerate(entry.words, 1)
            )
        )

    def layers(self, package: Package | None, stable: bool) -> Iterator[Layer]:
        """Yield the layers that apply to the package, with the weakest first."""
        yield from self._shared[stable]
        for table in self._tables[stable] if package else ():
            if package and (entries := table.matching(package)):
                yield self._layer_of(entries)


class _Stack:
    """The FlagFiles of one kind, weakest first. Most packages are named in none of them."""

    def __init__(self, files: Iterable[FlagFiles]) -> None:
        self._files = [source for source in files if not source.is_empty]
        self._for_all = Cache[bool, list[Layer]](lambda stable: joined(self._walk(None, stable)))
        stems = [table.stems for source in self._files for table in source.tables]
        self._has_wildcards = None in stems
        self._stems = set[str]().union(*filter(None, stems))

    def layers(self, package: Package | None, stable: bool) -> list[Layer]:
        if package and (self._has_wildcards or name_stem(package.name) in self._stems):
            return self._walk(package, stable)
        return self._for_all[stable]

    def _walk(self, package: Package | None, stable: bool) -> list[Layer]:
        return [layer for source in self._files for layer in source.layers(package, stable)]


class ProfileFlags:
    """The flag settings of all profiles and repositories, as layers with the weakest first."""

    def __init__(
        self,
        profiles: Sequence[Profile],
        make_defaults: Sequence[Mapping[str, Value]],
        groups: Sequence[str],
        unprefixed: Sequence[str],
        repositories: Repositories,
    ) -> None:
        self._repositories = repositories
        self._of_repository = Cache(_read_repository_files)
        self._defaults = _Stack(
            FlagFiles(profile, "", "profile", Layer(_defaults(assigned, groups, unprefixed)))
            for profile, assigned in zip(profiles, make_defaults, strict=True)
        )
        self._locks = {
            kind: [FlagFiles(profile, f".{kind}", kind) for profile in profiles]
            for kind in ("force", "mask")
        }
        self._stacks = Cache(self._stack_for)

    def repository_defaults(self, package: Package | None, stable: bool) -> list[Layer]:
        """Return the default flags set by the package's repository and its parent repositories."""
        return self._stacks[package.repository if package else "", ""].layers(package, stable)

    def defaults(self, package: Package | None, stable: bool) -> list[Layer]:
        """Return the default flags set by the profiles."""
        return self._defaults.layers(package, stable)

    def locks(self, kind: str, package: Package | None, stable: bool) -> list[Layer]:
        """Return the layers that force or mask flags. `kind` is "force" or "mask"."""
        return self._stacks[package.repository if package else "", kind].layers(package, stable)

    def _stack_for(self, key: tuple[str, str]) -> _Stack:
        name, kind = key
        origin = self._repositories.by_name.get(name)
        own = [self._of_repository[parent, kind] for parent in origin.lineage] if origin else []
        return _Stack((*own, *self._locks.get(kind, ())))


def _read_repository_files(key: tuple[Repository, str]) -> FlagFiles:
    repository, kind = key
    profile = repository_profile(repository)
    if kind:
        return FlagFiles(profile, f".{kind}", kind)
    own = Layer(from_variable(repository.make_defaults, "USE", "repository"))
    return FlagFiles(profile, "", "repository", own)


def _defaults(
    assigned: Mapping[str, Value], groups: Sequence[str], unprefixed: Sequence[str]
) -> Iterator[Setting]:
    """Yield the flag settings of one make.defaults.

    In a profile, unlike in make.conf, USE_EXPAND variables add to what the parents set.
    """
    for name in unprefixed:
        yield from from_variable(assigned, name, "profile")
    for name in groups:
        yield from from_variable(assigned, name, "profile", f"{name.lower()}_")
    yield from from_variable(assigned, "USE", "profile")
