import doctest
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import useflagtui
from useflagtui.resources import resource

PAGE = Path(__file__).parents[1] / "docs/python-api.md"


def test_the_examples_in_the_manual_run(tmp_path):
    root = shutil.copytree(resource("fixtures"), tmp_path / "demo", symlinks=True)
    result = doctest.testfile(str(PAGE), module_relative=False, globs={"root": str(root)})
    assert (result.failed, result.attempted > 20) == (0, True)


@pytest.mark.parametrize("name", useflagtui.__all__)
def test_every_name_is_there_and_in_the_manual(name):
    assert getattr(useflagtui, name).__name__ == name
    assert f"`{name}" in PAGE.read_text()


def test_importing_the_package_loads_none_of_the_api():
    code = "import sys, useflagtui; print(*(m for m in sys.modules if 'useflagtui.' in m))"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert {name.split(".")[1] for name in loaded.split()} == {"compat", "version"}


def test_bad_input_and_a_copy_of_a_vdb_are_refused(switchable):
    system = useflagtui.open_vdb(str(switchable.root / "var/db/pkg"))
    foo = useflagtui.find_package(system, "foo")
    with pytest.raises(useflagtui.InputError, match="has no flag x"):
        useflagtui.check_required_use(system, foo, enable=["x"])
    with pytest.raises(useflagtui.UseflagtuiError, match="no configuration"):
        useflagtui.apply_plan(useflagtui.make_plan(system, useflagtui.Changes()))
