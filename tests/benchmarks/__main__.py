"""Measure speed and memory on desktop-2014, beside Portage: python -m tests.benchmarks"""

import compileall
import json
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median, quantiles

import useflagtui
from tests.benchmarks.processes import PROGRAM, measure, time_until_shown
from tests.benchmarks.scale import multiply
from tests.support import shared_systems

EMPTY_APP = """
from textual.app import App
from textual.widgets import Static
class Empty(App):
    def compose(self):
        yield Static("ready")
Empty().run()
"""


def report(what, figure):
    print(f"| {what} | {figure} |", flush=True)


def spread(seconds):
    high = quantiles(seconds, n=20)[-1]
    return f"median {median(seconds) * 1000:.1f} ms, 95th percentile {high * 1000:.1f} ms"


def report_ratio(what, pairs):
    ours, theirs = (median(column) for column in zip(*pairs, strict=True))
    ratio = median(slow / quick for quick, slow in pairs)
    report(what, f"{ours:.2f} s against {theirs:.2f} s: {ratio:.1f}×")


def plan(root, case):
    return measure(*PROGRAM, "--root", root, "plan", case["package"], *case["changes"])


def compare_plans(root, cases):
    ask = shared_systems.folder() / "ask-portage"
    pairs = [
        (plan(root, c)[0], measure(ask, root, "plan", c["package"], *c["changes"])[0])
        for c in cases
    ]
    report_ratio("`plan` against Portage", pairs)


def compare_with_pmerge(root, cases):
    """pmerge gets the same change as a line of package.use, in a configuration of its own."""
    pmerge = os.environ.get("PMERGE") or shutil.which("pmerge")
    if not pmerge:
        report("`plan` against `pmerge -p1`", "skipped: install pkgcore, or set PMERGE")
        return
    config = root / "etc/pkgcore"
    shutil.copytree(root / "etc/portage", config, symlinks=True)
    folders = {"ROOT": "", "DISTDIR": "var/tmp", "PKGDIR": "var/tmp", "PORTAGE_TMPDIR": "var/tmp"}
    with (config / "make.conf").open("a") as make_conf:
        make_conf.writelines(f'{name}="{root / path}"\n' for name, path in folders.items())
    pairs = []
    for case in cases:
        words = " ".join(word.removeprefix("+") for word in case["changes"])
        (config / "package.use/zzzz").write_text(f"={case['package']} {words}\n")
        theirs, _, output = measure(pmerge, "--config", config, "-p1", f"={case['package']}")
        if "[ebuild" in output:
            pairs.append((plan(root, case)[0], theirs))
    report_ratio("`plan` against `pmerge -p1`", pairs)


def compare_update(root):
    pairs = [
        (
            measure(*PROGRAM, "--root", root, "plan", "--update")[0],
            measure(root / "bin/emerge", "-puDN", "@world")[0],
        )
        for _ in range(5)
    ]
    report_ratio("`plan --update` on server-behind, against `emerge -puDN @world`", pairs)


def compare_start(root):
    pairs = [
        (
            time_until_shown("at-spi2-atk", *PROGRAM, "--root", root),
            time_until_shown("ready", sys.executable, "-c", EMPTY_APP),
        )
        for _ in range(15)
    ]
    ours, empty = (median(column) for column in zip(*pairs, strict=True))
    report("Start to the package list", f"{ours:.2f} s against {empty:.2f} s: {ours / empty:.2f}×")


def console_session(root, task):
    _, megabytes, output = measure(
        sys.executable, "-m", "tests.benchmarks.console_session", root, json.dumps(task)
    )
    return json.loads(output), megabytes


def drive_console(root, cases):
    toggles = [(case["package"], case["changes"][0][1:]) for case in cases]
    figures, megabytes = console_session(root, toggles)
    report("Toggle to verdict", spread(figures["verdict"]))
    report("Keystroke in the search", spread(figures["search"]))
    report("Toggle to preview", spread(figures["preview"]))
    report("Peak memory of that session", f"{megabytes:.0f} MB")


def time_global(root, flag):
    (seconds, stall), megabytes = console_session(root, flag)
    whole = measure(*PROGRAM, "--root", root, "plan", "--global", flag)[0]
    make_conf = root / "etc/portage/make.conf"
    original = make_conf.read_text()
    make_conf.write_text(f'{original}USE="${{USE}} {flag.lstrip("+")}"\n')
    theirs = measure(root / "bin/emerge", "-pUD", "@world")[0]
    make_conf.write_text(original)
    return seconds, stall, megabytes, whole, theirs


def compare_global(root, flag):
    runs = [time_global(root, flag) for _ in range(5)]
    seconds, stall, megabytes, whole, theirs = map(median, zip(*runs, strict=True))
    report(
        f"Global `{flag}` against `emerge -pUD @world`",
        f"{seconds:.2f} s against {theirs:.1f} s: {theirs / seconds:.0f}×; longest UI stall"
        f" {stall * 1000:.0f} ms; {megabytes:.0f} MB; as `plan`, {whole:.2f} s:"
        f" {theirs / whole:.0f}×",
    )


def compare_scale(root, cases):
    def figures():
        plans = [plan(root, case)[:2] for case in cases]
        return {
            "`plan`": (sum(seconds for seconds, _ in plans), max(memory for _, memory in plans)),
            "`plan --global -X`": measure(*PROGRAM, "--root", root, "plan", "--global", "-X")[:2],
            "`list --json`": measure(*PROGRAM, "--root", root, "list", "--json")[:2],
            "start": (time_until_shown("at-spi2-atk", *PROGRAM, "--root", root), None),
        }

    small = figures()
    multiply(root)
    for name, (seconds, memory) in figures().items():
        more_memory = f", {memory / small[name][1]:.1f}× the memory" if memory else ""
        report(
            f"Ten times the packages: {name}",
            f"{seconds / small[name][0]:.1f}× the time{more_memory}",
        )


def main(parts):
    if not shared_systems.folder():
        sys.exit(f"set {shared_systems.VARIABLE}; see CONTRIBUTING.md")
    # As an installed copy is, and as Portage is.
    compileall.compile_dir(Path(useflagtui.__file__).parent, quiet=1)
    cases = shared_systems.read_cases(shared_systems.folder() / "answers/desktop-2014.plans.jsonl")
    sample = random.Random(62).sample(cases, 15)
    with tempfile.TemporaryDirectory() as folder:
        root = shared_systems.unpack("desktop-2014", Path(folder) / "desktop")
        if "plan" in parts:
            compare_plans(root, sample)
        if "pmerge" in parts:
            compare_with_pmerge(root, sample)
        if "update" in parts:
            compare_update(shared_systems.unpack("server-behind", Path(folder) / "behind"))
        if "start" in parts:
            compare_start(root)
        if "console" in parts:
            drive_console(root, cases)
        if "global" in parts:
            compare_global(root, "-X")
            compare_global(root, "+doc")
        if "binhost" in parts:
            hosted = shared_systems.unpack("desktop-2014", Path(folder) / "hosted")
            # In this process it would raise the peak memory that later children inherit.
            size = int(measure(sys.executable, "-m", "tests.benchmarks.binhost", hosted)[2])
            report("The rows below have an index of 20,000", f"{size / 1e6:.0f} MB")
            drive_console(hosted, cases[::2])
        if "scale" in parts:
            compare_scale(root, sample)


main(sys.argv[1:] or ("plan", "pmerge", "update", "start", "console", "global", "binhost", "scale"))
