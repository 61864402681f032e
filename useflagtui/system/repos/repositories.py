"""All of a system's repositories, from repos.conf."""

import configparser
import os
from collections.abc import Mapping, Sequence

from useflagtui.errors import InputError
from useflagtui.lazy import Cache, Memo, lazy
from useflagtui.system.files import Root, read_text
from useflagtui.system.repos.formats import read_format
from useflagtui.system.repos.ini_files import new_parser
from useflagtui.system.repos.repository import Ebuild, Repository
from useflagtui.system.repos.signature import check_signature
from useflagtui.system.shell_config import Value

_MAIN_PRIORITY = -1000
_DEFAULT_LOCATION = "/var/db/repos/gentoo"


class Repositories:
    """The repositories of a system, ordered from lowest to highest priority.

    `known` includes those that are set aside because they cannot be used; `usable` does not.
    """

    def __init__(self, known: Sequence[Repository], main: str, may_source: bool) -> None:
        self.known = sorted(known, key=lambda repository: (repository.priority, repository.name))
        self.usable = [repository for repository in self.known if not repository.set_aside]
        self.by_name = {repository.name: repository for repository in self.usable}
        self.main = self.by_name.get(main)
        self.missing: list[str] = []  # These are configured, but their folders do not exist.
        self._ebuilds = Cache(self._collect_ebuilds)
        for repository in self.known:
            repository.may_source = may_source
            if repository.set_aside:
                warning = f"repository {repository.name} is set aside: {repository.set_aside}"
                repository.root.warn(warning)
            else:
                self._link_parents(repository, main)

    def _link_parents(self, repository: Repository, main: str) -> None:
        names = repository.format.parents
        if names is None:
            names = (main,) if main in self.by_name and main != repository.name else ()
        for name in names:
            if name not in self.by_name and repository.format.inherits_from_parents:
                repository.root.warn(f"{repository.name} names a missing parent repository, {name}")
        repository.parents = tuple(self.by_name[name] for name in names if name in self.by_name)

    def ebuilds(self, name: str) -> list[Ebuild]:
        """Return a package's ebuilds, sorted by version and then by priority, highest first."""
        return self._ebuilds[name]

    def memos(self) -> list[Memo]:
        """Return the dicts that hold the ebuilds of all usable repositories."""
        return [self._ebuilds, *(memo for r in self.usable for memo in r.memos())]

    def _collect_ebuilds(self, name: str) -> list[Ebuild]:
        found = [ebuild for r in reversed(self.usable) for ebuild in r.ebuilds(name)]
        return sorted(found, key=lambda ebuild: ebuild.order, reverse=True)

    def license_text(self, name: str) -> str:
        """Return a licence's text from the first repository that has it, or ""."""
        return next(
            filter(None, (read_text(f"{r.location}/licenses/{name}") for r in self.usable)), ""
        )

    def containing(self, path: str) -> Repository | None:
        """Return the innermost repository that contains the path, or None."""
        around = [r for r in self.known if f"{path}/".startswith(f"{r.location}/")]
        return max(around, key=lambda repository: len(repository.location), default=None)

    @lazy
    def package_names(self) -> list[str]:
        return sorted({name for repository in self.usable for name in repository.package_names()})


def open_folders(root: Root, folders: Sequence[str], may_source: bool) -> Repositories:
    """Open the repositories named on the command line.

    The first is the main repository, and later ones have higher priority.
    """
    known = []
    for priority, folder in enumerate(folders):
        if not os.path.isdir(folder):
            raise InputError(f"--repo {folder}: no such folder")
        known.append(_open(root, "", os.path.realpath(folder), {"priority": str(priority)}))
    return Repositories(known, known[0].name if known else "", may_source)


def read_repositories(root: Root, make_conf: Mapping[str, Value], may_source: bool) -> Repositories:
    """Open the repositories named in repos.conf, PORTDIR and PORTDIR_OVERLAY."""
    parser = _read_repos_conf(root)
    main = parser.defaults().get("main-repo", "gentoo")
    known: dict[str, Repository] = {}
    missing = []
    for name in parser.sections():
        options = dict(parser[name])
        location = root.locate(options["location"]) if options.get("location") else ""
        if os.path.isdir(location):
            known[name] = _open(root, name, location, options)
        elif (written := options.get("location")) != _DEFAULT_LOCATION or name != "gentoo":
            why = f"{written} is not a folder" if written else "its section has no location"
            root.warn(f"repository {name} is ignored: {why}")
            missing.append(name)
    legacy = [make_conf[key].text for key in ("PORTDIR", "PORTDIR_OVERLAY") if key in make_conf]
    for priority, path in enumerate(" ".join(legacy).split()):
        location = root.locate(path)
        if os.path.isdir(location) and all(r.location != location for r in known.values()):
            repository = _open(root, "", location, {"priority": str(priority)})
            known[repository.name] = repository
    if main in known and not parser.has_option(main, "priority"):
        known[main].priority = _MAIN_PRIORITY
    repositories = Repositories(list(known.values()), main, may_source)
    repositories.missing = missing
    for name, repository in repositories.by_name.items():
        overrides = parser.get(name, "eclass-overrides", fallback="").split()
        repository.eclass_overrides = tuple(filter(None, map(repositories.by_name.get, overrides)))
    return repositories


def _read_repos_conf(root: Root) -> configparser.ConfigParser:
    parser = new_parser(root.warn)
    # Like Portage, fall back to this machine's repository for a root that has none.
    if os.path.isdir(root.locate(_DEFAULT_LOCATION)):
        parser.read_dict({"gentoo": {"location": _DEFAULT_LOCATION}})
    for path in ("usr/share/portage/config/repos.conf", "etc/portage/repos.conf"):
        for source in root.walk(root.join(path)):
            try:
                parser.read_string(root.text(source.file), source.path)
            except configparser.Error as error:
                raise InputError(f"{source.path}: {' '.join(str(error).split())}") from None
    return parser


def _open(root: Root, name: str, location: str, options: Mapping[str, str]) -> Repository:
    override = options.get("parents", options.get("masters"))
    format = read_format(location, None if override is None else tuple(override.split()))
    own_name = format.alias or read_text(f"{location}/profiles/repo_name").strip()
    try:
        priority = int(options.get("priority", 0))
    except ValueError:
        priority = 0
    name = name or own_name or os.path.basename(location)
    repository = Repository(root, name, location, format, priority)
    repository.options = options
    key = options.get("sync-openpgp-key-path")
    repository.signature = check_signature(location, root.locate(key) if key else None)
    if repository.signature.state == "bad":
        repository.set_aside = repository.signature.detail
    elif own_name and own_name != name:
        repository.set_aside = f"it calls itself {own_name}, so Portage ignores it"
    return repository
