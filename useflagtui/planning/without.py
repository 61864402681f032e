"""Finds the fewest flag changes after which @world no longer needs a package."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from useflagtui.planning.changes import Changes, FlagChange, GlobalChange
from useflagtui.planning.editing.package_flags import is_own
from useflagtui.planning.obstacles import Kind, Obstacle
from useflagtui.planning.plan import OK, SWITCH, Plan
from useflagtui.planning.planner import make_fixed_plan, make_plan
from useflagtui.planning.request import flags_of, subject_for
from useflagtui.planning.required_use import INTERNAL_FLAGS
from useflagtui.planning.resolving.chains import Chain, Chains, Link, describe_chain
from useflagtui.planning.resolving.planned_system import PlannedSystem
from useflagtui.pms.atom import AtomError, parse_atom
from useflagtui.system.config.feature_set import read_feature_lines
from useflagtui.system.package import Package
from useflagtui.system.system import System
from useflagtui.system.vdb.entries import Installed

Flip = FlagChange | GlobalChange
Cut = frozenset[Flip]
_MOST_WAYS, _MOST_FAILURES, _MOST_SEARCHES = 3, 8, 400


class Ways(NamedTuple):
    """The plans that free the packages, the best first, or else why there is none."""

    plans: list[Plan]
    why_not: str = ""


def plan_without(system: System, changes: Changes, entries: Sequence[Installed]) -> Plan:
    """Return the best plan that frees these packages, with the others as its alternatives."""
    plans, why_not = find_ways(system, changes, entries)
    if plans:
        others = tuple(tuple(plan.changes.summary()) for plan in plans[1:])
        return replace(plans[0], alternatives=others)
    plan = make_plan(system, changes)
    if why_not:
        return plan.blocked_by(Obstacle(Kind.STILL_NEEDED, entries[0], quoted=why_not))
    note = f"nothing needs {', '.join(map(str, entries))}, so `emerge --depclean` would remove it"
    return replace(plan, notes=(*plan.notes, note))


def find_ways(
    system: System,
    changes: Changes,
    entries: Sequence[Installed],
    checkpoint: Callable[[], None] = lambda: None,
) -> Ways:
    """Return plans for the changes plus the flags that free the packages. Each has been checked."""
    if not system.world:
        return Ways([], "there is no world file, so it is unknown what needs a package")
    chains = Chains(PlannedSystem(system, system.policy))
    targets = [entry for entry in entries if chains.is_needed(entry)]
    if not targets:
        return Ways([])
    search = _Search(system, changes, chains, targets, checkpoint)
    plans = search.run(globally=False)
    if not plans or _size(plans[0]) - len(changes) > 1:
        shorter = [p for p in search.run(globally=True) if not plans or _size(p) < _size(plans[0])]
        plans = shorter[:1] + plans
    return Ways(plans, "" if plans else search.why_not())


def _size(plan: Plan) -> int:
    return len(plan.changes)


class _Search:
    """A search for sets of flags that cut every chain. The planner then checks each set."""

    def __init__(
        self,
        system: System,
        changes: Changes,
        chains: Chains,
        targets: Sequence[Installed],
        checkpoint: Callable[[], None],
    ) -> None:
        self._system, self._changes, self._chains = system, changes, chains
        self._targets, self._checkpoint = targets, checkpoint
        self._failed: dict[Cut, str] = {}
        self._banned: set[Flip] = set()
        self._globally, self._searches = False, 0

    def run(self, *, globally: bool) -> list[Plan]:
        """Return the best plans. With `globally`, a flag may be changed for all packages."""
        self._globally, plans, failures = globally, dict[Cut, Plan](), 0
        while failures < _MOST_FAILURES and len(plans) < _MOST_WAYS:
            cuts = (c for c in self._cuts() if c not in self._failed and c not in plans)
            cut = min(cuts, key=self._rank, default=None)
            if cut is None or (
                plans and len(cut) > min(map(_size, plans.values())) - len(self._changes)
            ):
                break
            if plan := self._checked(cut):
                plans[cut] = plan
            else:
                failures += 1
        distinct = {frozenset(plan.changes.summary()): plan for plan in plans.values()}
        return sorted(distinct.values(), key=_effort)

    def why_not(self) -> str:
        self._banned.clear()
        self._globally = False
        chain = self._open_chain(frozenset())
        if chain and not self._options(chain):
            problem = f"no flag can cut this chain: {describe_chain(chain)}"
            if any(link.conditions for link in chain):
                return f"{problem}; its flags are masked, forced, internal, or chosen by you"
            return problem + self._how_to_deselect(chain[0].child) if len(chain) == 1 else problem
        names = ", ".join(map(str, self._targets))
        tried = next(iter(self._failed.values()), "the search gave up")
        return f"no change of flags was found that frees {names}: {tried}"

    def _how_to_deselect(self, package: Package) -> str:
        system = self._system
        for line in read_feature_lines(system.root):
            if _is_atom_for(line.atom, package):
                feature = f'the optional feature "{line.description}"'
                return f"; `apply {line.package} -{package.name}` turns off {feature}"
        is_selected = any(atom.matches(package) for atom in system.selected)
        return f"; `emerge --deselect {package.name}` takes it out of @world" * is_selected

    def _rank(self, cut: Cut) -> tuple[object, ...]:
        rebuilds = sum(
            isinstance(flip, GlobalChange)
            or flip.flag not in self._system.runtime(self._system.vdb.by_cpv[flip.package]).kinds
            for flip in cut
        )
        return len(cut), rebuilds, sorted(map(repr, cut))

    def _checked(self, cut: Cut) -> Plan | None:
        changes = self._changes.with_flags(sorted(f for f in cut if isinstance(f, FlagChange)))
        for flip in sorted(flip for flip in cut if isinstance(flip, GlobalChange)):
            changes = changes.with_global(flip)
        plan = make_fixed_plan(self._system, changes, lambda _: self._checkpoint())
        if plan.verdict == OK and set(self._targets) <= {*plan.orphans, *plan.removals}:
            return plan
        why = [*plan.problems, *(unmet.violation.message for unmet in plan.violations)]
        self._failed[cut] = (
            f"with {'; '.join(changes.summary())}, {(*why, 'it is still needed')[0]}"
        )
        if plan.verdict == OK:
            # An any-of group now picks something that it had no need to pick before.
            after = PlannedSystem(self._system, self._system.policy)
            for step in plan.steps:
                after.add(step)
            self._chains.learn_from(after)
        else:
            self._banned |= cut if len(cut) == 1 else self._blamed(cut, plan)
        return None

    def _blamed(self, cut: Cut, plan: Plan) -> set[Flip]:
        flags = [flag for o in plan.obstacles for flag in (*o.flags, *o.conditions)]
        return {flip for flip in cut if any(flag.name == flip.flag for flag in flags)}

    def _flips(self, link: Link) -> Iterator[Flip]:
        """Yield the changes of which any one removes a link."""
        parent = link.parent
        if not isinstance(parent, Installed) or not link.conditions:
            return
        system, chosen = self._system, self._changes.of(parent.cpv)
        for condition in reversed(link.conditions):
            flag, enabled = condition.lstrip("!"), condition[0] == "!"
            state = system.policy.use(subject_for(system, parent, flag))
            if flag not in flags_of(system, parent) or state.lock(flag) or flag in chosen:
                continue
            if enabled and flag in INTERNAL_FLAGS:
                continue
            setting = state.deciding(flag)
            flips: list[Flip] = [FlagChange(parent.cpv, flag, enabled)]
            if self._globally and not (setting and is_own(setting)):
                flips.insert(0, GlobalChange(flag, enabled))
            yield from (flip for flip in flips if flip not in self._banned)

    def _is_cut_by_user(self, link: Link) -> bool:
        own = self._changes.of(link.parent.cpv) if link.parent else {}
        wanted = {condition.lstrip("!"): condition[0] == "!" for condition in link.conditions}
        return any(flag in own and own[flag].enabled == on for flag, on in wanted.items())

    def _options(self, chain: Chain) -> list[Flip]:
        return list(dict.fromkeys(flip for link in reversed(chain) for flip in self._flips(link)))

    def _open_chain(self, cut: Cut) -> Chain | None:
        """Return a chain that the flips leave whole, with as few ways to cut it as possible."""
        self._checkpoint()
        self._searches += 1

        def cost(link: Link) -> float | None:
            flips = list(self._flips(link))
            is_whole = cut.isdisjoint(flips) and not self._is_cut_by_user(link)
            return len(flips) + 0.001 if is_whole else None

        return next(filter(None, (self._chains.cheapest(t, cost) for t in self._targets)), None)

    def _cuts(self) -> list[Cut]:
        """Return the smallest untried cuts that a bounded search finds, or else a greedy one."""
        greedy = self._greedy()
        if greedy is None:
            return []
        self._searches, level = 0, {frozenset[Flip]()}
        while level and self._searches + len(level) < _MOST_SEARCHES:
            chains = {cut: self._open_chain(cut) for cut in level}
            if whole := [
                cut for cut, chain in chains.items() if not chain and cut not in self._failed
            ]:
                return whole
            level = {
                cut | {flip}
                for cut, chain in chains.items()
                if chain
                for flip in self._options(chain)
            }
        return [greedy]

    def _greedy(self) -> Cut | None:
        """Cut one chain after another, and then drop the flips that turn out to be needless."""
        order: list[Flip] = []
        votes = Counter(
            f for t in self._targets for link in self._chains.links_to(t) for f in self._flips(link)
        )
        while chain := self._open_chain(frozenset(order)):
            if not (options := self._options(chain)):
                return None
            order.append(
                max(options, key=lambda flip: isinstance(flip, GlobalChange) * votes[flip])
            )
        cut = frozenset(order)
        for flip in order:
            cut = cut if self._open_chain(cut - {flip}) else cut - {flip}
        return cut


def _is_atom_for(word: str, package: Package) -> bool:
    try:
        return parse_atom(word).matches(package)
    except AtomError:
        return False


def _effort(plan: Plan) -> tuple[int, int, int]:
    builds = sum(step.action != SWITCH for step in plan.steps)
    return _size(plan), builds, len(plan.orphans)
