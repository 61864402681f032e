"""Compare the optional features that we read from real ebuilds with those that bash announces.

python -m tests.conformance.try_optfeatures REPOSITORY [MASTER...]

Each pkg_postinst runs in a restricted bash with no PATH, so it can run no program and write no
file. Every ebuild is tried with all flags off and with all flags on.
"""

import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from useflagtui.system.repos.sourcing import SourcingError, source_ebuild
from useflagtui.system.vdb.bashenv.optfeatures import find_feature_calls

HARNESS = r"""
use() { if [[ $1 == !* ]]; then ! use "${1#!}"; else [[ " $FLAGS " == *" $1 "* ]]; fi; }
usev() { use "$1" && echo "${2:-${1#!}}"; }
usex() { if use "$1"; then echo "${2-yes}"; else echo "${3-no}"; fi; }
has() { [[ " ${*:2} " == *" $1 "* ]]; }
has_version() { $OTHERWISE; }
command_not_found_handle() { $OTHERWISE; }
optfeature() { printf 'FEATURE'; printf '\037%s' "$@"; printf '\036'; }
ROOT=/nonexistent EROOT=/nonexistent
pkg_postinst
"""


def announced(code, flags, otherwise):
    """Return what bash announces. `otherwise` is the answer to has_version and to programs."""
    replacing = "REPLACING_VERSIONS=0" * (otherwise == "true")
    with tempfile.NamedTemporaryFile("w") as script:
        script.write(
            f"{code}\nFLAGS='{' '.join(flags)}' OTHERWISE={otherwise} {replacing}\n{HARNESS}"
        )
        script.flush()
        command = [shutil.which("bash"), "--restricted", "--norc", "-O", "extglob", script.name]
        options = {"stdin": subprocess.DEVNULL, "env": {"PATH": "/nonexistent"}, "timeout": 20}
        output = subprocess.run(command, capture_output=True, text=True, **options).stdout
    calls = (part.split("\036")[0].split("\037") for part in output.split("FEATURE\037")[1:])
    return {
        (text, tuple(" ".join(c.split()) for c in choices)) for text, *choices in calls if choices
    }


def main(*repositories):
    eclasses, counts = [f"{folder}/eclass" for folder in repositories], Counter()
    for ebuild in sorted(Path(repositories[0]).glob("*/*/*.ebuild")):
        if "optfeature" not in ebuild.read_text():
            continue
        try:
            sourced = source_ebuild(str(ebuild), eclasses, with_functions=True)
        except SourcingError:
            counts["ebuilds that cannot be sourced"] += 1
            continue
        counts["ebuilds"] += 1
        code = sourced.variables + sourced.functions
        for flags in ([], [word.lstrip("+-") for word in sourced.keys.get("IUSE", "").split()]):
            calls = find_feature_calls(code, flags, {})
            ours = {(call.description, call.choices) for call in calls if not call.unknown}
            printed = announced(code, flags, "false")
            missed, extra = printed - ours, ours - printed - announced(code, flags, "true")
            counts.update(printed=len(printed), missed=len(missed), extra=len(extra))
            counts.update(unknown=sum(bool(call.unknown) for call in calls))
            if missed or extra:
                print(ebuild.name, "missed:", missed, "extra:", extra)
    print(dict(counts))


if __name__ == "__main__":
    main(*sys.argv[1:])
