from textual.app import App
from textual.command import CommandPalette
from textual.screen import Screen

from tests.support.console import wait_until


async def test_textual_still_draws_a_screen_through_compositor_refresh(monkeypatch):
    drawn, refresh = [], Screen._compositor_refresh

    def record(screen):
        drawn.append(screen)
        refresh(screen)

    monkeypatch.setattr(Screen, "_compositor_refresh", record)
    app = App()
    async with app.run_test():
        await wait_until(lambda: app.screen in drawn)


async def test_textual_still_counts_batches_in_batch_count():
    app = App()
    async with app.run_test():
        assert app._batch_count == 0
        with app.batch_update():
            assert app._batch_count == 1


async def test_textual_still_pages_the_palette_through_action_command_list(monkeypatch):
    actions = []
    monkeypatch.setattr(
        CommandPalette, "_action_command_list", lambda _, action: actions.append(action)
    )
    async with App().run_test() as pilot:
        await pilot.press("ctrl+p", "pageup")
        assert actions == ["page_up"]
