"""The output that the manual shows is what the demo prints."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.gentoo import run_cli

TASKS = (Path(__file__).parents[1] / "docs/tasks.md").read_text()
EXAMPLES = dict(re.findall(r"```console\n\$ useflagtui (.*)\n((?s:.*?))```", TASKS))


@pytest.mark.parametrize("command", EXAMPLES)
def test_each_task_shows_its_real_output(command):
    parts = (re.escape(part) for part in EXAMPLES[command].split("...\n"))
    assert re.match("(?s:.*)".join(parts), run_cli("--demo", *shlex.split(command)).out)
