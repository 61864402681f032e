"""The real run of emerge can choose differently from --pretend, and is then stopped in time."""

import subprocess
from contextlib import contextmanager

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.processes import PRETEND, fake_emerge, wait_until
from tests.support.real_portage import emerge, run_with_emerge, succeed, tool
from useflagtui.backend.emerge.command import Emerge
from useflagtui.backend.observer import Observer

TWO_FACED = """#!/bin/sh
case "$*" in *--pretend*) exec {emerge} "$@";; esac
{real}
"""


def two_faced(gentoo, real):
    """An emerge command whose real run is `real`, in which EMERGE stands for emerge."""
    emerge = str(tool(gentoo.root, "emerge"))
    script = TWO_FACED.format(emerge=emerge, real=real.replace("EMERGE", emerge))
    path = gentoo.write("bin/two-faced", script)
    path.chmod(0o755)
    return path


@pytest.fixture
def rebuildable(gentoo):
    gentoo.install("app/foo-1", IUSE="x")
    gentoo.ebuild("lib/extra-1")
    return gentoo


@pytest.mark.parametrize(
    ("options", "redirection"),
    [("", ""), ("--quiet", ""), ("--quiet", "</dev/null")],
    ids=["asked", "quiet", "no terminal"],
)
def test_with_yes_a_real_run_that_differs_merges_nothing(rebuildable, options, redirection):
    rebuildable.write(MAKE_CONF, f'EMERGE_DEFAULT_OPTS="{options}"\n')
    command = two_faced(rebuildable, f'exec EMERGE "$@" lib/extra {redirection}')
    result = rebuildable.cli("--emerge", command, "apply", "foo", "+x", "--yes")
    assert "emerge would also merge lib/extra-1; nothing was changed" in result.err
    assert (rebuildable.installed(), rebuildable.use("app/foo-1")) == (["app/foo-1"], set())
    assert not (rebuildable.root / PACKAGE_USE).exists()


def test_a_refused_emerge_that_misses_the_signal_is_told_no(rebuildable):
    """Python misses a signal that comes just as it begins to read the answer."""
    asks = (
        'trap "" TERM; echo "[ebuild  N     ] lib/extra-1::gentoo"\n'
        'printf "Would you like to merge these packages? [Yes/No] "\n'
        'read answer; echo "$answer" > "$0.answer"; exit 130'
    )
    command = fake_emerge(rebuildable, PRETEND.format("app/foo-1") + asks)
    result = rebuildable.cli("--emerge", command, "apply", "foo", "+x", "--yes")
    assert "emerge would also merge lib/extra-1" in result.err
    assert rebuildable.read("an emerge.answer") == "No\n"


def test_a_command_that_does_not_pass_on_its_input_still_builds(rebuildable):
    command = two_faced(rebuildable, 'exec EMERGE "$@" </dev/null')
    assert rebuildable.cli("--emerge", command, "apply", "foo", "+x", "--yes").status == 0
    assert rebuildable.use("app/foo-1") == {"x"}


def test_a_difference_that_is_accepted_is_merged_and_recorded(rebuildable):
    command, observer, asked = two_faced(rebuildable, 'exec EMERGE "$@" lib/extra'), Observer(), []
    observer.confirm = lambda question, details: not asked.extend(details)
    rebuildable.backend(Emerge([str(command)])).apply(rebuildable.plan("foo +x"), observer)
    assert asked == rebuildable.json("history")[0]["accepted"]
    assert asked == ["emerge would also merge lib/extra-1"]
    assert rebuildable.installed() == ["app/foo-1", "lib/extra-1"]


def test_a_planned_build_does_not_become_a_binary(rebuildable):
    rebuildable.write(MAKE_CONF, 'BINPKG_COMPRESS="gzip"\n')
    rebuildable.write(PACKAGE_USE, "app/foo x\n")
    emerge(rebuildable.root, "--buildpkgonly", "app/foo")
    command = two_faced(rebuildable, 'exec EMERGE --usepkg "$@"')
    result = rebuildable.cli("--emerge", command, "apply", "foo", "--yes")
    assert "emerge would take a binary of app/foo-1, and not build it from source" in result.err
    assert rebuildable.use("app/foo-1") == set()


def test_a_build_that_reads_its_input_does_not_wait_for_ever(gentoo):
    gentoo.install("app/foo-1", code="src_compile() { read -r; :; }", IUSE="x")
    succeed(gentoo, "apply", "foo", "+x")
    assert gentoo.use("app/foo-1") == {"x"}


def test_an_installed_package_is_recorded_and_kept_although_it_is_masked(gentoo):
    gentoo.install("app/foo-1", world=False)
    gentoo.ebuild("app/foo-2", RDEPEND="lib/dep")
    gentoo.ebuild("lib/dep-1")
    gentoo.write("etc/portage/package.mask", "<app/foo-2\n")
    succeed(gentoo, "apply", "foo", "--install")
    assert (gentoo.installed(), gentoo.read("var/lib/portage/world")) == (
        ["app/foo-1"],
        "app/foo\n",
    )


def test_a_file_moves_to_the_package_that_a_switch_brings(gentoo):
    """The plugin needs the flag itself, and displaces a package that has the same file."""
    code = 'src_install() { echo "${PN}" > file; insinto /opt; doins file; }'
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/plugin )")
    gentoo.ebuild("lib/old-1", code)
    gentoo.ebuild("lib/plugin-1", code, RDEPEND="app/foo[r] !lib/old")
    emerge(gentoo.root, "--oneshot", "lib/old")
    succeed(gentoo, "apply", "foo", "+r")
    assert gentoo.installed() == ["app/foo-1", "lib/plugin-1"]
    assert (gentoo.read("opt/file"), gentoo.key("app/foo-1", "COUNTER")) == ("plugin\n", "1")


@contextmanager
def another_emerge_building(gentoo, script):
    held = gentoo.write("hold", "")
    with subprocess.Popen([script, "--oneshot", "app/foo"], stdout=subprocess.DEVNULL):
        try:
            wait_until((gentoo.root / "reached").exists)
            yield
        finally:
            held.unlink()


@pytest.mark.parametrize("told_by", ["package.env", "its environment"])
def test_another_emerge_is_seen_in_any_build_folder(gentoo, told_by):
    code = (
        'src_compile() { cd "${EPREFIX}"; : > reached; while [[ -e hold ]]; do sleep 0.1; done; }'
    )
    gentoo.install("app/foo-1", code=code, IUSE="r", IUSE_RUNTIME="r")
    elsewhere = gentoo.write("elsewhere/.keep", "").parent
    script = tool(gentoo.root, "emerge").read_text()
    usual = f"export PORTAGE_TMPDIR={gentoo.root}/var/tmp"
    if told_by == "package.env":
        gentoo.write(MAKE_CONF, usual.removeprefix("export "))
        gentoo.write("etc/portage/env/big", f"PORTAGE_TMPDIR={elsewhere}\n")
        gentoo.write("etc/portage/package.env", "app/foo big\n")
        script = script.replace(usual, "")
    else:
        script = script.replace(usual, f"export PORTAGE_TMPDIR={elsewhere}")
    gentoo.write("bin/other", script).chmod(0o755)
    with another_emerge_building(gentoo, gentoo.root / "bin/other"):
        result = run_with_emerge(gentoo, "--lock-timeout", "0", "apply", "foo", "+r")
    assert "app/foo-1 is being built by another emerge" in result.err
