"""Parsing and matching of atoms, such as `>=dev-libs/foo-1.2:0=[bar(+)?]`."""

import operator
import re
from collections.abc import Callable, Container
from fnmatch import fnmatchcase
from functools import cache
from typing import NamedTuple, Protocol

from useflagtui.compat.tuples import unpacks_as
from useflagtui.errors import InputError
from useflagtui.pms.version import (
    VERSION,
    split_version,
    starts_with,
    version_key,
    without_revision,
)

FLAG = r"[A-Za-z0-9][A-Za-z0-9+_@-]*"
_SLOT = r"\w[\w+.-]*"
_ATOM = re.compile(
    r"(!{0,2})([<>]=?|[=~])?([\w*][\w+.*-]*/[\w*][\w+.*-]*)"
    rf"(?::(?:([*=])|({_SLOT})(?:/({_SLOT}))?(=)?))?(?:::(\w[\w-]*))?(?:\[(.+)\])?",
    re.ASCII,
)
_USE_DEPENDENCY = re.compile(rf"([!-]?)({FLAG})(?:\(([+-])\))?([?=]?)")
_WILDCARD_VERSION = r"(.+)-(\*\w+\*)"
_BUILD_ID = rf"(?P<body>.+-{VERSION})-(?P<number>[0-9]+)"
_ORDER = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}


class AtomError(InputError):
    """The error raised for text that is not a valid atom."""


class Matchable(Protocol):
    """The attributes that a package needs so that an atom can be matched against it."""

    @property
    def name(self) -> str: ...
    @property
    def version(self) -> str: ...
    @property
    def slot(self) -> str: ...
    @property
    def subslot(self) -> str: ...
    @property
    def repository(self) -> str: ...


class UseDependency(NamedTuple):
    """One USE dependency between an atom's brackets, such as `bar(+)?`."""

    flag: str
    prefix: str = ""  # "", "-" or "!"
    # This is "", "+" or "-". It gives the state to assume when the target has no such flag.
    default: str = ""
    suffix: str = ""  # "", "?" or "="

    def __str__(self) -> str:
        default = f"({self.default})" if self.default else ""
        return f"{self.prefix}{self.flag}{default}{self.suffix}"

    @property
    def wants_on(self) -> bool:
        return self.prefix != "-"

    def evaluate(self, parent_has_flag: bool) -> "UseDependency | None":
        """Return the plain `flag` or `-flag` that this requires, or None if it requires nothing.

        `parent_has_flag` says whether the flag is on in the depending package.
        """
        if not self.suffix:
            return self
        holds = parent_has_flag != (self.prefix == "!")
        if self.suffix == "?" and not holds:
            return None
        on = parent_has_flag if self.suffix == "?" else holds
        return UseDependency(self.flag, "" if on else "-", self.default)


@unpacks_as(9)
class Atom(NamedTuple):
    """A parsed atom. The parts that were not written are empty."""

    name: str
    operator: str = ""  # The operator of `=name-1.2*` is stored as "=*".
    version: str = ""
    slot: str = ""
    subslot: str = ""
    slot_operator: str = ""
    repository: str = ""
    use: tuple[UseDependency, ...] = ()
    blocker: str = ""
    # The package must have these flags, in either state. A resolved `[flag?]` leaves this behind.
    iuse: tuple[str, ...] = ()
    build_id: str = ""  # Only that one binary of the version matches, or what it has installed.

    def __str__(self) -> str:
        text = self.blocker + self.operator.rstrip("*") + self.name
        if self.version:
            text += f"-{self.version}{'*' * (self.operator == '=*' and '*' not in self.version)}"
        if self.build_id:
            text += f"-{self.build_id}"
        if self.slot or self.slot_operator:
            text += f":{self.slot}{'/' * bool(self.subslot)}{self.subslot}{self.slot_operator}"
        if self.repository:
            text += f"::{self.repository}"
        return f"{text}[{','.join(map(str, self.use))}]" if self.use else text

    @property
    def has_wildcard(self) -> bool:
        return "*" in self.name or "*" in self.version

    @property
    def asks_for_flags(self) -> bool:
        return bool(self.use or self.iuse)

    def without_use(self) -> "Atom":
        return self._replace(use=(), iuse=()) if self.use or self.iuse else self

    def matches(self, package: Matchable) -> bool:
        """Return whether the package's name, version, slot and repository match this atom.

        USE dependencies are not checked here; see `unmet_use`.
        """
        if package.name != self.name and not (
            "*" in self.name and fnmatchcase(package.name, self.name)
        ):
            return False
        return (
            (not self.operator or _compare(package.version, self.operator, self.version))
            and (not self.slot or self.slot == package.slot)
            and (not self.subslot or self.subslot == package.subslot)
            and (not self.repository or self.repository == package.repository)
            and (not self.build_id or self.build_id == getattr(package, "build_id", ""))
        )

    def matches_version(self, version: str) -> bool:
        return not self.operator or _compare(version, self.operator, self.version)

    def evaluate(self, parent_use: Container[str], keep: Container[str] = ()) -> "Atom":
        """Return the atom with `[flag?]` and `[flag=]` resolved by the depending package's flags.

        The flags in `keep` stay unresolved.
        """
        for item in self.use:
            if item.suffix:
                break
        else:
            return self
        items = (d if d.flag in keep else d.evaluate(d.flag in parent_use) for d in self.use)
        return self._replace(use=tuple(item for item in items if item))

    def unmet_use(
        self, enabled: Container[str], has_flag: Callable[[str], bool]
    ) -> list[UseDependency]:
        """Return the USE dependencies that a package with these flags does not meet.

        The atom must already be resolved with `evaluate`.
        """
        return [UseDependency(flag, "-") for flag in self.iuse if not has_flag(flag)] + [
            item
            for item in self.use
            if (
                (item.flag in enabled) != item.wants_on
                if has_flag(item.flag)
                else item.default != ("+" if item.wants_on else "-")
            )
        ]


