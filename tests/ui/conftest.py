import pytest

from useflagtui.backend import modes


@pytest.fixture
def demo():
    with modes.demo(pause=0) as backend:
        yield backend
