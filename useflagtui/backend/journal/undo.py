"""Choosing an earlier apply to undo, and working out the Changes that revert it."""

from collections.abc import Iterator, Sequence

from useflagtui.backend.journal.record import DONE, Record
from useflagtui.errors import InputError, UseflagtuiError
from useflagtui.planning.changes import Changes, FileEdit, FlagChange, LinkEdit, Undo
from useflagtui.planning.editing.revert import revert
from useflagtui.planning.plan import REBUILD, SWITCH
from useflagtui.planning.request import flags_of
from useflagtui.system.config.feature_set import WORLD_SETS, own_set
from useflagtui.system.config.profile_list import link_target
from useflagtui.system.lookup import package_now
from useflagtui.system.system import System


def undone_by(history: Sequence[Record]) -> dict[int, int]:
    """Return a map from the number of each reverted apply to the number of its undo.

    An undo that was itself undone does not count.
    """
    undone: dict[int, int] = {}
    for record in reversed(history):
        if record.undoes and record.state == DONE and record.number not in undone:
            undone[record.undoes] = record.number
    return undone


def numbered(history: Sequence[Record], number: int) -> Record:
    """Return the record with this number, or raise InputError."""
    for record in history:
        if record.number == number:
            return record
    raise InputError(f"the history has no apply number {number}")


def pick_record(history: Sequence[Record], number: int | None) -> Record:
    """Return the record to undo, or raise an error if it cannot be undone.

    Without a `number`, take the latest apply that is still in effect and is not an undo, so that
    each further undo goes one step further back.
    """
    undone = undone_by(history)
    if number is None:
        standing = (
            r
            for r in reversed(history)
            if r.state == DONE and not r.undoes and r.number not in undone
        )
        if record := next(standing, None):
            return record
        raise UseflagtuiError("there is nothing to undo")
    record = numbered(history, number)
    if record.state != DONE or number in undone:
        state = f"already undone by {undone[number]}" if number in undone else record.state
        raise UseflagtuiError(f"apply {number} was {state}")
    return record


def undo_changes(system: System, record: Record) -> Changes:
    """Return the Changes that revert the recorded apply on the system as it is now."""
    if record.link:
        return _undo_of_a_switch(system, record, record.link)
    flags = [
        change._replace(package=package.cpv)
        for change in record.earlier_flags
        if (package := package_now(system, change.package))
        and change.flag in flags_of(system, package)
    ]
    changed = [
        t for t in record.tasks if t.action in (SWITCH, REBUILD) and t.package in system.vdb.by_cpv
    ]
    # A switch that only made the VDB match the configuration has no file edit to revert, so it is
    # reversed explicitly.
    switches = [
        FlagChange(task.package, flag, not task.flags[flag])
        for task in changed
        if task.action == SWITCH
        for flag in task.caught_up
    ]
    return Changes(
        flags=tuple(flags),
        global_flags=tuple(record.earlier_global_flags),
        pending=tuple(task.package for task in changed),
        undo=Undo(
            record.number,
            _edits_to_revert(system, record),
            tuple(switches),
            tuple(_left_behind(system, record)),
        ),
        no_rebuild=record.no_rebuild,
        no_switch=record.no_switch,
    )


def _undo_of_a_switch(system: System, record: Record, link: LinkEdit) -> Changes:
    leaves, now = list(_left_behind(system, record)), link_target(system.root)
    if now != link.after:
        leaves.append("make.profile is left as it is: you have moved it since")
    back = LinkEdit(now, link.before if now == link.after else now)
    leaves.append("nothing is built: `emerge -uDN @world` brings the packages back to this profile")
    edits = _edits_to_revert(system, record)
    return Changes(undo=Undo(record.number, edits, leaves=tuple(leaves), link=back))


def _edits_to_revert(system: System, record: Record) -> tuple[FileEdit, ...]:
    """Return the record's edits. Our set stays in world_sets if it has gained lines since."""
    root = system.root
    file, world_sets = own_set(root)[0], root.find(WORLD_SETS)
    has_grown = any(
        (revert(edit, root.content(file))[0] or b"") != (edit.before or b"")
        for edit in record.edits
        if edit.file == file
    )
    return tuple(edit for edit in record.edits if not (has_grown and edit.file == world_sets))


def _left_behind(system: System, record: Record) -> Iterator[str]:
    """Yield a sentence for each effect of an apply that its undo does not revert."""
    tasks = {task.package: task for task in record.tasks}
    for cpv in (cpv for cpv in record.merged if cpv in system.vdb.by_cpv):
        task = tasks.get(cpv)
        if task is None or not task.replaces:
            yield f"{cpv} stays installed"
        elif task.replaces != cpv:
            yield f"{cpv} stays in place of {task.replaces}: an undo changes flags, not versions"
        elif task.caught_up:
            flags = ", ".join(task.caught_up)
            yield f"{cpv} keeps its state of {flags}, which was configured before"
    for atom in record.select:
        yield f"{atom} stays in the world file: `emerge --deselect {atom}` takes it out"
    for cpv in (cpv for cpv in record.removals if cpv not in system.vdb.by_cpv):
        yield f"{cpv}, which emerge uninstalled, comes back only if a package needs it"
    contents = {edit.file: system.root.content(edit.file) for edit in record.edits}
    for edit in reversed(record.edits):
        contents[edit.file], is_whole = revert(edit, contents[edit.file])
        if not is_whole:
            file = system.root.show(edit.file)
            yield f"{file} is only partly restored: you have edited the same lines"
