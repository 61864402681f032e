"""Takes stale words and entries out of the package.* files and make.conf."""

from collections.abc import Sequence

from useflagtui.errors import InputError
from useflagtui.planning.changes import Removal
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import Texts
from useflagtui.planning.editing.global_flags import drop_global_settings, is_editable
from useflagtui.system.atom_table import Entry
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.config.feature_set import FEATURE_SET, FeatureLine, read_feature_lines
from useflagtui.system.config.use_layers import MAKE_CONF, Setting


def removal_of(setting: Setting) -> Removal:
    """Return the removal of a word of make.conf. Its variable stands in the place of an atom."""
    origin = setting.origin
    return Removal(origin.path, origin.line, setting.subject, setting.word, setting.position)


def removal_fits(config: Configuration, removal: Removal) -> bool:
    """Return whether the line that a removal names still has its atom and its word."""
    if "/" not in removal.atom:
        return removal in _make_conf_words(config)
    if removal.path.startswith(FEATURE_SET):
        return bool(_feature_lines(config, [removal]))
    entry = _entry_at(config, removal)
    if entry is None or entry.written != removal.atom:
        return False
    return ("", *entry.words)[removal.position : removal.position + 1] == (removal.word,)


def remove(config: Configuration, removals: Sequence[Removal]) -> Texts:
    """Return the files without these words and entries. Raise InputError if one has changed."""
    words = _make_conf_words(config) if any("/" not in r.atom for r in removals) else {}
    for removal in removals:
        if removal not in words and not removal_fits(config, removal):
            raise InputError(
                f"{removal.path}:{removal.line} has changed since its removal was queued"
            )
    texts = drop_global_settings(config, [words[r] for r in removals if r in words])
    if in_set := [removal for removal in removals if removal.path.startswith(FEATURE_SET)]:
        from useflagtui.planning.editing.feature_lines import drop_lines

        texts |= drop_lines(config.root, _feature_lines(config, in_set))
    positions: dict[str, dict[int, list[int]]] = {}
    for removal in removals:
        if removal not in words and (entry := _entry_at(config, removal)):
            dropped = [removal.position] if removal.word else range(1, len(entry.words) + 1)
            by_line = positions.setdefault(entry.origin.file, {})
            by_line.setdefault(entry.origin.line, []).extend(dropped)
    for file, by_line in positions.items():
        texts[file] = entry_lines.drop_many(texts.get(file, config.root.text(file)), by_line)
    return texts


def _feature_lines(config: Configuration, removals: Sequence[Removal]) -> list[FeatureLine]:
    named = {removal[:3] for removal in removals}
    lines = read_feature_lines(config.root)
    return [line for line in lines if (line.origin.path, line.origin.line, line.atom) in named]


def _entry_at(config: Configuration, removal: Removal) -> Entry | None:
    tables = (config.package_use, *config.unlock_tables.values())
    return next(filter(None, (table.by_line.get(removal[:2]) for table in tables)), None)


def _make_conf_words(config: Configuration) -> dict[Removal, Setting]:
    settings = config.global_layer.settings
    return {removal_of(s): s for s in settings if s.layer == MAKE_CONF and is_editable(config, s)}
