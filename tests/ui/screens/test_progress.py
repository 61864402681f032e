from tests.support.console import console
from tests.support.gentoo import PACKAGE_USE
from useflagtui.backend.emerge.installer import MergeList
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.errors import UseflagtuiError


async def test_a_disagreement_is_asked_about_and_a_failure_can_be_rolled_back(switchable):
    def fail(order, observer):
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
        await user.pilot.press("escape", "2")
        await user.wait("Stopped: cancelled")
        await user.press("enter")
        user.sees("to do install lib/dep-1", "Finish it")
