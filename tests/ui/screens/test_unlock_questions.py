from tests.support.console import console


async def test_each_unlock_is_a_separate_yes_and_a_licence_can_be_read(demo):
    async with console(demo) as user:
        await user.press("/ a r c a d e enter f")
        user.sees("Accept a testing version? (1 of 2)", "=games-util/arcade-2.1 ~amd64")
        await user.press("down enter")
        user.sees("Accept a licence? (2 of 2)")
        await user.press("down down enter")
        user.sees("made up for the demo")
        await user.press("escape enter")
        assert [line for line in user.queued if "accept" in line] == [
            "accept =games-util/arcade-2.1 ~amd64"
        ]
        await user.press("f down enter i r a")
        await user.wait("Applied")
    assert "games-util/arcade-2.1" in demo.open().vdb.by_cpv


async def test_a_typed_change_is_queued_and_a_wrong_one_can_be_corrected(demo):
    async with console(demo) as user:
        await user.press("+ g i t space + d o k enter")
        user.sees("has no flag dok")
        await user.press("end backspace c enter")
        assert [line.split()[-1] for line in user.queued] == ["+doc"]
