from types import SimpleNamespace

import portage.dep
import portage.versions
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.pms import strategies as some
from tests.pms.judge import assert_same_reduction, assert_same_verdict, portage_reduce
from useflagtui.pms.atom import AtomError, parse_atom
from useflagtui.pms.dependencies import reduce_partly
from useflagtui.pms.parse import parse_dependencies
from useflagtui.pms.tree import render
from useflagtui.pms.version import version_key


def sign(a, b):
    return (a > b) - (a < b)


@settings(max_examples=500)
@given(some.versions, some.versions)
def test_version_order(one, other):
    theirs = portage.versions.vercmp(one, other)
    assert sign(version_key(one), version_key(other)) == sign(theirs, 0)


@settings(max_examples=500)
@given(
    st.sampled_from(["<{}", "<={}", "={}", "={}*", "~{}", ">={}", ">{}"]),
    some.versions,
    some.versions,
    st.sampled_from(["", ":0", ":1", ":1/2", ":1/3", ":*", ":=", ":1=", "::gentoo", "::other"]),
    st.integers(0, 12),
)
def test_atom_matching(form, wanted, version, tail, cut):
    if cut and portage.versions.ververify(version[:cut]):
        wanted = version[:cut]  # near misses are the interesting cases
    text = form.format(f"x/p-{wanted}") + tail
    ours = SimpleNamespace(name="x/p", version=version, slot="1", subslot="2", repository="gentoo")
    theirs = portage.versions._pkg_str(f"x/p-{version}", slot="1/2", repo="gentoo", eapi="8")
    expected = portage.dep.match_from_list(portage.dep.Atom(text, allow_repo=True), [theirs])
    assert parse_atom(text).matches(ours) == bool(expected)
    assert str(parse_atom(text)) == text


@given(some.use_dependencies(), some.use_sets, some.use_sets, some.use_sets)
def test_use_dependency_matching(brackets, parent, iuse, use):
    use &= iuse
    theirs = portage.dep.Atom(f"x/p{brackets}").evaluate_conditionals(parent)
    ours = parse_atom(f"x/p{brackets}").evaluate(parent)
    assert str(ours) == str(theirs)

    def is_valid_flag(flags):
        return iuse.issuperset([flags] if isinstance(flags, str) else flags)

    package = SimpleNamespace(
        cp="x/p",
        use=SimpleNamespace(enabled=use),
        iuse=SimpleNamespace(is_valid_flag=is_valid_flag),
    )
    expected = portage.dep.match_from_list(portage.dep.Atom(str(theirs)), [package])
    assert (not ours.unmet_use(use, iuse.__contains__)) == bool(expected)


@pytest.mark.parametrize(
    "text",
    [
        "a/b",
        "a/b-1",
        "=a/b",
        "=a/b-1-1",
        ">a/b-1*",
        "a/b:",
        "a/b:1/2=",
        "a/b[]",
        "a/b[-c?]",
        "a/b[!c]",
        "a/b[c(+)=]",
        "!!a/b",
        "!!!a/b",
        "a",
        "b/c/d",
        "app-emulation/86Box",
        "=a/b-c-1.0_rc1-r2",
        "a/b-r1",
        "a/b+",
        "a.b/c",
        "a/b.c",
        "-a/b",
        "~a/b-1",
        "*/*",
        "media-*/*",
        "=*/*-*9999*",
        ">=*/*-1",
        "a/*:2",
        "**/a",
        "a/b::c",
        "=a/b-1a2",
        "a/b-1x2",
    ],
)
@pytest.mark.parametrize("wildcards", [False, True])
def test_atom_validity(text, wildcards):
    try:
        valid = bool(parse_atom(text, wildcards=wildcards))
    except AtomError:
        valid = False
    assert valid == portage.dep.isvalidatom(
        text,
        allow_blockers=True,
        allow_wildcard=wildcards,
        allow_repo=True,
        allow_build_id=wildcards,
    )


@settings(max_examples=400)
@given(some.dependency_strings, some.use_sets, some.eapis)
def test_dependency_reduction(text, use, eapi):
    assert_same_reduction(text, use, eapi)


@settings(max_examples=200)
@given(some.dependency_strings, some.use_sets, some.use_sets, some.use_sets)
def test_partly_reduced_string_still_answers_for_the_kept_flags(text, use, keep, flipped):
    stored = render(reduce_partly(parse_dependencies(text), use, keep, lambda atom: atom))
    later = use ^ (flipped & keep)
    assert portage_reduce(stored, later, "6") == portage_reduce(text, later, "6")


@pytest.mark.parametrize("eapi", ["5", "8"])
@pytest.mark.parametrize("text", ["a? ( )", "|| ( )", "^^ ( ( ) a )", "?? ( )", "|| ( a? ( ) b )"])
def test_empty_groups_in_required_use(text, eapi):
    assert_same_verdict(text, {"a"}, eapi)


@settings(max_examples=600)
@given(some.required_use_strings, some.use_sets, some.eapis)
def test_required_use(text, use, eapi):
    assert_same_verdict(text, use, eapi)
