"""Proves that removals change nothing, by reading the configuration again without them."""

from collections.abc import Iterator, Sequence

from useflagtui.planning.editing.candidate_edits import with_texts
from useflagtui.planning.editing.read_back import Difference, differences
from useflagtui.planning.editing.removals import remove
from useflagtui.queries.tidying.stale import Proposal, Stale
from useflagtui.system.config.configuration import Configuration

Effects = dict[int, tuple[str, ...]]  # This is keyed by the `id` of a proposal.


class Proof:
    """The removals that have been accepted. All of them together change nothing."""

    def __init__(self, config: Configuration) -> None:
        self._config = config
        self._accepted: list[Proposal] = []

    def judge(self, proposals: Sequence[Proposal]) -> Iterator[Stale]:
        """Accept what can go with all that was accepted before, and yield it in order.

        Of two that cover for each other, the earlier is accepted. One that changes something even
        by itself is yielded with those effects.
        """
        hopeful = [p for p in proposals if not p.may_matter and not p.stale.effects]
        accepted = {id(proposal) for proposal in self._accept(hopeful)}
        others = [proposal for proposal in proposals if id(proposal) not in accepted]
        alone: Effects = {}
        for batch in _unrelated([p for p in others if (p.packages or p.flag) and not p.is_a_guess]):
            alone |= self._effects(batch, beside=())
        for proposal in proposals:
            effects = (*proposal.stale.effects, *alone.get(id(proposal), ()))
            if effects or id(proposal) in accepted:
                yield proposal.stale._replace(effects=effects)

    def _accept(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        start = len(self._accepted)
        # Nearly always they can all go at once. Only the others are tried in turn.
        effects = self._effects(proposals, beside=self._accepted)
        self._accepted += [proposal for proposal in proposals if not effects[id(proposal)]]
        suspects = [proposal for proposal in proposals if effects[id(proposal)]]
        for batch in _unrelated(suspects):
            effects = self._effects(batch, beside=self._accepted)
            self._accepted += [proposal for proposal in batch if not effects[id(proposal)]]
        new = self._accepted[start:]
        if suspects and self._read_back(new, self._accepted[:start]):
            del self._accepted[start:]
        return self._accepted[start:]

    def _read_back(self, batch: Sequence[Proposal], beside: Sequence[Proposal]) -> list[Difference]:
        if not batch:
            return []
        removals = [proposal.stale.removal for proposal in (*beside, *batch)]
        edited = with_texts(self._config, remove(self._config, removals))
        packages = dict.fromkeys(package for proposal in batch for package in proposal.packages)
        return differences(self._config, edited, packages)

    def _effects(self, batch: Sequence[Proposal], beside: Sequence[Proposal]) -> Effects:
        """Return for each proposal the differences that it may be to blame for."""
        by_subject: dict[object, list[Difference]] = {}
        for difference in self._read_back(batch, beside):
            by_subject.setdefault(difference.subject, []).append(difference)
        variables = [name for name in by_subject if isinstance(name, str)]
        effects = {}
        for proposal in batch:
            found = [d for p in dict.fromkeys(proposal.packages) for d in by_subject.get(p, ())]
            if flag := proposal.flag:
                found = [d._replace(flags={flag: d.flags[flag]}) for d in found if flag in d.flags]
                found += [by_subject[name][0] for name in variables if self._is_in(proposal, name)]
            effects[id(proposal)] = tuple(map(str, found))
        return effects

    def _is_in(self, proposal: Proposal, variable: str) -> bool:
        removal, words = proposal.stale.removal, self._config.variables.make_conf[variable].words()
        return any((w.origin.path, w.offset) == (removal.path, removal.position) for w in words)


def _unrelated(proposals: Sequence[Proposal]) -> list[list[Proposal]]:
    """Return the proposals in batches, in order, so that no two in a batch touch the same thing."""
    batches: list[list[Proposal]] = []
    seen: dict[object, int] = {}
    for proposal in proposals:
        name = proposal.packages[0].name if proposal.packages else proposal.stale.removal.atom
        index = seen[proposal.flag or name] = seen.get(proposal.flag or name, -1) + 1
        if index == len(batches):
            batches.append([])
        batches[index].append(proposal)
    return batches
