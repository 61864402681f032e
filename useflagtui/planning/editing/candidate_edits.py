"""Helpers that try out edits on a configuration in memory, without writing any file."""

from collections.abc import Callable, Iterable

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.editing import entry_lines
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.use_layers import Setting
from useflagtui.system.files import encode

Texts = dict[str, str]  # This maps each file that a candidate edit touches to its new text.


class EditError(UseflagtuiError):
    """The error raised when no edit gives a flag the wanted state."""


def with_texts(config: Configuration, texts: Texts, only: str | None = None) -> Configuration:
    """Return the configuration as it would be if the files had these texts.

    `only` names the one package that the edit can affect, if there is just one.
    """
    return config.with_edits({file: encode(text) for file, text in texts.items()}, only)


def first_that_works(
    config: Configuration,
    candidates: Iterable[Texts],
    works: Callable[[Configuration], bool],
    only: str | None = None,
) -> Configuration | None:
    """Return the configuration after the first candidate edit that `works` accepts, or None.

    Each edit is judged by reading its result in the way that Portage would.
    """
    return next(filter(works, (with_texts(config, texts, only) for texts in candidates)), None)


def drop_from_entries(config: Configuration, settings: Iterable[Setting]) -> Texts:
    """Return the new texts of the package.use files without the words of these settings."""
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
