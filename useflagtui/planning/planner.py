"""The entry points of planning, which make a Plan from a System and Changes."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from useflagtui.errors import InputError
from useflagtui.planning.cautions import cautions_of
from useflagtui.planning.changed_packages import ChangedPackages
from useflagtui.planning.changes import NO_CHANGES, Changes, FlagChange, Undo
from useflagtui.planning.decisions import Decider, Decision
from useflagtui.planning.editing.edit import edit_shared, file_edits
from useflagtui.planning.obstacles import BLOCKED, NEEDS_FLAGS, Kind, Obstacle, assumed_flags
from useflagtui.planning.plan import INSTALL, SWITCH, Note, Plan, Step
from useflagtui.planning.request import Request
from useflagtui.planning.resolving.attempt import Attempt
from useflagtui.planning.resolving.backtracking import Resolution, resolve
from useflagtui.planning.resolving.candidates import Candidates
from useflagtui.planning.resolving.demands import PackageSet
from useflagtui.planning.resolving.depclean import needed_now
from useflagtui.planning.resolving.orphans import find_orphans
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.planning.unfollowed_options import unfollowed_notes
from useflagtui.pms.dependencies import RUNTIME_KEYS, describe_clause
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Progress = Callable[[str], None]


def make_plan(system: System, changes: Changes, progress: Progress = lambda phase: None) -> Plan:
    """Return one plan for all the queued changes together.

    `progress` is called often with the name of the phase, and may raise an exception to cancel.
    """
    if changes.undo and changes.undo.link:
        return _undo_of_a_switch(system, changes, changes.undo)
    return under_its_profile(system, changes, partial(_plan, progress=progress))


def under_its_profile(
    system: System, changes: Changes, plan_of: Callable[[System, Changes], Plan]
) -> Plan:
    """Return `plan_of` the changes. With a switch of profile, that is the update which follows."""
    if not changes.profiles:
        return plan_of(system, changes)
    from useflagtui.planning.profiles.preview import breaking, with_switch
    from useflagtui.planning.profiles.switch import switch_to

    switch = switch_to(system, changes.profiles[-1].name)
    if obstacles := breaking(switch):
        return Plan(system, changes, obstacles=tuple(obstacles))
    return with_switch(plan_of(switch.system, replace(changes, update=True)), switch)


def _undo_of_a_switch(system: System, changes: Changes, undo: Undo) -> Plan:
    """Return the plan that restores the link and the files. Like the switch, it builds nothing."""
    config = edit_shared(system.config, changes, system.moves) if system.config else None
    edits = file_edits(system, config) if config else ()
    link = undo.link if undo.link and undo.link.before != undo.link.after else None
    return Plan(system, changes, edits=edits, link=link, notes=undo.leaves)


def _plan(system: System, changes: Changes, progress: Progress) -> Plan:
    plan = plan_request(Request(system, changes, lambda: progress("reading flags")), progress)
    asked = changes.without_fixes()
    if asked == changes:
        return plan
    from useflagtui.planning.fixing.outcome import with_outcome
    from useflagtui.planning.fixing.ranking import Baseline

    return with_outcome(plan, Baseline(Request(system, asked, lambda: progress("reading flags"))))


def plan_request(
    request: Request, progress: Progress, *, is_hasty: bool = False, every_chain: bool = False
) -> Plan:
    """Return the plan for changes that have been read, without its exceptions and losses.

    If it `is_hasty`, a large plan may keep an obstacle that other versions would have avoided. With
    `every_chain`, its obstacles have their `other_chains`.
    """
    planner = _Planner(request, progress, is_hasty, every_chain)
    return planner.plan_update() if request.changes.update else planner.plan()


def make_fixed_plan(
    system: System,
    changes: Changes,
    progress: Progress = lambda phase: None,
    allow: Collection[str] = (),
) -> Plan:
    """Return the plan with the cheapest further changes that make it work, if there are any.

    `allow` holds words of `--allow`: keywords, licenses, stable-masks, losses and cpu-flags.
    """
    from useflagtui.planning.fixing.fix import fix

    if changes.undo and changes.undo.link:
        return make_plan(system, changes, progress)
    return under_its_profile(system, changes, partial(fix, progress=progress, allow=allow))


def warm_up(system: System, checkpoint: Callable[[], None]) -> None:
    """Read and cache the data that most plans need, so that the first plan is fast."""
    system.vdb.mentioning("", RUNTIME_KEYS)
    needed_now(system, checkpoint)
    # A global change needs the flags of every entry, and the first lookup reads the profiles.
    if with_flags := [entry for entry in system.vdb.entries if entry.iuse]:
        system.policy.use(system.subject(with_flags[0]))


class _Planner:
    def __init__(
        self, request: Request, progress: Progress, is_hasty: bool, every_chain: bool
    ) -> None:
        self._system, self._changes, self._progress = request.system, request.changes, progress
        self._request, self._is_hasty, self._every_chain = request, is_hasty, every_chain
        self._decider = self._request.decider
        self._changed = ChangedPackages(self._request)

    def plan(self) -> Plan:
        request, changed = self._request, self._changed
        wanted = {package.name for package in request.wanted}
        # An undo only restores the entries of packages that are not installed.
        packages = [
            p
            for p in request.packages.values()
            if isinstance(p, Installed) or not (p.name in wanted or self._changes.undo)
        ]
        for package in packages:
            self._progress("checking REQUIRED_USE")
            changed.check(package)
        now = [*(p for p in packages if isinstance(p, Installed)), *self._targets(install=True)]
        resolution, decisions = self._resolve(self._decider, now)
        plan = self._plan_of(resolution, decisions)
        saved = [
            p for p in packages if not isinstance(p, Installed) and p.slot_key in request.named
        ]
        if later := [*self._targets(install=False), *saved]:
            plan = self._with_trial(plan, now, later)
        elif self._changes.no_rebuild and plan.deferred and not self._changes.undo:
            plan = self._with_later_build(plan)
        return self._finished(plan)

    def _with_later_build(self, plan: Plan) -> Plan:
        """Return the plan with what would stop the builds that it leaves for later."""
        changes = replace(self._changes, no_rebuild=False, break_cycles=True)
        request = Request(self._system, changes, lambda: self._progress("reading flags"))
        later = plan_request(request, self._progress, is_hasty=True)
        known = {obstacle.key for obstacle in plan.obstacles}
        # The update rebuilds by itself whatever has to be built as it is configured.
        obstacles = [
            obstacle
            for obstacle in later.obstacles_with(NEEDS_FLAGS, BLOCKED)
            if obstacle.key not in known and obstacle.kind != Kind.NEEDS_BUILD
        ]
        notes = [f"the later build would fail: {o}" for o in obstacles if o.verdict == BLOCKED]
        notes += [f"the later build will need {n.package} {n}" for n in assumed_flags(obstacles)]
        return replace(plan, notes=(*plan.notes, *notes), trial_obstacles=tuple(obstacles))

    def plan_update(self) -> Plan:
        """Return the file edits, with a preview of the world update that would follow them."""
        from useflagtui.planning.update_notes import update_notes

        request, changed = self._request, self._changed
        if request.config is None:
            raise InputError("there is no configuration, so there is no world update to plan")
        # emerge will do all of it, and emerge does not switch flags in place.
        later = replace(self._changes, no_rebuild=False, no_switch=True)
        decider = Decider(self._system, self._decider.policy, later)
        constraints = replace(changed.new_constraints(), named=frozenset())
        roots = [Step(INSTALL, package, frozenset(), None) for package in request.wanted]
        resolution = resolve(
            decider, constraints, lambda: roots, lambda: self._progress("resolving the update")
        )
        attempt = resolution.attempt
        steps = sorted(attempt.planned.steps.values(), key=lambda step: step.package.cpv)
        # emerge stops at an unmet REQUIRED_USE even in a version that it would leave out later.
        for step in steps:
            changed.check_configured(step.package, step)
        for ebuild in sorted(constraints.excluded, key=str):
            changed.check_configured(ebuild)
        plan = Plan(
            self._system,
            self._changes,
            edits=file_edits(self._system, request.config),
            obstacles=(*request.obstacles, *self._obstacles_of(resolution, Kind.CYCLE)),
            unknown=tuple(attempt.unknown),
            notes=_distinct((*request.notes, *_notes_of(attempt), *update_notes(attempt))),
            removals=resolution.removals,
            world_update=tuple(steps),
        )
        return self._finished(plan)

    def _obstacles_of(self, resolution: Resolution, left_to_emerge: Kind | None) -> list[Obstacle]:
        """Return the obstacles of a resolution, explained.

        With `left_to_emerge`, no package can be built twice, and a cycle gets that kind.
        """
        attempt, cycle = resolution.attempt, resolution.cycle
        obstacles = [*attempt.blocked_by, *resolution.needed_flags, *attempt.offered_builds]
        if cycle and resolution.first_builds and left_to_emerge:
            lasting = Changes(tuple(self._flags_breaking(resolution)))
            verdict = NEEDS_FLAGS if lasting else BLOCKED
            obstacles.append(replace(cycle, kind=left_to_emerge, verdict=verdict, assumed=lasting))
        elif cycle and resolution.first_builds and not self._changes.break_cycles:
            obstacles.append(replace(cycle, assumed=Changes(break_cycles=True)))
        obstacles = _explained([*obstacles, *resolution.unlocks], attempt.candidates)
        if not self._every_chain or self._changes.update:
            return obstacles
        from useflagtui.planning.other_chains import by_other_chains

        return [replace(o, other_chains=tuple(by_other_chains(o, attempt))) for o in obstacles]

    def _before_resolving(self, obstacles: Sequence[Obstacle]) -> list[Obstacle]:
        """Explain obstacles that the changes run into by themselves."""
        planned = PlannedSystem(self._system, self._decider.policy)
        candidates = Candidates(planned, self._decider, self._changed.new_constraints())
        return _explained(obstacles, candidates)

    def _finished(self, plan: Plan) -> Plan:
        request, changed = self._request, self._changed
        obstacles = (*self._before_resolving(changed.obstacles), *plan.obstacles)
        needs_emerge = self._changes.update or any(step.action != SWITCH for step in plan.steps)
        if needs_emerge and self._system.config and self._system.profile_fault:
            obstacles += (Obstacle(Kind.BAD_PROFILE, quoted=self._system.profile_fault),)
        plan = replace(
            plan,
            obstacles=tuple({obstacle.key: obstacle for obstacle in obstacles}.values()),
            unknown=_distinct((*changed.unknown, *plan.unknown)),
        )
        builds = (*plan.steps, *plan.trial, *plan.world_update)
        if any(step.action != SWITCH for step in builds) and self._system.emerge.getbinpkg:
            from useflagtui.planning.binaries.freshness import describe_indexes

            plan = replace(plan, binhosts=tuple(describe_indexes(self._system)))
        if self._changes.global_flags or self._changes.lines:
            from useflagtui.planning.fixing.groups import with_pick_one_fixes

            plan = with_pick_one_fixes(plan, request.config)
        return replace(plan, cautions=tuple(cautions_of(plan)))

    def _targets(self, *, install: bool) -> list[Package]:
        return [package for package, t in self._request.wanted.items() if t.install == install]

    def _plan_of(self, resolution: Resolution, decisions: dict[Package, Decision]) -> Plan:
        system, request, attempt = self._system, self._request, resolution.attempt
        deferred = tuple(package.cpv for package, d in decisions.items() if d.deferred)
        early = [*request.obstacles, *(d.obstacle for d in decisions.values() if d.obstacle)]
        orphans = []
        if not early and not attempt.blocked_by:
            orphans = find_orphans(attempt, lambda: self._progress("looking for orphans"))
        obstacles = [
            *self._before_resolving(early),
            *self._obstacles_of(resolution, None),
            *self._before_resolving(list(request.unlocks_without_a_step(attempt.planned.steps))),
        ]
        unread = sorted(attempt.candidates.unreadable, key=str)
        leaves = self._changes.undo.leaves if self._changes.undo else ()
        notes = (*request.notes, *(d.note for d in decisions.values()), *_notes_of(attempt))
        notes += (*leaves, *_remerge_notes(resolution))
        if any(step.action != SWITCH for step in resolution.steps):
            notes += tuple(unfollowed_notes(system.emerge, is_update=False))
        if self._changes.features:
            from useflagtui.planning.feature_notes import feature_notes

            notes += tuple(feature_notes(attempt.planned, self._changes))
        return Plan(
            system,
            self._changes,
            edits=file_edits(system, request.config) if request.config else (),
            steps=resolution.steps,
            stages=resolution.stages,
            has_backtracked=resolution.has_backtracked,
            obstacles=tuple(obstacles),
            unknown=(*attempt.unknown, *(f"whether {e} would do: {e.problem}" for e in unread)),
            notes=_distinct(notes),
            orphans=tuple(entry for entry in orphans if entry not in resolution.removals),
            removals=resolution.removals,
            deferred=deferred,
            overrides=tuple(request.overrides),
            imports=tuple((attempt.planned.steps[p], tuple(i)) for p, i in attempt.imports.items()),
            first_builds=resolution.first_builds,
        )

    def _resolve(
        self, decider: Decider, packages: Sequence[Package]
    ) -> tuple[Resolution, dict[Package, Decision]]:
        changed = self._changed
        constraints = replace(changed.new_constraints(), is_hasty=self._is_hasty)
        targets = [package for package in packages if package in self._request.wanted]
        constraints.movable = frozenset(package.name for package in targets)
        constraints.named -= {package.slot_key for package in targets}

        def decide() -> dict[Package, Decision]:
            versions = (changed.version_for(package, constraints) for package in packages)
            return {version: changed.decision_for(version, constraints) for version in versions}

        def roots() -> list[Step]:
            steps = [decision.step for decision in decide().values() if decision.step]
            return changed.with_merges(steps, constraints)

        resolution = resolve(
            decider, constraints, roots, lambda: self._progress("resolving dependencies")
        )
        for package in targets:
            changed.check(changed.version_for(package, constraints))
        return resolution, decide()

    def _with_trial(self, plan: Plan, now: Sequence[Package], later: Sequence[Package]) -> Plan:
        """Return the plan with a preview of emerging packages that the apply does not install.

        What stands in the way of a target decides the verdict. For a package whose flags are only
        saved, it is a note.
        """
        changes, decider = self._changes, self._decider
        if changes.no_rebuild:
            # emerge will do all of it later, and emerge does not switch flags in place.
            later_changes = replace(changes, no_rebuild=False, no_switch=True)
            decider, now = Decider(self._system, decider.policy, later_changes), []
        resolution, _ = self._resolve(decider, [*now, *later])
        attempt, real = resolution.attempt, {step.package.cpv for step in plan.steps}
        trial = tuple(s for s in attempt.planned.steps.values() if s.package.cpv not in real)
        plan = replace(plan, trial=trial, unknown=(*plan.unknown, *attempt.unknown))
        if plan.first_builds:
            resolution = resolution._replace(first_builds=())
        known = {obstacle.key for obstacle in plan.obstacles}
        found = self._obstacles_of(resolution, Kind.LATER_CYCLE)
        obstacles = [obstacle for obstacle in found if obstacle.key not in known]
        if changes.no_rebuild:
            obstacles += [_forbidden(o) for o in obstacles if o.kind == Kind.NEEDS_BUILD]
        notes = [
            f"{replace(obstacle, kind=Kind.CYCLE)}. --install does that, and changes no flag for it"
            for obstacle in obstacles
            if obstacle.kind == Kind.LATER_CYCLE and obstacle.verdict == NEEDS_FLAGS
        ]
        if any(package in self._request.wanted for package in later):
            return replace(plan.blocked_by(*obstacles), notes=(*plan.notes, *notes))
        notes += [
            f"{p} is not installed: its flags are saved, and nothing is installed" for p in later
        ]
        notes += [f"emerging it would fail: {o}" for o in obstacles if o.verdict == BLOCKED]
        needs = (need for need in assumed_flags(obstacles) if need not in plan.needs)
        notes += [f"emerging it would need {need.package} {need}" for need in needs]
        return replace(
            plan, notes=_distinct((*plan.notes, *notes)), trial_obstacles=tuple(obstacles)
        )

    def _flags_breaking(self, resolution: Resolution) -> list[FlagChange]:
        """Return the first builds' flags as lasting changes, or none if that undoes a choice."""
        constraints, changes = resolution.attempt.constraints, []
        for step in resolution.first_builds:
            for flag in step.temporary:
                if constraints.is_settled(step.package.slot_key, flag):
                    return []
                cpv = (step.replaces or step.package).cpv
                root = step.root.package
                needed_by = "a build-time cycle" if isinstance(root, PackageSet) else root.cpv
                changes.append(FlagChange(cpv, flag, flag in step.use, needed_by))
        return changes


