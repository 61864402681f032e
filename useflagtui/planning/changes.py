"""The changes that the user asks for.

They are immutable, so the queue can implement undo as a list of old values.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from useflagtui.compat.tuples import unpacks_as
from useflagtui.lazy import lazy
from useflagtui.pms.version import split_version

UNLOCK_KINDS = KEYWORDS, LICENSES, STABLE_MASKS = "keywords", "licenses", "stable-masks"
LOSSES, CPU_FLAGS = "losses", "cpu-flags"
ALLOWANCES = (*UNLOCK_KINDS, LOSSES, CPU_FLAGS)  # These are the words of --allow.


class FlagChange(NamedTuple):
    """A change to one flag of one package.

    `needed_by` names the package that needs the change, if the change was made for one.
    """

    package: str  # category/name-version
    flag: str
    enabled: bool | None  # None resets the flag to its default.
    needed_by: str = ""

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)

    @property
    def key(self) -> tuple[str, str]:
        """The package and the flag. A queue holds one change for each."""
        return self.package, self.flag


class GlobalChange(NamedTuple):
    """A change to one flag for all packages. `enabled=None` removes the user's setting."""

    flag: str
    enabled: bool | None

    def __str__(self) -> str:
        return signed(self.flag, self.enabled)


class RuntimeMark(NamedTuple):
    """A suggested runtime flag that the user accepted, to be written to package.use.runtime."""

    package: str
    flag: str


class Removal(NamedTuple):
    """The removal of one word from a package.use entry, or of the entry if `word` is empty."""

    path: str
    line: int
    atom: str
    word: str = ""
    position: int = 0


class UseLine(NamedTuple):
    """A package.use line that is written even if it changes no flag.

    `words` are as in the file, and `%flag` takes a flag off the line. With a `group` such as
    VIDEO_CARDS, they are that variable's values. `atom` may match several slots or packages.
    """

    atom: str
    words: str
    group: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, (self.atom, self.group and f"{self.group}:", self.words)))

    @property
    def flags(self) -> dict[str, bool | None]:
        """The flags that the line names, with their full names. A wildcard ends in `*`."""
        prefix = f"{self.group.lower()}_" if self.group else ""
        return {
            prefix + word.lstrip("-%"): {"-": False, "%": None}.get(word[0], True)
            for word in self.words.split()
        }


class Unlock(NamedTuple):
    """A line that accepts one version's testing keyword or licences, or lifts a stable mask."""

    kind: str  # One of UNLOCK_KINDS.
    package: str
    words: str  # `~amd64`, the licences, or `-flag`.
    needed_by: str = ""

    def __str__(self) -> str:
        return f"={self.package} {self.words}"


class Target(NamedTuple):
    """A package that is not installed, and that emerge must be able to install.

    Another version that matches `atom` is taken if `package` does not work out. If it is installed
    after all, `install` only adds it to the world file.
    """

    package: str
    atom: str
    install: bool = False


class Merge(NamedTuple):
    """A version to build as it is configured, whether or not one of its flags changes."""

    package: str
    needed_by: str = ""


class FeatureChange(NamedTuple):
    """An optional feature of a package, turned on with one choice of atoms, or turned off."""

    package: str  # category/name-version
    description: str
    atoms: str
    enabled: bool

    @property
    def name(self) -> str:
        return (split_version(self.package) or (self.package,))[0]

    def __str__(self) -> str:
        atoms = " ".join(signed(atom, self.enabled) for atom in self.atoms.split())
        return f"{self.package} {atoms} ({self.description})"


class ProfileChange(NamedTuple):
    """A switch to another profile. `name` is its path below profiles/, after `repo:` if needed."""

    name: str

    def __str__(self) -> str:
        return f"profile {self.name}"


class LinkEdit(NamedTuple):
    """Where the make.profile link leads before and after an edit. "" means that there is none."""

    before: str
    after: str


class FileEdit(NamedTuple):
    """The content of one file before and after an edit."""

    file: str  # the real path
    before: bytes | None  # None means that the file does not exist.
    after: bytes | None


@unpacks_as(3)
class Undo(NamedTuple):
    """A request to take back one transaction of the history."""

    number: int  # This is the number of the transaction in the history.
    edits: tuple[FileEdit, ...]
    # These are switched back, although the configuration stays as it is.
    switches: tuple[FlagChange, ...] = ()
    leaves: tuple[str, ...] = ()  # These sentences say what the undo does not revert.
    link: LinkEdit | None = None  # This takes a switch of profile back.


# The field of Changes that holds each kind of item, in the order in which a queue is shown.
ITEM_FIELDS: dict[type, str] = {
    ProfileChange: "profiles",
    GlobalChange: "global_flags",
    UseLine: "lines",
    FlagChange: "flags",
    FeatureChange: "features",
    str: "pending",
    Target: "targets",
    Merge: "merges",
    Unlock: "unlocks",
    RuntimeMark: "runtime_marks",
    Removal: "removals",
}


