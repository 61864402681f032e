import pytest

from tests.support.console import console


@pytest.mark.parametrize(("variable", "value"), [("NO_COLOR", "1"), ("TERM", "linux")])
async def test_plain_terminals_get_their_own_colours(demo, monkeypatch, variable, value):
    monkeypatch.setenv(variable, value)
    async with console(demo) as user:
        await user.press("home")
        rows = user.app.screen.browser.rows
        assert user.app.theme == "ansi-dark"
        drawn = [
            segment.style
            for strip in user.app.screen._compositor.render_strips()
            for segment in strip
        ]
        assert all(style.bgcolor.is_default for style in drawn if style and style.bgcolor)
        assert [bool(list(rows.render_line(y))[1].style.reverse) for y in (1, 2)] == [True, False]


async def test_an_ascii_locale_gets_only_ascii(demo, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "ANSI_X3.4-1968")
    async with console(demo, (80, 24)) as user:
        await user.press("right j j j j space")
        user.sees("[+] > highlight")
        assert user.screen.isascii()


async def test_a_new_theme_reaches_the_tabs_that_were_opened_before(demo):
    def backgrounds(user):
        strips = user.app.screen._compositor.render_strips()
        return {segment.style.bgcolor for strip in strips for segment in strip if segment.style}

    async with console(demo, theme="textual-light") as user:
        await user.press("5")
        light = backgrounds(user)
    async with console(demo) as user:
        await user.press("5")
        assert backgrounds(user) != light
        await user.press("1")
        user.app.theme = "textual-light"
        await user.press("5")
        assert backgrounds(user) == light
