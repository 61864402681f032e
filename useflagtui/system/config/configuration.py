"""A system's Portage configuration: which flags each package would be built with, and why."""

import copy
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.pms.atom import FLAG, Atom
from useflagtui.pms.eapi import has_iuse_effective
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import leaves
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.config import use_layers as layers
from useflagtui.system.config.implicit_flags import ImplicitFlags
from useflagtui.system.config.policy import UseState
from useflagtui.system.config.profile import read_profiles
from useflagtui.system.config.profile_flags import ProfileFlags
from useflagtui.system.config.use_layers import Layer, Setting, add_up, turned_on
from useflagtui.system.config.variables import (
    Assignments,
    ProfileVariables,
    Variables,
    stack,
    words_of,
)
from useflagtui.system.config.visibility import Visibility
from useflagtui.system.files import Origin, Root
from useflagtui.system.package import Package
from useflagtui.system.repos.repositories import Repositories
from useflagtui.system.repos.repository import Ebuild

PACKAGE_USE = "etc/portage/package.use"
ACCEPT_KEYWORDS = "etc/portage/package.accept_keywords"
PACKAGE_LICENSE = "etc/portage/package.license"
STABLE_MASK = "etc/portage/profile/package.use.stable.mask"
EVERY_PACKAGE = "*/*"
_IUSE_ORIGIN = Origin("IUSE default")
_FEATURES_TEST = Layer([Setting("test", Origin("FEATURES=test"), "FEATURES")])
_VALID_WORD = re.compile(rf"-\*|-?{FLAG}(?:_\*)?")
_USE_ORDER = "env:pkg:conf:defaults:pkginternal:features:repo:env.d"
_LAYER_NAMES = _USE_ORDER.split(":")[1:]
_NOT_FOLLOWED = ("PORTAGE_REPOSITORIES",)
_NOT_FOLLOWED_FOR_A_PACKAGE = ("USE_ORDER", "USE_EXPAND", "USE_EXPAND_UNPREFIXED")


class _RepositoryLayers(NamedTuple):
    """The layers that depend on which USE_EXPAND groups a package's repository has."""

    groups: Sequence[str]
    env_d: Layer
    own_groups: Layer
    make_conf: Layer


