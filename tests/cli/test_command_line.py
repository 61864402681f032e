import io
import json
import os
import pty
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.gentoo import PACKAGE_USE, REPOS, run_cli
from useflagtui import __version__
from useflagtui.cli.arguments import SUBCOMMANDS, build_parser

PROGRAM = [sys.executable, "-m", "useflagtui"]
PROJECT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show fop", "no package is called fop; did you mean foo"),
        ("show twin", "twin is ambiguous: it could be app/twin, lib/twin"),
        ("show slotted", "installed as app/slotted:1, app/slotted:2"),
        ("show app/foo-2", "app/foo-2 is not installed; app/foo-1 is"),
        ("show a/b/c", "is not a package name or atom"),
        ("plan foo +highligt", "has no flag highligt; did you mean highlight?"),
        ("plan --global VIDEO_CARDS=intel", "write +video_cards_intel or"),
        ("plan +highlight", "needs a package, or --global"),
        ("plan foo +highlight -highlight", "is given both"),
        ("plan foo highligt", "did you mean highlight?"),
        ("plan", "nothing to plan"),
        ("apply --queue /nowhere", "no such queue file"),
        ("check --repo gento", "did you mean gentoo?"),
        ("lst", "there is no subcommand lst; did you mean list?"),
        ("list --frob", "unrecognised arguments: --frob"),
        ("--demo list", "--root and --demo cannot be used together"),
        ("undo 7", "no apply number 7"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(gentoo, arguments, message):
    gentoo.install("app/foo-1", IUSE="highlight")
    for cpv, slot in (
        ("app/twin-1", "0"),
        ("lib/twin-1", "0"),
        ("app/slotted-1", "1"),
        ("app/slotted-2", "2"),
    ):
        gentoo.install(cpv, SLOT=slot)
    result = gentoo.cli(*arguments.split())
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err


@pytest.mark.parametrize(
    ("option", "folder", "message"),
    [
        ("--root", "", "Try --demo"),
        ("--root", "gone", "no such folder"),
        ("--vdb", "", "no CATEGORY/NAME-VERSION"),
    ],
)
def test_a_place_that_is_no_system(tmp_path, option, folder, message):
    result = run_cli(option, tmp_path / folder, "list")
    assert (result.status, message in result.err) == (2, True)


@pytest.mark.parametrize(
    "atom", ["foo", "app/foo", "app/foo-1", "foo-1", ">=app/foo-0.9:0::gentoo"]
)
def test_the_ways_to_name_a_package(switchable, atom):
    assert switchable.json("show", atom)["package"] == "app/foo-1"


def test_flags_that_look_like_options_and_options_in_between(gentoo):
    gentoo.install("app/foo-1", IUSE="+h264 +y x")
    plan = gentoo.json(
        "plan", "foo", "-h264", "--no-switch", "-y", "--global", "+x", "--reason", "-x"
    )
    assert plan["changes"] == ["global +x", "app/foo-1 -h264 -y"]


def test_the_json_has_the_documented_keys(switchable):
    shown, plan = switchable.json("show", "foo"), switchable.json("plan", "foo", "+r")
    assert {"package", "slot", "repository", "flags", "violations"} <= shown.keys()
    assert {
        *[
            "name",
            "installed",
            "configured",
            "locked",
            "runtime",
            "suggested",
            "origin",
            "description",
        ]
    } <= shown["flags"][0].keys()
    assert {
        *[
            "verdict",
            "switch",
            "rebuild",
            "install",
            "update",
            "orphans",
            "needs",
            "violations",
            "fixes",
            "problems",
        ]
    } <= plan.keys()
    manual = (PROJECT / "docs/command-line.md").read_text()
    assert [
        key
        for key in (*shown, *shown["flags"][0], *plan, *plan["steps"][0])
        if f"`{key}`" not in manual
    ] == []


@pytest.mark.parametrize(("answer", "status"), [("y\n", 0), ("n\n", 1), ("", 1)])
def test_apply_asks_first(switchable, monkeypatch, answer, status):
    switchable.install("lib/dep-1")
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    assert switchable.cli("apply", "foo", "+r").status == status
    assert (switchable.root / PACKAGE_USE).exists() == (status == 0)


@pytest.mark.parametrize(
    "command",
    [
        "list",
        "show git",
        "flag X",
        "why git perl",
        "plan git +highlight",
        "apply git +highlight --yes",
        *["pending", "suggest", "check", "tidy", "repos", "history", "recover"],
    ],
)
def test_every_subcommand_speaks_text_and_json_on_the_demo(command):
    text, data = (run_cli("--demo", *command.split(), *extra) for extra in ([], ["--json"]))
    assert text.status == data.status == (command == "check")
    assert text.out.strip()
    assert bool(json.loads(data.out)) == (command not in ("history", "recover"))


def test_the_demo_shows_every_kind_of_runtime_flag():
    flags = [
        flag
        for package in json.loads(run_cli("--demo", "list", "--json").out)
        for flag in package["flags"]
    ]
    assert {flag["runtime"] for flag in flags} == {None, "declared", "proven", "admin"}
    assert any(flag["suggested"] for flag in flags)
    assert any(flag["missing"] for flag in flags)


def on_a_terminal(*arguments, **environment):
    ours, theirs = pty.openpty()
    variables = os.environ | {"TERM": "xterm", "COLUMNS": "200", "LC_ALL": "C.UTF-8"} | environment
    with subprocess.Popen([*PROGRAM, *arguments], stdout=theirs, env=variables):
        os.close(theirs)
        output = b""
        with open(ours, "rb", buffering=0) as terminal, pytest.raises(OSError):
            while True:
                output += terminal.read(65536)
    return output.decode()


def test_a_terminal_gets_a_table_in_which_markup_and_escapes_stay_text(switchable):
    switchable.write(
        f"{REPOS}/gentoo/profiles/use.desc", "r - [bold]b[/bold] \x1b]0;title\x07\x1b[2J\x9b!"
    )
    arguments = ("--root", switchable.root, "show", "foo")
    shown, piped = on_a_terminal(*arguments), run_cli(*arguments).out
    assert "[bold]b[/bold] ?!" in shown
    assert "[bold]b[/bold] ?!" in piped
    assert ("───" in shown, "\x1b[2J" in shown, "\x1b" in piped) == (True, False, False)
    assert on_a_terminal(*arguments, LC_ALL="C").isascii()


def test_output_survives_head():
    with subprocess.Popen(
        [*PROGRAM, "--demo", "list", "--json"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


def status_with_no_reader(*arguments):
    with subprocess.Popen([*PROGRAM, *arguments], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    return process.returncode


def test_a_closed_pipe_changes_neither_the_work_nor_the_status(switchable):
    switchable.install("lib/dep-1")
    assert status_with_no_reader("--root", switchable.root, "apply", "foo", "+r", "--yes") == 0
    assert switchable.use("app/foo-1") == {"r"}
    assert status_with_no_reader("--demo", "check") == 1


def test_a_plan_loads_neither_textual_nor_rich(switchable):
    command = [
        sys.executable,
        "-X",
        "importtime",
        *PROGRAM[1:],
        "--root",
        switchable.root,
        "plan",
        "foo",
        "+r",
    ]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert not re.search(r"\| +(textual|rich|portage)\b", imported)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('them = "nord"', "there is no setting them; did you mean theme?"),
        ("emerge = 3", "emerge must be a string"),
        ('theme = "nordd"', "there is no theme nordd; did you mean nord?"),
        ('[keys]\ntogle = "x"', "there is no action keys.togle; did you mean toggle"),
        ('[keys]\ntoggle = "hyper"', "keys.toggle: 'hyper' is not a key"),
        ('[keys]\ntoggle = "r"', "keys.toggle: r is the key of review too"),
        ("theme = ", "line 1"),
        ("format = 2", "needs a newer useflagtui"),
        ('format = "1"', "format must be a number"),
    ],
)
def test_a_wrong_setting_names_itself(switchable, private_home, text, message):
    switchable.write(private_home / "config/useflagtui/settings.toml", f"{text}\n")
    result = switchable.cli()
    assert (result.status, "settings.toml: " in result.err, message in result.err) == (
        2,
        True,
        True,
    )


def test_the_emerge_command_comes_from_the_settings(switchable, private_home):
    switchable.write(
        private_home / "config/useflagtui/settings.toml", 'format = 1\nemerge = "/no/emerge -q"\n'
    )
    assert "cannot run /no/emerge" in switchable.cli("apply", "foo", "+o", "--yes").err


def test_bash_completes_subcommands_and_options():
    def complete(*words):
        call = f"COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}; _shtab_useflagtui"
        script = f'{run_cli("completion", "bash").out}\n{call}; echo "${{COMPREPLY[@]}}"'
        return subprocess.run(["bash", "-c", script], capture_output=True, text=True).stdout.split()

    assert complete("useflagtui", "hi") == ["history"]
    assert complete("useflagtui", "apply", "--no-") == ["--no-rebuild", "--no-switch"]


@pytest.mark.skipif(not shutil.which("zsh"), reason="needs zsh")
def test_the_zsh_completion_is_valid():
    script = run_cli("completion", "zsh").out
    assert script.startswith("#compdef useflagtui")
    subprocess.run(["zsh", "-n"], input=script, text=True, check=True)


def test_the_man_page_and_the_ebuild_keep_up():
    page = (PROJECT / "packaging/useflagtui.1").read_text().replace("\\-", "-")
    parser = build_parser()
    parsers = [parser, *parser._subparsers._group_actions[0].choices.values()]
    options = {option for p in parsers for action in p._actions for option in action.option_strings}
    assert [name for name in (*SUBCOMMANDS, *options) if name not in page] == []
    assert (PROJECT / f"packaging/app-portage/useflagtui/useflagtui-{__version__}.ebuild").exists()
