"""The check of blockers, which name packages that may not be installed together."""

from collections.abc import Callable, Iterator

from useflagtui.planning.obstacles import Flag, Kind, Obstacle
from useflagtui.planning.plan import Cause
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.clashes import STRONG, WEAK, Clash, clashes, ended_blockers
from useflagtui.planning.resolving.cycles import needed_first, waits
from useflagtui.planning.resolving.demands import Demand, staying
from useflagtui.planning.resolving.depclean import needed_after
from useflagtui.pms.atom import Atom
from useflagtui.pms.dependencies import BUILD_KEYS, DEPENDENCY_KEYS, RUNTIME_KEYS, needs_in
from useflagtui.system.package import Package, SlotKey
from useflagtui.system.vdb.entries import Installed


def clear_blockers(attempt: Attempt, checkpoint: Callable[[], None]) -> None:
    """Update each installed package that takes part in a blocker which its update would end.

    Input: an attempt with all its steps. Output: a build step for each such package, unless emerge
    would uninstall it. The caller must call `Attempt.run` again to follow the new steps.
    """
    planned, candidates = attempt.planned, attempt.candidates
    found = [] if attempt.decider.changes.no_rebuild else list(clashes(attempt))
    needed = _protected(attempt, checkpoint) if found else None
    for blocker, need, blocked in found:
        atom = need.atom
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


def _protected(attempt: Attempt, checkpoint: Callable[[], None]) -> set[SlotKey] | None:
    """Return the slots that emerge would not uninstall, or None if that cannot be known."""
    system = attempt.system
    if not system.world:
        return None
    if attempt.decider.changes.update and not attempt.constraints.excluded:
        return set(attempt.served)  # An update that skips nothing has followed all of @world.
    return needed_after(attempt, checkpoint, keeps_build_tools=system.emerge.with_bdeps)


def _blocks(attempt: Attempt, atom: Atom, package: Package, use: frozenset[str]) -> bool:
    is_match = atom.blocker and atom.matches(package)
    return bool(is_match and not attempt.planned.unmet(atom, package, use))


def _staying(attempt: Attempt, *packages: Package) -> Iterator[Installed]:
    return (p for p in packages if isinstance(p, Installed) and attempt.planned.stays(p))


def _is_removable(
    entry: Installed, atom: Atom, blocker: Package, blocked: Package, needed: set[SlotKey] | None
) -> bool:
    builds = not all(isinstance(package, Installed) for package in (blocked, blocker))
    return bool(builds and atom.blocker == WEAK and needed and entry.slot_key not in needed)


def settle_blockers(attempt: Attempt, checkpoint: Callable[[], None]) -> list[Installed]:
    """Report the blockers that apply, and return the packages that emerge will uninstall.

    Input: an attempt with all its steps. Its own blockers and those of installed packages count.
    Output: the packages to uninstall, and an obstacle for every other conflict. A switch whose VDB
    entry needs such a package also gets one, and is recorded in `constraints.rebuilt` or
    `constraints.postponed`; the caller must then start a new attempt.

    No step is added. A package is uninstalled only if the blocker is weak (`!`), the other package
    is being built, and @world does not need it afterwards.
    """
    found = list(clashes(attempt))
    needed = _protected(attempt, checkpoint) if found else None
    removals: dict[Installed, None] = {}
    for blocker, need, blocked in found:
        atom = need.atom
        entry = next(_staying(attempt, blocked, blocker), None)
        if entry and _is_removable(entry, atom, blocker, blocked, needed):
            removals[entry] = None
            _let_go_of(attempt, entry)
        else:
            _report(attempt, Clash(blocker, need, blocked))
    _check_order(attempt)
    return list(removals)


def _report(attempt: Attempt, clash: Clash) -> None:
    planned, (blocker, need, blocked) = attempt.planned, clash
    own, other = planned.step_of(blocker), planned.step_of(blocked)
    keys = (key for key in DEPENDENCY_KEYS if need.atom.name in blocker.get(key))
    obstacle = Obstacle(
        Kind.BLOCKER,
        blocked,
        flags=tuple(Flag(blocked, item.flag, item.wants_on) for item in need.atom.use),
        demands=(Demand(own or staying(blocker), next(keys, ""), need),),
        steps=(other,) if other else (),
        could_go=tuple(_staying(attempt, blocked, blocker)),
    )
    attempt.report(obstacle)
    attempt.give_up_for_blocker(*filter(None, (own, other)))


def _check_order(attempt: Attempt) -> None:
    """Report each strong blocker that an update ends, if the update needs the other package.

    A strong blocker allows no overlap, so the update would have to come first.
    """
    strong = [ended for ended in ended_blockers(attempt) if ended.atom.blocker == STRONG]
    edges = waits(attempt) if strong else {}
    for update, other, atom in strong:
        tools = [needed for needed, d in edges[update.package.slot_key] if d.key in BUILD_KEYS]
        if other.package.slot_key in needed_first(tools, edges):
            steps = (update, other)
            attempt.report(
                Obstacle(Kind.BLOCKER_ORDER, other.package, steps=steps, quoted=str(atom))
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
