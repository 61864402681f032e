import json
import random
from itertools import product
from pathlib import Path

import pytest

from tests.pms.judge import assert_same_reduction, assert_same_verdict
from tests.support.gentoo import run_cli, snapshot
from tests.support.shared_systems import changes_of, disagreement, read_cases
from useflagtui.planning.changes import Changes
from useflagtui.planning.planner import make_fixed_plan, make_plan
from useflagtui.pms.dependencies import DEPENDENCY_KEYS, flags_used
from useflagtui.pms.grammar import parse_dependency_grammar
from useflagtui.pms.parse import parse_dependencies
from useflagtui.queueing.words import read_words
from useflagtui.system.files import parse_key_values
from useflagtui.system.system import open_root

SYSTEMS = pytest.mark.parametrize("name", ["server-2026", "desktop-2014"])
WITH_BEHIND = pytest.mark.parametrize("name", ["server-2026", "desktop-2014", "server-behind"])


@WITH_BEHIND
def test_every_flag_is_as_portage_says(shared, unpacked, name):
    result = run_cli("--root", unpacked(name), "list", "--json")
    ours = {
        package["package"]: {
            "configured": sorted(f["name"] for f in package["flags"] if f["configured"]),
            "masked": sorted(f["name"] for f in package["flags"] if f["locked"] == "masked"),
            "forced": sorted(f["name"] for f in package["flags"] if f["locked"] == "forced"),
        }
        for package in json.loads(result.out)
        if not package["left_repository"]
    }
    assert ours == json.loads((shared / f"answers/{name}.flags.json").read_text())
    assert result.err == ""


@pytest.mark.parametrize(
    ("name", "source"),
    [*product(["server-2026", "desktop-2014"], ["shared", "ours"]), ("server-behind", "shared")],
)
def test_plans_agree_with_emerge(shared, unpacked, name, source):
    system = open_root(str(unpacked(name)))
    answers = shared / "answers" if source == "shared" else Path(__file__).parent / "answers"
    cases = read_cases(answers / f"{name}.plans.jsonl")
    found = (disagreement(case, make_plan(system, changes_of(case))) for case in cases)
    assert list(filter(None, found)) == []
    assert len(cases) > 50


@SYSTEMS
def test_the_repositorys_strings_are_read_as_portage_reads_them(unpacked, name):
    entries = sorted(unpacked(name).glob("var/db/repos/gentoo/metadata/md5-cache/*/*"))
    chance, seen = random.Random(62), set()
    for entry in entries:
        keys = parse_key_values(entry.read_text())
        eapi = keys.get("EAPI", "0")
        for key in (*DEPENDENCY_KEYS, "REQUIRED_USE"):
            if not (text := keys.get(key)) or (text, eapi) in seen:
                continue
            seen.add((text, eapi))
            flags = (
                {word.strip("!?") for word in text.split()}
                if key == "REQUIRED_USE"
                else flags_used(text)
            )
            use = {flag for flag in sorted(flags) if chance.random() < 0.5}
            if key == "REQUIRED_USE":
                assert_same_verdict(text, use, eapi)
            else:
                assert_same_reduction(text, use, eapi)
                if chance.random() < 0.05:
                    assert parse_dependency_grammar(text) == parse_dependencies(text)
    assert len(seen) > 1000


def test_the_explorer_reads_a_real_machines_vdb_and_writes_nothing(unpacked):
    root = unpacked("arm64-2021")
    before, where = snapshot(root), ("--vdb", root / "var/db/pkg")
    packages = json.loads(run_cli(*where, "list", "--json").out)
    assert len(packages) == 260
    assert {package["required_use"] for package in packages} == {"satisfied"}
    plan = json.loads(run_cli(*where, "plan", "net-misc/curl", "+curl_ssl_gnutls", "--json").out)
    assert any("exactly one of" in violation["message"] for violation in plan["violations"])
    assert "leads to no profile" in run_cli("--root", root, "list").err
    assert snapshot(root) == before


def test_one_fix_makes_installable_what_the_advice_of_emerge_does(shared, unpacked):
    system = open_root(str(unpacked("desktop-2014")))
    cases = read_cases(shared / "answers/desktop-2014.installs.jsonl")
    for case in (c for c in cases if "merges" in c or c["stuck"] == "required-use"):
        changes = read_words(system, Changes(no_rebuild=True), [case["name"]])
        plan = make_fixed_plan(system, changes, allow=("keywords", "licenses"))
        assert plan.verdict == "ok", case["name"]
        asked = sum(not line.startswith("package.use") for line in case["advice"])
        assert "merges" not in case or len(plan.changes.unlocks) <= asked, case["name"]
    assert len(cases) > 50
