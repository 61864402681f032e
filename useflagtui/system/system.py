"""One Gentoo system as it was when it was opened. To see later changes, open it again."""

import copy
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.pms.atom import Atom
from useflagtui.system.atom_table import AtomTable
from useflagtui.system.build_times import read_build_times
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.emerge_settings import EmergeSettings
from useflagtui.system.config.policy import Policy
from useflagtui.system.config.portage_version import PortageVersion
from useflagtui.system.config.profile import MAKE_PROFILE, find_profile
from useflagtui.system.config.profile_list import name_of_profile
from useflagtui.system.config.sets import read_selected, read_selected_by_set, read_system_set
from useflagtui.system.config.variables import read_make_conf, starting_variables
from useflagtui.system.config.version_choice import version_to_build
from useflagtui.system.files import Root
from useflagtui.system.package import Package
from useflagtui.system.repos.binaries import Binaries
from useflagtui.system.repos.descriptions import Descriptions
from useflagtui.system.repos.moves import Moves
from useflagtui.system.repos.repositories import Repositories, open_folders, read_repositories
from useflagtui.system.repos.repository import Ebuild
from useflagtui.system.vdb.entries import VDB, Installed, Vdb
from useflagtui.system.vdb.runtime_flags import PACKAGE_USE_RUNTIME, RuntimeFlags
from useflagtui.system.vdb.unreduced import UnreducedMetadata

if TYPE_CHECKING:
    from useflagtui.system.config.inferred_policy import InferredPolicy

T = TypeVar("T")


