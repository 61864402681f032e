"""The check of blockers, which name packages that may not be installed together."""

from collections.abc import Callable, Iterator

from useflagtui.planning.plan import Cause
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.depclean import needed_after
from useflagtui.planning.resolving.merge_order import must_be_built_after
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, RUNTIME_KEYS, Need, needs_in
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed


def clear_blockers(attempt: Attempt, checkpoint: Callable[[], None]) -> None:
    """Update each installed package that takes part in a blocker which its update would end.

    Input: an attempt with all its steps. Output: a build step for each such package, unless emerge
    would uninstall it. The caller must call `Attempt.run` again to follow the new steps.
    """
    planned, candidates = attempt.planned, attempt.candidates
    clashes = [] if attempt.decider.changes.no_rebuild else list(_clashes(attempt))
    needed = needed_after(attempt, checkpoint) if clashes and attempt.system.world else None
    for _, blocker, atom, blocked in clashes:
        entry = next(_staying(attempt, blocked, blocker), None)
        step = planned.step_of(blocker if entry is blocked else blocked)
        if not entry or not step or _is_removable(entry, atom, blocker, blocked, needed):
            continue
        for ebuild in candidates.replacements(entry):
            if entry is blocked:
                clashes_too = _blocks(attempt, atom, ebuild, candidates.use(ebuild))
            else:
                atoms = (
                    need.atom for need in needs_in(candidates.clauses_of(ebuild, RUNTIME_KEYS))
                )
                clashes_too = any(_blocks(attempt, a, blocked, step.use) for a in atoms)
            if not clashes_too:
                attempt.build_as_configured(
                    ebuild, Cause(step, remark=f"clears the blocker {atom}")
                )
                break


def _blocks(attempt: Attempt, atom: Atom, package: Package, use: frozenset[str]) -> bool:
    is_match = atom.blocker and atom.matches(package)
    return bool(is_match and not attempt.planned.unmet(atom, package, use))


def _staying(attempt: Attempt, *packages: Package) -> Iterator[Installed]:
    return (p for p in packages if isinstance(p, Installed) and attempt.planned.stays(p))


def _is_removable(
    entry: Installed, atom: Atom, blocker: Package, blocked: Package, needed: set[SlotKey] | None
) -> bool:
    builds = not all(isinstance(package, Installed) for package in (blocked, blocker))
    return bool(builds and atom.blocker == "!" and needed and entry.slot_key not in needed)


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
        entry = next(_staying(attempt, blocked, blocker), None)
        if entry and _is_removable(entry, atom, blocker, blocked, needed):
            removals[entry] = None
            _let_go_of(attempt, entry)
        else:
            state = "is installed" if isinstance(blocked, Installed) else "would be installed too"
            attempt.report_problem(f"{asker} blocks {blocked} ({atom}), which {state}")
            attempt.give_up_for_blocker(
                *filter(None, map(attempt.planned.step_of, (blocker, blocked)))
            )
    _check_order(attempt)
    return list(removals)


def _check_order(attempt: Attempt) -> None:
    """Report each strong blocker that an update ends, if the update needs the other package.

    A strong blocker allows no overlap, so the update would have to come first.
    """
    steps, before = attempt.planned.steps, PlannedSystem(attempt.system, attempt.planned.policy)
    pairs = [
        (update, demand.step, demand.need.atom)
        for demand in attempt.blockers
        if demand.need.atom.blocker == "!!"
        for entry in before.satisfying(demand.need.atom)
        if (update := steps.get(entry.slot_key))
    ]
    for update in steps.values():
        if (old := update.replaces) and any("!!" in old.get(key) for key in RUNTIME_KEYS):
            atoms = (c.atom for c in old.clauses_in(RUNTIME_KEYS) if isinstance(c, Need))
            pairs += [
                (update, other, atom)
                for atom in atoms
                for other in attempt.planned.steps_named(atom.name)
                if atom.blocker == "!!" and _blocks(attempt, atom, other.package, other.use)
            ]
    for update, other, atom in pairs:
        if update is not other and must_be_built_after(attempt, update, other):
            attempt.report_problem(
                f"{update.replaces} and {other.package} may never be installed together ({atom}),"
                f" but building {update.package} needs {other.package}"
            )
            attempt.give_up_for_blocker(update, other)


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