@cache
def _compare(version: str, comparison: str, wanted: str) -> bool:
    if comparison == "=*":
        return wanted.strip("*") in version if "*" in wanted else starts_with(version, wanted)
    if comparison == "~":
        return without_revision(version) == without_revision(wanted)
    return bool(_ORDER[comparison](version_key(version), version_key(wanted)))


@cache
def parse_atom(text: str, *, wildcards: bool = False) -> Atom:
    """Parse an atom, or raise AtomError.

    With `wildcards`, the forms allowed in /etc/portage are accepted too, such as `*/*` and
    `media-*/*`.
    """
    found = _ATOM.fullmatch(text)
    if not found:
        raise AtomError(f"{text!r} is not a valid atom")
    blocker, comparison, body, any_slot, slot, subslot, bound, repository, use = found.groups("")
    build_id = ""
    if comparison == "=" and wildcards and (built := re.fullmatch(_BUILD_ID, body)):
        body, build_id = built["body"], built["number"]
    name, comparison, version = _split_body(text, comparison, body, wildcards)
    if "*" in name and (not wildcards or "**" in name or (version and "*" not in version)):
        raise AtomError(f"{text!r} is not a valid atom: a wildcard is not allowed here")
    if "." in name.partition("/")[2] or split_version(name):
        hint = "" if comparison else "; a version needs an operator such as = in front"
        raise AtomError(f"{text!r} is not a valid atom{hint}")
    items = _parse_use(use) if use else ()
    if items is None:
        raise AtomError(f"{text!r} is not a valid atom: bad USE dependency")
    return Atom(
        name,
        comparison,
        version,
        slot=slot,
        subslot=subslot,
        slot_operator=any_slot or bound,
        repository=repository,
        use=items,
        blocker=blocker,
        build_id=build_id,
    )


def _split_body(text: str, comparison: str, body: str, wildcards: bool) -> tuple[str, str, str]:
    """Return the name, operator and version of an atom."""
    if not comparison:
        return body, "", ""
    if comparison == "=" and body.endswith("*"):
        if wildcards and (loose := re.fullmatch(_WILDCARD_VERSION, body)):
            return loose[1], "=*", loose[2]
        comparison, body = "=*", body[:-1]
    parts = split_version(body)
    if not parts:
        raise AtomError(f"{text!r} is not a valid atom: the operator needs a version")
    return parts[0], comparison, parts[1]


@cache
def _parse_use(text: str) -> tuple[UseDependency, ...] | None:
    """Parse the text between an atom's brackets. Return None if it is invalid."""
    items = []
    for item in text.split(","):
        found = _USE_DEPENDENCY.fullmatch(item)
        if not found:
            return None
        prefix, flag, default, suffix = found.groups("")
        if prefix == ("-" if suffix else "!"):
            return None
        items.append(UseDependency(flag, prefix, default, suffix))
    return tuple(items)
