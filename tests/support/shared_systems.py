"""Real systems and Portage's answers on them, which are kept outside the project."""

import json
import os
import subprocess
import sys
from pathlib import Path

from useflagtui.planning.changes import Changes, FlagChange
from useflagtui.report.plan_json import plan_json

VARIABLE = "USEFLAGTUI_SYSTEMS"


def folder():
    """Holds the archives, `unpack`, `ask-portage`, answers/, and any unpacked systems."""
    return Path(os.environ[VARIABLE]) if os.environ.get(VARIABLE) else None


def unpack(name, root):
    subprocess.run([sys.executable, folder() / "unpack", name, root], check=True)
    return Path(root)


def read_cases(path):
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def changes_of(case):
    return Changes(
        tuple(FlagChange(case["package"], word[1:], word[0] == "+") for word in case["changes"])
    )


def disagreement(case, plan):
    """Portage calls a conflict `blocked` where we can offer flags, so those two count as one."""

    def verdict(word):
        return word.replace("needs-flags", "blocked")

    if any("its successor" in problem and "has no flag" in problem for problem in plan.refusals):
        return None  # emerge ignores a flag that the version to be built lacks, and we refuse it.
    ours = {key: value for key, value in plan_json(plan).items() if key in ("install", "update")}
    same_sets = case["verdict"] != "ok" or all(ours[key] == case[key] for key in ours)
    if verdict(plan.verdict) == verdict(case["verdict"]) and same_sets:
        return None
    return f"{case} but we say {plan.verdict} {ours} {plan.problems[:1]}"
