import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from useflagtui.system.vdb.bashenv.variables import read_variables


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ('declare A="x"', "x"),
        ('declare -x A=""', ""),
        ('declare -- A="one\n\ttwo"', "one\n\ttwo"),
        ("declare -irx A=5", "5"),
        (r'declare A="\"\$x\` \\ \n"', r'"$x` \ \n'),
        (r"declare A=$'a\n\tb\'\303\251\x41\E'", "a\n\tb'éA\x1b"),
        ('declare -a A=([0]="a b" [3]=$\'c\\n\' [4]=")")', "a b c\n )"),
        ('declare -A A=(["k ]"]="v" [j]="w" )', "v w"),
        ("""declare -a A='([0]="it'\\''s" [1]="old")'""", "it's old"),
        ("declare -a A=()", ""),
        ('declare -x A="(text)"', "(text)"),
    ],
)
def test_value(line: str, value: str) -> None:
    assert read_variables(f'{line}\ndeclare Z="z"\n') == {"A": value, "Z": "z"}


def test_variable_without_a_value_is_absent() -> None:
    assert read_variables("declare -x A\ndeclare B=b") == {"B": "b"}


def test_only_top_level_declarations_count() -> None:
    text = (
        'declare A="\ndeclare IN_VALUE=1\n"\n'
        "f () \n{ \n    declare IN_FUNCTION=1;\n"
        "    cat <<EOF\n}\ndeclare IN_DOCUMENT=1\nEOF\n\n"
        "    echo '\n}\ndeclare IN_STRING=1\n'\n}\n"
        "declare -fx f\ndeclare LAST=1\n"
    )
    assert list(read_variables(text)) == ["A", "LAST"]


def test_cut_off_value_is_dropped() -> None:
    assert read_variables('declare A=1\ndeclare B="cut\ndeclare C=2\n') == {"A": "1"}


def test_usual_environment_does_not_load_the_parser() -> None:
    code = (
        "import sys; from useflagtui.system.vdb.bashenv.variables import read_variables;"
        r"read_variables('declare A=1\nf () \n{ \n    :\n}\n');"
        "assert 'useflagtui.system.vdb.bashenv.parser' not in sys.modules"
    )
    subprocess.run(
        [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path}; {code}"], check=True
    )


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
@settings(max_examples=40, deadline=None, database=None)
@given(st.text("ab \n\t\"'`$\\()[]=!é\x1b"))
def test_agrees_with_bash(value: str) -> None:
    script = 'A=$1; B=("$1" "$1"); declare -p A B'
    printed = subprocess.run(["bash", "-c", script, "-", value], capture_output=True, check=True)
    assert read_variables(printed.stdout.decode()) == {"A": value, "B": f"{value} {value}"}
