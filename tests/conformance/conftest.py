import pytest

from tests.support import shared_systems


@pytest.fixture(scope="session")
def shared():
    return shared_systems.folder() or pytest.skip(f"{shared_systems.VARIABLE} is not set")


@pytest.fixture(scope="session")
def unpacked(shared, tmp_path_factory):
    """Gives a system's root by its name, for reading only."""
    roots = {path.name: path for path in shared.iterdir() if (path / "var/db/pkg").is_dir()}

    def root(name):
        if name not in roots:
            roots[name] = shared_systems.unpack(name, tmp_path_factory.mktemp(name))
        return roots[name]

    return root


@pytest.fixture
def server(shared, tmp_path):
    """A server-2026 that the test may change."""
    return shared_systems.unpack("server-2026", tmp_path / "server")
