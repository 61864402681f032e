import shutil
import subprocess
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from useflagtui.system.vdb.bashenv.reads import FlagRead, find_flag_reads, find_version_queries

FLAGS = ("foo", "bar", "x_one")
ALL = "foo? bar? x_one?"
VARIABLES = """\
declare -x PN="pkg"
declare -x USE="foo"
declare -- LIST="foo x_one"
declare -- HANDLER="reader"
declare -- USEDEP="foo(-)?"
declare -a PAIRS=([0]="foo:a/b" [1]="x_one:c/d")
"""
HELPERS = """
reader() { use foo; }
wrapper() { usex "$1" "-D${2-$1}=true" "-D${2-$1}=false"; }
forward() { wrapper "$@"; }
copy() { local flag=$1; shift; use ${flag} && echo "$@"; }
second() { use "$2"; }
shifted() { shift; use "$1"; }
each() { local f; for f; do use "$f"; done; }
runner() { "$@"; }
setter() { printf -v "$1" %s bar; }
leak() { f=bar; }
dynamic_scope() { use "${f}"; }
step_install() { use foo; }
unreached() { use bar; echo ${USE}; eval "$1"; }
"""

# The body of src_install, and the flags it reads: `foo` for certain, `foo?` possibly.
CASES = [
    (":", ""),
    ("use foo", "foo"),
    ("use !foo || usev 'bar'", "foo bar"),
    ("econf $(use_enable foo bar) `use_with x_one`", "foo x_one"),
    ('local a=( "$(usex foo bar bar)" )', "foo"),
    ("nonfatal use foo", "foo"),
    ("if ! use foo; then :; elif use bar; then :; else :; fi", "foo bar"),
    ("case $(usev foo) in a|@(b|c)) use bar;; *) ;; esac", "foo bar"),
    ("[[ $(usev foo) =~ ^(a|b)$ && a < b ]]", "foo"),
    ("(( $(usex foo 1 0) << 2 ))", "foo"),
    ('echo "${x:-$(usev foo)}" "${x:-\'$(usev bar)\'}"', "foo bar"),
    ("while read -r l; do :; done < <(usev foo)", "foo"),
    ("cat <<EOF | sort\n}\n$(usev foo) don't\nEOF\nuse bar", "foo bar"),
    ("cat <<'EOF'\n$(usev foo)\nEOF", ""),
    ("dodoc foo contrib/diff-foo # use foo", ""),
    ('elog Please use foo; ewarn "use bar"; in_iuse foo', ""),
    # Wrappers
    ("reader", "foo"),
    ("wrapper foo bar", "foo"),
    ("forward foo bar; forward x_one", "foo x_one"),
    ("copy foo bar", "foo"),
    ("second bar foo", "foo"),
    ("shifted x_one foo", "foo? x_one?"),
    ("each foo x_one", "foo? x_one?"),
    ('wrapper "$(cat list)"', ALL),
    ("second ${LIST} bar", ALL),
    ("set -- bar; use $1", "bar?"),
    # Functions that are not called by their plain name
    ("runner reader", "foo"),
    ("runner wrapper foo", ALL),
    ("runner use foo", ALL),
    ("inner() { use foo; }; runner inner; unset -f inner", "foo"),
    ("inner() { use foo; }", ""),
    ("step_${EBUILD_PHASE}", "foo?"),
    ('"step_$(cat name)"', "foo?"),
    ('runner "step_$(cat name)"', "foo?"),
    ("${HANDLER}", "foo?"),
    ("$(echo reader)", "foo?"),
    ('local c=readerx; "${c%x}"', "foo?"),
    ("trap 'use foo' EXIT", "foo?"),
    ("trap reader EXIT", "foo?"),
    ("$(cat compiler) -c x.c", ""),
    ("$(cat command) foo", "foo?"),
    ("gone; unset -f gone", ALL),
    # Variables
    ("for f in foo x_{one,two}; do use $f; done", "foo? x_one?"),
    ("for f in ${LIST}; do use $f; done", "foo? x_one?"),
    ('for f in "${PAIRS[@]%%:*}"; do usev "$f"; done', "foo? x_one?"),
    ("for f in *; do use $f; done", ALL),
    ('use "x_$(cat name)"', "x_one?"),
    ("use x_${unknown}", "x_one?"),
    ("use ${unknown}", ALL),
    ("local f=foo; leak; use $f", "foo? bar?"),
    ("local f=foo; setter f; use $f", ALL),
    ("local f=foo; read f; use $f", ALL),
    ("local f=fo; f+=o; use $f", "foo?"),
    ("local f=foo; dynamic_scope", ALL),
    ("local f=; use $f bar", "bar?"),
    ("local IFS=, l=foo,bar; for f in $l; do use $f; done", ALL),
    ('x=$(IFS=,; echo "${a[*]}"); for f in ${LIST}; do use $f; done', "foo? x_one?"),
    ("for f in ${LIST}; do use $f; done; LIST=", ALL),
    ("false && local LIST=bar; each ${LIST}", ALL),
    # USE itself
    (': "${USE}"', ALL),
    ("has foo ${USE//-/_}", ALL),
    ("local v=USE; echo ${!v}", ALL),
    ("local -n v=USE", ALL),
    ("local v=US; v=${v}E; echo ${!v}", ALL),
    ("local v=CFLAGS; echo ${!v} ${USE_FOO} $USER", ""),
    ("sh -c 'echo $USE'", ALL),
    ("env | grep foo", ALL),
    ('elog "Set USE=foo"', ""),
    # Code that is made at run time
    ("eval 'use foo'", "foo?"),
    ('eval "local -a EXTRA=( ${EXTRA} )"', ""),
    ('eval "$(cat script)"', ALL),
    ('eval "x=$(echo y)"', ALL),
    ('local a=(second x foo); eval "${a[@]}"', ALL),
    ("source ./script", ALL),
    # Questions about other packages
    ("has_version 'a/b[foo?,!bar=]'", "foo bar"),
    ("has_version 'a/b[foo,-bar]'", ""),
    ('has_version "a/b[${USEDEP}]"', "foo?"),
    ('has_version "$(echo a/b)[bar?]"', "bar?"),
    ("runner has_version 'a/b[foo?]'", "foo?"),
    ('has_version "cat/${PN}[foo]"', "foo?"),
]


