"""The hard resolver cases, which `replay` lays out and compares with Portage's answers."""

import re
import shlex
import subprocess
import sys

import pytest


def test_nearly_all_scenarios_agree_with_portage(shared):
    folder = (shared / "answers").resolve().parent.parent / "scenarios"
    if not folder.is_dir():
        pytest.skip("there is no scenarios folder beside the systems")
    command = shlex.join([sys.executable, "-m", "useflagtui"])
    replay = [sys.executable, folder / "replay", command, folder / "cases.jsonl"]
    output = subprocess.run(replay, capture_output=True, text=True).stdout
    agreeing, cases = map(int, re.search(r"(\d+)/(\d+) agree", output).groups())
    assert agreeing >= 0.99 * cases > 0, output
