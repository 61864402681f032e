"""The combined variables of the profiles' make.defaults and of make.conf."""

import os
from collections.abc import Iterable, Mapping, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, lazy
from useflagtui.system.config.profile import Profile
from useflagtui.system.files import Root, is_there
from useflagtui.system.shell_config import Value, literal, read_assignments

Assignments = Mapping[str, Value]


def stack(words: Iterable[str]) -> list[str]:
    """Return the words that remain in an incremental variable.

    `-x` removes an earlier `x`, and `-*` removes all earlier words.
    """
    kept: dict[str, None] = {}
    for word in words:
        if word == "-*":
            kept.clear()
        elif word[0] == "-":
            kept.pop(word[1:], None)
        else:
            kept[word.lstrip("+")] = None
    return list(kept)


def read_make_conf(root: Root, known: dict[str, Value]) -> dict[str, Value]:
    """Return the assignments in both make.conf locations, and add them to `known`."""
    paths = [root.join("etc/make.conf"), root.join("etc/portage/make.conf")]
    if root.resolve(paths[0]) == root.resolve(paths[1]):
        del paths[0]
    return {k: v for path in paths for k, v in read_assignments(root, path, known).items()}


def starting_variables() -> dict[str, Value]:
    """Return the predefined variables, such as ROOT, with the values they have inside the root."""
    roots = ("ROOT", "EROOT", "SYSROOT", "ESYSROOT", "PORTAGE_CONFIGROOT")
    prefixes = ("EPREFIX", "BROOT")
    return {n: literal("/", n) for n in roots} | {n: literal("", n) for n in prefixes}


def _read_if_valid(root: Root, path: str, known: dict[str, Value]) -> Assignments:
    try:
        return read_assignments(root, root.join(path), known)
    except InputError as error:
        root.warn(f"{path} is ignored: {error}")
        return {}


class ProfileVariables:
    """The assignments in the make.defaults of each profile."""

    def __init__(self, root: Root, profiles: Sequence[Profile], portdir: str = "") -> None:
        # Every later file may refer to the variables of env.d and of make.globals.
        self.known: dict[str, Value] = {}
        self.env_d = _read_if_valid(root, "etc/profile.env", self.known)
        self.known |= starting_variables()
        _read_if_valid(root, "usr/share/portage/config/make.globals", self.known)
        if portdir:
            self.known["PORTDIR"] = literal(portdir, "PORTDIR")
        self.assignments: list[Assignments] = []
        for profile in profiles:
            # Otherwise a profile's USE="${USE} x" would repeat its parents' words.
            self.known.pop("USE", None)
            path = f"{profile.path}/make.defaults"
            exists = is_there(path)
            self.assignments.append(read_assignments(root, path, self.known) if exists else {})

    @lazy
    def fixed(self) -> frozenset[str]:
        """The variables that make.conf and package.env may not set."""
        return frozenset(stack(words_of(self.assignments, "PROFILE_ONLY_VARIABLES")))


def words_of(layers: Iterable[Assignments], name: str) -> list[str]:
    """Return the words of a variable from every layer that sets it, in order."""
    return [word for layer in layers if name in layer for word in layer[name].text.split()]


class Variables:
    """The variables of the profiles, of make.conf and of the `*/*` lines in package.env."""

    def __init__(self, root: Root, profile: ProfileVariables, global_env: Sequence[str]) -> None:
        self._root, self.profile = root, profile
        self._known = dict(profile.known)
        self._env_files = Cache(self._read_env_files)
        self.make_conf = self._settable(read_make_conf(root, self._known))
        self.global_env = self.env_files(tuple(global_env))
        self._layers = [*profile.assignments, self.make_conf, *self.global_env]

    def _settable(self, assigned: Assignments) -> Assignments:
        return {name: value for name, value in assigned.items() if name not in self.profile.fixed}

    def env_files(self, names: tuple[str, ...]) -> list[Assignments]:
        """Return the assignments in the named files under etc/portage/env, for package.env."""
        return self._env_files[names]

    def _read_env_files(self, names: tuple[str, ...]) -> list[Assignments]:
        root, known, layers = self._root, dict(self._known), []
        for name in names:
            path = root.join(f"etc/portage/env/{name}")
            if not os.path.exists(root.resolve(path)):
                root.warn(f"package.env names {root.show(path)}, which does not exist")
            layers.append(self._settable(read_assignments(root, path, known)))
        return layers

    def get(self, name: str, default: str = "") -> str:
        """Return the last value assigned to a variable, or `default` if it is never set."""
        return next((d[name].text for d in reversed(self._layers) if name in d), default)

    def words(self, name: str) -> list[str]:
        """Return the words of a variable from every file that sets it, including `-x` words."""
        return words_of(self._layers, name)

    def incremental(self, name: str) -> list[str]:
        """Return the final words of an incremental variable, after `-x` and `-*` are applied."""
        return stack(self.words(name))

    def accepted(self, name: str) -> list[str]:
        """Return the words of ACCEPT_LICENSE or a similar variable.

        The last value set in the profiles comes first, and then the user's words.
        """
        profiles = [layer for layer in self.profile.assignments if name in layer][-1:]
        return words_of([*profiles, self.make_conf, *self.global_env], name)