@dataclass(frozen=True)
class Changes:
    """Everything that the user has queued, with the options for planning it."""

    flags: tuple[FlagChange, ...] = ()
    global_flags: tuple[GlobalChange, ...] = ()
    runtime_marks: tuple[RuntimeMark, ...] = ()
    removals: tuple[Removal, ...] = ()
    pending: tuple[str, ...] = ()  # These packages are to get their configured flags.
    undo: Undo | None = None
    no_rebuild: bool = False
    no_switch: bool = False
    reason: str = ""
    merges: tuple[Merge, ...] = ()
    lines: tuple[UseLine, ...] = ()
    unlocks: tuple[Unlock, ...] = ()
    targets: tuple[Target, ...] = ()
    break_cycles: bool = False  # A package may be built twice to break a build-time cycle.
    update: bool = False  # Prepare the configuration for a world update, and build nothing.
    features: tuple[FeatureChange, ...] = ()
    profiles: tuple[ProfileChange, ...] = ()  # There is at most one. It implies `update`.

    def __len__(self) -> int:
        return (
            sum(len(getattr(self, name)) for name in ITEM_FIELDS.values())
            + bool(self.undo)
            + (self.update and not self.profiles)
        )

    @property
    def packages(self) -> list[str]:
        """The packages that have flag changes or are pending, each listed once."""
        return list(dict.fromkeys((*(change.package for change in self.flags), *self.pending)))

    def of(self, package: str) -> dict[str, FlagChange]:
        """Return the queued changes of one package (category/name-version), keyed by flag."""
        return dict(self._by_package.get(package, {}))

    @lazy
    def _by_package(self) -> dict[str, dict[str, FlagChange]]:
        found: dict[str, dict[str, FlagChange]] = {}
        for change in self.flags:
            found.setdefault(change.package, {})[change.flag] = change
        return found

    def with_flags(self, changes: Iterable[FlagChange]) -> "Changes":
        """Return a copy with these changes added. Each replaces an older one of the same flag."""
        merged = {(change.package, change.flag): change for change in (*self.flags, *changes)}
        return replace(self, flags=tuple(merged.values()))

    def without_flag(self, package: str, flag: str) -> "Changes":
        return replace(self, flags=tuple(c for c in self.flags if c.key != (package, flag)))

    def without_fixes(self) -> "Changes":
        """Return a copy without the flags that were changed for the sake of other packages."""
        return replace(self, flags=tuple(change for change in self.flags if not change.needed_by))

    def with_global(self, change: GlobalChange) -> "Changes":
        return replace(self, global_flags=(*self.without_global(change.flag).global_flags, change))

    def without_global(self, flag: str) -> "Changes":
        return replace(self, global_flags=tuple(c for c in self.global_flags if c.flag != flag))

    def with_line(self, line: UseLine) -> "Changes":
        """Return a copy with a line added. It replaces older changes to its flags on that atom."""
        older = [old for old in self.lines if (old.atom, old.group) == (line.atom, line.group)]
        clears = "-*" in line.words.split()
        named = {word.lstrip("-%") for word in line.words.split()}
        kept = (w for old in older for w in old.words.split() if w.lstrip("-%") not in named)
        merged = line._replace(words=" ".join((*(() if clears else kept), line.words)))
        return replace(self, lines=(*(old for old in self.lines if old not in older), merged))

    def with_target(self, target: Target) -> "Changes":
        others = (other for other in self.targets if other.package != target.package)
        return replace(self, targets=(*others, target))

    def with_feature(self, change: FeatureChange) -> "Changes":
        others = (other for other in self.features if other[:2] != change[:2])
        return replace(self, features=(*others, change))

    def with_unlocks(self, unlocks: Iterable[Unlock]) -> "Changes":
        merged = {unlock[:3]: unlock for unlock in (*unlocks, *self.unlocks)}
        return replace(self, unlocks=tuple(merged.values()))

    def summary(self) -> list[str]:
        """Return one line of text for each thing that the user asked for."""
        if self.undo:
            return [f"undo {self.undo.number}"]
        lines = list(map(str, self.profiles))
        if self.global_flags:
            lines.append(f"global {' '.join(map(str, self.global_flags))}")
        lines += map(str, self.lines)
        for package in self.packages:
            lines.append(
                f"{package} {' '.join(map(str, self.of(package).values())) or 'as configured'}"
            )
        lines += map(str, self.features)
        lines += [f"{'install' if t.install else 'prepare for'} {t.atom}" for t in self.targets]
        if self.update and not self.profiles:
            lines.append("prepare for the world update")
        lines += [f"build {merge.package} as configured" for merge in self.merges]
        lines += [f"accept {unlock}" for unlock in self.unlocks]
        lines += [f"{package} {flag} as a runtime flag" for package, flag in self.runtime_marks]
        return lines + [f"remove {r.atom} {r.word}".strip() for r in self.removals]

    def marked(self, package: str) -> frozenset[str]:
        """Return the flags of a package that are queued to be marked as runtime flags."""
        return frozenset(mark.flag for mark in self.runtime_marks if mark.package == package)


NO_CHANGES = Changes()


def signed(flag: str, enabled: bool | None) -> str:
    """Return `+flag`, `-flag`, or `flag (default)` if `enabled` is None."""
    return f"{flag} (default)" if enabled is None else f"{'+' if enabled else '-'}{flag}"
