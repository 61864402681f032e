from tests.support.console import console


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
