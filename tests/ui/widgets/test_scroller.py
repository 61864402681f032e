import re

import pytest
from textual.events import MouseScrollDown, MouseScrollUp

from tests.support.console import console


@pytest.fixture
def sixty(gentoo):
    for number in range(60):
        gentoo.install(f"app/p{number:02}-1")
    return gentoo


def shown(rows):
    """The numbers of the packages in view."""
    text = "".join(rows.render_line(y).text for y in range(rows.size.height))
    return [int(number) for number in re.findall(r"app/p(\d\d)", text)]


def scrollbar(rows):
    return "".join(rows.render_line(y).text[-1] for y in range(rows.size.height))


async def turn_wheel(user, widget, event, notches=1):
    x, y = widget.content_region.offset
    for _ in range(notches):
        user.app.post_message(event(None, x, y, 0, 0, 0, False, False, False))
    await user.wait()


async def test_the_wheel_scrolls_two_rows_and_leaves_the_cursor(sixty):
    async with console(sixty.backend(), (80, 24)) as user:
        rows = user.app.screen.browser.rows
        await turn_wheel(user, rows, MouseScrollDown, 3)
        assert shown(rows) == list(range(6, 6 + rows.size.height))
        await turn_wheel(user, rows, MouseScrollUp)
        assert (shown(rows)[0], rows.current.cpv) == (4, "app/p00-1")
        await user.press("j")
        assert (shown(rows)[0], rows.current.cpv) == (1, "app/p01-1")


async def test_the_wheel_stops_at_both_ends(sixty):
    async with console(sixty.backend(), (80, 24)) as user:
        rows = user.app.screen.browser.rows
        await turn_wheel(user, rows, MouseScrollUp, 3)
        assert shown(rows)[0] == 0
        assert re.fullmatch("┃+│+", scrollbar(rows))
        await turn_wheel(user, rows, MouseScrollDown, 40)
        assert shown(rows) == list(range(60 - rows.size.height, 60))
        assert re.fullmatch("│+┃+", scrollbar(rows))
        await turn_wheel(user, rows, MouseScrollUp)
        assert shown(rows)[-1] == 57


async def test_the_scrollbar_follows_a_drag_until_the_button_is_let_go(sixty):
    async with console(sixty.backend(), (80, 24)) as user:
        rows, pilot = user.app.screen.browser.rows, user.pilot
        area = rows.content_region
        x = area.right - 1
        await pilot.mouse_down(offset=(x, area.y + area.height // 2))
        assert re.fullmatch("│+┃+│+", scrollbar(rows))
        await pilot.hover(offset=(x, area.y))
        assert shown(rows)[0] == 0
        await pilot.hover(offset=(x + 10, 23))
        assert shown(rows) == list(range(60 - area.height, 60))
        await pilot.mouse_up(offset=(x + 10, 23))
        await pilot.hover(offset=(x, area.y))
        assert (shown(rows)[-1], rows.current.cpv) == (59, "app/p00-1")


async def test_a_drag_beside_the_scrollbar_does_not_scroll(sixty):
    async with console(sixty.backend(), (80, 24)) as user:
        rows = user.app.screen.browser.rows
        area = rows.content_region
        await user.pilot.mouse_down(offset=(area.right - 2, area.y))
        await user.pilot.hover(offset=(area.right - 1, area.bottom - 1))
        assert shown(rows)[0] == 0
