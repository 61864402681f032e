"""The options that emerge is run with: the admin's own, less those that would upset an apply."""

import re

from useflagtui.backend.emerge.installer import BuildOrder
from useflagtui.pms.atom import parse_atom
from useflagtui.system.config.emerge_options import EmergeOption, split_default_options
from useflagtui.system.system import System

_SELECT = ("--noreplace", "--select=y", "--nodeps")
_OURS = ("--ask=n", "--autounmask=n", "--color=n", "--nospinner")
# With --nodeps, several jobs would build the packages in any order.
_IN_OUR_ORDER = ("--nodeps", "--jobs=1")
_UNCHECKED = (
    "--complete-graph=n",
    "--complete-graph-if-new-use=n",
    "--complete-graph-if-new-ver=n",
    "--rebuild-if-new-slot=n",
)
_LEFT_OUT = re.compile(
    # These ask questions.
    r"ask|ask-enter-invalid|alert|read-news"
    # These write the configuration or the world file.
    r"|autounmask.*|select|deselect"
    # These select other packages.
    r"|update.*|deep|newuse|changed-(?:use|deps|slot)|reinstall.*|newrepo|emptytree|noreplace"
    r"|selective|onlydeps.*|nodeps|rebuild-if-(?:new-rev|new-ver|unbuilt)|rebuilt-binaries.*"
    r"|with-test-deps|resume|skip-?first"
    # With =n, emerge would take a binary that has other flags than those asked for.
    r"|binpkg-respect-use"
    # These keep emerge from merging.
    r"|pretend|fetchonly|fetch-all-uri|buildpkgonly|depclean|unmerge|prune|search|help|version"
    # emerge reads these too late to act on them when they stand in EMERGE_DEFAULT_OPTS.
    r"|root|sysroot|config-root|prefix|accept-(?:properties|restrict)"
    # These change only the listing, or are given by us.
    r"|tree|col(?:umn)?s|unordered-display|alphabetical|quiet-repo-display"
    r"|color|nospinner|oneshot|ignore-default-opts"
)
_CHANGES_THE_LISTING = ("quiet", "verbose", "debug")


def admin_options(system: System) -> list[EmergeOption]:
    """Return the options of EMERGE_DEFAULT_OPTS that are passed on to emerge."""
    text = system.config.variables.get("EMERGE_DEFAULT_OPTS") if system.config else ""
    return [
        option for option in split_default_options(text) if not _LEFT_OUT.fullmatch(option.name)
    ]


def options_for(order: BuildOrder, *, pretend: bool) -> list[str]:
    """Return emerge's options for an order. Ours come last, because the last one wins."""
    passed_on = [
        str(option)
        for option in admin_options(order.system)
        if not (pretend and option.name in _CHANGES_THE_LISTING)
    ]
    checks = _IN_OUR_ORDER if order.ignore_dependencies else _UNCHECKED if order.is_partial else ()
    # --noreplace alone would still replace an installed version that has been masked.
    kept = [f"--exclude={parse_atom(atom).name}" for atom in order.select]
    world = (*_SELECT, *kept) if order.select else ("--oneshot",)
    emerge = order.system.emerge
    # Given in the emerge command, or implied by --usepkgonly, the same must be overruled.
    is_careless = emerge.usepkgonly or emerge.switch("binpkg-respect-use") is False
    respect = ["--binpkg-respect-use=y"] * is_careless
    return ["--ignore-default-opts", *passed_on, *world, *_OURS, *respect, *checks]
