"""The definition and parsing of the command-line arguments."""

import argparse
import os
from collections.abc import Collection, Sequence
from functools import partial
from typing import Any, NoReturn

from useflagtui.errors import InputError, near_matches
from useflagtui.version import __version__

GLOBAL = "--global"
# argparse would read `-perl` as an option, so such words get this prefix during parsing.
_DISGUISE = "\0"
_ATOM_HELP = "a name, an atom or category/name-version"
_EXAMPLES = """\
examples:
  useflagtui --demo                        the console, on a throw-away system
  useflagtui --vdb /mnt/old/var/db/pkg     explore a copy of /var/db/pkg
  useflagtui show git                      one package's flags
  useflagtui plan git +highlight -perl     what would happen; writes nothing
  useflagtui apply --global -cups --fix    turn a flag off wherever it can be
  useflagtui apply steam --fix --install   set all that it needs, and install it
  useflagtui apply --update --fix          write what emerge -uDN @world needs
  useflagtui plan --profile NAME --fix     preview a switch of profile
  useflagtui plan --without rust           the flags that get rid of a package
  useflagtui undo                          revert the last apply

exit status: 0 done, or the plan can be applied; 1 it cannot, it failed, or check
found errors; 2 bad usage or unreadable input"""
SUBCOMMANDS = {
    "status": "how the machine stands: what is pending, new, faulty or stale",
    "list": "installed packages and their flags",
    "show": "one package",
    "flag": "what a flag does, and who has it, installed or not",
    "why": "where a flag is set and who needs it, or what pulls a package in",
    "plan": "what a change would do; writes nothing",
    "apply": "carry a change out",
    "pending": "what differs between configured and installed",
    "optional": "optional features that packages announce",
    "binaries": "packages that miss a binary package by a few flags",
    "suggest": "flags that look runtime-only",
    "check": "faults in the system or in one repository",
    "tidy": "lines in /etc/portage that do nothing",
    "profiles": "the profiles for this architecture",
    "export": "your flags, as lines for package.use",
    "repos": "the repositories and their formats",
    "history": "every apply so far",
    "undo": "revert an apply",
    "recover": "finish or roll back an interrupted apply",
    "completion": "print a completion script for bash or zsh",
}


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """A formatter that finds the terminal's width without shutil, which is slow to import."""

    def __init__(self, prog: str) -> None:
        columns = os.get_terminal_size().columns if os.isatty(1) else 0
        super().__init__(prog, width=(columns or 80) - 2)


class _Parser(argparse.ArgumentParser):
    """An ArgumentParser that raises InputError instead of printing the usage and exiting."""

    def error(self, message: str) -> NoReturn:
        if message.startswith("argument SUBCOMMAND: invalid choice"):
            word = message.split("invalid choice: ")[1].split(" (")[0].strip("'")
            message = f"there is no subcommand {word}{near_matches(word, SUBCOMMANDS)}"
        raise InputError(f"{message.replace(_DISGUISE, '')} (see {self.prog} --help)")


def _add_mode_options(parser: argparse.ArgumentParser, repo: bool, **shared: Any) -> None:
    """Add the options that select and set up the mode. `shared` overrides their settings."""
    group = parser.add_argument_group("where to work (default: this machine)")

    def add(name: str, help: str, **options: Any) -> None:
        group.add_argument(name, **{"help": help, **options, **shared})

    add("--root", "a whole system: a chroot, a Prefix, a mounted disk", metavar="DIR")
    add("--vdb", "a copy of /var/db/pkg; always read-only", metavar="DIR")
    if repo:
        add("--repo", "with --vdb: a repository; repeatable", metavar="DIR", action="append")
    add("--vdb-profile", "with --vdb: the profile that it had (default: a guess)", metavar="NAME")
    add("--demo", "a throw-away copy of a small built-in system", action="store_true")
    add("--read-only", "never change the system", action="store_true")
    add("--emerge", "the command that runs emerge", metavar="CMD")
    add("--source-ebuilds", "run uncached ebuilds of another system in bash", action="store_true")
    add(
        "--lock-timeout",
        "how long to wait for Portage (default: 60)",
        metavar="SECONDS",
        type=float,
    )


