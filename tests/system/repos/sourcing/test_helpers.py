import itertools

import pytest

from useflagtui.pms.version import version_key

VERSIONS = (
    *("0", "1", "01", "1.0", "1.00", "1.0.0", "1.01", "1.010", "1.1", "1.10", "1.2", "1a", "1z"),
    *("1_alpha", "1_alpha0", "1_beta2", "1_beta10", "1_pre", "1_rc1", "1_rc1_p1", "1_rc1_pre"),
    *("1_p", "1_p1", "1-r0", "1-r2", "1-r10", "99999999999999999998", "99999999999999999999"),
)


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("ver_cut 1-2", "1.2"),
        ("ver_cut 2-", "2.3"),
        ("ver_cut 5", ""),
        ("ver_cut 3-4 1.2.3b_alpha4", "3b"),
        ("ver_cut 5-9 1.2.3b_alpha4", "alpha4"),
        ("ver_cut 0-2 .1.2.3", ".1.2"),
        ("ver_cut 1-2 .1.2.3", "1.2"),
        ("ver_cut 2-3 1.2.3.", "2.3"),
        ("ver_cut 2- 1.2.3.", "2.3."),
        ("ver_rs 1- _", "1_2_3"),
        ("ver_rs 1 '' 2 -", "12-3"),
        ("ver_rs 3-5 - 1.2.3b_alpha4", "1.2.3-b-alpha-4"),
        ("ver_rs 0 - 1.2", "1.2"),
        ("ver_rs 0 - .1.2", "-1.2"),
        ("ver_rs 2- - 1.2.", "1.2-"),
        ("ver_rs 4 - 1.2", "1.2"),
        ("ver_test -eq 1.2.3-r0 && ver_test -ge 1 && ver_test 1 -ne 2 && echo yes", "yes"),
        ("has b a b && ! has '*' a b && ! has a && echo yes", "yes"),
        ("einfo a; ewarn b; debug-print c; debug-print-function d; eend 3; echo $?", "3"),
        ("nonfatal die -n; echo $?", "1"),
        ("v=a; echo ${v/a/&}", "&"),
    ],
)
def test_command(repo, command, expected):
    assert repo.printed(command) == expected


def test_ver_test_agrees_with_our_version_order(repo):
    pairs = list(itertools.product(VERSIONS, repeat=2))
    answers = repo.printed("\n".join(f"ver_test {a} -lt {b}; echo $?" for a, b in pairs)).split()
    assert dict(zip(pairs, answers, strict=True)) == {
        (a, b): "0" if version_key(a) < version_key(b) else "1" for a, b in pairs
    }


@pytest.mark.parametrize(
    "command", ["ver_cut x", "ver_cut 3-1", "ver_rs -1 .", "ver_test 1 = 1", "ver_test -eq 1x1"]
)
def test_bad_arguments(repo, command):
    assert f"line 2: {command.split()[0]}: " in repo.failure(f"X=$({command}); :")


@pytest.mark.parametrize(
    ("eapi", "expected"),
    [
        (3, "hasq hasv assert"),
        (6, "hasq hasv nonfatal assert"),
        (7, "hasq hasv nonfatal assert ver_cut"),
        (8, "nonfatal assert ver_cut"),
        (9, "nonfatal pipestatus ver_cut"),
    ],
)
def test_commands_follow_the_eapi(repo, eapi, expected):
    assert repo.printed("declare -F hasq hasv nonfatal assert pipestatus ver_cut", eapi) == expected


def test_pipeline_statuses(repo):
    assert repo.printed("(exit 2) | (exit 3) | true; pipestatus -v; echo $?", 9) == "2 3 0 3"
    assert repo.failure("true | true; assert a; false | true; assert b").endswith("died: b")


@pytest.mark.parametrize(("eapi", "level"), [(0, "3.2"), (5, "3.2"), (6, "4.2"), (8, "5.0")])
def test_bash_compatibility_level(repo, eapi, level):
    assert repo.printed("echo $BASH_COMPAT", eapi) == level


def test_failglob_from_eapi_6(repo):
    assert repo.keys("A=(no-such-*); SLOT=$A", 5)["SLOT"] == "no-such-*"
    assert "no match: no-such-*" in repo.failure("A=(no-such-*)", 6)
