import os
from pathlib import Path

import pytest

from useflagtui.system.repos.sourcing import Sourced, SourcingError, source_ebuild


class Repository:
    """A repository with one package, app-misc/demo."""

    def __init__(self, folder: Path) -> None:
        self.eclass_folder = folder / "eclass"
        self.package_folder = folder / "app-misc" / "demo"
        self.eclass_folder.mkdir(parents=True)
        self.package_folder.mkdir(parents=True)

    def eclass(self, name: str, text: str) -> Path:
        return _write(self.eclass_folder / f"{name}.eclass", text)

    def package_eclass(self, name: str, text: str) -> Path:
        return _write(self.package_folder / f"{name}.eclass", text)

    def ebuild(self, body: str, eapi: int | None = 8, version: str = "1.2.3") -> str:
        head = "" if eapi is None else f"EAPI={eapi}\n"
        return os.fspath(_write(self.package_folder / f"demo-{version}.ebuild", head + body))

    def source(
        self, body: str, eapi: int | None = 8, version: str = "1.2.3", **options: bool
    ) -> Sourced:
        ebuild = self.ebuild(body, eapi, version)
        return source_ebuild(ebuild, [os.fspath(self.eclass_folder)], **options)

    def keys(self, body: str, eapi: int | None = 8) -> dict[str, str]:
        return self.source(body, eapi).keys

    def printed(self, commands: str, eapi: int = 8, version: str = "1.2.3") -> str:
        """What the commands print in global scope."""
        return self.source(f"DESCRIPTION=$(\n{commands}\n); :", eapi, version).keys.get(
            "DESCRIPTION", ""
        )

    def failure(self, body: str, eapi: int | None = 8) -> str:
        with pytest.raises(SourcingError) as caught:
            self.source(body, eapi)
        return str(caught.value)


def _write(path: Path, text: str) -> Path:
    path.write_text(f"{text}\n", encoding="utf-8")
    return path


@pytest.fixture
def repo(tmp_path: Path) -> Repository:
    return Repository(tmp_path / "a repository")