def _add_changes(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "words",
        nargs="*",
        metavar="ATOM +a -b",
        help="+flag on, -flag off, %%flag back to its default, or GROUP: -* value",
    )
    add(GLOBAL, action="store_true", help="in place of an atom: the flags after it are global")
    add("--pending", action="store_true", help="bring every package to its configured flags")
    add("--update", action="store_true", help="prepare for `emerge -uDN @world`; builds nothing")
    add("--profile", metavar="NAME", help="switch to this profile; builds nothing")
    add(
        "--import",
        dest="import_file",
        metavar="FILE",
        help="take the changes from package.use lines; - is standard input",
    )
    add("--ask-emerge", action="store_true", help="take the plan of `emerge --pretend` instead")
    add("--queue", metavar="FILE", help="take the changes from a saved queue")
    add("--save-queue", metavar="FILE", help="also save the changes for `apply --queue`")
    add("--fix", action="store_true", help="add the cheapest changes that make the plan work")
    add(
        "--allow",
        metavar="KINDS",
        action="append",
        help="what --fix may also accept: keywords,licenses,stable-masks,losses,cpu-flags",
    )
    add("--install", action="store_true", help="also install the packages that are not installed")
    add(
        "--without",
        metavar="ATOM",
        action="append",
        help="find the fewest flags after which nothing needs it; repeatable",
    )
    add("--match-binary", action="store_true", help="take the flags of the nearest binary package")
    add("--no-rebuild", action="store_true", help="switch in place now, leave rebuilds for later")
    add("--verbose", action="store_true", help="give each obstacle with its atoms; fold nothing")
    add("--no-switch", action="store_true", help="treat runtime flags as ordinary ones")


def _main_parser(*, add_help: bool = True) -> argparse.ArgumentParser:
    """Return a parser with the options that come before a subcommand."""
    parser = _Parser(
        prog="useflagtui",
        description="A console for Gentoo USE flags. With no subcommand, it opens the console.",
        epilog=_EXAMPLES,
        formatter_class=_Formatter,
        allow_abbrev=False,
        add_help=add_help,
    )
    parser.add_argument("--version", action="version", version=f"useflagtui {__version__}")
    _add_mode_options(parser, repo=True)
    return parser


def build_parser(
    given: Sequence[str] = (), subcommands: Collection[str] = SUBCOMMANDS
) -> argparse.ArgumentParser:
    """Return the argument parser, by default with all subcommands.

    The subcommands that are named in `given` also accept the mode options, such as --root.
    """
    parser = _main_parser()
    subparsers = parser.add_subparsers(dest="command", metavar="SUBCOMMAND")
    for name in subcommands:
        help = SUBCOMMANDS[name]
        subparser = subparsers.add_parser(
            name, help=help, description=help, allow_abbrev=False, formatter_class=_Formatter
        )
        _add_own_options(subparser, name)
        _add_common_options(subparser, name)
        if name in given:
            # The mode options also work after the subcommand, but its help does not list them.
            _add_mode_options(
                subparser, name != "check", default=argparse.SUPPRESS, help=argparse.SUPPRESS
            )
    return parser


