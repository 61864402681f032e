"""`plan --update` lists what the real `emerge -uDN @world` merges, on a system that is behind."""

import json

import pytest

from tests.support import shared_systems
from tests.support.gentoo import run_cli
from tests.support.real_portage import merges

CONFIGURATIONS = {
    "as it is": ("make.conf", ""),
    "global flags": ("make.conf", 'USE="${USE} -caps -zstd nls"'),
    "the old Python": (
        "package.use/zzz",
        "*/* PYTHON_TARGETS: -* python3_13\n*/* PYTHON_SINGLE_TARGET: -* python3_13",
    ),
    "masks": (
        "package.mask",
        ">=sys-apps/systemd-259\n>=dev-libs/openssl-3.5.6\n>dev-lang/perl-5.42.0",
    ),
    "testing versions": ("make.conf", 'ACCEPT_KEYWORDS="~amd64"'),
    "emerge options": ("make.conf", 'EMERGE_DEFAULT_OPTS="--with-bdeps=n --exclude curl"'),
}


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_the_fixed_update_is_what_emerge_merges(shared, tmp_path, name):
    root = shared_systems.unpack("server-behind", tmp_path / "behind")
    file, text = CONFIGURATIONS[name]
    with (root / "etc/portage" / file).open("a") as config:
        config.write(f"{text}\n")
    result = run_cli("--root", root, "apply", "--update", "--fix", "--yes", "--json")
    plan = json.loads(result.out)
    assert (result.status, plan["problems"], plan["steps"]) == (0, [], [])
    ours = [step["package"] for step in plan["world_update"]]
    assert sorted(ours) == merges(root, "-uDN", "--autounmask=n", "@world")


def test_the_update_of_a_desktop_that_is_behind_is_what_emerge_merges_cold_and_warm(
    shared, tmp_path, private_home
):
    root = shared_systems.unpack("desktop-behind", tmp_path / "behind")
    theirs = merges(root, "-uDN", "--autounmask=n", "@world")
    cold = run_cli("--root", root, "plan", "--update", "--json")
    plan = json.loads(cold.out)
    assert plan["verdict"] == "ok"
    assert sorted(step["package"] for step in plan["world_update"]) == theirs
    assert any(private_home.glob("cache/useflagtui/systems/*"))
    assert run_cli("--root", root, "plan", "--update", "--json") == cold
