"""Every public name of the first release still imports, with its parameters and methods."""

import copy
import inspect
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from useflagtui.compat import moves
from useflagtui.pms.atom import Atom


def released_names():
    modules = {}
    for line in (Path(__file__).parent / "released-names.txt").read_text().splitlines()[1:]:
        if line[0] != " ":
            names = modules[line] = []
        else:
            names.append(line.strip())
    return modules


RELEASED = released_names()


def python(*statements):
    command = [sys.executable, "-c", "\n".join(statements)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def accepts(function, parameters):
    """Whether the released parameters still come first and in order, and no new one is required."""
    today = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    today = today[1:] if function.__name__ == "__new__" else today
    if function.__code__.co_filename.endswith("compat/adapters.py"):
        parameters = [moves.PARAMETERS.get(name, name) for name in parameters]
    stars = [index for index, name in enumerate(parameters) if name[0] == "*"]
    positional = parameters[: stars[0]] if stars else parameters
    names = {name.lstrip("*") for name in parameters} - {""}
    required = {p.name for p in today if p.default is p.empty and "VAR_" not in p.kind.name}
    in_order = [p.name for p in today[: len(positional)]] == positional
    return in_order and required <= names <= {p.name for p in today}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_has_its_names(path):
    module = import_module(path)
    assert module.__name__.startswith("useflagtui")
    for line in RELEASED[path]:
        name, is_function, parameters = line.removesuffix(")").partition("(")
        found = module
        for part in name.split("."):
            found = getattr(found, part)
        if is_function:
            function = found if inspect.isfunction(found) else inspect.unwrap(found)
            function = getattr(function, "__func__", function)
            assert accepts(function, parameters.split(", ") if parameters else []), line


def test_a_program_written_for_the_release_runs(switchable):
    output = python(
        "from useflagtui.system.system import open_root",
        f"system = open_root({str(switchable.root)!r})",
        "entry = system.vdb.entries[0]",
        "print(system.vdb.at(place=entry.place), system.recipe(entry).declared_runtime)",
        "from useflagtui.backend import places",
        "from useflagtui.planning.changes import Changes",
        "from useflagtui.planning.resolving.lessons import *",
        "from useflagtui.planning.resolving.resolve import resolve",
        "from useflagtui.planning.targets import Targets",
        "from useflagtui.system.vdb import Installed",
        "targets = Targets(system, system.policy, Changes())",
        "lessons = Lessons({entry.place: {'r': True}}, frozenset(), frozenset())",
        "step = targets.decide(entry, lessons.flags(place=entry.place)).step",
        "found = resolve(targets=targets, lessons=lessons, roots=lambda: [step], checkpoint=int)",
        "print(*found.attempt.outlook.steps, isinstance(entry, Installed), places.live().mode)",
    )
    assert output == "app/foo-1 ('r',)\n('app/foo', '0') ('lib/dep', '0') True LIVE\n"


def test_a_module_in_a_moved_package_is_loaded_once():
    old = import_module("useflagtui.system.bashenv.reads")
    assert old is import_module("useflagtui.system.vdb.bashenv.reads")
    assert old.__spec__.name == "useflagtui.system.vdb.bashenv.reads"


@pytest.mark.parametrize("path", ["system.nothing", "system.bashenv.nothing", "system.vdb.nothing"])
def test_a_module_that_never_existed_is_still_missing(path):
    with pytest.raises(ModuleNotFoundError):
        import_module(f"useflagtui.{path}")


def test_our_own_code_loads_no_released_path():
    loaded = python(
        "import pkgutil, sys, useflagtui",
        "for found in pkgutil.walk_packages(useflagtui.__path__, 'useflagtui.'):",
        "    found.name.endswith('__main__') or __import__(found.name)",
        "print(*sys.modules)",
    )
    assert {f"useflagtui.{path}" for path in moves.MODULES}.isdisjoint(loaded.split())


# The Python API of the second release returns these, with the fields that they had gained by then.
FIELDS_IN_THE_SECOND_RELEASE = {"Step": 7, "FlagView": 13}


def released_tuples():
    for path, lines in RELEASED.items():
        for name, is_tuple, fields in (line.partition(".__new__(") for line in lines):
            if is_tuple:
                count = FIELDS_IN_THE_SECOND_RELEASE.get(name, len(fields.split(", ")))
                yield pytest.param(path, name, count, id=f"{path}.{name}")


@pytest.mark.parametrize(("path", "name", "count"), list(released_tuples()))
def test_a_released_tuple_unpacks_as_it_did(path, name, count):
    """If this fails for a new field, give the class `@unpacks_as`."""
    kind = getattr(import_module(path), name)
    value = kind(*range(len(kind._fields)))
    assert ([*value], len(value), value[-1]) == (list(range(count)), count, count - 1)


def test_a_later_field_is_kept_by_copies_and_counts_for_equality():
    atom = Atom("a/b", iuse=("x",))
    for same in (atom._replace(slot=""), copy.deepcopy(atom), pickle.loads(pickle.dumps(atom))):
        assert (same, same.iuse) == (atom, ("x",))
    assert atom != Atom("a/b")
    assert atom._asdict()["iuse"] == ("x",)
    with pytest.raises(ValueError, match="no field colour"):
        atom._replace(colour="red")
