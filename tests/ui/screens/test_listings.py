from tests.support.console import console


async def test_tidy_and_pending_go_through_the_review(demo):
    async with console(demo) as user:
        await user.press("6 a 3 a r n")
        user.sees(
            "--no-rebuild", "-media-sound/xmms mp3", "app-editors/nano-8.7 still needs a rebuild"
        )
        await user.press("a enter 6")
        user.sees("Stale package.use entries: 1")
