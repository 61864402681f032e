"""A switch of profile: its preview, the link, and the switches that would break a machine."""

import os

import pytest

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS, run_cli, snapshot
from tests.support.real_portage import merges
from useflagtui.backend.journal.transaction import Transaction

PROFILES = f"{REPOS}/gentoo/profiles"
LINK = "etc/portage/make.profile"


def add_profile(gentoo, name, variables="", **files):
    gentoo.write(f"{PROFILES}/{name}/parent", "../default\n" + files.pop("parent", ""))
    gentoo.write(f"{PROFILES}/{name}/eapi", "5\n")
    gentoo.write(f"{PROFILES}/{name}/make.defaults", variables)
    gentoo.append(f"{PROFILES}/profiles.desc", f"amd64 {name} stable\n")
    for file, text in files.items():
        gentoo.write(f"{PROFILES}/{name}/{file.replace('_', '.')}", text)


@pytest.fixture
def machine(gentoo):
    gentoo.write(f"{PROFILES}/profiles.desc", "amd64 default stable\nmips default exp\n")
    add_profile(
        gentoo,
        "desktop",
        'USE="gui spell"\n',
        use_mask="tiny\n",
        package_mask="app/old\n",
        packages="*app/shell\n",
    )
    gentoo.write(MAKE_CONF, 'USE="spell"\n')
    gentoo.write(PACKAGE_USE, "app/editor tiny\n")
    gentoo.install(
        "app/editor-1", "spell tiny", IUSE="gui spell tiny", RDEPEND="gui? ( lib/kit[x] )"
    )
    gentoo.install("app/old-1")
    gentoo.ebuild("lib/kit-1", IUSE="x")
    gentoo.ebuild("app/shell-1")
    return gentoo


def test_profiles_lists_those_of_this_architecture_from_every_repository(machine):
    machine.repository("mine")
    machine.write(f"{REPOS}/mine/profiles/profiles.desc", "amd64 kiosk dev\n")
    machine.write(f"{REPOS}/mine/profiles/kiosk/deprecated", "desktop\n")
    found = [
        (p["name"], p["status"], p["current"], p["successor"]) for p in machine.json("profiles")
    ]
    assert found == [
        ("default", "stable", True, None),
        ("desktop", "stable", False, None),
        ("mine:kiosk", "dev", False, "desktop"),
    ]


def test_the_preview_says_all_that_changes(machine):
    plan = machine.planned("--profile desktop")
    switch = plan["profile"]
    assert [(f["flag"], f["change"], f["global"]) for f in switch["flags"]] == [
        ("gui", "gained", True),
        ("tiny", "lost", False),
        ("tiny", "masked", False),
    ]
    assert (switch["masked"][0]["package"], switch["system_gained"]) == ("app/old-1", ["app/shell"])
    assert [(line["word"], line["change"]) for line in switch["own_lines"]] == [
        ("spell", "needless"),
        ("tiny", "without effect"),
    ]
    assert (plan["verdict"], plan["needs"][0]["package"]) == ("needs-flags", "lib/kit-1")


def test_an_apply_moves_the_link_builds_nothing_and_is_undone_byte_for_byte(machine):
    folders = machine.root / "etc", machine.root / "var/db/pkg"
    before, link = snapshot(*folders), os.readlink(machine.root / LINK)
    plan = machine.json("apply", "--profile", "desktop", "--fix", "--yes")
    assert os.readlink(machine.root / LINK) == f"../../{PROFILES}/desktop"
    ours = [step["package"] for step in plan["world_update"]]
    assert ours == merges(machine.root, "-uDN", "--autounmask=n", "@world")
    assert machine.cli("undo", "--yes").status == 0
    assert (snapshot(*folders), os.readlink(machine.root / LINK)) == (before, link)


@pytest.mark.parametrize(("way", "profile"), [("--rollback", "default"), ("--finish", "desktop")])
def test_an_interrupted_switch_is_recovered(machine, monkeypatch, way, profile):
    with monkeypatch.context() as patch:
        patch.setattr(Transaction, "_run_tasks", lambda *_: pytest.exit("cut"))
        with pytest.raises(pytest.exit.Exception):
            machine.cli("apply", "--profile", "desktop", "--fix", "--yes")
    assert machine.cli("recover", way, "--yes").status == 0
    assert machine.open().full_profile_name == profile


def test_an_undo_leaves_a_link_that_the_admin_has_moved_since(machine):
    add_profile(machine, "third")
    machine.cli("apply", "--profile", "desktop", "--fix", "--yes")
    (machine.root / LINK).unlink()
    (machine.root / LINK).symlink_to(f"../../{PROFILES}/third")
    assert "you have moved it since" in machine.cli("undo", "--yes").out
    assert machine.open().full_profile_name == "third"


