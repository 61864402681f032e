"""The installer that runs the real emerge."""

import os
import shlex
import shutil
from collections.abc import Callable, Sequence
from contextlib import closing

from useflagtui.backend.emerge.installer import BuildError, BuildOrder, MergeList
from useflagtui.backend.emerge.options import options_for
from useflagtui.backend.emerge.output import FailureReader, MessageReader, read_merge_list
from useflagtui.backend.emerge.own_modules import keep_own_modules
from useflagtui.backend.emerge.process import run_command
from useflagtui.backend.emerge.prompt import Prompt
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
_ASKING = ("--ask=y", "--verbose")
_LISTING = ("--verbose", "--quiet=n")
_NO_TERMINAL = "should only be used in a terminal"
_LINES_OF_ERROR = 25


class Emerge:
    """Runs `command`, which is plain `emerge` if none is given."""

    label = "emerge"

    def __init__(self, command: Sequence[str] | None) -> None:
        self._command = command or ("emerge",)

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        lines: list[str] = []
        arguments, environment = self.arguments(order, _PRETEND), _environment(order)
        if status := run_command(arguments, environment, lines.append, observer, order.lock):
            for line in lines[-_LINES_OF_ERROR:]:
                observer.output(line)
            raise UseflagtuiError(f"emerge --pretend failed with status {status}")
        return read_merge_list(lines, self._foreign_root(order))

    def install(self, order: BuildOrder, observer: Observer) -> None:
        keep_own_modules()
        run = _Run(order, observer, self._foreign_root(order))
        try:
            with closing(Prompt(run.review, is_interactive=order.is_interactive)) as prompt:
                status = self._run(run, _ASKING, prompt)
            if status and run.lacks_terminal:
                run.listing.clear()
                status = self._run(run, _LISTING, None)
        finally:
            messages, failed = run.messages.messages, run.failures.logs
            order.keep_messages({cpv: messages[cpv] for cpv in messages if cpv not in failed})
        if status and run.failures.logs:
            raise BuildError(run.failures.logs)
        if status < 0:
            raise UseflagtuiError(f"emerge was killed by signal {-status}")
        if status:
            raise UseflagtuiError(f"emerge failed with status {status}")

    def _run(self, run: "_Run", options: Sequence[str], prompt: Prompt | None) -> int:
        order = run.order
        arguments = self.arguments(order, options)
        run.observer.output(f"$ {shlex.join(arguments)}")
        return run_command(
            arguments,
            _environment(order),
            run.read,
            run.observer,
            order.lock,
            is_merging=self._merge_test(order.system),
            is_interactive=order.is_interactive,
            prompt=prompt,
        )

    def _foreign_root(self, order: BuildOrder) -> str:
        root = order.system.root
        return "" if self._works_on(root) else root.path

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


class _Run:
    """Reads the output of one real run, and has its list reviewed before it merges anything."""

    def __init__(self, order: BuildOrder, observer: Observer, foreign_root: str) -> None:
        self.order, self.observer, self._foreign_root = order, observer, foreign_root
        self.failures, self.messages = FailureReader(), MessageReader()
        self.listing: list[str] = []
        self._is_reviewed = False

    @property
    def lacks_terminal(self) -> bool:
        return not self._is_reviewed and any(_NO_TERMINAL in line for line in self.listing)

    def read(self, line: str) -> None:
        self.failures.read(line)
        self.messages.read(line)
        if not self._is_reviewed:
            self.listing.append(line)
            # Without a terminal emerge cannot ask, so it is stopped as it starts the first build.
            if line.startswith(">>> ") and any(row.startswith("Total: ") for row in self.listing):
                self.review(can_wait=False)
        if not self.order.is_interactive:
            self.observer.output(line)

    def review(self, *, can_wait: bool = True) -> None:
        self._is_reviewed = True
        self.order.review(read_merge_list(self.listing, self._foreign_root), can_wait)


def _environment(order: BuildOrder) -> dict[str, str]:
    system = order.system
    dropped = {*_OVERRIDING, *(system.config.groups if system.config else ())}
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    if features := environment.get("FEATURES"):
        environment["FEATURES"] = " ".join(w for w in features.split() if w.lstrip("-") != "test")
    environment |= _showing_messages(system)
    # A first build has a stage to itself. Its flags are in no file, so no crash can leave them.
    for task in (task for task in order.tasks if task.temporary):
        environment["USE"] = " ".join("-" * (not task.flags[f]) + f for f in task.temporary)
    return environment


def _showing_messages(system: System) -> dict[str, str]:
    """Return the setting with which emerge repeats elog and ewarn lines, if it is not set so."""

    def setting(name: str, default: str) -> list[str]:
        configured = system.config.variables.get(name, default) if system.config else default
        return os.environ.get(name, configured).split()

    modules = setting("PORTAGE_ELOG_SYSTEM", "save_summary:log,warn,error,qa echo")
    classes = setting("PORTAGE_ELOG_CLASSES", "log warn error")
    if "echo" in modules and {"log", "warn"} <= set(classes):
        return {}
    return {"PORTAGE_ELOG_SYSTEM": " ".join((*modules, "echo:log,warn,error"))}
