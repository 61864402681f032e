"""A demand, which is one dependency atom of one step, and the flags that lie behind it."""

from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.planning.obstacles import Flag
from useflagtui.planning.plan import KEEP, Cause, Step, with_brackets
from useflagtui.pms.atom import UseDependency
from useflagtui.pms.dependencies import BUILD_KEYS, Choice, Clause, Need
from useflagtui.system.package import Package
from useflagtui.system.vdb.entries import Installed

OPTIONAL = "optfeature"  # This stands in the place of a dependency key.


class PackageSet(Package):
    """Stands for @world, or for one of its sets, at the start of a chain of causes."""

    version = "0"

    def __init__(self, name: str) -> None:
        self.name = self.cpv = name

    def get(self, key: str) -> str:
        return ""

    @property
    def repository(self) -> str:
        return ""


@unpacks_as(4)
class Demand(NamedTuple):
    """One dependency atom, with the step that needs it and its key, such as RDEPEND."""

    step: Step
    key: str
    need: Need
    remark: str = ""
    is_unseen: bool = False  # emerge would not look for this dependency.

    @property
    def cause(self) -> Cause:
        """The cause to record on a step that is added to satisfy this demand."""
        return Cause(self.step, self.key, self.need.conditions, self.remark, self.is_unseen)

    @property
    def is_optional(self) -> bool:
        """Whether it is a build dependency of a package that is built already.

        emerge drops such a dependency if it cannot be satisfied, and asks for no flag for it.
        """
        is_built = self.step.action == KEEP or self.step.binary is not None
        return is_built and self.key in BUILD_KEYS

    @property
    def asker(self) -> str:
        """The depending package and its conditions, as `category/name-version[flag]`."""
        return with_brackets(self.step.package, self.need.conditions)


def flags_behind(need: Need, unmet: Iterable[UseDependency]) -> list[str]:
    """Return the flags of the depending package that cause a need, innermost first.

    Flipping one of them would remove or relax the need.
    """
    names = {item.flag for item in unmet}
    passed_on = [item.flag for item in need.written.use if item.suffix and item.flag in names]
    return passed_on + [condition.lstrip("!") for condition in reversed(need.conditions)]


def describe_change(step: Step) -> str:
    """Return the package of a step with its changed flags, as in `a/b-1[ssl,-gtk]`."""
    flags = (flag if on else f"-{flag}" for flag, on in step.flipped.items())
    return with_brackets(step.package, flags)


def as_flags(items: Iterable[UseDependency]) -> dict[str, bool]:
    """Return the state that each USE dependency asks for."""
    return {item.flag: item.wants_on for item in items}


def unmet_flags(package: Package, items: Iterable[UseDependency]) -> tuple[Flag, ...]:
    """Return the flags of a package as they stand, which is against these USE dependencies."""
    return tuple(Flag(package, item.flag, not item.wants_on) for item in items)


def staying(package: Package) -> Step:
    """Return the step by which a package that is not built makes its demands."""
    if isinstance(package, Installed):
        return Step(KEEP, package, package.use, package)
    return Step(KEEP, package, frozenset(), None)


def with_slot(demand: Demand, slot: str) -> Demand:
    """Return a demand that only this slot satisfies."""
    return demand._replace(need=demand.need._replace(atom=demand.need.atom._replace(slot=slot)))


def under(clauses: Iterable[Clause], demand: Demand) -> list[Clause]:
    """Return another package's clauses, with their USE conditions replaced by the demand's."""
    conditions = demand.need.conditions
    return [
        clause._replace(conditions=conditions)
        if isinstance(clause, Need)
        else Choice(tuple(tuple(under(option, demand)) for option in clause.options), conditions)
        for clause in clauses
    ]
