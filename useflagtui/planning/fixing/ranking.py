"""What each change costs the admin. This is the one ranking that every fix goes by."""

import re
from collections import Counter
from enum import Enum, auto

from useflagtui.lazy import Cache, lazy
from useflagtui.planning.deciding import decided, may_flip
from useflagtui.planning.fixing.groups import is_machine_wide, is_pick_one
from useflagtui.planning.obstacles import ADMIN, Flag
from useflagtui.planning.request import Request
from useflagtui.planning.required_use import requirements_of
from useflagtui.planning.resolving.constraints import Constraints
from useflagtui.pms.required_use import literal_holds
from useflagtui.pms.tree import AT_MOST_ONE, EXACTLY_ONE
from useflagtui.system.package import Package

CPU_FLAG_PREFIX = "cpu_flags_"
# A package does less with such a flag on.
_TAKES_AWAY = re.compile(r"minimal|headless.*|.+-only|no-.+")


class Effect(Enum):
    """What a move means for the admin."""

    LEFT_IN_THE_WAY = auto()  # An obstacle stays, because nothing ends it.
    CPU_FLAG = auto()  # A flag goes on that the processor may lack.
    LOST_PACKAGE = auto()
    LOSS = auto()  # A package loses a feature that nobody mentioned.
    UNLOCK = auto()
    OTHER_SWAP = auto()  # A member of a group makes way for one that the admin did not ask for.
    EXCEPTION = auto()  # A package keeps a flag against a global change.
    ADDED_FLAG = auto()
    SWAP = auto()  # A flag goes that the admin's own change has made pointless.
    BUILD = auto()


LINE = 10**4  # Less than this only breaks ties.
PRICES = {
    Effect.LEFT_IN_THE_WAY: 10**24,
    Effect.CPU_FLAG: 10**20,
    Effect.LOST_PACKAGE: 10**16,
    Effect.LOSS: 10**16,
    Effect.UNLOCK: 10**12,
    Effect.OTHER_SWAP: 10**8,
    # An exception is a little dearer than an added flag, so that a wish holds wherever it can.
    Effect.EXCEPTION: 3 * LINE,
    Effect.ADDED_FLAG: 2 * LINE,
    Effect.SWAP: LINE,
    Effect.BUILD: 1,
}
# With `--allow losses`, a package keeps a flag only if it cannot do without.
PRICES_ALLOWING_LOSSES = PRICES | {
    Effect.EXCEPTION: 10**10,
    Effect.LOSS: 10**7,
    Effect.OTHER_SWAP: 10**7,
}


class Baseline:
    """The flags as the admin's own changes leave them, before any fix."""

    def __init__(self, request: Request) -> None:
        self.request, self.system, self._decider = request, request.system, request.decider
        self.constraints = Constraints(request.chosen, request.chosen_globally, request.named)
        self._uses = Cache[Package, frozenset[str]](
            lambda package: self._decider.use(package, request.chosen.get(package.slot_key, {}))
        )

    def use(self, package: Package) -> frozenset[str]:
        return self._uses[package]

    def flag(self, package: Package, name: str) -> Flag:
        """Return a flag of a package with its state, and who has decided it."""
        flag = Flag(package, name, name in self.use(package))
        return decided(flag, self._decider, self.constraints)

    def may_flip(self, flag: Flag) -> bool:
        return may_flip(flag, self._decider)

    def effect_of_flipping(self, flag: Flag) -> Effect:
        """Return what it would mean to give a flag the other state."""
        if flag.name.startswith(CPU_FLAG_PREFIX):
            if flag.enabled:
                return Effect.SWAP
            return Effect.ADDED_FLAG if self._is_on_globally(flag.name) else Effect.CPU_FLAG
        # A bare `-*` says nothing against the targets that are installed.
        is_only_cleared = flag.setting and flag.setting.word == "-*"
        if flag.is_wish and not (is_only_cleared and is_machine_wide(self._group_of(flag))):
            return Effect.EXCEPTION
        if not flag.enabled:
            return Effect.LOSS if _TAKES_AWAY.fullmatch(flag.name) else Effect.ADDED_FLAG
        return self._effect_of_dropping(flag)

    def _group_of(self, flag: Flag) -> str:
        return self.system.group_of(flag.name)

    def _is_on_globally(self, name: str) -> bool:
        config = self.request.config
        return bool(config and name in config.evaluate(None, frozenset([name])).enabled)

    def _effect_of_dropping(self, flag: Flag) -> Effect:
        package, use = flag.package, self.use(flag.package)
        effect = Effect.ADDED_FLAG if _TAKES_AWAY.fullmatch(flag.name) else Effect.LOSS
        for rule in requirements_of(self.system, self.system.subject(package)).rules:
            group = rule.demand
            if isinstance(group, str) or group.head not in (EXACTLY_ONE, AT_MOST_ONE):
                continue
            if flag.name in group.children and all(literal_holds(c, use) for c in rule.conditions):
                rivals = [
                    n for n in group.children if isinstance(n, str) and n in use - {flag.name}
                ]
                if rivals:
                    is_asked_for = any(self.flag(package, name).by == ADMIN for name in rivals)
                    return Effect.SWAP if is_asked_for else Effect.ADDED_FLAG
                if group.head == EXACTLY_ONE:
                    effect = Effect.OTHER_SWAP
        is_one_of_several = is_pick_one(self._group_of(flag))
        return Effect.OTHER_SWAP if effect == Effect.LOSS and is_one_of_several else effect

    def tie_break(self, flag: Flag, position: int) -> int:
        """Return a small amount by which flips of the same effect differ. Less is better.

        Those come first that need no build, then those towards what is installed, and then those
        that stand first among the remedies.
        """
        entry = self.system.vdb.in_slot(flag.package.slot_key)
        is_as_installed = entry and (flag.name in entry.use) != flag.enabled
        is_switched = entry and flag.name in self._decider.runtime_flags(entry)
        amount = min(position, 9) + (0 if is_as_installed or is_switched else 40)
        if is_machine_wide(self._group_of(flag)) and not flag.enabled:
            amount += 30 // (1 + self._installed_with[flag.name].bit_length())
        return amount

    @lazy
    def _installed_with(self) -> Counter[str]:
        return Counter(flag for entry in self.system.vdb.entries for flag in entry.use & entry.iuse)
