import pytest

from useflagtui.system.vdb.bashenv.optfeatures import find_feature_calls

SAVED = """declare -- USEDEP="py(-)?"
declare -a TOOLS=([0]="a/one" [1]="a/two")
declare -A LANGS=([c]="C" [go]="Go" )
helper() { local name=$1; shift; optfeature "via ${name}" "$@"; }
"""


def calls(code, use=("on",)):
    return find_feature_calls(f"{SAVED}pkg_postinst() {{\n{code}\n}}\n", use, {"PN": "foo"})


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('optfeature x a/b "c/d >=e/f-2"', [("x", "a/b", "c/d >=e/f-2")]),
        ("optfeature x a/b[c] =d/e-1*", [("x", "a/b[c]", "=d/e-1*")]),
        ("optfeature x a/{b,c}", [("x", "a/b", "a/c")]),
        ('optfeature "${PN^^}" "a/${PN%o}[${USEDEP}]"', [("FOO", "a/fo[py(-)?]")]),
        ('optfeature x "${TOOLS[@]}"', [("x", "a/one", "a/two")]),
        ('optfeature x "${TOOLS[*]}"', [("x", "a/one a/two")]),
        (
            'for l in "${!LANGS[@]}"; do optfeature "${LANGS[$l]}" a/$l; done',
            [("C", "a/c"), ("Go", "a/go")],
        ),
        ("helper x a/b a/c", [("via x", "a/b", "a/c")]),
        ('optfeature x "a/$(usex on b c)"', [("x", "a/b")]),
        (
            "local v=(a/b); use on && v+=(a/c); use off && v+=(a/d); optfeature x ${v[@]}",
            [("x", "a/b", "a/c")],
        ),
        ("use off && optfeature x a/b; use on || optfeature y a/b", []),
        (
            "if use off; then optfeature x a/b; elif ! use on; then :; else optfeature y a/c; fi",
            [("y", "a/c")],
        ),
        ("use on && return; optfeature x a/b", []),
        (
            "case $PN in b) optfeature x a/b;; f*) optfeature y a/c;; *) optfeature z a/d;; esac",
            [("y", "a/c")],
        ),
        ("[[ ${PN} == bar ]] && optfeature x a/b", []),
        ("if [[ -z ${REPLACING_VERSIONS} ]]; then optfeature x a/b; fi", [("x", "a/b")]),
        ("has_version a/z && return; optfeature x a/b", [("x", "a/b")]),
        ("has_version a/z && seen=1; [[ ${seen} ]] || optfeature x a/b", [("x", "a/b")]),
        ('elog "optfeature x a/b"', []),
    ],
)
def test_what_pkg_postinst_can_announce(code, expected):
    assert [(call.description, *call.choices) for call in calls(code)] == expected


def test_a_header_belongs_to_the_calls_after_it():
    found = calls("optfeature x a/b; optfeature_header More; optfeature y a/c")
    assert [call.header for call in found] == ["", "More"]


@pytest.mark.parametrize(
    "code", ['optfeature x "$(cat list)"', 'while read p; do optfeature x "$p"; done']
)
def test_a_call_that_cannot_be_worked_out_is_listed_as_unknown(code):
    (call,) = calls(code)
    assert (call.description, call.choices, "optfeature x" in call.unknown) == ("x", (), True)


def test_endless_code_ends():
    loops = "for a in ${L}; do " * 4 + ":" + "; done" * 4
    assert "too much code" in calls(f'L="{"x " * 100}"; pkg_postinst; {loops}')[0].unknown
