"""Helpers that try out edits on a configuration in memory, without writing any file."""

from collections.abc import Callable, Iterable

from useflagtui.errors import UseflagtuiError
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.foreign_files import why_foreign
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

    Each edit is judged by reading its result in the way that Portage would. One that touches a file
    which is not the admin's own comes last.
    """
    last_resorts = []
    for texts in candidates:
        if any(why_foreign(config.root, file) for file in texts):
            last_resorts.append(texts)
        elif works(edited := with_texts(config, texts, only)):
            return edited
    return next(filter(works, (with_texts(config, texts, only) for texts in last_resorts)), None)


def drop_from_entries(config: Configuration, settings: Iterable[Setting]) -> Texts:
    """Return the new texts of the package.use files without the words of these settings."""
    positions: dict[str, dict[int, list[int]]] = {}
    for setting in settings:
        by_line = positions.setdefault(setting.origin.file, {})
        by_line.setdefault(setting.origin.line, []).append(setting.position)
    return {
        file: entry_lines.drop_many(config.root.text(file), by_line)
        for file, by_line in positions.items()
    }
