"""The installer that runs the real emerge, and the parser for `emerge --pretend` output."""

import os
import re
import shlex
import shutil
from collections.abc import Callable, Iterable, Sequence

from useflagtui.backend.emerge.installer import BuildOrder, MergeList
from useflagtui.backend.emerge.process import run_command
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.pms.version import split_version
from useflagtui.system.system import System

_OPTIONS = (
    "--ignore-default-opts",
    "--oneshot",
    "--ask=n",
    "--autounmask=n",
    "--color=n",
    "--nospinner",
)
_UNCHECKED = ("--complete-graph-if-new-use=n", "--complete-graph-if-new-ver=n")
_OVERRIDING = [
    "USE",
    "USE_ORDER",
    "EMERGE_DEFAULT_OPTS",
    "ACCEPT_KEYWORDS",
    "ACCEPT_LICENSE",
    "ACCEPT_PROPERTIES",
    "ACCEPT_RESTRICT",
]
_LOCATING = ("ROOT", "SYSROOT", "PORTAGE_CONFIGROOT")
# These options only change how fast emerge works, so they are kept from EMERGE_DEFAULT_OPTS.
_PACE = re.compile(r"(?<!\S)(?:--(jobs|load-average)[= ]|-([jl]) ?)([0-9.]+)(?!\S)")
_LISTED = re.compile(r"\[(ebuild|binary|uninstall)\b[^\]]*\] +([^\s:]+)(.*)")
_VARIABLE = re.compile(r'(\w+)="([^"]*)"')
_LINES_OF_ERROR = 25


class Emerge:
    """The Installer that runs the real emerge."""

    label = "emerge"

    def __init__(self, command: Sequence[str] | None) -> None:
        """Use `command` to run emerge, or the default command if it is None.

        A given command gets no --root options, because it must already know its target system.
        """
        self._command = command

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        """Run `emerge --pretend` and return what it would merge and uninstall."""
        lines: list[str] = []
        if status := self._run(order, ("--pretend", "--verbose"), lines.append, observer):
            for line in lines[-_LINES_OF_ERROR:]:
                observer.output(line)
            raise UseflagtuiError(f"emerge --pretend failed with status {status}")
        is_foreign = not self._command and len(_default_command(order.system)) > 1
        return parse_pretend(lines, order.system.root.path if is_foreign else "")

    def install(self, order: BuildOrder, observer: Observer) -> None:
        """Run emerge on the order's targets, and raise UseflagtuiError if it fails."""
        observer.output(f"$ {shlex.join(self.arguments(order, ()))}")
        if status := self._run(order, (), observer.output, observer):
            raise UseflagtuiError(f"emerge failed with status {status}")

    def _run(
        self,
        order: BuildOrder,
        extra: Sequence[str],
        on_line: Callable[[str], None],
        observer: Observer,
    ) -> int:
        arguments = self.arguments(order, extra)
        return run_command(
            arguments, self._environment(order.system), on_line, observer, order.lock
        )

    def arguments(self, order: BuildOrder, extra: Sequence[str]) -> list[str]:
        """Return the full emerge command line for the order, with the `extra` options added."""
        system = order.system
        options = [*_OPTIONS, *extra, *_pace(system)]
        options += (
            ["--nodeps"] if order.ignore_dependencies else _UNCHECKED if order.is_partial else []
        )
        targets = (f"={task.package}::{task.repository}" for task in order.targets)
        return [*(self._command or _default_command(system)), *options, *targets]

    def _environment(self, system: System) -> dict[str, str]:
        """Return the environment without the variables that would override the planned settings."""
        dropped = {*_OVERRIDING, *(system.config.groups if system.config else ())}
        dropped.update(() if self._command else _LOCATING)
        environment = {name: value for name, value in os.environ.items() if name not in dropped}
        if features := environment.get("FEATURES"):
            environment["FEATURES"] = " ".join(
                w for w in features.split() if w.lstrip("-") != "test"
            )
        return environment | {"PYTHONUNBUFFERED": "1"}


def _default_command(system: System) -> list[str]:
    root = system.root
    # An emerge inside the root needs no options. In a Prefix, it already knows its own root.
    if root.contains(os.path.realpath(shutil.which("emerge") or "/emerge")):
        return ["emerge"]
    return ["emerge", *(f"--{option}={root.path}" for option in ("root", "sysroot", "config-root"))]


def _pace(system: System) -> list[str]:
    """Return the --jobs and --load-average options from EMERGE_DEFAULT_OPTS."""
    defaults = system.config.variables.get("EMERGE_DEFAULT_OPTS") if system.config else ""
    names = {"j": "jobs", "l": "load-average"}
    return [f"--{long or names[short]}={number}" for long, short, number in _PACE.findall(defaults)]


def parse_pretend(lines: Iterable[str], foreign_root: str = "") -> MergeList:
    """Return the MergeList that the output of `emerge --pretend --verbose` describes.

    If `foreign_root` is given, a package that would be merged outside it gets a note after its
    version, so that it is reported as a difference.
    """
    merges: dict[str, dict[str, bool]] = {}
    removals = set()
    for kind, cpv, rest in (found.groups() for line in lines if (found := _LISTED.match(line))):
        if kind == "uninstall":
            removals.add(cpv)
            continue
        if (parts := split_version(cpv)) and split_version(parts[0]):
            cpv = parts[0]  # Drop the build ID that follows a binary package's version.
        if foreign_root and f" to {foreign_root}/" not in rest:
            cpv += " into this machine, outside the root"  # emerge does this for BDEPEND.
        flags = merges[cpv] = {}
        for variable, value in _VARIABLE.findall(rest):
            prefix = "" if variable == "USE" else f"{variable.lower()}_"
            for word in (word.strip("(){}*%") for word in value.split()):
                flags[prefix + word.removeprefix("-")] = not word.startswith("-")
    return MergeList(merges, frozenset(removals))
