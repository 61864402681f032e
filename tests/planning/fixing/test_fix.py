"""What `--fix` chooses, and what it tells the admin."""

import shutil

import pytest

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE
from tests.support.real_portage import has_nothing_to_do, succeed
from useflagtui.planning.fixing import search


@pytest.fixture
def desktop(gentoo):
    """lib/kit must keep tls for app/office; app/vm could do without if it lost vnc."""
    gentoo.install("lib/kit-1", IUSE="+tls", world=False)
    gentoo.install("app/office-1", RDEPEND="lib/kit[tls]")
    gentoo.install("app/vm-1", IUSE="+tls +vnc", REQUIRED_USE="vnc? ( tls )")
    for name in ("one", "two", "three"):
        gentoo.install(f"app/{name}-1", IUSE="+tls")
    return gentoo


@pytest.fixture
def grouped(gentoo):
    groups = "CPU_FLAGS_X86 PERL_FEATURES PYTHON_TARGETS PYTHON_SINGLE_TARGET"
    gentoo.append(f"{PROFILE}/make.defaults", f'USE_EXPAND="${{USE_EXPAND}} {groups}"\n')
    gentoo.append(f"{PROFILE}/make.defaults", 'PYTHON_TARGETS="py1"\nPYTHON_SINGLE_TARGET="py1"\n')
    return gentoo


def fixes(gentoo, words):
    plan = gentoo.planned(f"{words} --fix")
    assert plan["verdict"] == "ok", plan["problems"]
    return plan["changes"]


def test_a_global_change_holds_wherever_it_can_and_loses_nothing(desktop):
    out = desktop.cli("plan", "--global", "-tls", "--fix").out
    assert out.startswith("tls goes off in 3 packages; 2 keep it.\n")
    assert "keeps    lib/kit +tls  for office" in out
    assert "or:      vm loses vnc" in out
    succeed(desktop, "apply", "--global", "-tls", "--fix")
    assert "# required by app/office-1\nlib/kit tls\n" in desktop.read(PACKAGE_USE)
    assert (desktop.use("app/vm-1"), desktop.use("app/one-1")) == ({"tls", "vnc"}, set())
    assert has_nothing_to_do(desktop.root)


def test_with_losses_allowed_only_a_package_that_cannot_do_without_keeps_the_flag(desktop):
    plan = desktop.planned("--global -tls --fix --allow losses")
    assert [(kept["package"], kept["world"]) for kept in plan["exceptions"]] == [
        ("lib/kit-1", ["app/office"])
    ]
    assert [(loss["package"], loss["flag"]) for loss in plan["losses"]] == [("app/vm-1", "vnc")]
    assert len(plan["other_ways"][0]["exceptions"]) == 2


def test_a_flag_set_for_a_named_package_is_firm(desktop):
    assert fixes(desktop, "vm -tls") == ["app/vm-1 -tls -vnc"]
    assert desktop.planned("kit -tls --fix")["verdict"] == "blocked"


def test_a_swap_in_a_group_is_no_loss_and_no_exception(gentoo):
    gentoo.install("app/get-1", IUSE="+gnutls openssl", REQUIRED_USE="^^ ( gnutls openssl )")
    for words, change in (("-gnutls", "+openssl"), ("+openssl", "-gnutls")):
        plan = gentoo.planned(f"--global {words} --fix")
        assert (plan["changes"][1], plan["losses"]) == (f"app/get-1 {change}", [])


def test_another_backend_is_not_switched_on_where_an_exception_would_do(gentoo):
    gentoo.install("lib/wpa-1", IUSE="+dbus", world=False)
    gentoo.ebuild("lib/iwd-1")
    gentoo.install("app/net-1", IUSE="iwd", RDEPEND="iwd? ( lib/iwd ) !iwd? ( lib/wpa[dbus] )")
    assert fixes(gentoo, "--global -dbus")[1:] == ["lib/wpa-1 +dbus"]


def test_the_search_goes_back_on_a_choice_that_leads_nowhere(gentoo):
    rule, needs = "x? ( || ( a b ) )", "a? ( lib/mid[deep] )"
    gentoo.install("app/top-1", IUSE="x a b", REQUIRED_USE=rule, RDEPEND=needs)
    gentoo.install("lib/mid-1", IUSE="deep", RDEPEND="deep? ( lib/nowhere )")
    assert fixes(gentoo, "top +x") == ["app/top-1 +x +b"]


def test_where_there_is_no_fix_the_last_thing_in_the_way_is_named(gentoo):
    gentoo.install("app/top-1", IUSE="x", RDEPEND="x? ( lib/mid[deep] )")
    gentoo.install("lib/mid-1", IUSE="deep", RDEPEND="deep? ( lib/nowhere )")
    plan = gentoo.planned("top +x --fix")
    assert [obstacle["kind"] for obstacle in plan["obstacles"]] == ["missing"]
    assert not plan["gave_up"]


