"""The real emerge."""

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
# These change how fast emerge works, and nothing about what it does.
_PACE = re.compile(r"(?<!\S)(?:--(jobs|load-average)[= ]|-([jl]) ?)([0-9.]+)(?!\S)")
_LISTED = re.compile(r"\[(ebuild|binary|uninstall)\b[^\]]*\] +([^\s:]+)(.*)")
_VARIABLE = re.compile(r'(\w+)="([^"]*)"')
_LINES_OF_ERROR = 25


class Emerge:
    label = "emerge"

    def __init__(self, command: Sequence[str] | None) -> None:
        """A given `command` is trusted to know which system it works on."""
        self._command = command

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        lines: list[str] = []
        if status := self._run(order, ("--pretend", "--verbose"), lines.append, observer):
            for line in lines[-_LINES_OF_ERROR:]:
                observer.output(line)
            raise UseflagtuiError(f"emerge --pretend failed with status {status}")
        is_foreign = not self._command and len(_default_command(order.system)) > 1
        return parse_pretend(lines, order.system.root.path if is_foreign else "")

    def install(self, order: BuildOrder, observer: Observer) -> None:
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
        system = order.system
        options = [*_OPTIONS, *extra, *_pace(system)]
        options += (
            ["--nodeps"] if order.ignore_dependencies else _UNCHECKED if order.is_partial else []
        )
        targets = (f"={task.package}::{task.repository}" for task in order.targets)
        return [*(self._command or _default_command(system)), *options, *targets]

    def _environment(self, system: System) -> dict[str, str]:
        """Without the variables that would override the configuration that we planned by."""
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
    # An emerge inside the root is a Prefix's own, and knows where it is.
    if root.contains(os.path.realpath(shutil.which("emerge") or "/emerge")):
        return ["emerge"]
    return ["emerge", *(f"--{option}={root.path}" for option in ("root", "sysroot", "config-root"))]


def _pace(system: System) -> list[str]:
    defaults = system.config.variables.get("EMERGE_DEFAULT_OPTS") if system.config else ""
    names = {"j": "jobs", "l": "load-average"}
    return [f"--{long or names[short]}={number}" for long, short, number in _PACE.findall(defaults)]


def parse_pretend(lines: Iterable[str], foreign_root: str = "") -> MergeList:
    merges: dict[str, dict[str, bool]] = {}
    removals = set()
    for kind, cpv, rest in (found.groups() for line in lines if (found := _LISTED.match(line))):
        if kind == "uninstall":
            removals.add(cpv)
            continue
        if (parts := split_version(cpv)) and split_version(parts[0]):
            cpv = parts[0]  # a binary package's version is followed by its build number
        if foreign_root and f" to {foreign_root}/" not in rest:
            cpv += " into this machine, outside the root"  # as it does with BDEPEND
        flags = merges[cpv] = {}
        for variable, value in _VARIABLE.findall(rest):
            prefix = "" if variable == "USE" else f"{variable.lower()}_"
            for word in (word.strip("(){}*%") for word in value.split()):
                flags[prefix + word.removeprefix("-")] = not word.startswith("-")
    return MergeList(merges, frozenset(removals))