class Configuration:
    """The profiles and /etc/portage files that decide each package's flags and visibility."""

    def __init__(self, root: Root, profile: str, repositories: Repositories) -> None:
        self._repositories, self.profile = repositories, profile
        self.profiles = read_profiles(root, profile, repositories)
        portdir = f"/{root.show(repositories.main.location)}" if repositories.main else ""
        self._profile_variables = ProfileVariables(root, self.profiles, portdir)
        self._package_env = AtomTable(root.lines(root.join("etc/portage/package.env")), root.warn)
        self._read_user_flags(root)
        self._unedited: Configuration | None = None
        self._edited_names: frozenset[str] = frozenset()
        variables = self.variables
        self._common_groups = variables.incremental("USE_EXPAND")
        # An overlay's own groups count only for its packages.
        overlays = stack(words_of([r.make_defaults for r in repositories.usable], "USE_EXPAND"))
        self.groups = list(dict.fromkeys((*self._common_groups, *overlays)))
        order = variables.get("USE_ORDER") or _USE_ORDER
        self._order = [name for name in reversed(order.split(":")) if name in _LAYER_NAMES]
        self.visibility = Visibility(root, self.profiles, repositories, variables, self.is_implicit)
        self._features = variables.incremental("FEATURES")
        self._implicit = ImplicitFlags(root, variables, repositories)
        self._warn_of_misread_words()
        for sentence in self.unfollowed:
            root.warn(sentence)

    @lazy
    def _profile_flags(self) -> ProfileFlags:
        return ProfileFlags(
            self.profiles,
            self._profile_variables.assignments,
            self._common_groups,
            self.variables.incremental("USE_EXPAND_UNPREFIXED"),
            self._repositories,
        )

    def _read_user_flags(self, root: Root) -> None:
        everywhere = [e for e in self._package_env.entries if e.written == EVERY_PACKAGE]
        names = [name for entry in everywhere for name in entry.words]
        self.variables = Variables(root, self._profile_variables, names)
        self._read_package_use(root)

    def _read_package_use(self, root: Root) -> None:
        self.root = root
        self.package_use = AtomTable(root.lines(root.join(PACKAGE_USE)), root.warn)
        self._by_repository = Cache(self._layers_for_repository)
        self._states = Cache[Package, UseState](
            lambda package: self.evaluate(package, package.iuse)
        )

    def memos(self) -> list[Memo]:
        """Return the dicts that hold the flags and the visibility of each package."""
        return [self._states, *self.visibility.memos()]

    def with_edits(
        self, edits: Mapping[str, bytes | None], only: str | None = None
    ) -> "Configuration":
        """Return the configuration as it would be after these files are written.

        `only` names the one package that the edits can affect, so that the flags already computed
        for other packages are reused.
        """
        if not edits:
            return self
        if only is None and any(f"{file}/".startswith(self._visibility_paths) for file in edits):
            return Configuration(self.root.with_edits(edits), self.profile, self._repositories)
        edited = copy.copy(self)
        edited._profile_flags = self._profile_flags
        for derived in ("global_layer", "unlock_tables"):
            vars(edited).pop(derived, None)
        if only is None:
            edited._read_user_flags(self.root.with_edits(edits))
        else:
            edited._read_package_use(self.root.with_edits(edits))
        edited._unedited = None if only is None else self._unedited or self
        edited._edited_names = frozenset() if only is None else self._edited_names | {only}
        return edited

    @lazy
    def _visibility_paths(self) -> tuple[str, ...]:
        """The real files and folders whose edits change more than the user's flags."""
        paths = [self.root.join(path) for path in (ACCEPT_KEYWORDS, PACKAGE_LICENSE, STABLE_MASK)]
        files = [source.file for path in paths for source in self.root.walk(path)]
        return tuple(f"{real}/" for real in (*map(self.root.resolve, paths), *files))

    @lazy
    def unlock_tables(self) -> dict[str, AtomTable]:
        """The user's entries that accept keywords and licences or lift stable masks, by path."""
        root = self.root
        return {
            path: AtomTable(root.lines(root.join(path)), root.warn)
            for path in (ACCEPT_KEYWORDS, PACKAGE_LICENSE, STABLE_MASK)
        }

    def _warn_of_misread_words(self) -> None:
        named = layers.from_entries(self.package_use.entries, layers.USER_PACKAGE_USE)
        for setting in (*named, *self.global_layer.settings):
            if not _VALID_WORD.fullmatch(setting.word):
                self.root.warn(f"{setting.origin}: {setting.word!r} is no flag, so it does nothing")

    @lazy
    def unfollowed(self) -> list[str]:
        """A sentence for each setting that changes how Portage reads flags, and is not followed."""
        names = (name for entry in self._package_env.entries for name in entry.words)
        own = [self.variables.env_files((name,))[0] for name in dict.fromkeys(names)]
        values = [(n, file[n]) for file in own for n in _NOT_FOLLOWED_FOR_A_PACKAGE if n in file]
        make_conf = self.variables.make_conf
        values += [(name, make_conf[name]) for name in _NOT_FOLLOWED if name in make_conf]
        return [
            f"{value.origin}: {name} is not followed here, so emerge may see other flags"
            for name, value in values
        ]

    @lazy
    def global_layer(self) -> Layer:
        """The user's global flag settings, from make.conf and from `*/*` lines.

        Portage counts `*/*` lines as part of the USE of make.conf, so the USE_EXPAND variables in
        make.conf override them.
        """
        return self._global_layer_with(self.groups)

    def _global_layer_with(self, groups: Sequence[str]) -> Layer:
        variables = self.variables
        files = [variables.make_conf, *variables.global_env]
        lines = self.package_use.written_as(EVERY_PACKAGE)
        return Layer(
            (
                *layers.from_variable(files[0], "USE", layers.MAKE_CONF),
                *layers.from_entries(lines, layers.USER_PACKAGE_USE),
                *(
                    s
                    for file in files[1:]
                    for s in layers.from_variable(file, "USE", "package.env")
                ),
                *layers.from_groups(files[0], groups, layers.MAKE_CONF),
                *(s for f in files[1:] for s in layers.from_groups(f, groups, "package.env")),
            )
        )

    def global_flags(self) -> frozenset[str]:
        """Return the flags that are on for every package that has no setting of its own."""
        wishes, forces, _ = self._layers(None)
        named = frozenset({*add_up(wishes, ()), *add_up(forces, ())})
        return self.evaluate(None, named).enabled & named

    def values_of(self, group: str) -> list[str]:
        """Return the flags of a USE_EXPAND group that are on globally."""
        decided = add_up(self._layers(None)[0], ())
        return [
            f for f, setting in decided.items() if setting.on and f.startswith(f"{group.lower()}_")
        ]

    def group_of(self, flag: str) -> str:
        """Return the USE_EXPAND variable that a flag belongs to, or an empty string."""
        fitting = [name for name in self.groups if flag.startswith(f"{name.lower()}_")]
        return max(fitting, key=len, default="")

    def use(self, package: Package) -> UseState:
        """Return the flags that the package would be built with. The result is cached."""
        if self._unedited and package.name not in self._edited_names:
            return self._unedited.use(package)
        return self._states[package]

    def evaluate(
        self, package: Package | None, iuse: frozenset[str], without: Container[Setting] = ()
    ) -> UseState:
        """Compute the state of the `iuse` flags for a package, or globally if `package` is None.

        The user's settings that are in `without` are ignored.
        """
        wishes, forces, masks = self._layers(package, without)
        decided = add_up(wishes, iuse)
        forced = add_up(forces, iuse)
        masked = add_up(masks, iuse)
        effective = not package or has_iuse_effective(package.eapi)
        always = set() if effective else {f for f, s in forced.items() if s.on and not s.subject}
        known = iuse.union(
            self._implicit.among(decided.keys(), effective, always),
            self._implicit.among(forced.keys(), effective, always),
        )
        locked_on = turned_on(forced, known)
        on = turned_on(decided, known) | locked_on | self._implicit.architecture
        locked_off = turned_on(masked, iuse | on)
        own_masks = {flag: masked[flag] for flag in locked_off & iuse}
        return UseState(
            frozenset(on - locked_off),
            {flag: decided[flag] for flag in iuse if flag in decided},
            own_masks,
            {flag: forced[flag] for flag in (locked_on & iuse) - locked_off},
            self._stable_masked(package, own_masks) if own_masks else frozenset(),
        )

    def _stable_masked(
        self, package: Package | None, masked: Mapping[str, Setting]
    ) -> frozenset[str]:
        """Return those of the masked flags that a testing version would be free to use."""
        flags = [flag for flag, setting in masked.items() if ".stable.mask" in setting.origin.path]
        testing = add_up(self._profile_flags.locks("mask", package, False), flags) if flags else {}
        return frozenset(flag for flag in flags if flag not in testing or not testing[flag].on)

    def history(self, package: Package | None, flag: str) -> list[Setting]:
        """Return every setting that affects a flag, in order from the IUSE default to the masks."""
        every = [layer for part in self._layers(package) for layer in part]
        found = [setting for layer in every for setting in layer.settings if setting.covers(flag)]
        # A profile can be inherited twice, so keep only the last copy of each setting.
        return list(dict.fromkeys(found[::-1]))[::-1]

    def _layers_for_repository(self, name: str) -> "_RepositoryLayers":
        origin = self._repositories.by_name.get(name)
        files = [repository.make_defaults for repository in origin.lineage] if origin else []
        own = [g for g in stack(words_of(files, "USE_EXPAND")) if g not in self._common_groups]
        groups = [*self._common_groups, *own] if origin else self.groups
        merged = {variable: value for file in files for variable, value in file.items()}
        env_d = self._profile_variables.env_d
        from_env_d = layers.from_variable(env_d, "USE", "env.d")
        return _RepositoryLayers(
            groups,
            env_d=Layer((*from_env_d, *layers.from_groups(env_d, groups, "env.d"))),
            own_groups=Layer(layers.from_groups(merged, groups, "repository")),
            make_conf=self.global_layer
            if groups == self.groups
            else self._global_layer_with(groups),
        )

    def _layers(
        self, package: Package | None, without: Container[Setting] = ()
    ) -> tuple[list[Layer], list[Layer], list[Layer]]:
        """Return the layers of USE settings, of forces and of masks, each weakest first."""
        flags = self._profile_flags
        stable = bool(package and self.visibility.keywords.is_stable(package))
        env = self._env_files(package) if package else []
        tests = "test" in (
            stack([*self._features, *words_of(env, "FEATURES")]) if env else self._features
        )
        shared = self._by_repository[package.repository if package else ""]
        own = self._package_settings(package, env, shared.groups) if package else ()
        user = [shared.make_conf, Layer(own)]
        if without:
            user = [Layer(s for s in layer.settings if s not in without) for layer in user]
        by_name = {
            "env.d": [shared.env_d],
            "repo": [*flags.repository_defaults(package, stable), shared.own_groups],
            "features": [_FEATURES_TEST] if tests else [],
            "pkginternal": [Layer(_iuse_defaults(package, tests) if package else ())],
            "defaults": flags.defaults(package, stable),
            "conf": user[:1],
            "pkg": user[1:],
        }
        wishes = [layer for name in self._order for layer in by_name[name] if layer.settings]
        return wishes, flags.locks("force", package, stable), flags.locks("mask", package, stable)

    def _env_files(self, package: Package) -> list[Assignments]:
        if not self._package_env:
            return []
        entries = [e for e in self._package_env.matching(package) if e.written != EVERY_PACKAGE]
        return self.variables.env_files(tuple(name for entry in entries for name in entry.words))

    def set_by_package_env(self, variable: str) -> list[str]:
        """Return every value that package.env gives a variable, for whichever package."""
        entries = self._package_env.entries
        files = (file for entry in entries for file in self.variables.env_files(entry.words))
        return [file[variable].text for file in files if variable in file]

    def _package_settings(
        self, package: Package, env: list[Assignments], groups: Sequence[str]
    ) -> Iterator[Setting]:
        for file in env:
            yield from layers.from_variable(file, "USE", "package.env")
        entries = [e for e in self.package_use.matching(package) if e.written != EVERY_PACKAGE]
        yield from layers.from_entries(entries, layers.USER_PACKAGE_USE)
        for file in env:
            yield from layers.from_groups(file, groups, "package.env")

    def is_implicit(self, flag: str, eapi: str) -> bool:
        """Return whether a package of this EAPI has the flag without listing it in IUSE."""
        effective = has_iuse_effective(eapi)
        return bool(self._implicit.among({flag}, effective, set() if effective else self._locked))

    @lazy
    def _locked(self) -> set[str]:
        """The flags that are masked or forced for every package."""
        locks = (self._profile_flags.locks(kind, None, False) for kind in ("force", "mask"))
        return {flag for layers in locks for flag, s in add_up(layers, ()).items() if s.on}

    def provides(self, atom: Atom) -> bool:
        """Return whether package.provided satisfies the atom."""
        return self.visibility.provides(atom)

    def why_masked(self, ebuild: Ebuild, use: frozenset[str]) -> str:
        """Return why the ebuild is masked with these flags, or an empty string if it is not."""
        return self.visibility.why_masked(ebuild, use)

    def has_keyword(self, ebuild: Ebuild) -> bool:
        """Return whether the ebuild's keywords are accepted."""
        return self.visibility.keywords.accepts(ebuild)


def _iuse_defaults(package: Package, tests: bool) -> Iterator[Setting]:
    words = package.get("IUSE").split()
    for word in words:
        if word[0] in "+-" and word[1:]:
            yield Setting(word.removeprefix("+"), _IUSE_ORIGIN, layers.IUSE_DEFAULT)
    if tests and _restricts_tests(package, {"test", *(w[1:] for w in words if w[0] == "+")}):
        yield Setting("-test", Origin("RESTRICT=test"), layers.IUSE_DEFAULT)


def _restricts_tests(package: Package, use: Container[str]) -> bool:
    try:
        return "test" in leaves(parse_dependencies(package.get("RESTRICT")), use)
    except InputError:
        return False
