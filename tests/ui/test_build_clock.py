import threading

from tests.support.console import console
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.ui.build_clock import BuildClock


def test_the_time_left_goes_by_the_last_builds():
    moments = [0]
    clock = BuildClock(lambda: moments[-1])
    clock.expect({"app/a-1": 100, "app/b-1": 0, "app/c-1": 600, "app/new-1": None})
    clock.read(">>> Emerging (1 of 4) app/a-1::gentoo")
    moments.append(40)
    assert (clock.building, clock.part_done) == (["app/a-1"], 0.4)
    assert clock.describe() == "40s spent, about 11m 0s left and 1 package never built before"
    clock.read(">>> Completed (1 of 4) app/a-1::gentoo")
    clock.read(">>> Emerging binary (2 of 4) app/b-1-3::gentoo")
    assert (clock.building, "about 10m 0s left" in clock.describe()) == (["app/b-1"], True)


async def test_an_apply_shows_a_bar_the_package_and_the_times(gentoo):
    gentoo.install("app/foo-1", IUSE="x")
    log = "0:  >>> emerge (1 of 1) app/foo-1 to /\n"
    log += "7200:  ::: completed emerge (1 of 1) app/foo-1 to /\n"
    gentoo.write("var/log/emerge.log", log)
    seen = threading.Event()

    class Slow(SimulatedInstaller):
        def install(self, order, observer):
            observer.output(">>> Emerging (1 of 1) app/foo-1::gentoo")
            seen.wait(60)
            super().install(order, observer)

    async with console(gentoo.backend(Slow(pause=0))) as user:
        await user.press("right space r")
        await user.pilot.press("a")
        await user.wait("building app/foo-1")
        user.sees("0/1", "spent, about", "━━━━", "useflagtui", "cancel/close")
        seen.set()
        await user.wait("Applied as number 1")