class System:
    """The VDB, repositories and configuration of one system.

    `config` is None for a VDB copy or a system with no profile. `policy` is then guessed from the
    installed packages.
    """

    def __init__(
        self,
        root: Root,
        vdb_folder: str,
        repositories: Repositories,
        config: Configuration | None,
        stamp: int = 0,
        emerge_command: Sequence[str] = (),
    ) -> None:
        self._emerge_command = emerge_command
        self.is_copy = False  # It is only a VDB, with no /etc/portage around it.
        self.root, self.repositories, self.stamp = root, repositories, stamp
        self.moves = Moves(repositories.usable)
        self.vdb = Vdb(root, vdb_folder, self.moves)
        self.descriptions = Descriptions(root, repositories)
        self.on_disk = self  # A system under another configuration keeps the real one here.
        self._unreduced = Cache[Installed, UnreducedMetadata](
            lambda entry: UnreducedMetadata(entry, root, repositories, self.moves)
        )
        self._adopt(config)

    def _adopt(self, config: Configuration | None) -> None:
        """Take a configuration, with empty caches for all that depends on it."""
        self.config = config
        self.policy: Policy = config or self._inferred()
        self._derived = Cache[Callable[[System], Any], Any](lambda compute: compute(self))
        self._subjects = Cache(self._find_subject)
        self._runtime = Cache(self._find_runtime_flags)

    def _inferred(self, profile: str = "") -> "InferredPolicy":
        from useflagtui.system.config.inferred_policy import InferredPolicy

        return InferredPolicy(self.vdb, self.repositories, profile)

    def under(self, config: Configuration, vdb: Vdb | None = None) -> "System":
        """Return the system under another configuration or profile, and with `vdb` if given."""
        other = copy.copy(self)
        for name in vars(self).keys() & vars(System).keys():
            del vars(other)[name]  # These are the lazy attributes.
        other.root, other.vdb = config.root, vdb or self.vdb
        other._adopt(config)
        return other

    @property
    def profile_fault(self) -> str:
        """Why emerge cannot start with this profile, or "". A copy of a VDB has no fault."""
        if self.config is None:
            return "" if self.is_copy else f"{MAKE_PROFILE} leads to no profile"
        has_arch = any("ARCH" in file for file in self.config.variables.profile.assignments)
        is_set = has_arch or "ARCH" in self.config.variables.make_conf
        return "" if is_set else "the profile sets no ARCH, so it is only a part of one"

    @property
    def warnings(self) -> list[str]:
        """The warnings so far. The list grows as more files are read."""
        return list(self.root.warnings)

    def memos(self) -> list[Memo]:
        """Return the dicts that hold what has been worked out for each package.

        `planning/system_cache.py` keeps these on disk, so each may depend only on files that were
        read through `files.py`.
        """
        memos = [self._subjects, *self.repositories.memos()]
        memos += self.config.memos() if self.config else ()
        return memos + [memo for entry in self.vdb.entries for memo in entry.memos()]

    def derived(self, compute: Callable[["System"], T]) -> T:
        """Return `compute(self)`, computed only once. Higher layers use this for their caches."""
        value: T = self._derived[compute]
        return value

    def unreduced(self, entry: Installed) -> UnreducedMetadata:
        """Return an installed package's metadata as it was before Portage reduced it."""
        return self._unreduced[entry]

    def runtime(self, entry: Installed) -> RuntimeFlags:
        """Return the analysis of which of the entry's flags can change without a rebuild."""
        return self._runtime[entry]

    def _find_runtime_flags(self, entry: Installed) -> RuntimeFlags:
        return RuntimeFlags(
            self.unreduced(entry), self.listed_runtime, lambda flag: bool(self.group_of(flag))
        )

    @lazy
    def listed_runtime(self) -> AtomTable:
        """The admin's entries in etc/portage/package.use.runtime."""
        lines = self.root.lines(self.root.join(PACKAGE_USE_RUNTIME)) if self.config else []
        return AtomTable(lines, self.root.warn)

    def group_of(self, flag: str) -> str:
        """Return the USE_EXPAND variable that a flag belongs to, or an empty string."""
        if self.config:
            return self.config.group_of(flag)
        from useflagtui.system.use_expand_names import well_known_group

        return well_known_group(flag)

    def subject(self, package: Package) -> Package:
        """Return the package for which to compute configured flags.

        For an installed package, this is the ebuild of the same version if one is available.
        Otherwise it is the package itself.
        """
        return package if isinstance(package, Ebuild) else self._subjects[package]

    def _find_subject(self, entry: Package) -> Package:
        ebuilds = self.repositories.ebuilds(entry.name)
        same = [e for e in ebuilds if e.version == entry.version and not e.problem]
        own = next((ebuild for ebuild in same if ebuild.repository == entry.repository), None)
        if same == [own]:
            return same[0]
        # An overlay's ebuild of this version is used only if it is not masked.
        return version_to_build(self.policy, same, may_unlock=False) or own or entry

    def upcoming(self, package: Package) -> Ebuild | None:
        """Return the version that replaces an installed one which has left the repository."""
        if not self.config or isinstance(package, Ebuild) or self.subject(package) is not package:
            return None
        in_slot = (e for e in self.repositories.ebuilds(package.name) if e.slot == package.slot)
        return version_to_build(self.policy, in_slot, may_unlock=False)

    @lazy
    def emerge(self) -> EmergeSettings:
        """The options and features that emerge will run with."""
        variables = self.config.variables if self.config else None
        return EmergeSettings(
            variables, self._emerge_command, self.root.warn, PortageVersion(self.vdb)
        )

    @lazy
    def selected(self) -> list[Atom]:
        """The atoms of @selected, with package moves applied."""
        return (
            [*map(self.moves.current_atom, read_selected(self.root, self.repositories))]
            if self.config
            else []
        )

    @lazy
    def world(self) -> list[Atom]:
        """The atoms of @world, which are @selected and the profile's @system."""
        return self.selected + read_system_set(
            self.root, self.config.profiles if self.config else ()
        )

    def set_with(self, atom: Atom) -> str:
        """Return the name of the set that brings an atom into @world, such as `@tools`."""
        for name, member in read_selected_by_set(self.root, self.repositories):
            if self.moves.current_atom(member) == atom:
                return name
        return "@system" if atom in self.world else "@world"

    def world_in(self, edited: Root) -> list[Atom]:
        """Return the atoms of @world as they would be with the edits of another Root."""
        selected = map(self.moves.current_atom, read_selected(edited, self.repositories))
        return [*selected, *self.world[len(self.selected) :]]

    def folder(self, variable: str, default: str) -> str:
        """Return the folder set by a make.conf variable such as DISTDIR, or else `default`."""
        named = self.config.variables.get(variable) if self.config else ""
        return self.root.locate(named) if named else self.root.find(default)

    @property
    def distdir(self) -> str:
        return self.folder("DISTDIR", "var/cache/distfiles")

    @property
    def emerge_log(self) -> str:
        return f"{self.folder('EMERGE_LOG_DIR', 'var/log')}/emerge.log"

    @property
    def vdb_lock_subject(self) -> str:
        """The path after which Portage names the VDB's lock. A symlink there is not followed."""
        return f"{self.root.find(os.path.dirname(VDB))}/{os.path.basename(VDB)}"

    @lazy
    def build_times(self) -> dict[str, int]:
        """The duration of each package's last build in seconds, by package name."""
        return read_build_times(self.emerge_log, self.vdb)

    @lazy
    def binaries(self) -> Binaries:
        return Binaries(self.root, self.folder("PKGDIR", "var/cache/binpkgs"))

    @property
    def profile_folder(self) -> str:
        """The folder of the repository's profile that is in use, also through a `parent` line."""
        paths = [profile.path for profile in self.config.profiles] if self.config else []
        shared = [path for path in paths if self.repositories.containing(path)]
        return shared[-1] if shared else ""

    @property
    def full_profile_name(self) -> str:
        return (
            name_of_profile(self.repositories, self.profile_folder) if self.profile_folder else ""
        )

    @property
    def profile_name(self) -> str:
        """The name of the active profile without `default/linux/`, or an empty string."""
        name = self.profile_folder.partition("/profiles/")[2]
        return (name or getattr(self.policy, "profile_name", "")).removeprefix("default/linux/")

    @property
    def has_guessed_profile(self) -> bool:
        """Whether `profile_name` is only the one that fits the installed packages best."""
        return bool(getattr(self.policy, "is_guessed", False) and self.profile_name)


