"""The rows of a package's flag list, with the groups that are mostly noise folded."""

from collections.abc import Container, Sequence
from itertools import groupby

from useflagtui.queries.features import FeatureView
from useflagtui.queries.package_view import FlagView, PackageView
from useflagtui.report.flags import noisy_groups
from useflagtui.ui.widgets.row_list import Fold as Fold
from useflagtui.ui.widgets.row_list import Heading

_LONGEST_OPEN_GROUP = 6
_NOISE = "locked or hidden"


FlagRow = FlagView | FeatureView | Fold


def list_rows(
    view: PackageView,
    features: Sequence[FeatureView],
    requested: Container[str],
    opened: Container[str],
) -> list[FlagRow | Heading]:
    """Return the plain flags, the optional features and the groups. `opened` names open folds."""
    groups = {name: list(flags) for name, flags in groupby(view.flags.values(), lambda f: f.group)}
    rows: list[FlagRow | Heading] = [*groups.pop("", [])]
    rows += [Heading("Optional features"), *features] if features else []
    noise = {name: groups.pop(name) for name in noisy_groups(view)}
    for name, flags in groups.items():
        on = [flag for flag in flags if flag.name in requested or flag.installed]
        if len(flags) <= _LONGEST_OPEN_GROUP or len(on) == len(flags):
            rows += [Heading(name), *flags]
        elif name in opened:
            rows += [Fold(name, name, True), *flags]
        else:
            rows += [Fold(name, f"{name}: {len(flags) - len(on)} more that are off", False), *on]
    if noise:
        rows.append(Fold(_NOISE, f"{_NOISE}: {', '.join(noise)}", _NOISE in opened))
    for name, flags in noise.items() if _NOISE in opened else ():
        rows += [Heading(name), *flags]
    return rows


def search_rows(
    view: PackageView, features: Sequence[FeatureView], words: Sequence[str]
) -> list[FlagRow | Heading]:
    """Return the flags and features that have every word, with those that match by name first."""

    def has_words(text: str) -> bool:
        return all(word in text.lower() for word in words)

    flags = [f for f in view.flags.values() if has_words(f"{f.name} {f.description}")]
    flags.sort(key=lambda flag: (flag.name != words[0], not has_words(flag.name)))
    found = [v for v in features if has_words(f"{v.feature.description} {v.feature.choices}")]
    return [*(flag._replace(group="") for flag in flags), *found]
