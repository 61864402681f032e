import pytest

from tests.support.console import console
from useflagtui.backend.journal.saved_queue import default_path, load_queue, save_queue
from useflagtui.planning.changes import Changes, FlagChange, GlobalChange
from useflagtui.ui.session import Session


async def test_quitting_with_a_queue_asks_and_the_queue_survives(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right space q")
        user.sees("The queue holds 1 change")
        await user.press("escape q")
        await user.pilot.press("1")
    async with console(switchable.backend()) as user:
        await user.wait("Restored 1 queued change")
        await user.press("q")
        await user.pilot.press("2")
    async with console(switchable.backend()) as user:
        assert not user.app.session.draft.changes


@pytest.mark.parametrize("added", [(), (GlobalChange("o", True),)])
def test_quitting_before_the_saved_queue_is_restored_keeps_it(switchable, added):
    backend, saved = switchable.backend(), Changes((FlagChange("app/foo-1", "r", True),))
    path = default_path(backend.root)
    save_queue(path, saved)
    session = Session(backend, backend.open(), str)
    session.restore_queue()  # The worker has read it, and its result never arrives.
    session.draft.queue.set(Changes(global_flags=added))
    session.store_queue()
    assert load_queue(path) == Changes(saved.flags, added)


def test_two_consoles_keep_each_others_queued_changes(switchable):
    backend = switchable.backend()
    sessions = [Session(backend, backend.open(), str) for _ in range(2)]
    for session in sessions:
        session.adopt(session.restore_queue()[0])
    for session, flag in zip(sessions, "or", strict=True):
        session.draft.queue.set(Changes((FlagChange("app/foo-1", flag, True),)))
        session.store_queue()
    assert load_queue(default_path(backend.root)).summary() == ["app/foo-1 +o +r"]
    sessions[1].draft.queue.set(Changes())
    sessions[1].store_queue()
    assert load_queue(default_path(backend.root)).summary() == ["app/foo-1 +o"]
