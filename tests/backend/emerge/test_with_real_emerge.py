import os

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, Gentoo, snapshot
from tests.support.real_portage import (
    SANDBOXES,
    depclean,
    emerge,
    has_nothing_to_do,
    succeed,
    tool,
)


def build_identity(gentoo, cpv):
    return gentoo.key(cpv, "COUNTER"), gentoo.key(cpv, "BUILD_TIME")


@pytest.fixture
def merged(gentoo):
    """app/foo as the real emerge merges it, with the runtime flag r and the ordinary o."""
    gentoo.ebuild(
        "app/foo-1",
        IUSE="r o",
        IUSE_RUNTIME="r",
        REQUIRED_USE="?? ( r mips )",
        RDEPEND="lib/base[r?] r? ( lib/dep:= ) !r? ( || ( lib/base lib/dep ) )",
        PDEPEND="r? ( app/plugin )",
    )
    gentoo.ebuild("lib/base-1", IUSE="+r")
    gentoo.ebuild("lib/dep-1", SLOT="0/7")
    gentoo.ebuild("app/plugin-1", RDEPEND="app/foo[r]")
    emerge(gentoo.root, "app/foo")
    return gentoo


def test_a_switch_installs_the_dependencies_and_rebuilds_nothing(merged):
    identity, world = build_identity(merged, "app/foo-1"), merged.read("var/lib/portage/world")
    assert merged.flags("foo")["r"]["runtime"] == "declared"
    succeed(merged, "apply", "foo", "+r")
    assert build_identity(merged, "app/foo-1") == identity
    assert merged.key("app/foo-1", "RDEPEND") == (
        "r? ( lib/base[r] ) !r? ( lib/base ) r? ( lib/dep:0/7= ) !r? ( || ( lib/base lib/dep ) )"
    )
    assert (merged.key("app/foo-1", "IUSE_RUNTIME"), merged.key("app/foo-1", "REQUIRED_USE")) == (
        "r",
        "?? ( r mips )",
    )
    assert [package["package"] for package in merged.json("list")] == [
        "app/foo-1",
        "app/plugin-1",
        "lib/base-1",
        "lib/dep-1",
    ]
    assert has_nothing_to_do(merged.root)
    assert depclean(merged.root) == []
    assert merged.read("var/lib/portage/world") == world


def test_an_ordinary_change_is_rebuilt_whatever_the_environment_says(merged, monkeypatch):
    merged.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--ask --pretend --jobs 2 --noreplace"\n')
    monkeypatch.setenv("USE", "-o")
    counter = merged.key("app/foo-1", "COUNTER")
    succeed(merged, "apply", "foo", "+o")
    assert "o" in merged.key("app/foo-1", "USE").split()
    assert merged.key("app/foo-1", "COUNTER") != counter
    succeed(merged, "undo")
    assert "o" not in merged.key("app/foo-1", "USE").split()
    assert not (merged.root / PACKAGE_USE).exists()


def test_a_dependency_that_needs_the_flag_itself(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep )")
    gentoo.ebuild("lib/dep-1", RDEPEND="app/foo[r] lib/deeper")
    gentoo.ebuild("lib/deeper-1")
    succeed(gentoo, "apply", "foo", "+r")
    assert gentoo.key("app/foo-1", "COUNTER") == "1"
    assert has_nothing_to_do(gentoo.root)


def test_a_switch_and_a_rebuild_that_must_change_together(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="lib/dep[r=]")
    gentoo.install("lib/dep-1", IUSE="r")
    succeed(gentoo, "apply", "foo", "+r", "--fix")
    assert (gentoo.key("app/foo-1", "COUNTER"), gentoo.key("lib/dep-1", "USE")) == ("1", "amd64 r")
    assert has_nothing_to_do(gentoo.root)


def test_a_failing_build_is_reported_truthfully_and_can_be_finished(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/bad )")
    gentoo.ebuild("lib/bad-1", "src_compile() { die; }", DEPEND="lib/good")
    gentoo.ebuild("lib/good-1")
    entry = snapshot(gentoo.root / "var/db/pkg/app")
    result = gentoo.cli("--emerge", tool(gentoo.root, "emerge"), "apply", "foo", "+r", "--yes")
    assert result.status == 1
    assert "merged   lib/good-1" in result.err
    assert snapshot(gentoo.root / "var/db/pkg/app") == entry
    gentoo.ebuild("lib/bad-1", DEPEND="lib/good")
    succeed(gentoo, "recover", "--finish")
    assert gentoo.json("history")[0]["merged"] == ["lib/good-1", "lib/bad-1"]
    assert has_nothing_to_do(gentoo.root)


def test_default_command_under_root_leaves_the_host_alone(gentoo, tmp_path, monkeypatch):
    """The "host" is a second temporary system, whose emerge is first on PATH."""
    host = Gentoo(tmp_path / "host")
    script = tool(host.root, "emerge")
    script.write_text(script.read_text().replace("export ", "export EPREFIX= ", 1))
    monkeypatch.setenv("PATH", f"{script.parent}:{os.environ['PATH']}")
    for system in (host, gentoo):
        # Portage gives the host's side none of the environment, so make.conf has to confine it.
        tool(system.root, "portageq")
        off = " ".join(f"-{feature}" for feature in SANDBOXES.split())
        system.write(
            MAKE_CONF,
            f'PORTAGE_TMPDIR="{system.root}/var/tmp"\nPKGDIR="{system.root}/pkgs"\n'
            f'DISTDIR="{system.root}/dist"\nEMERGE_LOG_DIR="{system.root}/var/log"\nFEATURES="{off}"\n',
        )
        system.ebuild("lib/tool-1")
    gentoo.install("app/foo-1", IUSE="o", BDEPEND="o? ( lib/tool )")
    result = gentoo.cli("apply", "foo", "+o", "--yes")
    assert host.installed() == []
    assert "lib/tool-1 into this machine" in result.err
