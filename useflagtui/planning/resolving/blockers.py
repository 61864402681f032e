"""The check of blockers, which name packages that may not be installed together."""

from collections.abc import Callable, Iterator

from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.depclean import needed_after
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, RUNTIME_KEYS, Need, needs_in
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed


def settle_blockers(attempt: Attempt, checkpoint: Callable[[], None]) -> list[Installed]:
    """Report the blockers that apply, and return the packages that emerge will uninstall.

    Input: an attempt with all its steps. Its own blockers and those of installed packages count.
    Output: the packages to uninstall, and a problem for every other conflict. A switch whose VDB
    entry needs such a package also gets a problem, and is recorded in `constraints.rebuilt` or
    `constraints.postponed`; the caller must then start a new attempt.

    No step is added. A package is uninstalled only if the blocker is weak (`!`), the other package
    is being built, and @world does not need it afterwards.
    """
    clashes = list(_clashes(attempt))
    needed = needed_after(attempt, checkpoint) if clashes and attempt.system.world else None
    removals: dict[Installed, None] = {}
    for asker, blocker, atom, blocked in clashes:
        staying = [
            p for p in (blocked, blocker) if isinstance(p, Installed) and attempt.planned.stays(p)
        ]
        builds = not all(isinstance(package, Installed) for package in (blocked, blocker))
        if (
            staying
            and builds
            and atom.blocker == "!"
            and needed
            and staying[0].slot_key not in needed
        ):
            removals[staying[0]] = None
            _let_go_of(attempt, staying[0])
        else:
            state = "is installed" if isinstance(blocked, Installed) else "would be installed too"
            attempt.report_problem(f"{asker} blocks {blocked} ({atom}), which {state}")
            attempt.give_up(*filter(None, map(attempt.planned.step_of, (blocker, blocked))))
    return list(removals)


def _let_go_of(attempt: Attempt, removed: Installed) -> None:
    """Turn each switch whose VDB entry needs `removed` into a rebuild.

    A switch is written after emerge runs, and emerge will not uninstall a package that the old
    entry still needs.
    """
    for entry in attempt.system.vdb.mentioning(removed.name, RUNTIME_KEYS):
        needs = needs_in(entry.clauses_in(RUNTIME_KEYS))
        step = attempt.planned.step_of(entry)
        if step and any(not need.atom.blocker and need.atom.matches(removed) for need in needs):
            attempt.rebuild_instead(step, f"emerge has to uninstall {removed} in the same run")


def _clashes(attempt: Attempt) -> Iterator[tuple[str, Package, Atom, Package]]:
    """Yield (description, blocking package, atom, blocked package) for each conflict."""
    system, planned = attempt.system, attempt.planned
    before = PlannedSystem(system, planned.policy)
    for demand in attempt.blockers:
        blocker, atom = demand.step.package, demand.need.atom
        blocked = [
            package for package in planned.satisfying(atom) if package.slot_key != blocker.slot_key
        ]
        if atom.blocker == "!!" and demand.key in BUILD_KEYS:
            # A strong blocker also applies to the installed version of the package itself.
            blocked += [
                package
                for package in before.satisfying(atom)
                if package.slot_key == blocker.slot_key
            ]
        for package in blocked:
            yield demand.asker, blocker, atom, package
    for step in planned.steps.values():
        for entry in system.vdb.mentioning(step.package.name, RUNTIME_KEYS):
            if not planned.stays(entry) or not any("!" in entry.get(key) for key in RUNTIME_KEYS):
                continue
            for clause in entry.clauses_in(RUNTIME_KEYS):
                if (
                    isinstance(clause, Need)
                    and clause.atom.blocker
                    and step.package in planned.satisfying(clause.atom)
                ):
                    yield entry.cpv, entry, clause.atom, step.package