def _remerge_notes(resolution: Resolution) -> Iterator[str]:
    planned = resolution.attempt.planned
    remerged = [step.package.cpv for step in resolution.steps if not planned.step_of(step.package)]
    if remerged:
        yield (
            "to keep the builds in one run, emerge merges these again instead of a switch, which"
            f" compiles nothing: {', '.join(remerged)}"
        )


def _notes_of(attempt: Attempt) -> Iterator[str]:
    yield from attempt.notes
    # One lost dependency for each package is enough to say.
    for entry, clause in dict(reversed(attempt.excused.keys())).items():
        lost = f"{entry} needs {describe_clause(clause)} and will lose that"
        yield Note.about(entry, "unneeded", f"{lost}, but @world does not need it")


def _explained(obstacles: Sequence[Obstacle], candidates: Candidates) -> list[Obstacle]:
    if not obstacles:
        return []
    from useflagtui.planning.remedies import explain

    return [explain(obstacle, candidates) for obstacle in obstacles]


def _forbidden(build: Obstacle) -> Obstacle:
    """Return the obstacle that --no-rebuild forbids a build which is needed."""
    return replace(
        build,
        kind=Kind.BUILD_FORBIDDEN,
        verdict=BLOCKED,
        assumed=NO_CHANGES,
        remedies=tuple(remedy for remedy in build.remedies if not remedy.merges),
        quoted=build.assumed.merges[0].needed_by,
    )


def _distinct(messages: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, messages)))
