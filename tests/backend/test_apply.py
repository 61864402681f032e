import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, snapshot
from tests.support.processes import MERGE_ANOTHER, PRETEND, fake_emerge, is_alive, wait_until
from useflagtui.backend import modes
from useflagtui.backend.backend import HalfDoneError, StalePlanError
from useflagtui.backend.emerge.command import parse_pretend
from useflagtui.backend.emerge.installer import MergeList
from useflagtui.backend.emerge.simulated import SimulatedInstaller
from useflagtui.backend.files.locks import apply_lock
from useflagtui.backend.observer import Observer
from useflagtui.errors import UseflagtuiError


def system_files(gentoo):
    return snapshot(gentoo.root / "etc", gentoo.root / "var/db", gentoo.root / "var/lib")


@pytest.mark.parametrize(
    "change", [lambda g: g.write(MAKE_CONF, "A=1"), lambda g: g.install("app/new-1")]
)
def test_a_plan_made_before_a_change_is_made_again(switchable, change):
    plan = switchable.plan("foo +r")
    change(switchable)
    before = system_files(switchable)
    with pytest.raises(StalePlanError) as stale:
        switchable.backend().apply(plan, Observer())
    assert system_files(switchable) == before
    assert switchable.backend().apply(stale.value.fresh, Observer()).state == "done"


def test_with_yes_a_disagreeing_emerge_stops_the_apply(switchable):
    emerge = fake_emerge(switchable, PRETEND.format("lib/other-2"))
    before = system_files(switchable)
    result = switchable.cli("--emerge", emerge, "apply", "foo", "+r", "--yes")
    assert result.status == 1
    assert "emerge would also merge lib/other-2; emerge would not merge lib/dep-1" in result.err
    assert system_files(switchable) == before


def test_the_user_may_accept_a_difference(switchable):
    installer, observer, asked = SimulatedInstaller(pause=0), Observer(), []
    installer.pretend = lambda order, _: MergeList({"lib/dep-1": {}, "lib/extra-1": {}})
    observer.confirm = lambda question, details: not asked.extend(details)
    switchable.backend(installer).apply(switchable.plan("foo +r"), observer)
    assert (asked, switchable.key("app/foo-1", "USE")) == (
        ["emerge would also merge lib/extra-1"],
        "amd64 r",
    )


@pytest.mark.parametrize(
    ("change", "merged", "error"),
    [
        ("+r", "lib/dep-1", "lib/dep is not installed"),
        ("+o", "app/foo-1", "not installed with the planned flags"),
    ],
)
def test_an_emerge_that_only_claims_success_is_found_out(switchable, change, merged, error):
    emerge = fake_emerge(switchable, PRETEND.format(merged) + MERGE_ANOTHER)
    result = switchable.cli("--emerge", emerge, "apply", "foo", change, "--yes")
    assert (result.status, switchable.key("app/foo-1", "USE")) == (1, "amd64")
    assert error in result.err
    assert "an apply is unfinished" in switchable.cli("list").err
    assert "recover` first" in switchable.cli("apply", "foo", "+r", "+o", "--yes").err
    assert switchable.cli("recover", "--rollback").status == 0
    assert not (switchable.root / PACKAGE_USE).exists()


