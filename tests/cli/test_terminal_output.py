"""What the subcommands print on a terminal of 80 columns."""

import contextlib
import io
import json
import re

import pytest

from tests.support.gentoo import run_cli
from tests.support.processes import wait_until
from useflagtui.cli.main import main
from useflagtui.cli.output import phase_line


class Terminal(io.StringIO):
    def isatty(self):
        return True


def on_terminal(monkeypatch, *words):
    monkeypatch.setenv("COLUMNS", "80")
    with contextlib.redirect_stdout(Terminal()) as out:
        main(["--demo", *words])
    return re.sub(r"\x1b\[[\d;]*m", "", out.getvalue())


def test_show_gives_state_name_and_description(monkeypatch):
    shown = on_terminal(monkeypatch, "show", "git")
    assert re.search(r"\[ \] +cgi +Install gitweb, the repository browser", shown)
    assert "Installed  Configured" in run_cli("--demo", "show", "git").out


@pytest.mark.parametrize(
    ("words", "whole"),
    [
        ("list", "www-client/chromium-142.0.7444.175"),
        ("pending", "app-backup/nightly-1.4"),
        ("check", "net-misc/wakeup-0.3"),
        ("tidy", "x11-misc/dunst -wayland"),
        ("binaries", "www-client/chromium-142.0.7444.175"),
        ("optional", "app-shells/bash-completion"),
        ("repos", "layout.conf"),
        ("suggest", "app-office/libreoffice-25.2.7.2"),
    ],
)
def test_no_table_is_wider_than_the_terminal_or_splits_a_name(monkeypatch, words, whole):
    shown = on_terminal(monkeypatch, words)
    assert whole in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_show_impact_says_what_plan_says():
    flags = json.loads(run_cli("--demo", "show", "git", "--impact", "--json").out)["flags"]
    impacts = {flag["name"]: flag["impact"] and flag["impact"]["summary"] for flag in flags}
    assert (impacts["highlight"], impacts["gpg"], impacts["selinux"]) == (
        "+2 pkgs",
        "frees 2",
        None,
    )
    assert "needs perl" in run_cli("--demo", "show", "git", "--impact").out


def test_what_a_new_package_needs_in_any_case_is_no_impact_of_its_flags():
    flags = json.loads(run_cli("--demo", "show", "arcade", "--impact", "--json").out)["flags"]
    assert [flag["impact"]["summary"] for flag in flags] == ["frees 1", "install"]


@pytest.mark.parametrize(
    ("command", "warns"), [("pending", False), ("repos", True), ("check", True)]
)
def test_the_demo_mentions_its_broken_repository_only_where_that_is_the_point(command, warns):
    assert ("future is set aside" in run_cli("--demo", command).err) == warns


def test_long_work_shows_its_phase_on_a_terminal_and_clears_it(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("useflagtui.cli.output._QUIET_SECONDS", 0.001)
    with phase_line() as progress:
        progress("resolving")
        wait_until(lambda: "resolving (" in terminal.getvalue())
    assert terminal.getvalue().endswith("\r\x1b[K")
