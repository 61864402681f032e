from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings

from tests.pms import strategies as some
from useflagtui.pms.required_use import find_violations, parse_rules
from useflagtui.pms.solver import find_fixes

CLIENT = "client? ( !mips? ( || ( gtk qt motif ) ) mips? ( ^^ ( gtk qt motif ) ) )"


@pytest.mark.parametrize(
    ("text", "use", "messages"),
    [
        (CLIENT, "client gtk qt", []),
        (
            CLIENT,
            "client mips gtk qt",
            ["client with mips needs exactly one of gtk, qt, motif; gtk and qt are on"],
        ),
        (
            CLIENT,
            "client",
            ["client needs at least one of gtk, qt, motif; none is on (with mips off)"],
        ),
        ("cgi? ( perl !tk )", "cgi tk", ["cgi needs perl", "cgi conflicts with tk"]),
        ("?? ( a b )", "a b", ["the package allows at most one of a, b; a and b are on"]),
        ("!a", "a", ["the package needs a off"]),
        ("|| ( ( a b ) c )", "a", ["the package needs at least one of (a and b), c; a is on"]),
    ],
)
def test_every_unmet_constraint_is_put_in_words(text, use, messages):
    found = find_violations(parse_rules(text, "8"), set(use.split()))
    assert [violation.message for violation in found] == messages


def test_the_constraint_is_cut_down_to_the_unmet_part():
    (found,) = find_violations(parse_rules("a? ( b c? ( d ) )", "8"), {"a", "b", "c"})
    assert found.constraint == "a? ( c? ( d ) )"


@settings(max_examples=500)
@given(some.required_use_strings, some.use_sets, some.use_sets, some.use_sets, some.eapis)
def test_fixes_agree_with_brute_force(text, use, locked, preferred, eapi):
    rules, free = parse_rules(text, eapi), set(some.FLAGS) - locked
    valid = [
        set(flips)
        for size in range(len(free) + 1)
        for flips in combinations(free, size)
        if not find_violations(rules, use ^ set(flips))
    ]
    smallest = [flips for flips in valid if len(flips) == len(valid[0])]
    fixes = [set(fix) for fix in find_fixes(rules, use, free, preferred, most=99)]
    assert sorted(map(sorted, fixes)) == sorted(map(sorted, smallest))
    if fixes:
        assert len(fixes[0] - preferred) == min(len(flips - preferred) for flips in smallest)


def fixes(text, use, free, preferred=""):
    return find_fixes(
        parse_rules(text, "8"), set(use.split()), set(free.split()), preferred.split()
    )


def test_runtime_flags_come_first_and_then_the_leftmost():
    assert fixes("|| ( a b c )", "", "a b c") == [("a",), ("b",), ("c",)]
    assert fixes("|| ( a b c )", "", "a b c", "c") == [("c",), ("a",), ("b",)]
    assert fixes("^^ ( a b c )", "a c", "a b c") == [("c",), ("a",)]


def test_giving_up_the_condition_is_the_last_resort():
    assert fixes("ssl? ( ^^ ( gnutls openssl ) )", "ssl gnutls openssl", "ssl openssl") == [
        ("openssl",),
        ("ssl",),
    ]


def test_hundreds_of_flags_need_no_exhaustive_search():
    modules = [f"m{n}" for n in range(300)]
    text = " ".join(f"{m}? ( || ( ssl alt_{m} ) )" for m in modules[:60])
    text += f" ^^ ( {' '.join(modules[60:])} )"
    free = " ".join(modules + [f"alt_{m}" for m in modules])
    assert len(fixes(text, " ".join(modules[:90]), free)[0]) == 60 + 29


def test_a_long_chain_of_conditions_is_followed_without_a_search():
    flags = [f"f{n}" for n in range(400)]
    text = " ".join(f"{a}? ( {b} )" for a, b in pairwise(flags))
    assert sorted(fixes(text, "f0", " ".join(flags[1:]))[0]) == sorted(flags[1:])
