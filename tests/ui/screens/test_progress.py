from tests.support.console import console
from tests.support.gentoo import PACKAGE_USE
from useflagtui.backend.emerge.installer import MergeList
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.errors import UseflagtuiError
from useflagtui.report.text import line


async def test_a_disagreement_is_asked_about_and_a_failure_can_be_rolled_back(switchable):
    def fail(order, observer):
        switchable.install("lib/other-1")
        raise UseflagtuiError("no luck")

    installer = SimulatedInstaller(pause=0)
    installer.pretend, installer.install = lambda *_: MergeList({}), fail
    async with console(switchable.backend(installer)) as user:
        await user.press("right j space r")
        await user.pilot.press("a")
        await user.wait("emerge would not merge lib/dep-1")
        await user.press("2")
        user.sees("Stopped: no luck")
    async with console(switchable.backend()) as user:
        await user.wait("An apply was interrupted")
        await user.press("2")
        user.sees("Rolled back")
    assert not (switchable.root / PACKAGE_USE).exists()


async def test_an_apply_can_be_cancelled(switchable):
    async with console(switchable.backend(SimulatedInstaller(pause=300))) as user:
        await user.press("right j space r")
        await user.pilot.press("a")
        await user.wait("Emerging")
        switchable.install("lib/other-1")
        await user.pilot.press("escape", "2")
        await user.wait("Stopped: cancelled")
        await user.press("enter")
        user.sees("to do install lib/dep-1", "Finish it")


async def test_a_second_cancel_asks_before_it_cuts_a_merge(switchable):
    def merge(order, observer):
        observer.output("copying files")
        observer.cancel.wait(300)
        observer.waiting_for_merge()
        observer.force.wait(300)
        observer.check_cancelled()

    installer = SimulatedInstaller(pause=0)
    installer.install = merge
    async with console(switchable.backend(installer)) as user:
        await user.press("right j space r")
        await user.pilot.press("a")
        await user.wait("copying files")
        await user.pilot.press("escape", "2")
        await user.wait("cancelling: waiting for the merge")
        await user.pilot.press("escape")
        await user.wait("Stop the merge now")
        await user.pilot.press("2")
        await user.wait("Stopped: cancelled")


async def test_the_demos_failing_package_is_excepted_and_the_rest_goes_on(demo):
    async with console(demo) as user:
        await user.press("2 / s t a t i c - l i b s enter space r a")
        user.sees("Stopped: dev-libs/libxml2-2.14.6 failed")
        await user.press("enter")
        user.sees("failed dev-libs/libxml2", "3. Except the failed package", "4. Keep what is done")
        await user.press("3")
        user.sees("Applied as number 1", "libxml2-2.14.6 is excepted with -static-libs")
    having = [e.name for e in demo.open().vdb.entries if "static-libs" in e.use]
    assert having == ["app-arch/brotli", "dev-libs/libgcrypt", "sys-libs/zlib"]


async def test_a_failure_of_the_first_package_offers_to_except_it_in_the_queue(gentoo):
    gentoo.install("app/bad-1", code="src_compile() { use x && die; }", IUSE="x")
    gentoo.install("app/good-1", IUSE="x")
    async with console(gentoo.backend()) as user:
        await user.press("2 space r a enter")
        user.sees("nothing was changed", "Except the failed package in the queue")
        await user.press("1 a")
        user.sees("Applied as number 1")
    assert (gentoo.use("app/bad-1"), gentoo.use("app/good-1")) == (set(), {"x"})


async def test_an_interactive_build_is_handed_to_the_command_line(gentoo):
    gentoo.install("app/foo-1", IUSE="x", PROPERTIES="x? ( interactive )")
    async with console(gentoo.backend()) as user:
        await user.press("right space r a")
        user.sees("To apply it, run", "apply --queue")
    assert not (gentoo.root / PACKAGE_USE).exists()


async def test_the_output_follows_its_end_when_it_shrinks_until_the_user_scrolls_away(demo):
    async with console(demo, size=(80, 24)) as user:
        await user.press("right j j j j space r a")
        output = user.app.screen.output
        output.extend([line(f"line {number}.") for number in range(100)], 1000)
        await user.pilot.resize_terminal(80, 20)
        output.extend([line("the last one")], 1000)
        await user.wait("the last one")
        output.action_up()
        output.extend([line("one more")], 1000)
        await user.wait()
        user.sees("line 99.")
        assert "one more" not in user.screen