def open_root(
    path: str, *, may_source: bool = False, emerge: Sequence[str] = (), stamped: bool = True
) -> System:
    """Open the whole Gentoo system under `path`.

    `may_source` allows sourcing ebuilds in bash. `emerge` is the command that will build, whose
    options count for a plan. Without `stamped` it opens faster, but its plans cannot be applied.
    """
    if not os.path.isdir(path):
        raise InputError(f"--root {path}: no such folder")
    root = Root(path)
    if not os.path.isdir(root.find(VDB)):
        raise InputError(
            f"no Gentoo system at {path}: {root.join(VDB)} is missing."
            " Try --demo, or name one with --root DIR or --vdb DIR"
        )
    stamp = 0
    if stamped:
        from useflagtui.system.modification_stamp import take_stamp

        stamp = take_stamp(root)
    repositories = read_repositories(root, read_make_conf(root, starting_variables()), may_source)
    profile = find_profile(root)
    if profile is None:
        root.warn("etc/portage/make.profile leads to no profile, so configured flags are unknown")
    config = Configuration(root, profile, repositories) if profile else None
    system = System(root, root.find(VDB), repositories, config, stamp, emerge)
    if config and system.profile_fault:
        root.warn(f"emerge cannot start: {system.profile_fault}")
    return system


def open_vdb(
    path: str, repositories: Sequence[str] = (), *, may_source: bool = False, profile: str = ""
) -> System:
    """Open a copy of /var/db/pkg as a system with no configuration.

    `profile` names the profile that it had. Without that, it is guessed.
    """
    if not os.path.isdir(path):
        raise InputError(f"--vdb {path}: no such folder")
    root = Root(path)
    folder = root.find(VDB) if os.path.isdir(root.find(VDB)) else root.path
    system = System(root, folder, open_folders(root, repositories, may_source), None)
    system.is_copy = True
    if profile:
        system.policy = system._inferred(profile)
    if not system.vdb.entries:
        raise InputError(f"--vdb {path}: no CATEGORY/NAME-VERSION folders in it")
    return system
