import os
import signal
from pathlib import Path

import pytest

from tests.support.console import console_process
from tests.support.gentoo import PACKAGE_USE, snapshot
from tests.support.processes import MERGE_ANOTHER, PRETEND, fake_emerge, is_alive
from useflagtui.backend.journal.saved_queue import default_path, load_queue

ENDINGS = pytest.mark.parametrize(
    ("end", "status"),
    [
        pytest.param(lambda user: user.hang_up(), 129, id="the terminal closes"),
        pytest.param(lambda user: user.process.send_signal(signal.SIGHUP), 129, id="SIGHUP"),
        pytest.param(lambda user: user.process.send_signal(signal.SIGTERM), 143, id="SIGTERM"),
    ],
)
SLEEP = 'sleep 300 & echo $$ $! > "$0.new"; mv "$0.new" "$0.pids"; wait'


@ENDINGS
def test_a_signal_saves_the_queue_and_gives_the_exit_status(switchable, end, status):
    before, path = snapshot(switchable.root), default_path(str(switchable.root))
    with console_process("--root", switchable.root) as user:
        user.sees("app/foo-1::gentoo")
        user.type("lj ", until="1 queued")
        assert not os.path.exists(path)
        end(user)
        assert user.exit_status() == status
    assert load_queue(path).summary() == ["app/foo-1 +r"]
    assert snapshot(switchable.root) == before


@ENDINGS
def test_a_signal_during_an_apply_ends_emerge_and_keeps_the_journal(switchable, end, status):
    emerge = fake_emerge(switchable, PRETEND.format("lib/dep-1") + MERGE_ANOTHER + SLEEP)
    pids = Path(f"{emerge}.pids")
    with console_process("--root", switchable.root, "--emerge", emerge) as user:
        user.sees("app/foo-1::gentoo")
        user.type("lj r", until="This plan can be applied")
        user.type("a")
        user.wait(pids.exists)
        started = pids.read_text().split()
        assert [is_alive(pid) for pid in started] == [True, True]
        end(user)
        assert user.exit_status() == status
        user.wait(lambda: not any(map(is_alive, started)))
    record = switchable.backend().interrupted()
    assert (record.summary, record.failure) == (["app/foo-1 +r"], "cancelled")
    assert load_queue(default_path(str(switchable.root))).summary() == ["app/foo-1 +r"]
    assert (switchable.read(PACKAGE_USE), switchable.use("app/foo-1")) == ("app/foo r\n", set())
    assert switchable.cli("recover", "--rollback").status == 0
    assert not (switchable.root / PACKAGE_USE).exists()


def test_the_console_ends_when_emerge_does_long_after_the_terminal_has_closed(switchable):
    slow = 'trap "" TERM; touch "$0.busy"; for n in $(seq 50); do echo "line $n"; sleep 0.1; done'
    emerge = fake_emerge(switchable, PRETEND.format("lib/dep-1") + slow)
    with console_process("--root", switchable.root, "--emerge", emerge) as user:
        user.sees("app/foo-1::gentoo")
        user.type("lj r", until="This plan can be applied")
        user.type("a")
        user.wait(Path(f"{emerge}.busy").exists)
        user.hang_up()
        assert user.exit_status() == 129