def _add_own_options(parser: argparse.ArgumentParser, subcommand: str) -> None:
    add = parser.add_argument
    switch = partial(add, action="store_true")
    match subcommand:
        case "list":
            add("pattern", nargs="?", default="", help="part of a package's name")
        case "show":
            add("atom", metavar="ATOM", help=_ATOM_HELP)
            switch("--impact", help="say what each toggle would do")
        case "flag":
            add("flag", metavar="FLAG")
            switch("--impact", help="say what a global toggle would do, with its fix")
        case "why":
            add("atom", metavar="ATOM", help=_ATOM_HELP)
            add("flag", metavar="FLAG", nargs="?", help="without it: what needs ATOM")
        case "optional":
            add("atom", metavar="ATOM", nargs="?", help="default: every package")
        case "plan" | "apply":
            _add_changes(parser)
        case "suggest":
            add("--accept", nargs=2, metavar=("ATOM", "FLAG"), help="add it to package.use.runtime")
        case "check":
            add("--repo", dest="repository", metavar="NAME", help="check this repository instead")
            switch("--repair", help="review and repair the lines that mislead")
        case "tidy":
            switch("--apply", help="review and remove them")
            switch("--all", help="also remove those whose removal changes flags")
            switch(
                "--deep",
                help="also remove those in make.conf, keywords and licences, and outdated reasons",
            )
        case "export":
            switch("--installed", help="what reproduces the installed flags instead")
        case "history":
            add("number", nargs="?", type=int, help="one apply in full, with what it left to do")
        case "undo":
            add("number", nargs="?", type=int, help="from `history` (default: the latest)")
            switch("--fix", help="add the changes that the undo needs")
        case "recover":
            way = partial(parser.add_mutually_exclusive_group().add_argument, action="store_true")
            way("--finish", help="try what is left again")
            way("--except-failed", help="keep the failed package as it is, and do the rest")
            way("--keep", help="keep what is done, and close the apply")
            way("--rollback", help="restore the configuration and the VDB")
        case "completion":
            add("shell", choices=("bash", "zsh"))


def _add_common_options(parser: argparse.ArgumentParser, subcommand: str) -> None:
    add = parser.add_argument
    if subcommand in ("apply", "suggest", "check", "tidy", "undo", "recover"):
        add("--yes", action="store_true", help="go ahead without asking")
    if subcommand in ("plan", "apply", "suggest", "check", "tidy", "undo"):
        add("--reason", default="", metavar="TEXT", help="for the history, and as a comment")
    if subcommand != "completion":
        add("--json", action="store_true", help="print JSON")


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the parsed options, or raise InputError for wrong usage."""
    parser, options, rest = _parse_known(arguments)
    takes_words = hasattr(options, "words")
    if unknown := [word for word in rest if word.startswith("-") or not takes_words]:
        parser.error(f"unrecognised arguments: {' '.join(unknown)}")
    if takes_words:
        options.words = [word.removeprefix(_DISGUISE) for word in (*options.words, *rest)]
    for name, value in vars(options).items():
        if isinstance(value, str):
            setattr(options, name, value.removeprefix(_DISGUISE))
    modes = [f"--{n}" for n in ("root", "vdb", "demo") if getattr(options, n) not in (None, False)]
    if len(modes) > 1:
        parser.error(f"{' and '.join(modes)} cannot be used together")
    if options.repo and not options.vdb:
        parser.error("--repo goes with --vdb; a whole system has its repos.conf")
    if options.vdb_profile and not options.repo:
        parser.error("--vdb-profile goes with --vdb and --repo")
    return options


def _parse_known(
    arguments: Sequence[str],
) -> tuple[argparse.ArgumentParser, argparse.Namespace, list[str]]:
    """Return the parser, the options and the other words.

    Building all subcommands is slow, and only help and error messages need the unnamed ones.
    """
    prepared = _prepare(arguments)
    named = [name for name in SUBCOMMANDS if name in arguments]
    if not named:
        parser = _main_parser(add_help=False)
        options, rest = parser.parse_known_args(prepared, argparse.Namespace(command=None))
        if not rest:
            return parser, options, rest
    needs_all = not named or "-h" in arguments or "--help" in arguments
    parser = build_parser(arguments, SUBCOMMANDS if needs_all else named)
    return parser, *parser.parse_known_args(prepared)


def _prepare(arguments: Sequence[str]) -> list[str]:
    """Return the arguments with `-flag` words hidden from argparse and `--repo A B` expanded."""
    prepared: list[str] = []
    command = ""
    for word in arguments:
        last = prepared[-1] if prepared else ""
        is_value = last in (
            "--root",
            "--vdb",
            "--repo",
            "--emerge",
            "--lock-timeout",
            "--vdb-profile",
        )
        if command and (word == GLOBAL or (word[:1] == "-" and word[1:2] != "-" and word != "-h")):
            word = _DISGUISE + word
        elif not command and not is_value and word in SUBCOMMANDS:
            command = word
        elif not command and prepared[-2:-1] == ["--repo"] and word[:1] != "-":
            prepared.append("--repo")  # `--repo A B` means `--repo A --repo B`.
        prepared.append(word)
    return prepared