def environment(body: str) -> str:
    return f"{VARIABLES}{HELPERS}src_install() {{\n{body}\n}}\n"


def verdicts(text: str) -> str:
    reads = find_flag_reads(text, FLAGS).reads
    return " ".join(flag + "?" * (not read.certain) for flag, read in reads.items())


@pytest.mark.parametrize(("body", "expected"), CASES)
def test_as_written(body: str, expected: str) -> None:
    assert verdicts(environment(body)) == expected


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@pytest.mark.parametrize(("body", "expected"), CASES)
def test_as_bash_prints_it(body: str, expected: str) -> None:
    command = ["bash", "-O", "extglob", "-c", environment(body) + "declare -f"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert verdicts(VARIABLES + printed) == expected


def test_evidence_is_the_call_site_in_the_best_phase() -> None:
    text = HELPERS + (
        "pkg_postinst() { use bar; options; }\n"
        "options() {\n    wrapper bar\n}\n"
        "src_compile() { options; }\n"
    )
    result = find_flag_reads(text, FLAGS)
    assert result.reads == {"bar": FlagRead(True, "src_compile", "options", "wrapper bar")}
    assert result.phases == ("src_compile", "pkg_postinst")
    assert result.functions_reached == 4


def test_long_line_is_cut_around_the_read() -> None:
    text = environment(f"a=( {'--option ' * 40} $(use_with foo) {'--option ' * 40})")
    code = find_flag_reads(text, FLAGS).reads["foo"].code
    assert "$(use_with foo)" in code
    assert len(code) <= 120


def test_hooks_belong_to_their_phase() -> None:
    assert find_flag_reads("post_src_test() { use foo; }", FLAGS).reads["foo"].phase == "src_test"
    assert verdicts('declare EBUILD_SUCCESS_HOOKS="reader"\n' + HELPERS) == "foo"


def test_variables_are_unknown_in_bare_functions() -> None:
    assert verdicts('src_test() { eval "x=( ${EXTRA} )"; }') == ALL
    assert verdicts('src_test() { echo "${X}"; }') == "x_one?"


def test_function_inside_a_here_document_is_text() -> None:
    text = "f () \n{ \n    cat <<EOF\n}\nsrc_test () \n{ \n    use foo\n}\nEOF\n\n}\n"
    assert verdicts(text) == ""


@pytest.mark.parametrize("declaration", ['declare -x USE_EXPAND="X"', 'declare -x X=""'])
@pytest.mark.parametrize(
    ("rest", "expected"),
    [("", ""), ("pkg_setup() { :; }", "x_one?"), ('declare SRC_URI="x.tar"', "x_one?")],
)
def test_use_expand_reaches_any_build(declaration: str, rest: str, expected: str) -> None:
    assert verdicts(f"{declaration}\n{rest}") == expected


def test_linguas_reads_l10n() -> None:
    read = find_flag_reads(environment("echo ${LINGUAS}"), ["l10n_de"]).reads["l10n_de"]
    assert read == FlagRead(False, "src_install", "src_install", "echo ${LINGUAS}")


def test_defined_phase_must_be_saved() -> None:
    assert verdicts('declare DEFINED_PHASES="install test"\n' + environment(":")) == ALL
    assert verdicts('declare DEFINED_PHASES="install"\n' + environment(":")) == ""
    assert verdicts('declare DEFINED_PHASES="-"\n') == ""


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\0\1\2",
        VARIABLES + "echo top level",
        environment(":")[:-3],
        environment("echo 'open"),
        environment("cat <<EOF"),
        "src_test () \n{ \n    if x; then\n}\n",
    ],
)
def test_unparsable_text_is_doubt(text: str) -> None:
    assert verdicts(text) == ALL


