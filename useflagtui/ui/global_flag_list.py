"""The rows of the Flags screen: the admin's own settings first, and the noise folded."""

from collections.abc import Container, Iterable, Sequence

from useflagtui.queries.flag_index import GlobalFlag
from useflagtui.report.text import count
from useflagtui.ui.flag_rows import grouped, short_name
from useflagtui.ui.widgets.row_list import Fold, Heading

GlobalRow = GlobalFlag | Fold
_YOURS, _PROFILE, _OTHERS = "Set by you", "Set by the profile", "Others"
_SINGLE = "one package"


def sectioned_rows(
    flags: Iterable[GlobalFlag], opened: Container[str]
) -> list[GlobalRow | Heading]:
    """Return the flags that are set by the admin or that an installed package has."""
    plain: dict[str, list[GlobalFlag]] = {_YOURS: [], _PROFILE: [], _OTHERS: [], _SINGLE: []}
    groups: dict[str, list[GlobalFlag]] = {}
    for flag in (flag for flag in flags if flag.on or flag.off or flag.is_users):
        if flag.group:
            groups.setdefault(flag.group, []).append(flag)
        elif _section_of([flag]) == _OTHERS and len(flag.on) + len(flag.off) == 1:
            plain[_SINGLE].append(flag)
        else:
            plain[_section_of([flag])].append(flag)
    rows: list[GlobalRow | Heading] = []
    for title in (_YOURS, _PROFILE, _OTHERS):
        members: list[GlobalRow] = [*plain[title]]
        for name, values in groups.items():
            if _section_of(values) == title:
                members += _folded(name, _describe_group(name, values), values, opened)
        rows += [Heading(title), *members] if members else []
    if single := plain[_SINGLE]:
        title = f"{count(len(single), 'flag')} that only one package has"
        # With nothing else to show, the fold would only be in the way.
        rows += _folded(_SINGLE, title, single, opened) if rows else single
    return rows


def _section_of(flags: Sequence[GlobalFlag]) -> str:
    if any(flag.is_users for flag in flags):
        return _YOURS
    if any(flag.enabled is not None and flag.locked != "masked" for flag in flags):
        return _PROFILE
    return _OTHERS


def _describe_group(name: str, flags: Sequence[GlobalFlag]) -> str:
    on = [short_name(flag) for flag in flags if flag.enabled or (flag.enabled is None and flag.on)]
    return f"{name}: {' '.join(on) or 'none'}  ({len(on)} of {len(flags)} on)"


def _folded(
    key: str, title: str, flags: Sequence[GlobalFlag], opened: Container[str]
) -> list[GlobalRow]:
    return [Fold(key, title, True), *flags] if key in opened else [Fold(key, title, False)]


def fold_of(flag: GlobalFlag) -> str:
    """Return the key of the fold that holds a flag, if it is folded."""
    return flag.group or _SINGLE


def search_rows(
    index: Sequence[tuple[str, GlobalFlag]], words: Sequence[str]
) -> tuple[list[GlobalFlag | Heading], GlobalFlag | None]:
    """Return the rows of the flags whose text has every word, and the best match among them."""
    for word in words:
        index = [pair for pair in index if word in pair[0]]
    flags = [flag for _, flag in index]

    def rank(flag: GlobalFlag) -> tuple[bool, ...]:
        name = flag.name.lower()
        return name != words[0], not (flag.on or flag.off), words[0] not in name

    return grouped(flags), min(flags, key=rank, default=None)
