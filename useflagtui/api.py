"""The Python API. Import these names from `useflagtui` itself."""

from collections.abc import Iterable, Mapping, Sequence

from useflagtui.backend import modes
from useflagtui.backend.journal.record import Record
from useflagtui.backend.observer import Observer as Observer
from useflagtui.errors import InputError as InputError
from useflagtui.errors import UseflagtuiError as UseflagtuiError
from useflagtui.planning.changes import Changes as Changes
from useflagtui.planning.changes import FlagChange as FlagChange
from useflagtui.planning.changes import GlobalChange as GlobalChange
from useflagtui.planning.plan import Plan as Plan
from useflagtui.planning.planner import make_fixed_plan as make_fixed_plan
from useflagtui.planning.planner import make_plan as make_plan
from useflagtui.planning.request import check_flag
from useflagtui.pms.required_use import Violation
from useflagtui.queries.package_view import FlagView, view_package
from useflagtui.system.lookup import find_package as find_package
from useflagtui.system.package import Package
from useflagtui.system.system import System as System
from useflagtui.system.system import open_root as open_root
from useflagtui.system.system import open_vdb as open_vdb


def read_flags(system: System, package: Package) -> Mapping[str, FlagView]:
    """Return a package's flags by name, each with its installed and configured state."""
    return view_package(system, package).flags


def check_required_use(
    system: System, package: Package, *, enable: Iterable[str] = (), disable: Iterable[str] = ()
) -> tuple[Violation, ...]:
    """Return the constraints that the configured flags would violate after these changes.

    Raises InputError for a flag that the package lacks, or if its REQUIRED_USE cannot be known.
    """
    wanted = [FlagChange(package.cpv, flag, True) for flag in enable]
    wanted += [FlagChange(package.cpv, flag, False) for flag in disable]
    for change in wanted:
        check_flag(system, package, change.flag)
    view, changes = view_package(system, package), Changes(tuple(wanted))
    if unknown := view.requirements(changes).unknown:
        raise InputError(f"REQUIRED_USE of {package} is unknown: {unknown}")
    return view.violations(changes)


def apply_plan(
    plan: Plan, *, emerge: Sequence[str] | None = None, observer: Observer | None = None
) -> Record:
    """Carry out a plan on the system that it was made for, and return its history record.

    `emerge` is the command that runs emerge, as a list of words. `observer` receives progress and
    emerge's output. Raises UseflagtuiError if the plan cannot be applied, if the system has
    changed since the plan was made, or if the apply fails.
    """
    system = plan.system
    if system.config is None and not plan.link:
        raise UseflagtuiError("nothing can be applied to a system that has no configuration")
    may_source = any(repository.may_source for repository in system.repositories.known)
    backend = modes.live(system.root.path, emerge, source_ebuilds=may_source)
    return backend.apply(plan, observer or Observer())
