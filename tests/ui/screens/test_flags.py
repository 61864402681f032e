from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PROFILE


async def test_a_global_toggle_has_one_combined_preview(demo):
    async with console(demo) as user:
        await user.press("2 / c o m p o s i t o r enter space")
        user.sees("[+] wayland", "1 switch, 2 rebuild", "keeps -wayland")
        await user.press("1 / x f c e 4 - m e t a escape")
        user.sees("[+] » wayland")


async def test_a_global_reset_takes_the_flag_out_of_make_conf(gentoo):
    gentoo.install("app/foo-1", "a b", IUSE="a b", IUSE_RUNTIME="a b")
    gentoo.write(MAKE_CONF, 'USE="a b"\n')
    async with console(gentoo.backend()) as user:
        await user.press("2 d")
        assert user.queued == ["global a (default)"]
        await user.press("r")
        user.sees("switch app/foo-1 -a", '-USE="a b"', '+USE="b"')
        await user.press("a")
        user.sees("Applied as number 1")
    assert (gentoo.read(MAKE_CONF), gentoo.use("app/foo-1")) == ('USE="b"\n', {"b"})


async def test_a_global_reset_is_refused_for_a_flag_that_the_user_does_not_set(switchable):
    switchable.append(f"{PROFILE}/make.defaults", 'USE="o"\n')
    async with console(switchable.backend()) as user:
        await user.press("2 d")
        user.sees("o is at its default already: you do not set it globally.")
        assert user.queued == []


async def test_a_global_reset_takes_back_a_queued_toggle(switchable):
    async with console(switchable.backend()) as user:
        await user.press("2 space")
        assert user.queued == ["global +o"]
        await user.press("d")
        assert user.queued == []
        assert "default already" not in user.screen