def test_in_the_admins_own_folder_the_parent_line_is_named(machine):
    (machine.root / LINK).unlink()
    machine.write(f"{LINK}/parent", "gentoo:default\n")
    plan = machine.planned("--profile desktop --fix")
    assert f"change {LINK}/parent:1 to `gentoo:desktop`" in plan["problems"][0]
    assert "app/shell-1" in [step["package"] for step in plan["world_update"]]


@pytest.mark.parametrize(
    ("variables", "files", "said"),
    [
        ('CHOST="x86_64-pc-linux-musl"', {}, "CHOST"),
        ('ELIBC="musl"', {}, "the C library"),
        ('ARCH="mips"', {}, "the architecture"),
        ('MULTILIB_ABIS="amd64 x86"', {}, "multilib"),
        ("", {"use_force": "split-usr\n"}, "/usr"),
        ("", {"parent": "../releases/23.0\n"}, "17.1 to 23.0; see the news item 2024-new"),
    ],
)
def test_a_switch_that_breaks_a_machine_is_blocked(machine, variables, files, said):
    machine.append(f"{PROFILE}/make.defaults", 'ELIBC="glibc"\nMULTILIB_ABIS="amd64"\n')
    machine.write(f"{PROFILE}/parent", "../releases/17.1\n")
    for release in ("17.1", "23.0"):
        machine.write(f"{PROFILES}/releases/{release}/eapi", "5\n")
    news = f"{REPOS}/gentoo/metadata/news/2024-new/2024-new.en.txt"
    machine.write(news, "Title: New 23.0 profiles\n")
    add_profile(machine, "harmless-name", f"{variables}\n", **files)
    result = machine.cli("apply", "--profile", "harmless-name", "--fix", "--yes")
    assert (result.status, said in result.out) == (1, True)
    assert machine.open().full_profile_name == "default"


def test_another_init_system_gets_a_caution(machine):
    add_profile(machine, "other", 'USE="systemd"\n')
    plan = machine.planned("--profile other")
    assert (plan["verdict"], "init system" in plan["cautions"][0]["message"]) == ("ok", True)


def test_an_unknown_profile_is_refused_with_the_nearest_name(machine):
    assert "did you mean desktop" in machine.cli("plan", "--profile", "desktp").err
    assert machine.cli("plan", "--profile", "../metadata").status == 2


def test_a_deprecated_profile_is_reported_with_its_successor(machine):
    machine.write(f"{PROFILE}/deprecated", "desktop\n\nSwitch soon.\n")
    for words in ("check", "plan --update"):
        assert "is deprecated; its successor is desktop" in machine.cli(*words.split()).out


@pytest.mark.parametrize("target", ["nowhere", f"../../{PROFILES}/part"])
def test_a_profile_with_which_emerge_cannot_start_is_an_error_and_can_be_left(machine, target):
    machine.write(f"{PROFILES}/part/eapi", "5\n")
    (machine.root / LINK).unlink()
    (machine.root / LINK).symlink_to(target)
    assert "emerge cannot start" in machine.cli("check").out
    assert machine.cli("plan", "--update").status != 0
    assert machine.cli("apply", "--profile", "default", "--fix", "--yes").status == 0
    assert machine.cli("check").status == 0


async def test_the_console_queues_a_profile_and_applies_it(machine):
    async with console(machine.backend()) as user:
        await user.press("2 P")
        user.sees("default (current)", "desktop (stable)")
        await user.press("2 f r")
        user.sees("profile desktop", "gained gui in editor", "only writes the configuration")
        await user.press("a")
    assert machine.open().full_profile_name == "desktop"


def test_the_demo_has_a_profile_to_try():
    result = run_cli(
        "--demo", "apply", "--profile", "default/linux/amd64/23.0/desktop", "--fix", "--yes"
    )
    assert (result.status, "gained   wayland" in result.out) == (0, True)


def test_a_flag_that_a_switch_takes_from_under_a_dependant_is_written_down(gentoo):
    add_profile(gentoo, "lean", 'USE="-bus"\n')
    gentoo.append(f"{PROFILE}/make.defaults", 'USE="bus"\n')
    gentoo.install("lib/kit-1", "bus", IUSE="bus", world=False)
    gentoo.install("app/shell-1", RDEPEND="lib/kit[bus]")
    assert gentoo.planned("--profile lean")["verdict"] == "needs-flags"
    fixed = gentoo.planned("--profile lean --fix")
    assert (fixed["verdict"], fixed["changes"][1:]) == ("ok", ["lib/kit-1 +bus"])
