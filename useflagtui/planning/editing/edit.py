"""Functions that apply Changes to a configuration in memory."""

from collections.abc import Iterable

from useflagtui.planning.changes import Changes, FileEdit
from useflagtui.planning.editing import entry_lines
from useflagtui.planning.editing.candidate_edits import with_texts
from useflagtui.planning.editing.file_choice import file_for
from useflagtui.planning.editing.package_flags import FlagEditor, lasting_atom
from useflagtui.pms.version import name_of
from useflagtui.system.config.configuration import Configuration
from useflagtui.system.lookup import package_by_cpv
from useflagtui.system.package import Package
from useflagtui.system.repos.moves import Moves
from useflagtui.system.system import System
from useflagtui.system.vdb.runtime_flags import PACKAGE_USE_RUNTIME


def edit_shared(
    config: Configuration, changes: Changes, moves: Moves | None = None
) -> Configuration:
    """Return the configuration after the edits that may affect any package.

    These are an undo, the removals, the unlocks, the whole lines and the global flags.
    """
    if changes.undo:
        from useflagtui.planning.editing.revert import revert

        for edit in reversed(changes.undo.edits):
            content, _ = revert(edit, config.root.content(edit.file))
            config = config.with_edits({edit.file: content})
    if changes.removals:
        from useflagtui.planning.editing.removals import remove

        config = with_texts(config, remove(config, changes.removals))
    if changes.features:
        from useflagtui.planning.editing.feature_lines import write_features

        config = write_features(config, moves or Moves(()), changes.features)
    if changes.unlocks:
        from useflagtui.planning.editing.unlock_lines import write_unlocks

        config = write_unlocks(config, changes.unlocks, changes.reason)
    for line in changes.lines:
        from useflagtui.planning.editing.use_lines import write_line

        config = write_line(config, line, [changes.reason])
    for flag, enabled in changes.global_flags:
        from useflagtui.planning.editing.global_flags import global_state, set_global_flag

        if not changes.undo or global_state(config, flag) != enabled:
            config = set_global_flag(config, flag, enabled, [changes.reason])
    return config


def edit_package(
    system: System, config: Configuration, changes: Changes, cpv: str, versions: Iterable[Package]
) -> Configuration:
    """Return the configuration with the queued flags of `cpv` set for each of `versions`.

    The versions are usually the installed one and the one that a rebuild would build.
    """
    own = changes.of(cpv).values()
    is_named = not all(change.needed_by for change in own)
    for version in versions:
        for _, flag, enabled, needed_by in own:
            # What a package's own REQUIRED_USE adds to the admin's flags goes on the same line.
            if is_named and name_of(needed_by.partition("[")[0]) == version.name:
                needed_by = ""
            if flag in version.iuse and not config.use(version).lock(flag):
                comments = [changes.reason, needed_by and entry_lines.REQUIRED_BY + needed_by]
                config = FlagEditor(system, version, flag, comments).set(config, enabled)
    return config


def mark_runtime(system: System, config: Configuration, changes: Changes) -> Configuration:
    """Return the configuration with the queued runtime marks added to package.use.runtime."""
    for cpv in dict.fromkeys(mark.package for mark in changes.runtime_marks):
        package = package_by_cpv(system, cpv)
        table = system.listed_runtime
        file = file_for(config.root, PACKAGE_USE_RUNTIME, table.entries, package.name)
        line = f"{lasting_atom(system, package)} {' '.join(sorted(changes.marked(cpv)))}"
        text = entry_lines.append_line(config.root.text(file), line, [changes.reason])
        config = with_texts(config, {file: text}, package.name)
    return config


def file_edits(system: System, config: Configuration) -> tuple[FileEdit, ...]:
    """Return an edit for each file that `config` changes, sorted by path."""
    edits = (FileEdit(f, system.root.content(f), after) for f, after in config.root.edits.items())
    return tuple(sorted((e for e in edits if e.before != e.after), key=lambda edit: edit.file))