def test_at_its_limit_the_search_says_that_it_gave_up(desktop, monkeypatch):
    monkeypatch.setattr(search, "MOST_PLANS", 0)
    assert "gave up" in desktop.cli("plan", "--global", "-tls", "--fix").out


def test_a_wish_that_is_mostly_defeated_says_what_would_have_to_go(gentoo):
    gentoo.install("lib/kit-1", IUSE="+tls", world=False)
    gentoo.install("app/office-1", RDEPEND="lib/kit[tls]")
    out = gentoo.cli("plan", "--global", "-tls", "--fix").out
    assert "mostly defeated. To get further, these would have to go: office." in out


def test_tidy_finds_an_exception_once_all_its_reasons_have_gone(desktop):
    desktop.install("app/mail-1", RDEPEND="lib/kit[tls]")
    desktop.configure("--global -tls")
    desktop.write("var/lib/portage/world", "app/vm\n")

    def stale():
        return [item["atom"] for item in desktop.json("tidy", "--deep")]

    for cpv, expected in (("app/mail-1", []), ("app/office-1", ["lib/kit"])):
        shutil.rmtree(desktop.root / "var/db/pkg" / cpv)
        assert stale() == expected
    desktop.ebuild("app/vm-1", IUSE="+tls +vnc")
    assert sorted(stale()) == ["app/vm", "lib/kit"]


def test_a_cpu_flag_goes_on_only_with_a_yes(grouped):
    flags = "cpu_flags_x86_avx cpu_flags_x86_avx2"
    grouped.write(MAKE_CONF, 'CPU_FLAGS_X86="avx avx2"\n')
    grouped.install(
        "app/codec-1", flags, IUSE=flags, REQUIRED_USE="{1}? ( {0} )".format(*flags.split())
    )
    assert fixes(grouped, "--global -cpu_flags_x86_avx")[1] == "app/codec-1 -cpu_flags_x86_avx2"
    grouped.install("app/fast-1", IUSE="x", RDEPEND="x? ( lib/simd[cpu_flags_x86_amx] )")
    grouped.ebuild("lib/simd-1", IUSE="cpu_flags_x86_amx")
    result = grouped.cli("plan", "fast", "+x", "--fix")
    assert (result.status, "--allow cpu-flags" in result.out) == (1, True)
    plan = grouped.planned("fast +x --fix --allow cpu-flags")
    assert (plan["verdict"], plan["cautions"][0]["kind"]) == ("ok", "cpu-flag")


def test_perl_features_get_one_global_line(grouped):
    flag = "perl_features_ithreads"
    grouped.install("app/perl-1", IUSE=flag)
    for name in ("one", "two"):
        grouped.install(f"lib/{name}-1", IUSE=flag, RDEPEND=f"app/perl[{flag}=]")
    grouped.configure(f"perl +{flag}")
    assert grouped.read(PACKAGE_USE) == "*/* PERL_FEATURES: ithreads\n"


def test_the_single_target_follows_the_targets(grouped):
    single = "python_single_target_py1 python_single_target_py2"
    grouped.install("lib/mod-1", "python_targets_py1", IUSE="python_targets_py1 python_targets_py2")
    needs = " ".join(f"python_single_target_py{n}? ( lib/mod[python_targets_py{n}] )" for n in "12")
    grouped.install(
        "app/top-1", single.split()[0], IUSE=single, REQUIRED_USE=f"^^ ( {single} )", RDEPEND=needs
    )
    assert fixes(grouped, "--global PYTHON_TARGETS: -* py2") == [
        "*/* PYTHON_TARGETS: -* py2",
        "*/* PYTHON_SINGLE_TARGET: -* py2",
    ]


def test_an_old_interpreter_goes_with_its_target(grouped):
    both = "python_targets_py1 python_targets_py2"
    grouped.write(MAKE_CONF, 'PYTHON_TARGETS="py1 py2"\n')
    for n in "12":
        grouped.install(f"app/python-{n}", SLOT=n, world=False)
    needs = " ".join(f"python_targets_py{n}? ( app/python:{n} )" for n in "12")
    grouped.install("lib/mod-1", both, IUSE=both, RDEPEND=needs)
    assert grouped.planned("--without python:1")["changes"] == ["*/* PYTHON_TARGETS: -py1"]


def test_a_blocker_is_fixed_by_the_flag_that_keeps_the_blocked_package(gentoo):
    gentoo.install("app/daemon-1", world=False)
    gentoo.install("app/meta-1", IUSE="+daemon", RDEPEND="daemon? ( app/daemon )")
    gentoo.install("app/server-1", IUSE="sound", RDEPEND="sound? ( !app/daemon )")
    assert "kept by  @world > app/meta-1[daemon]" in gentoo.cli("plan", "server", "+sound").out
    plan = gentoo.planned("server +sound --fix")
    assert (plan["changes"][1], plan["remove"]) == ("app/meta-1 -daemon", ["app/daemon-1"])
    assert [loss["package"] for loss in plan["losses"]] == ["app/meta-1", "app/daemon-1"]
    gentoo.append("var/lib/portage/world", "app/daemon\n")
    assert "emerge --deselect app/daemon" in gentoo.cli("plan", "server", "+sound", "--fix").out


