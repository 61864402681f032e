"""Changes that are written as Gentoo writes them."""

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE
from tests.support.real_portage import configured_flags
from useflagtui.backend.journal.saved_queue import load_queue, save_queue
from useflagtui.planning.changes import Changes, Merge, Target, Unlock, UseLine

CARDS = "+video_cards_intel video_cards_amdgpu"
TARGETS = "python_single_target_old python_single_target_new"


@pytest.fixture
def desktop(gentoo):
    gentoo.append(f"{PROFILE}/make.defaults", 'USE_EXPAND="${USE_EXPAND} PYTHON_SINGLE_TARGET"\n')
    gentoo.append(f"{PROFILE}/make.defaults", 'PYTHON_SINGLE_TARGET="old"\n')
    gentoo.install(
        "app/gdb-1",
        "python_single_target_old",
        IUSE=f"{TARGETS} ssh",
        REQUIRED_USE=f"^^ ( {TARGETS} )",
    )
    gentoo.install("lib/mesa-1", IUSE=f"{CARDS} doc")
    gentoo.install("lib/python-1", SLOT="1", IUSE="doc")
    gentoo.install("lib/python-2", SLOT="2", IUSE="doc")
    return gentoo


@pytest.mark.parametrize("words", [["VIDEO_CARDS:", "-*", "amdgpu"], ["VIDEO_CARDS: -* amdgpu"]])
def test_a_group_is_set_quoted_or_not(desktop, words):
    assert desktop.cli("apply", "--global", *words, "--no-rebuild", "--yes").status == 0
    assert configured_flags(desktop.root)["lib/mesa-1"] == {"video_cards_amdgpu"}


def test_a_group_line_is_written_even_if_it_is_the_default(desktop):
    desktop.configure("gdb PYTHON_SINGLE_TARGET: -* old")
    assert desktop.read(PACKAGE_USE) == "app/gdb PYTHON_SINGLE_TARGET: -* old\n"


@pytest.mark.parametrize(
    ("words", "rebuilt"),
    [
        ("gdb ssh", ["app/gdb-1"]),
        ("python +doc", ["lib/python-1", "lib/python-2"]),
        ("lib/* +doc", ["lib/mesa-1", "lib/python-1", "lib/python-2"]),
        ("*/*::gentoo +ssh", ["app/gdb-1"]),
        ("mesa +doc --global +ssh", ["app/gdb-1", "lib/mesa-1"]),
        ("gdb", []),
    ],
)
def test_the_ways_to_name_packages_and_flags(desktop, words, rebuilt):
    plan = desktop.planned(words)
    assert (plan["verdict"], plan["rebuild"]) == ("ok", rebuilt)


def test_a_short_value_gets_its_group_as_a_hint(desktop):
    assert "did you mean video_cards_amdgpu" in desktop.cli("plan", "mesa", "+amdgpu").err


def test_an_unknown_global_flag_is_set_with_a_warning(desktop):
    plan = desktop.planned("--global +sssh")
    assert plan["edits"]
    assert "did you mean ssh?" in plan["notes"][0]


def test_a_pick_one_group_is_fixed_for_every_package_with_one_line(desktop):
    plan = desktop.planned("--global +python_single_target_new")
    assert "make.defaults" in plan["violations"][0]["origins"]["python_single_target_old"]
    desktop.configure("--global +python_single_target_new")
    assert desktop.read(PACKAGE_USE) == "*/* PYTHON_SINGLE_TARGET: -* new\n"


def test_a_global_line_stays_out_of_a_file_about_something_else(desktop):
    desktop.write(f"{PACKAGE_USE}/00cpu-flags", "*/* L10N: de\n")
    desktop.configure("--global +video_cards_amdgpu")
    assert desktop.read(f"{PACKAGE_USE}/00cpu-flags") == "*/* L10N: de\n"
    assert "video_cards_amdgpu" in desktop.configured("mesa")


def test_a_required_by_comment_goes_with_its_entry(desktop):
    desktop.write(PACKAGE_USE, "# required by app/gone-1\napp/gdb ssh\n# mine\nlib/mesa doc\n")
    desktop.configure("gdb -ssh")
    assert desktop.read(PACKAGE_USE) == "# mine\nlib/mesa doc\n"


def test_make_conf_is_tidied_only_with_deep(desktop):
    desktop.write(MAKE_CONF, 'USE="ssh vanished ssh"\n')
    desktop.cli("tidy", "--apply", "--yes")
    assert desktop.read(MAKE_CONF) == 'USE="ssh vanished ssh"\n'
    desktop.cli("tidy", "--apply", "--deep", "--yes")
    assert desktop.read(MAKE_CONF) == 'USE="ssh"\n'


@pytest.mark.parametrize("words", ["check", "pending", "why gdb ssh"])
def test_an_unmerged_autounmask_file_is_mentioned(desktop, words):
    desktop.write(PACKAGE_USE, "")
    desktop.write("etc/portage/._cfg0000_package.use", "app/gdb ssh\n")
    result = desktop.cli(*words.split())
    assert "._cfg0000_package.use" in result.out + result.err


def test_every_kind_of_item_survives_a_saved_queue(tmp_path):
    changes = Changes(
        merges=(Merge("app/a-1", "app/b-1"),),
        lines=(UseLine("*/*", "-* de", "L10N"),),
        unlocks=(Unlock("keywords", "app/a-1", "~amd64", "app/b-1"),),
        targets=(Target("app/c-1", "app/c", True),),
        break_cycles=True,
    )
    save_queue(str(tmp_path / "queue"), changes)
    assert load_queue(str(tmp_path / "queue")) == changes
