import gc
import os
import signal
import zlib

import pytest
from hypothesis import HealthCheck, settings

from tests.support.gentoo import Gentoo

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish(session):
    """Keep the garbage collector away from what the imports have made, as the product does."""
    gc.freeze()
    gc.set_threshold(500_000)


def pytest_runtest_setup(item):
    """Free what the last test left, so that a worker stays small and quick to fork."""
    gc.collect(1)


def pytest_collection_modifyitems(items):
    """Mark the tests in which the product drives the real emerge, for `-m emerge`."""
    drivers = {"Apply", "ask", "run_with_emerge", "succeed", "tool", "two_faced"}
    for item in items:
        if not drivers.isdisjoint(item.function.__code__.co_names):
            item.add_marker(pytest.mark.emerge)
    items.sort(key=_place_in_the_run)


def _place_in_the_run(item):
    """The long tests go first, and mixed, so that emerge fills the pauses of the console."""
    is_long = item.nodeid.startswith("tests/ui/") or item.get_closest_marker("emerge")
    return zlib.crc32(item.nodeid.encode()) if is_long else 2**32


@pytest.fixture(autouse=True, scope="session")
def signals_reach_children():
    """Under nohup or `&`, the programs that tests start would inherit ignored signals."""
    for number in (signal.SIGHUP, signal.SIGINT):
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keep settings, caches and saved queues out of the real home folder."""
    home = tmp_path_factory.mktemp("home")
    for kind in ("CACHE", "CONFIG", "STATE", "DATA"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", os.fspath(home / kind.lower()))
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("TERM", "xterm-256color")
    monkeypatch.setenv("LANG", "C.UTF-8")
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    return home


@pytest.fixture
def gentoo(tmp_path):
    return Gentoo(tmp_path / "root")


@pytest.fixture
def switchable(gentoo):
    """app/foo has a runtime flag `r`, whose dependency is not installed, and an ordinary `o`."""
    gentoo.install("app/foo-1", IUSE="r o", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep )")
    gentoo.ebuild("lib/dep-1")
    return gentoo
