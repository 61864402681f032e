"""The interface between an apply and the installer that builds its packages."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, Protocol

from useflagtui.backend.observer import Observer
from useflagtui.backend.task import Task
from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import UseflagtuiError
from useflagtui.system.system import System


@unpacks_as(6)
class BuildOrder(NamedTuple):
    """A request to the installer to build the tasks of one stage in one run."""

    system: System
    tasks: list[Task]
    removals: list[str]
    ignore_dependencies: bool = False
    is_partial: bool = False  # Later stages repair what this one alone would break.
    lock: int | None = None
    is_interactive: bool = False  # A build asks questions, and gets the terminal.
    select: tuple[str, ...] = ()  # These installed atoms go into the world file. Nothing is built.
    config_root: str = ""  # A pretend run reads the configuration there.
    # The real run passes its own list to this before it merges anything, and says whether it can
    # wait for an answer. An exception stops the run.
    review: "Callable[[MergeList, bool], None]" = lambda merge_list, can_wait: None
    # This gets the elog and ewarn lines of each package, whether or not the run succeeds.
    keep_messages: Callable[[Mapping[str, list[str]]], None] = lambda messages: None

    @property
    def targets(self) -> list[Task]:
        """The tasks to name on the installer's command line.

        The installer chooses the other packages itself, so that its choice can be compared with the
        plan.
        """
        packages = {task.package for task in self.tasks}
        return [t for t in self.tasks if self.ignore_dependencies or t.pulled_by not in packages]


@unpacks_as(2)
class MergeList(NamedTuple):
    """The packages that the installer would merge and uninstall."""

    # This maps each package to its USE flags, as far as the installer reports them.
    merges: Mapping[str, Mapping[str, bool]]
    removals: frozenset[str] = frozenset()
    unfetched: tuple[str, ...] = ()  # These lack a file that must be downloaded by hand.
    interactive: tuple[str, ...] = ()
    listing: tuple[str, ...] = ()  # This is the installer's own output.
    binaries: frozenset[str] | None = None  # These are merged from binary packages.
    repositories: Mapping[str, str] = {}
    is_binhost_down: bool = False


class BuildError(UseflagtuiError):
    """Packages failed to build. `logs` maps each to its build log, or to "" if it has none."""

    def __init__(self, logs: Mapping[str, str]) -> None:
        failures = (f"{cpv} failed" + f" (see {log})" * bool(log) for cpv, log in logs.items())
        super().__init__("; ".join(failures))
        self.logs = dict(logs)


class Installer(Protocol):
    """Something that builds and merges packages: emerge, or the simulated installer."""

    @property
    def label(self) -> str:
        """The name of the installer in status messages."""

    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList:
        """Return what `install` would do, without changing anything."""

    def install(self, order: BuildOrder, observer: Observer) -> None:
        """Build and merge the packages, and raise UseflagtuiError on failure."""


def differences(order: BuildOrder, merge_list: MergeList) -> list[str]:
    """Return one message for each way in which emerge's merge list differs from the order."""
    expected = {task.package: task for task in order.tasks}
    found = [f"emerge would also merge {cpv}" for cpv in merge_list.merges if cpv not in expected]
    found += [
        f"emerge would uninstall {cpv}"
        for cpv in sorted(merge_list.removals.difference(order.removals))
    ]
    for cpv, task in expected.items():
        if cpv in merge_list.merges:
            found += _differences_in(task, merge_list)
        else:
            found.append(f"emerge would not merge {cpv}")
    return found


def _differences_in(task: Task, merge_list: MergeList) -> Iterator[str]:
    cpv = task.package
    if merge_list.binaries is not None and task.is_binary != (cpv in merge_list.binaries):
        if task.is_binary:
            yield f"emerge would build {cpv} from source, and not take a binary"
        else:
            yield f"emerge would take a binary of {cpv}, and not build it from source"
    repository = merge_list.repositories.get(cpv, task.repository)
    if repository != task.repository:
        yield f"emerge would take {cpv} from ::{repository}, and not from ::{task.repository}"
    for flag, on in merge_list.merges[cpv].items():
        if task.flags.get(flag, on) != on:
            yield f"emerge would build {cpv} with {flag} {'on' if on else 'off'}"
