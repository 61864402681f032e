"""What an apply asks of whatever builds packages."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from useflagtui.backend.observer import Observer
from useflagtui.backend.task import Task
from useflagtui.system.system import System


class BuildOrder(NamedTuple):
    system: System
    tasks: list[Task]
    removals: list[str]
    ignore_dependencies: bool = False
    is_partial: bool = False  # later stages mend what this one alone would break
    lock: int | None = None

    @property
    def targets(self) -> list[Task]:
        """The rest is left to the installer to choose, so that its choice can be compared."""
        packages = {task.package for task in self.tasks}
        return [t for t in self.tasks if self.ignore_dependencies or t.pulled_by not in packages]


class MergeList(NamedTuple):
    merges: Mapping[str, Mapping[str, bool]]  # the flags of each package, as far as they are told
    removals: frozenset[str] = frozenset()


class Installer(Protocol):
    @property
    def label(self) -> str: ...
    def pretend(self, order: BuildOrder, observer: Observer) -> MergeList: ...
    def install(self, order: BuildOrder, observer: Observer) -> None: ...


def differences(order: BuildOrder, merge_list: MergeList) -> list[str]:
    expected = {task.package: task for task in order.tasks}
    found = [f"emerge would also merge {cpv}" for cpv in merge_list.merges if cpv not in expected]
    found += [
        f"emerge would uninstall {cpv}"
        for cpv in sorted(merge_list.removals.difference(order.removals))
    ]
    for cpv, task in expected.items():
        if cpv not in merge_list.merges:
            found.append(f"emerge would not merge {cpv}")
        for flag, on in merge_list.merges.get(cpv, {}).items():
            if task.flags.get(flag, on) != on:
                found.append(f"emerge would build {cpv} with {flag} {'on' if on else 'off'}")
    return found
