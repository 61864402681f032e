"""Workers fill one system's caches at the same time."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from useflagtui.lazy import Cache, lazy
from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.planning.planner import make_plan


def twice_at_once(work):
    with ThreadPoolExecutor(2) as pool:
        return [future.result() for future in (pool.submit(work), pool.submit(work))]


def meeting(barrier):
    """A new object, made only once both threads have missed the cache."""
    barrier.wait(30)
    return object()


def test_two_threads_that_miss_a_cache_get_the_same_object():
    barrier = threading.Barrier(2)
    cache = Cache(lambda key: meeting(barrier))
    first, second = twice_at_once(lambda: cache["key"])
    assert first is second is cache["key"]


def test_two_threads_that_compute_an_attribute_get_the_same_object():
    barrier = threading.Barrier(2)

    class Holder:
        @lazy
        def value(self):
            return meeting(barrier)

    holder = Holder()
    first, second = twice_at_once(lambda: holder.value)
    assert first is second is holder.value


@pytest.fixture
def quick_switching():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def test_two_plans_at_once_on_a_fresh_system_agree(gentoo, quick_switching):
    libraries = [f"lib/l{number:02}" for number in range(12)]
    bounds = " ".join(f"<{name}-2" for name in libraries)
    gentoo.install("app/top-1", IUSE="x", RDEPEND=f"x? ( {' '.join(libraries)} lib/bounds )")
    gentoo.ebuild("lib/bounds-1", RDEPEND=bounds)
    for name in libraries:
        gentoo.ebuild(f"{name}-1")
        gentoo.ebuild(f"{name}-2")
    changes = Changes((FlagChange("app/top-1", "x", True),))
    expected = ["app/top-1", "lib/bounds-1", *(f"{name}-1" for name in libraries)]
    for _ in range(30):
        system = gentoo.open()
        for plan in twice_at_once(lambda system=system: make_plan(system, changes)):
            assert plan.verdict == "ok", plan.problems
            assert sorted(step.package.cpv for step in plan.steps) == expected
