"""A configuration with edits that are not written yet."""

from collections.abc import Callable, Iterable

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.editing import entry_lines
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.files import encode

Texts = dict[str, str]  # the new text of each file that a candidate edit touches


class EditError(UseflagtuiError):
    """No edit gives the wanted state."""


def with_texts(config: Configuration, texts: Texts, only: str | None = None) -> Configuration:
    return config.with_edits({file: encode(text) for file, text in texts.items()}, only)


def first_that_works(
    config: Configuration,
    candidates: Iterable[Texts],
    works: Callable[[Configuration], bool],
    only: str | None = None,
) -> Configuration | None:
    """Every edit is judged by reading the result the way Portage would."""
    return next(filter(works, (with_texts(config, texts, only) for texts in candidates)), None)


def drop_from_entries(config: Configuration, settings: Iterable[Setting]) -> Texts:
    positions: dict[tuple[str, int], list[int]] = {}
    for setting in settings:
        positions.setdefault((setting.origin.file, setting.origin.line), []).append(
            setting.position
        )
    texts: Texts = {}
    for (file, number), dropped in sorted(positions.items(), reverse=True):
        texts[file] = entry_lines.drop_words(
            texts.get(file, config.root.text(file)), number, dropped
        )
    return texts
