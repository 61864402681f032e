"""What an apply leaves for the admin is in its outcome and in the history."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import useflagtui
from tests.support.console import console
from tests.support.gentoo import MAKE_CONF
from tests.support.real_portage import emerge, run_with_emerge, succeed, tool
from useflagtui.queries.preserved_libraries import REGISTRY

DAEMON = """
src_install() { usex x pam shadow > daemon.conf; insinto /etc; doins daemon.conf; }
pkg_postinst() { use x && say; :; }
say() { einfo "Chatter."; ewarn "Migrate first."; elog "  Then go."; }
"""
SAID = ["Migrate first.", "  Then go."]


@pytest.mark.parametrize(
    "settings", ["", 'PORTAGE_ELOG_SYSTEM="save"\nEMERGE_DEFAULT_OPTS="--quiet --jobs 2"']
)
def test_messages_and_waiting_updates_are_reported(gentoo, settings):
    gentoo.write(MAKE_CONF, f'CONFIG_PROTECT="/etc"\n{settings}\n')
    gentoo.ebuild("app/daemon-1", DAEMON, IUSE="x")
    emerge(gentoo.root, "app/daemon")
    gentoo.append("etc/daemon.conf", "mine\n")
    told = run_with_emerge(gentoo, "apply", "daemon", "+x").out
    for text in (told, gentoo.cli("history").out, gentoo.cli("history", "1").out):
        assert "run `dispatch-conf`, since updates wait for /etc/daemon.conf" in text
        assert "app/daemon-1 says:\n         Migrate first.\n" in text
    [record] = gentoo.json("history")
    assert record["messages"] == [{"package": "app/daemon-1", "lines": SAID}]
    assert record["config_updates"] == ["etc/daemon.conf"]
    state = gentoo.root / "var/lib/useflagtui"
    assert "Migrate" not in (state / "history/000001.json").read_text()
    assert (state / "messages/000001.json").stat().st_mode & 0o777 == 0o600


def test_messages_outlive_the_failure_of_a_later_package(gentoo):
    gentoo.install("app/foo-1", code=DAEMON, IUSE="x")
    gentoo.install("app/bad-1", code="src_compile() { use x && die; }", IUSE="x", DEPEND="app/foo")
    assert "app/foo-1 says:" in run_with_emerge(gentoo, "apply", "--global", "+x").err
    succeed(gentoo, "recover", "--except-failed")
    assert gentoo.json("history")[0]["messages"] == [{"package": "app/foo-1", "lines": SAID}]


@pytest.fixture
def preserving(gentoo):
    """lib/shapes has dropped a library, which only app/draw links to in the same ABI."""
    linked = {
        "lib/shapes-1": "X86_64;/lib/libshapes.so.1.2;libshapes.so.1;;libc.so.6;x86_64",
        "app/draw-1": "X86_64;/bin/draw;;;libshapes.so.1,libc.so.6;x86_64",
        "app/narrow-1": "386;/bin/narrow;;;libshapes.so.1;x86_32",
    }
    for cpv, line in linked.items():
        gentoo.install(cpv, entry={"NEEDED.ELF.2": line})
    gentoo.install("app/other-1", IUSE="x")
    gentoo.write("lib/libshapes.so.1.2", "")
    registry = {"lib/shapes:0": ["lib/shapes-1", "1", ["/lib/libshapes.so.1.2"]]}
    gentoo.write(REGISTRY, json.dumps(registry))
    return gentoo


def test_check_reports_a_preserved_library_until_it_is_gone(preserving):
    [finding] = preserving.json("check")
    assert finding["message"] == (
        "lib/shapes-1 no longer has libshapes.so.1.2, which Portage preserves for app/draw-1:"
        " run `emerge @preserved-rebuild`"
    )
    (preserving.root / "lib/libshapes.so.1.2").unlink()
    assert preserving.json("check") == []


def test_a_damaged_registry_is_named(preserving):
    preserving.write(REGISTRY, "[1]")
    assert f"{REGISTRY} cannot be read" in preserving.cli("check").err


async def test_the_console_says_what_is_left(preserving):
    code = 'pkg_postinst() { use x && ewarn "Restart it."; }'
    preserving.ebuild("app/other-1", code, IUSE="x")
    async with console(preserving.backend(), size=(80, 24)) as user:
        await user.press("2 space r a")
        user.sees("Left for you: preserved libraries", "@preserved-rebuild", "Restart it.")
    assert preserving.json("history")[0]["preserved_libraries"] == [
        {"package": "lib/shapes-1", "files": ["/lib/libshapes.so.1.2"], "used_by": ["app/draw-1"]}
    ]


def test_an_apply_that_removes_our_own_files_finishes_and_they_can_still_be_imported(gentoo):
    site = gentoo.root / "site"
    shutil.copytree(Path(useflagtui.__file__).parent, site / "useflagtui")
    gentoo.install("app/foo-1", code=f"pkg_postinst() {{ rm -r {site}; }}", IUSE="x")
    words = ["--root", gentoo.root, "--emerge", tool(gentoo.root, "emerge")]
    program = (
        f"import sys; sys.path.insert(0, {str(site)!r})\n"
        "from useflagtui.cli.main import main\n"
        "status = main([*sys.argv[1:], 'apply', 'foo', '+x', '--yes'])\n"
        "sys.exit(status or main([*sys.argv[1:], 'check']))"
    )
    result = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True)
    assert (result.returncode, site.exists()) == (0, False), result.stderr
    assert "Applied as number 1" in result.stdout
    assert "No faults found" in result.stdout