def test_without_a_rebuild_the_fix_covers_what_the_later_build_needs(gentoo):
    gentoo.install("lib/base-1", IUSE="wide")
    gentoo.install("app/game-1", IUSE="wide", RDEPEND="lib/base[wide?]")
    note = "the later build will need lib/base-1 +wide"
    assert note in gentoo.planned("game +wide --no-rebuild")["notes"]
    gentoo.configure("game +wide")
    assert gentoo.configured("base") == {"wide"}


def test_an_installed_flag_that_has_become_masked_can_be_kept(gentoo):
    gentoo.install("app/tool-1", "extra", IUSE="extra")
    gentoo.write(f"{PROFILE}/package.use.stable.mask", "app/tool extra\n")
    assert gentoo.planned("tool +extra")["unlocks"][0]["kind"] == "stable-masks"
    assert (
        gentoo.cli("apply", "tool", "+extra", "--fix", "--allow", "stable-masks", "--yes").status
        == 0
    )
    assert gentoo.configured("tool") == {"extra"}


def test_a_mask_that_is_not_lifted_shows_the_line_for_the_admins_profile(gentoo):
    gentoo.install("app/tool-1", IUSE="extra")
    gentoo.write(f"{PROFILE}/use.mask", "extra\n")
    for words in ("plan tool +extra", "why tool extra"):
        out = gentoo.cli(*words.split()).out
        assert "`app/tool -extra` in /etc/portage/profile/package.use.mask" in out
        assert "does not support" in out


@pytest.mark.parametrize(
    "words",
    [
        ["a", "-tls", "vm", "gone", "sse4.1", "tls", "-tls", "-locked"],
        ["a -tls vm gone sse4.1 tls -tls -locked"],
        ['USE="a -tls vm \\\n gone sse4.1 tls -tls -locked"'],
    ],
)
def test_a_whole_use_line_is_taken_with_warnings(desktop, words):
    desktop.write(f"{PROFILE}/use.force", "locked\n")
    result = desktop.cli("plan", "--global", *words, "--fix")
    assert result.status == 0
    assert "change   global +a +vm +gone -tls -locked" in result.out
    assert "this does nothing: locked is forced" in result.out
    assert "'sse4.1' is no flag" in result.err
    assert "+tls does nothing, because -tls comes after it" in result.err


def test_a_use_line_can_clear_everything_before_it(desktop):
    desktop.write(MAKE_CONF, 'USE="old"\n')
    desktop.configure("--global gone -* vnc")
    assert desktop.read(MAKE_CONF) == 'USE="-* vnc"\n'
    assert (desktop.configured("vm"), desktop.configured("one")) == ({"tls", "vnc"}, set())


async def test_the_console_compares_the_ways_and_strikes_out_an_exception(desktop):
    async with console(desktop.backend()) as user:
        await user.press("2 space F")
        user.sees("way 1 way 2", "lost features 0 1", "exceptions 2 1", "vm loses vnc")
        user.sees("3. Strike out lib/kit-1 +tls")
        await user.press("3")
        user.sees("way 2 does not work")
        await user.press("1")
        assert user.queued == ["global -tls", "lib/kit-1 +tls", "app/vm-1 +tls"]
        await user.press("L")
        assert user.queued == ["global -tls", "lib/kit-1 +tls", "app/vm-1 -vnc"]
        await user.press("r")
        user.sees("tls goes off in 4 packages; 1 keeps it.", "vm loses vnc")


def test_a_package_that_keeps_its_flag_and_needs_no_build_still_gets_its_line(gentoo):
    gentoo.write(MAKE_CONF, 'USE="gl"\n')
    gentoo.install("lib/base-1", "gl", IUSE="gl", world=False)
    gentoo.install("lib/part-1", "gl", IUSE="gl", RDEPEND="lib/base[gl=]", world=False)
    gentoo.install("app/top-1", RDEPEND="lib/part lib/base")
    assert "lib/part-1 +gl" in fixes(gentoo, "--global -* lib/base +gl")


def test_after_a_bare_minus_star_the_installed_target_comes_back(grouped):
    single = "python_single_target_py0 python_single_target_py1"
    for name in ("one", "two"):
        grouped.install(
            f"app/{name}-1", single.split()[1], IUSE=single, REQUIRED_USE=f"^^ ( {single} )"
        )
    assert fixes(grouped, "--global -*") == ["*/* -*", "*/* PYTHON_SINGLE_TARGET: -* py1"]