def test_a_switch_whose_pdepend_fails_is_taken_back(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r", PDEPEND="r? ( lib/dep )")
    gentoo.ebuild("lib/dep-1")
    installer, seen = SimulatedInstaller(pause=0), []

    def fail(order, observer):
        seen.append(gentoo.key("app/foo-1", "USE"))
        gentoo.install("lib/other-1")
        raise UseflagtuiError("no luck")

    installer.install = fail
    with pytest.raises(HalfDoneError):
        gentoo.backend(installer).apply(gentoo.plan("foo +r"), Observer())
    assert (seen, gentoo.key("app/foo-1", "USE")) == (["amd64 r"], "amd64")
    gentoo.backend().recover(Observer(), finish=True)
    assert gentoo.key("app/foo-1", "USE") == "amd64 r"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_cancelling_ends_emerge_and_its_children(switchable, number):
    pids = switchable.root / "pids"
    script = f"setsid sleep 300 & echo $$ $! > {pids}.new; mv {pids}.new {pids}; wait"
    emerge = fake_emerge(switchable, PRETEND.format("lib/dep-1") + MERGE_ANOTHER + script)
    command = [sys.executable, "-m", "useflagtui", "--root", switchable.root, "--emerge", emerge]
    with subprocess.Popen(
        [*command, "apply", "foo", "+r", "--yes"], stderr=subprocess.PIPE
    ) as process:
        wait_until(pids.exists)
        process.send_signal(number)
        assert b"cancelled" in process.stderr.read()
    wait_until(lambda: not any(map(is_alive, pids.read_text().split())))
    assert (process.returncode, switchable.backend().interrupted().failure) == (1, "cancelled")


def test_two_copies_cannot_apply_at_once(switchable):
    with apply_lock(f"{switchable.root}/var/lib/useflagtui"):
        assert "another useflagtui" in switchable.cli("apply", "foo", "+r", "--yes").err


def test_a_journal_whose_emerge_still_runs_is_not_called_finished(switchable):
    switchable.write("var/lib/useflagtui/journal.json", "{}")
    with apply_lock(f"{switchable.root}/var/lib/useflagtui"):
        result = switchable.cli("recover", "--rollback")
    assert (result.status, "still running" in result.err) == (1, True)


def test_the_backend_enforces_read_only(switchable):
    before = snapshot(switchable.root)
    for backend in (
        modes.live(str(switchable.root), read_only=True),
        modes.explorer(str(switchable.root)),
    ):
        with pytest.raises(UseflagtuiError, match="read-only"):
            backend.apply(switchable.plan("foo +r"), Observer())
        with pytest.raises(UseflagtuiError, match="read-only"):
            backend.recover(Observer(), finish=True)
    assert snapshot(switchable.root) == before
    assert not (switchable.root / "var/lib/useflagtui").exists()


def test_without_write_access_the_queue_is_saved_for_root(switchable, monkeypatch):
    switchable.install("lib/dep-1")
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
        result = switchable.cli("apply", "foo", "+r", "--yes", "--reason", "mine")
    elevator, *command = result.out.strip().split("\n")[-1].split()
    assert (result.status, elevator in ("sudo", "doas"), command[-3:-1]) == (
        1,
        True,
        ["apply", "--queue"],
    )
    subprocess.run([*command, "--yes"], check=True, capture_output=True)
    assert switchable.read(PACKAGE_USE) == "# mine\napp/foo r\n"


def test_a_journal_cannot_name_a_file_outside_the_system(switchable, tmp_path):
    switchable.cli(
        "--emerge",
        fake_emerge(switchable, PRETEND.format("lib/dep-1") + MERGE_ANOTHER),
        "apply",
        "foo",
        "+r",
        "--yes",
    )
    journal = switchable.root / "var/lib/useflagtui/journal.json"
    journal.write_text(
        json.dumps(json.loads(journal.read_text()) | {"edits": [["../victim", None, "x"]]})
    )
    assert "not part of this system" in switchable.cli("recover", "--finish").err
    assert not (tmp_path / "victim").exists()


def test_reading_what_emerge_would_do():
    merge_list = parse_pretend(
        [
            '[ebuild   R    ] a/b-1:0/2::gentoo  USE="x* -y% (-z) {test}" L10N="de -fr" 0 KiB',
            "[binary  N g   ] a/c-1.2-r1-3::gentoo  9 KiB",
            "[binary  N     ] a/font-100dpi-2::gentoo",
            "[uninstall     ] a/d-1::gentoo",
            "[blocks b      ] a/d",
        ]
    )
    flags = {"x": True, "y": False, "z": False, "test": True, "l10n_de": True, "l10n_fr": False}
    assert merge_list == MergeList(
        {"a/b-1": flags, "a/c-1.2-r1": {}, "a/font-100dpi-2": {}}, {"a/d-1"}
    )


def test_an_apply_that_merged_nothing_rolls_back_by_itself(switchable):
    emerge = fake_emerge(switchable, PRETEND.format("lib/dep-1") + "exit 1")
    before = system_files(switchable)
    result = switchable.cli("--emerge", emerge, "apply", "foo", "+r", "--yes")
    assert (result.status, system_files(switchable)) == (1, before)
    assert "emerge failed with status 1; nothing was changed" in result.err


def test_what_a_dead_emerge_left_running_is_ended(switchable):
    pids = switchable.root / "pids"
    script = f"sleep 300 & a=$!; setsid sleep 300 & echo $a $! > {pids}; sleep 2; kill -9 $$"
    emerge = fake_emerge(switchable, PRETEND.format("lib/dep-1") + script)
    result = switchable.cli("--emerge", emerge, "apply", "foo", "+r", "--yes")
    assert "emerge was killed by signal 9" in result.err
    wait_until(lambda: not any(map(is_alive, pids.read_text().split())))


def test_the_state_folder_is_readable_whatever_the_umask(switchable):
    earlier = os.umask(0o077)
    try:
        switchable.backend().apply(switchable.plan("foo +r"), Observer())
    finally:
        os.umask(earlier)
    state = switchable.root / "var/lib/useflagtui"
    paths = (state, state / "history", state / "history/000001.json")
    assert [path.stat().st_mode & 0o777 for path in paths] == [0o755, 0o755, 0o644]


def test_the_command_for_root_carries_the_emerge_setting(switchable, monkeypatch, private_home):
    switchable.write(private_home / "config/useflagtui/settings.toml", 'emerge = "nice emerge -g"')
    monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    result = switchable.cli("--lock-timeout", "5", "apply", "foo", "+r", "--yes")
    assert "--emerge 'nice emerge -g' --lock-timeout 5 apply --queue" in result.out
