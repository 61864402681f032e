import os
import shlex
import sys

import pytest

from tests.support.console import console, console_process
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, run_cli, snapshot
from useflagtui.backend import modes
from useflagtui.backend.journal.saved_queue import default_path, load_queue


async def test_the_explorer_previews_but_does_not_apply(switchable):
    before = snapshot(switchable.root)
    async with console(modes.explorer(str(switchable.root / "var/db/pkg"))) as user:
        await user.press("right space r a")
        user.sees("EXPLORER", "Not applied: this is read-only")
        await user.press("S")
        user.sees("no system to apply the queue to")
        await user.press("escape 3")
        user.sees("there is no configuration")
    assert snapshot(switchable.root) == before


async def test_a_changed_system_is_planned_and_asked_again(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right j space r")
        switchable.write(MAKE_CONF, 'USE="o"')
        await user.press("a")
        user.sees("this is a new plan", "rebuild app/foo-1 +o +r")
    assert not (switchable.root / PACKAGE_USE).exists()


@pytest.mark.parametrize("key", ["space", "delete"])
async def test_an_item_is_unqueued_once_the_queue_has_the_focus(switchable, key):
    async with console(switchable.backend()) as user:
        await user.press(f"right space j space r {key}")
        user.sees("Queue: 2", "rebuild app/foo-1 +o +r")
        await user.press(key)
        user.sees("Queue: 1", "switch app/foo-1 +r")
        assert user.queued == ["app/foo-1 +r"]
        await user.press(f"{key} {key}")
        user.sees("Queue: 0", "The queue is empty")
        await user.press("u")
        assert user.queued == ["app/foo-1 +r"]


async def test_the_item_under_the_cursor_is_the_one_unqueued(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right space j space r space j space")
        assert user.queued == ["app/foo-1 +o"]


async def test_an_undo_is_neither_taken_apart_nor_saved(switchable):
    async with console(switchable.backend()) as user:
        await user.press("right j space r a enter 8 z space space")
        user.sees("Undo of apply 1", "An undo is taken whole")
        await user.press("S")
        user.sees("As root, run: useflagtui undo 1")
    assert not os.path.exists(default_path(str(switchable.root), "for-root"))


@pytest.mark.parametrize(("key", "may_write"), [("S", True), ("S", False), ("a", False)])
async def test_the_queue_is_saved_for_root(switchable, monkeypatch, key, may_write):
    if not may_write:
        monkeypatch.setattr(os, "access", lambda path, mode: mode != os.W_OK)
    before, path = snapshot(switchable.root), default_path(str(switchable.root), "for-root")
    command = f"sudo useflagtui apply --queue {path}"
    async with console(switchable.backend()) as user:
        await user.press("right j space r")
        user.sees("a applies it" if may_write else "You have no write access; S saves it for root")
        await user.press(key)
        user.sees("The queue is saved", "sudo useflagtui apply --queue", "printed again")
        assert command in user.app.screen.body.text.split("\n")
        await user.press("escape q")
        await user.pilot.press("2")
    assert user.app.return_value == f"To apply the saved queue, run:\n{command}"
    assert load_queue(path).summary() == ["app/foo-1 +r"]
    assert snapshot(switchable.root) == before


def test_the_command_printed_on_quitting_applies_the_saved_queue(switchable):
    switchable.install("lib/dep-1")
    with console_process("--root", switchable.root) as user:
        user.sees("app/foo-1::gentoo")
        user.type("lj r", until="This plan can be applied")
        user.type("S", until="The queue is saved")
        user.type("\rq", until="The queue holds 1 change")
        user.type("2")
        assert user.exit_status() == 0
    *_, heading, printed = user.output.splitlines()
    elevator, *command = shlex.split(printed)
    root = str(switchable.root)
    assert heading.endswith("To apply the saved queue, run:")
    assert elevator in ("sudo", "doas")
    assert command == [
        *(sys.executable, "-m", "useflagtui", "--root", root),
        *("apply", "--queue", default_path(root, "for-root")),
    ]
    assert run_cli(*command[3:], "--yes").status == 0
    assert (switchable.read(PACKAGE_USE), switchable.use("app/foo-1")) == ("app/foo r\n", {"r"})


async def test_a_save_that_fails_says_so_and_promises_no_command(switchable):
    os.makedirs(default_path(str(switchable.root), "for-root"))
    async with console(switchable.backend()) as user:
        await user.press("right space r S")
        user.sees("cannot save the queue")
        assert (user.app.farewell, user.queued) == ("", ["app/foo-1 +o"])


async def test_the_queue_of_the_demo_is_not_saved(demo):
    async with console(demo) as user:
        await user.press("right space r S")
        user.sees("This system is thrown away on quitting")
        assert not os.path.exists(default_path(demo.root, "for-root"))
