"""A demand, which is one dependency atom of one step, and the flags that lie behind it."""

from collections.abc import Iterable
from typing import NamedTuple

from useflagtui.planning.plan import Cause, Step, with_brackets
from useflagtui.pms.atom import UseDependency
from useflagtui.pms.dependencies import Choice, Clause, Need

OPTIONAL = "optfeature"  # This stands in the place of a dependency key.


class Demand(NamedTuple):
    """One dependency atom, with the step that needs it and its key, such as RDEPEND."""

    step: Step
    key: str
    need: Need
    remark: str = ""

    @property
    def cause(self) -> Cause:
        """The cause to record on a step that is added to satisfy this demand."""
        return Cause(self.step, self.key, self.need.conditions, self.remark)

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
