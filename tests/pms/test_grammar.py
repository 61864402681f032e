import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.pms import strategies as some
from useflagtui.pms.dependencies import flags_used, reduce_partly
from useflagtui.pms.grammar import parse_dependency_grammar, parse_required_use_grammar
from useflagtui.pms.parse import parse_dependencies, parse_required_use
from useflagtui.pms.tree import SpecError, render

word_salad = st.lists(
    st.sampled_from(["(", ")", "||", "a?", "!b?", "x/p", "^^", "??", "?", "(x", "c?d"])
).map(" ".join)


def outcome(parse, text):
    try:
        return parse(text)
    except SpecError as error:
        return str(error)


@settings(max_examples=300)
@given(some.dependency_strings | word_salad)
def test_the_shortcut_reads_what_the_grammar_reads(text):
    assert outcome(parse_dependencies, text) == outcome(parse_dependency_grammar, text)


@settings(max_examples=300)
@given(some.required_use_strings | word_salad.filter(bool))
def test_the_shortcut_reads_required_use_as_the_grammar_does(text):
    assert outcome(parse_required_use, text) == outcome(parse_required_use_grammar, text)


@given(some.required_use_strings)
def test_rendering_gives_the_text_back(text):
    assert render(parse_required_use(text)) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [("a? ( b", r"expected '\)' at the end"), ("a? b", r"expected '\(' at 'b'"), ("a )", r"'\)'")],
)
def test_errors_say_where(text, message):
    with pytest.raises(SpecError, match=message):
        parse_required_use(text)


@pytest.mark.parametrize("parse", [parse_dependencies, parse_required_use])
def test_nesting_is_limited_to_fifty(parse):
    assert parse("a? ( " * 50 + "b" + " )" * 50)
    with pytest.raises(SpecError, match="more than 50 deep"):
        parse("a? ( " * 51 + "b" + " )" * 51)


def test_runtime_conditionals_stay_in_the_upstream_form():
    tree = parse_dependencies("c? ( x/c ) d? ( x/d ) b? ( x/b ) x/a[b?,c?]")
    assert render(reduce_partly(tree, {"c"}, {"b"}, lambda atom: atom)) == (
        "x/c b? ( x/b ) b? ( x/a[b,c] ) !b? ( x/a[c] )"
    )


def test_flags_used():
    assert flags_used("!a? ( x/p[b?,c=,d,!e(+)?] )") == {"a", "b", "c", "e"}
