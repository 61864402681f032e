"""Wildcards, installed packages for --install, and excluded packages."""

import subprocess
import sys

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.real_portage import configured_flags, succeed


def test_a_name_that_ends_in_a_wildcard_matches_as_in_portage(gentoo):
    gentoo.install("app/paint-1", IUSE="x")
    gentoo.install("app/other-1", IUSE="x")
    gentoo.write(PACKAGE_USE, "app/p* x\n")
    assert configured_flags(gentoo.root) == {"app/paint-1": {"x"}, "app/other-1": set()}
    assert (gentoo.configured("paint"), gentoo.configured("other")) == ({"x"}, set())
    assert gentoo.json("tidy") == []


@pytest.mark.parametrize(
    ("atom", "note"),
    [
        ("*/*::gento", "there is no repository gento, so */*::gento matches nothing"),
        ("apq/*", "no repository has the category apq"),
    ],
)
def test_a_mistyped_wildcard_gets_a_warning(switchable, atom, note):
    assert switchable.planned(f"{atom} +o")["notes"][0].startswith(note)


def test_a_signed_flag_after_a_global_group_is_no_value_of_it(switchable):
    changes = switchable.planned("--global VIDEO_CARDS: -* amdgpu +o")["changes"]
    assert sorted(changes) == ["*/* VIDEO_CARDS: -* amdgpu", "global +o"]


def test_install_records_an_installed_package_in_the_world_file_once(gentoo):
    gentoo.install("lib/base-1", world=False)
    counter = gentoo.key("lib/base-1", "COUNTER")
    succeed(gentoo, "apply", "base", "--install")
    succeed(gentoo, "apply", "base", "--install")
    assert gentoo.read("var/lib/portage/world") == "lib/base\n"
    assert (gentoo.key("lib/base-1", "COUNTER"), len(gentoo.json("history"))) == (counter, 1)


def test_an_excluded_package_blocks_its_own_change_but_not_a_global_one(switchable):
    switchable.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--exclude app/foo --exclude dep"\n')
    assert "--exclude option rules it out" in switchable.planned("foo +o")["problems"][0]
    assert "--exclude option rules out lib/dep-1" in switchable.planned("lib/dep")["problems"][0]
    plan = switchable.planned("--global +o")
    assert (plan["verdict"], plan["steps"], "--exclude" in plan["notes"][0]) == ("ok", [], True)


def test_a_closed_standard_output_is_no_error(switchable):
    command = ["sh", "-c", '"$@" >&-', "sh", sys.executable, "-m", "useflagtui"]
    result = subprocess.run([*command, "--root", switchable.root, "list"], capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")
