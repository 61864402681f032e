"""Signals at each stage of a run of the real emerge."""

import hashlib
import signal
import subprocess
import sys

import pytest

from tests.support.gentoo import MAKE_CONF
from tests.support.processes import wait_until
from tests.support.real_portage import has_nothing_to_do, succeed, tool

FILES = 300
# Each hook tells the test that its stage has come, and waits while the test holds it there.
CODE = f"""
reach() {{
    use x && [[ -e ${{EPREFIX}}/hold-$1 ]] || return 0
    : > "${{EPREFIX}}/reached"
    while [[ -e ${{EPREFIX}}/hold-$1 ]]; do sleep 0.05; done
}}
pkg_setup() {{ reach ${{PN}}-setup; }}
src_compile() {{ reach ${{PN}}-compile; }}
src_install() {{
    local i state=$(usex x new old) folder=${{ED}}/opt/${{PN}}
    mkdir -p "${{folder}}"
    [[ ${{PN}} == first ]] && for i in {{1..{FILES}}}; do echo ${{state}} > "${{folder}}/$i"; done
    echo ${{state}} > "${{folder}}/0"
}}
pkg_preinst() {{ reach ${{PN}}-preinst; }}
pkg_postinst() {{ reach ${{PN}}-postinst; usex x new old > "${{EROOT}}/opt/${{PN}}-postinst"; }}
"""


@pytest.fixture
def two(gentoo):
    """app/first is installed with its files; app/second is built after it."""
    contents = ""
    for number in range(FILES + 1):
        file = gentoo.write(f"opt/first/{number}", "old\n")
        checksum = hashlib.md5(file.read_bytes()).hexdigest()
        contents += f"obj {file} {checksum} {int(file.stat().st_mtime)}\n"
    gentoo.write("opt/first-postinst", "old\n")
    gentoo.install("app/first-1", IUSE="x", entry={"CONTENTS": contents.strip()})
    gentoo.ebuild("app/first-1", CODE, IUSE="x")
    gentoo.install("app/second-1", IUSE="x", DEPEND="app/first[x?]")
    gentoo.ebuild("app/second-1", CODE, IUSE="x", DEPEND="app/first[x?]")
    return gentoo


class Apply:
    """`apply --global +x` as a process of its own."""

    def __init__(self, gentoo):
        self._log = gentoo.root / "apply.log"
        command = [sys.executable, "-m", "useflagtui", "--root", gentoo.root, "--emerge"]
        command += [tool(gentoo.root, "emerge"), "apply", "--global", "+x", "--yes"]
        with open(self._log, "wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)

    def says(self, text):
        return text in self._log.read_text()


def states(gentoo, name):
    files = [*gentoo.root.glob(f"opt/{name}/*"), *gentoo.root.glob(f"opt/{name}-postinst")]
    return {file.read_text().strip() for file in files}


def is_copying(gentoo):
    return any(gentoo.root.glob("var/db/pkg/app/-MERGING-first-1/CONTENTS*"))


# The hold that the test sets, what shows that the stage has come, and whether a merge is under way.
STAGES = {
    "resolving": ("first-setup", lambda g, apply: apply.says("* running emerge"), False),
    "compiling": ("first-compile", None, False),
    "copying": ("first-postinst", lambda g, apply: is_copying(g), True),
    "pkg_postinst": ("first-postinst", None, True),
    "between packages": ("second-setup", lambda g, apply: apply.says(">>> Completed (1"), None),
}


@pytest.mark.parametrize(("hold", "has_come", "is_merging"), STAGES.values(), ids=STAGES)
def test_after_a_hang_up_and_recover_files_vdb_and_configuration_agree(
    two, hold, has_come, is_merging
):
    held, apply = two.write(f"hold-{hold}", ""), Apply(two)
    wait_until(lambda: has_come(two, apply) if has_come else (two.root / "reached").exists())
    apply.process.send_signal(signal.SIGHUP)
    if is_merging:
        wait_until(lambda: apply.says("waiting for the merge that has begun"))
        apply.process.send_signal(signal.SIGHUP)  # A second hang-up forces nothing.
        held.unlink()
    assert apply.process.wait(120) == 1
    held.unlink(missing_ok=True)
    first_is_merged = is_merging is not False
    assert states(two, "first") == {"new" if first_is_merged else "old"}
    assert two.json("check") == []
    succeed(two, "recover", "--finish")
    flags = {"x"} if first_is_merged else set()
    assert [two.use(f"app/{name}-1") & {"x"} for name in ("first", "second")] == [flags, flags]
    assert states(two, "second") == ({"new"} if first_is_merged else set())
    assert has_nothing_to_do(two.root)


@pytest.mark.parametrize(("phase", "features"), [("preinst", ""), ("postinst", "parallel-install")])
def test_a_second_ctrl_c_cuts_the_merge_which_must_then_be_merged_again(two, phase, features):
    two.write(MAKE_CONF, f'FEATURES="{features}"\n')
    held, apply = two.write(f"hold-first-{phase}", ""), Apply(two)
    wait_until((two.root / "reached").exists)
    apply.process.send_signal(signal.SIGINT)
    wait_until(lambda: apply.says("waiting for the merge that has begun"))
    apply.process.send_signal(signal.SIGINT)
    assert apply.process.wait(120) == 1
    held.unlink()
    assert "app/first-1 is only partly merged" in two.cli("recover").out
    assert [(f["package"], f["key"]) for f in two.json("check")] == [("app/first-1", "merge")]
    succeed(two, "recover", "--finish")
    assert (states(two, "first"), states(two, "second")) == ({"new"}, {"new"})
    assert two.json("check") == []
