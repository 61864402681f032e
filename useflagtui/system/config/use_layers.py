"""Settings that turn flags on and off, each with its origin, and the rules for combining them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from typing import NamedTuple

from useflagtui.lazy import Cache, lazy
from useflagtui.system.atom_table import Entry
from useflagtui.system.files import ConfigLine, Origin
from useflagtui.system.shell_config import Value

USER_PACKAGE_USE, MAKE_CONF, IUSE_DEFAULT = "package.use", "make.conf", "IUSE"


class Setting(NamedTuple):
    """One word in the configuration that turns flags on or off, and where it is written."""

    word: str  # This is `x`, `-x`, `-*`, `-group_*` or `group_*`, with any USE_EXPAND prefix added.
    origin: Origin
    layer: str
    subject: str = ""  # This is the atom of its line, or the variable that holds it.
    position: int = -1  # This is its index among the line's words, or its offset in make.conf.

    @property
    def on(self) -> bool:
        return self.word[0] != "-"

    @property
    def flag(self) -> str:
        return self.word.removeprefix("-")

    @property
    def is_wildcard(self) -> bool:
        return self.word == "-*" or self.word.endswith("_*")

    def covers(self, flag: str) -> bool:
        """Return whether this setting applies to the flag, by name or through a wildcard."""
        return flag.startswith(self.flag[:-1]) if self.is_wildcard else flag == self.flag


class Layer:
    """An ordered list of settings, prepared so that applying them is mostly one dict update."""

    def __init__(self, settings: Iterable[Setting]) -> None:
        self.settings = tuple(settings)
        self._wildcards: list[tuple[str, Setting]] = []  # Each comes with the prefix it covers.
        self._plain: dict[str, Setting] = {}
        self._prefixes: tuple[str, ...] = ()
        self.turns_on_a_group = False
        for setting in self.settings:
            if setting.word[-1] == "*" and setting.is_wildcard:
                prefix = setting.flag[:-1]
                self._wildcards.append((prefix, setting))
                self._prefixes += (prefix,)
                self._plain = {f: s for f, s in self._plain.items() if not f.startswith(prefix)}
                self.turns_on_a_group |= setting.on
            else:
                self._plain[setting.word.removeprefix("-")] = setting

    def apply(self, state: dict[str, Setting], iuse: Iterable[str]) -> None:
        """Update `state`, which maps each flag to the setting that decides it, with this layer."""
        if self._wildcards:
            self._apply_wildcards(state, list(filter(self._is_covered.__getitem__, iuse)))
        state.update(self._plain)

    @lazy
    def _is_covered(self) -> Cache[str, bool]:
        """Whether a wildcard covers a flag. Every package asks that about the same flags."""
        return Cache(lambda flag: flag.startswith(self._prefixes))

    def _apply_wildcards(self, state: dict[str, Setting], iuse: list[str]) -> None:
        known = [*filter(self._is_covered.__getitem__, state), *iuse]
        for prefix, wildcard in self._wildcards:
            is_on = wildcard.word[0] != "-"
            if is_on and wildcard.layer != "profile" and wildcard.subject == prefix[:-1].upper():
                state[wildcard.flag] = wildcard
                known.append(wildcard.flag)
            for flag in iuse if is_on else known:
                if flag.startswith(prefix):
                    state[flag] = wildcard

    def followed_by(self, later: "Layer") -> "Layer | None":
        """Return one layer that does the work of both, or None if `later` has wildcards."""
        if later._wildcards:
            return None
        both = copy(self)
        both.settings, both._plain = self.settings + later.settings, self._plain | later._plain
        return both


def add_up(layers: Iterable[Layer], iuse: Iterable[str]) -> Mapping[str, Setting]:
    """Apply the layers in order, and return the deciding setting of each flag that they mention."""
    layers = list(layers)
    if len(layers) == 1 and not layers[0]._wildcards:
        return layers[0]._plain  # Most packages have one layer of masks, with hundreds of flags.
    state: dict[str, Setting] = {}
    has_wildcards = False
    for layer in layers:
        layer.apply(state, iuse)
        has_wildcards = has_wildcards or layer.turns_on_a_group
    if not has_wildcards:
        return state
    # Portage expands VIDEO_CARDS="*" last, so only clearing the group can turn such a flag off.
    for whole in [setting for flag, setting in state.items() if flag[-1] == "*" and setting.on]:
        state.update({flag: whole for flag in iuse if whole.covers(flag)})
    return state


def turned_on(state: Mapping[str, Setting], flags: Iterable[str]) -> set[str]:
    """Return those of `flags` that are on in a result of `add_up`."""
    return {flag for flag in flags if flag in state and state[flag].on}


def joined(layers: Iterable[Layer]) -> list[Layer]:
    """Return as few layers as do the work of these."""
    fewer: list[Layer] = []
    for layer in layers:
        if both := fewer and fewer[-1].followed_by(layer):
            fewer[-1] = both
        else:
            fewer.append(layer)
    return fewer


def _prefixed(word: str, prefix: str) -> str:
    return f"-{prefix}{word[1:]}" if word[0] == "-" else prefix + word.removeprefix("+")


def from_lines(lines: Iterable[ConfigLine], layer: str) -> Layer:
    """Return the layer for a file with one flag per line, such as use.mask."""
    return Layer(Setting(" ".join(line.words), line.origin, layer) for line in lines)


def from_entries(entries: Iterable[Entry], layer: str) -> Iterator[Setting]:
    """Yield the settings in package.use entries, with `GROUP:` prefixes expanded."""
    for entry in entries:
        prefix = ""
        for position, word in enumerate(entry.words, 1):
            if word[-1] == ":":
                prefix = f"{word[:-1].lower()}_"
            elif word not in ("+", "-") and not (prefix and word[0] == "+"):
                yield Setting(_prefixed(word, prefix), entry.origin, layer, entry.written, position)


def from_variable(
    assigned: Mapping[str, Value], name: str, layer: str, prefix: str = ""
) -> Iterator[Setting]:
    """Yield a setting for each word of the variable `name`, with `prefix` added to the flag."""
    for word in assigned[name].words() if name in assigned else ():
        if word.text not in ("+", "-"):
            yield Setting(_prefixed(word.text, prefix), word.origin, layer, name, word.offset)


def from_groups(
    assigned: Mapping[str, Value], groups: Sequence[str], layer: str
) -> Iterator[Setting]:
    """Yield the settings of the USE_EXPAND variables in a file that is not part of a profile.

    There, a variable replaces its whole group, and `-x` in it is ignored.
    """
    for name in groups:
        if name in assigned:
            prefix = f"{name.lower()}_"
            yield Setting(f"-{prefix}*", assigned[name].origin, layer, name)
            yield from (s for s in from_variable(assigned, name, layer, prefix) if s.on)
