"""The installer that runs the real emerge."""

import os
import shlex
import shutil
from collections.abc import Callable, Sequence

from useflagtui.backend.emerge.installer import BuildError, BuildOrder, MergeList
from useflagtui.backend.emerge.options import options_for
from useflagtui.backend.emerge.output import FailureReader, parse_binaries, parse_pretend
from useflagtui.backend.emerge.process import run_command
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError
from useflagtui.system.files import Root
from useflagtui.system.portage_locks import is_merging
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import VDB

# Exported variables that would override the configuration by which the plan was made.
_OVERRIDING = (
    "USE",
    "USE_ORDER",
    "EMERGE_DEFAULT_OPTS",
    "ACCEPT_KEYWORDS",
    "ACCEPT_LICENSE",
    "ACCEPT_PROPERTIES",
    "ACCEPT_RESTRICT",
    "ROOT",
    "SYSROOT",
    "PORTAGE_CONFIGROOT",
)
_ROOT_OPTIONS = ("--root", "--sysroot", "--config-root")
_PRETEND = ("--pretend", "--verbose", "--quiet=n")
_LINES_OF_ERROR = 25


class Emerge:
    """Runs `command`, which is plain `emerge` if none is given."""

    label = "emerge"

    def __init__(self, command: Sequence[str] | None) -> None:
        self._command = command or ("emerge",)

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        lines: list[str] = []
        arguments, root = self.arguments(order, _PRETEND), order.system.root
        environment = _environment(order)
        if status := run_command(arguments, environment, lines.append, observer, order.lock):
            for line in lines[-_LINES_OF_ERROR:]:
                observer.output(line)
            raise UseflagtuiError(f"emerge --pretend failed with status {status}")
        merge_list = parse_pretend(lines, "" if self._works_on(root) else root.path)
        return merge_list._replace(
            listing=tuple(filter(str.strip, lines)), binaries=parse_binaries(lines)
        )

    def install(self, order: BuildOrder, observer: Observer) -> None:
        arguments, failures = self.arguments(order, ()), FailureReader()
        observer.output(f"$ {shlex.join(arguments)}")

        def on_line(line: str) -> None:
            failures.read(line)
            if not order.is_interactive:
                observer.output(line)

        status = run_command(
            arguments,
            _environment(order),
            on_line,
            observer,
            order.lock,
            is_merging=self._merge_test(order.system),
            is_interactive=order.is_interactive,
        )
        if status and failures.logs:
            raise BuildError(failures.logs)
        if status:
            how = (
                f"was killed by signal {-status}" if status < 0 else f"failed with status {status}"
            )
            raise UseflagtuiError(f"emerge {how}")

    def arguments(self, order: BuildOrder, extra: Sequence[str]) -> list[str]:
        """Return the whole command line for an order, with `extra` options."""
        root = order.system.root
        location = [] if self._works_on(root) else [f"{o}={root.path}" for o in _ROOT_OPTIONS]
        if order.config_root:
            location.append(f"--config-root={order.config_root}")
        options = options_for(order, pretend="--pretend" in extra)
        targets = (f"={task.package}::{task.repository}" for task in order.targets)
        return [*self._command, *location, *options, *extra, *targets, *order.select]

    def _works_on(self, root: Root) -> bool:
        """Return whether the command works on this root without being told.

        That holds for a Prefix's own emerge, which lies inside the root, and for a command that
        names the root itself, such as `chroot DIR emerge`.
        """
        if root.path == "/":
            return True
        for before, word in zip(("", *self._command), self._command, strict=False):
            program = shutil.which(word)
            if program and root.contains(os.path.realpath(program)):
                return True
            if "/" in word and os.path.realpath(word) == root.path and before not in _ROOT_OPTIONS:
                return True
        return False

    def _merge_test(self, system: System) -> Callable[[], bool]:
        # For another root, emerge merges build tools into this machine.
        folders = [system.vdb_lock_subject, *([] if self._works_on(system.root) else [f"/{VDB}"])]
        return lambda: any(map(is_merging, folders))


def _environment(order: BuildOrder) -> dict[str, str]:
    system = order.system
    dropped = {*_OVERRIDING, *(system.config.groups if system.config else ())}
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    if features := environment.get("FEATURES"):
        environment["FEATURES"] = " ".join(w for w in features.split() if w.lstrip("-") != "test")
    # A first build has a stage to itself. Its flags are in no file, so no crash can leave them.
    for task in (task for task in order.tasks if task.temporary):
        environment["USE"] = " ".join("-" * (not task.flags[f]) + f for f in task.temporary)
    return environment