HOSTILE = {
    "substitutions": "$(" * 50_000,
    "parameters": "${x:-" * 50_000,
    "quotes": '"$("' * 50_000,
    "subscripts": "${x[" * 50_000,
    "groups": "{ " * 50_000,
    "negations": "! " * 50_000,
    "backticks": "echo " + "\\`" * 50_000 + "`",
    "braces": "use " + "{a,b}" * 100,
    "product": "for a in {0,1,2,3}{0,1,2,3}; do use " + "$a" * 50 + "; done",
    "doubling": "local v0=a;"
    + "".join(f"local v{n + 1}=$v{n}$v{n};" for n in range(99))
    + "use $v99",
    "eval": 'local a=\'eval "$a;$a"\'; eval "$a"; use $b',
    "chain": "".join(f'f{n}() {{ f{n + 1} "$@"; }};' for n in range(3000))
    + "f3000() { use $1; }; f0 a",
    "locals": "".join(f"local v{n};" for n in range(20_000)) + "use $b",
}


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_text_ends_soon_in_doubt(name: str) -> None:
    start = time.process_time()
    assert verdicts(environment(HOSTILE[name])) == ALL
    assert time.process_time() - start < 5


TOKENS = [
    *"\n ;&|<>(){}[]\"'`\\$#=*!,",
    "$(",
    "${",
    "<<",
    "use ",
    "foo",
    "eval ",
    "for ",
    "case ",
    "$1",
]


@settings(deadline=None, database=None)
@given(st.lists(st.sampled_from(TOKENS), max_size=30).map("".join))
def test_never_raises(body: str) -> None:
    find_flag_reads(environment(body), FLAGS)
    find_version_queries(environment(body))


def test_version_queries() -> None:
    text = VARIABLES + (
        'ask() { has_version -b "$1"; }\n'
        "unreached() { has_version a/unreached; }\n"
        "pkg_setup() { ask 'a/b[-foo]'; x=$(best_version \">=cat/${PN}-1\"); has_version $y; }\n"
    )
    assert [(q.function, q.command, q.atom) for q in find_version_queries(text)] == [
        ("pkg_setup", "best_version", ">=cat/pkg-1"),
        ("pkg_setup", "has_version", "a/b[-foo]"),
    ]


def test_version_queries_from_a_loop() -> None:
    text = environment('local s; for s in 1 2; do has_version "a/b:${s}[x(-)]"; done')
    assert [query.atom for query in find_version_queries(text)] == ["a/b:1[x(-)]", "a/b:2[x(-)]"]
