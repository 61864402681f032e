"""emerge can overrule the resolver."""

import json

import pytest

from tests.support.console import console
from tests.support.gentoo import PACKAGE_USE, PROFILE, snapshot
from tests.support.real_portage import run_with_emerge, tool
from useflagtui.backend.emerge.command import Emerge


@pytest.fixture
def misjudged(gentoo):
    """The emerge command accepts a keyword that the configuration does not."""
    gentoo.install("app/top-1", IUSE="x y", REQUIRED_USE="y? ( x )", RDEPEND="x? ( lib/hidden )")
    emerge = tool(gentoo.root, "emerge")
    emerge.write_text(emerge.read_text().replace("exec ", "export ACCEPT_KEYWORDS='~amd64'\nexec "))
    gentoo.ebuild("lib/hidden-1", KEYWORDS="~amd64")
    return gentoo


def ask(gentoo, *words):
    result = gentoo.cli("--emerge", gentoo.root / "bin/emerge", *words, "--ask-emerge", "--json")
    return json.loads(result.out)


def test_emerge_is_asked_with_the_edit_which_is_not_written(misjudged):
    before = snapshot(misjudged.root / "etc")
    assert misjudged.planned("top +x")["verdict"] == "blocked"
    plan = ask(misjudged, "plan", "top", "+x")
    assert (plan["verdict"], plan["install"]) == ("ok", ["lib/hidden-1"])
    assert any("lib/hidden-1" in line for line in plan["emerge"]["output"])
    assert snapshot(misjudged.root / "etc") == before


def test_its_plan_is_applied_and_can_be_undone(misjudged):
    assert ask(misjudged, "apply", "top", "+x", "--yes")["applied"]
    assert (misjudged.use("app/top-1"), misjudged.read(PACKAGE_USE)) == ({"x"}, "app/top x\n")
    assert run_with_emerge(misjudged, "undo").status == 0
    assert misjudged.use("app/top-1") == set()


def test_a_refusal_of_emerge_is_shown(misjudged):
    misjudged.write("etc/portage/package.mask", "lib/hidden\n")
    plan = ask(misjudged, "plan", "top", "+x")
    assert (plan["verdict"], plan["emerge"]["succeeded"]) == ("blocked", False)
    assert any("have been masked" in line for line in plan["emerge"]["output"])


def test_locks_and_required_use_still_hold(misjudged):
    assert ask(misjudged, "plan", "top", "+y")["verdict"] == "required-use"
    misjudged.write(f"{PROFILE}/use.mask", "x\n")
    plan = ask(misjudged, "plan", "top", "+x")
    assert (plan["verdict"], plan["emerge"]) == ("blocked", None)


async def test_the_review_asks_emerge(misjudged):
    backend = misjudged.backend(Emerge([str(misjudged.root / "bin/emerge")]))
    async with console(backend) as user:
        await user.press("right space r E")
        user.sees("What emerge says", "emerge overrules this", "This plan can be applied")
