"""Measure speed and memory on today's desktops: python -m tests.benchmarks [PART ...]"""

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
from tests.benchmarks.processes import PROGRAM, cold_and_warm, measure, time_until_shown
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
# Each question has its system, and the share of emerge's time that is its target.
LARGE_QUESTIONS = (
    ("desktop-2026", "plan --global +doc --fix --allow keywords,licenses", 5),
    ("desktop-2026", "plan --global -X --fix", 5),
    ("desktop-2026", "plan --global +test --fix", 1),
    ("desktop-2026", "plan --without dev-lang/vala", 10),
    ("desktop-behind", "show ffmpeg --impact", 2),
    ("desktop-behind", "plan --global +doc --fix --allow keywords,licenses", 5),
    ("desktop-behind", "plan --global +test --fix", 1),
)
PARTS = ("plan", "large", "start", "console", "busy", "binhost", "scale")


def report(what, figure):
    print(f"| {what} | {figure} |", flush=True)


def spread(seconds):
    high = quantiles(seconds, n=20)[-1]
    return f"median {median(seconds) * 1000:.1f} ms, 95th percentile {high * 1000:.1f} ms"


def report_ratio(what, pairs):
    ours, theirs = (median(column) for column in zip(*pairs, strict=True))
    ratio = median(slow / quick for quick, slow in pairs)
    report(what, f"{ours:.2f} s against {theirs:.2f} s: {ratio:.1f}×")


def sample_toggles(root, size):
    """A seeded sample of packages, each with a change to one of its flags that is not locked."""
    system, toggles = useflagtui.open_root(str(root)), []
    for entry in random.Random(62).sample(system.vdb.entries, len(system.vdb.entries)):
        state = system.policy.use(system.subject(entry))
        if free := [flag for flag in sorted(entry.iuse) if not state.lock(flag)]:
            flag = random.Random(entry.cpv).choice(free)
            toggles.append((entry.cpv, f"-{flag}" if flag in entry.use else f"+{flag}"))
        if len(toggles) == size:
            break
    return toggles


def ask(root, *words):
    return measure(*PROGRAM, "--root", root, *words)


def time_update(root):
    return cold_and_warm(*PROGRAM, "--root", root, "plan", "--update")


def compare_with_pmerge(root, toggles):
    """pmerge gets the same change as a line of package.use, in a configuration of its own."""
    pmerge = os.environ.get("PMERGE") or shutil.which("pmerge")
    if not pmerge:
        report("`plan` against `pmerge`", "skipped: install pkgcore, or set PMERGE")
        return
    config = root / "etc/pkgcore"
    shutil.copytree(root / "etc/portage", config, symlinks=True)
    folders = {"ROOT": "", "DISTDIR": "var/tmp", "PKGDIR": "var/tmp", "PORTAGE_TMPDIR": "var/tmp"}
    with (config / "make.conf").open("a") as make_conf:
        make_conf.writelines(f'{name}="{root / path}"\n' for name, path in folders.items())
    pmerge = (pmerge, "--config", config)
    rounds = [(*time_update(root), measure(*pmerge, "-puDN", "@world")[0]) for _ in range(9)]
    for column, state in enumerate(("cold", "warm")):
        pairs = [(row[column], row[-1]) for row in rounds]
        report_ratio(f"`plan --update`, {state}, against `pmerge -puDN @world`", pairs)
    pairs = []
    for package, change in toggles:
        (config / "package.use/zzzz").write_text(f"={package} {change.removeprefix('+')}\n")
        theirs, _, output = measure(*pmerge, "-p1", f"={package}")
        if "[ebuild" in output:
            pairs.append((ask(root, "plan", package, change)[0], theirs))
    report_ratio("`plan` against `pmerge -p1`", pairs)


def compare_large_questions(roots):
    """Each round runs emerge and then every question, so that both see the same machine."""
    rounds = []
    for _ in range(3):
        theirs = measure(roots["desktop-2026"] / "bin/emerge", "-puDN", "@world")[0]
        ours = [ask(roots[name], *words.split())[0] for name, words, _ in LARGE_QUESTIONS]
        rounds.append((theirs, *time_update(roots["desktop-behind"]), *ours))
    theirs, *ours = map(median, zip(*rounds, strict=True))
    report("E: `emerge -puDN @world` on desktop-2026", f"{theirs:.1f} s")
    updates = [(f"desktop-behind, {state}", "plan --update", 20) for state in ("cold", "warm")]
    for (name, words, target), seconds in zip((*updates, *LARGE_QUESTIONS), ours, strict=True):
        report(f"`{words}` on {name}", f"{seconds:.2f} s: E/{theirs / seconds:.1f} for E/{target}")


def time_to_start(root):
    world = sorted((root / "var/lib/portage/world").read_text().split())
    return time_until_shown(world[1].partition("/")[2], *PROGRAM, "--root", root)


def compare_start(root):
    pairs = [
        (time_to_start(root), time_until_shown("ready", sys.executable, "-c", EMPTY_APP))
        for _ in range(15)
    ]
    ours, empty = (median(column) for column in zip(*pairs, strict=True))
    report("Start to the package list", f"{ours:.2f} s against {empty:.2f} s: {ours / empty:.2f}×")


def console_session(root, task, argument):
    module = "tests.benchmarks.console_session"
    _, megabytes, output = measure(sys.executable, "-m", module, root, task, json.dumps(argument))
    return json.loads(output), megabytes


def drive_console(root, toggles):
    figures, megabytes = console_session(root, "toggles", toggles)
    report("Toggle to verdict", spread(figures["verdict"]))
    report("Keystroke in the search", spread(figures["search"]))
    report("Toggle to preview", spread(figures["preview"]))
    report("Peak memory of that session", f"{megabytes:.0f} MB")


def drive_busy_console(roots):
    keys, megabytes = console_session(roots["desktop-2026"], "keys during a fix", "doc")
    report("A key while the fix of `+doc` is sought", f"{spread(keys)}; {megabytes:.0f} MB")
    runs = [console_session(roots["desktop-behind"], "impacts", "ffmpeg") for _ in range(3)]
    seconds, megabytes = map(median, zip(*runs, strict=True))
    report(
        "The visible impacts of ffmpeg on desktop-behind", f"{seconds:.1f} s; {megabytes:.0f} MB"
    )


def compare_scale(root, toggles):
    def figures():
        plans = [ask(root, "plan", *toggle)[:2] for toggle in toggles]
        return {
            "`plan`": (sum(seconds for seconds, _ in plans), max(memory for _, memory in plans)),
            "`plan --global -X`": ask(root, "plan", "--global", "-X")[:2],
            "`list --json`": ask(root, "list", "--json")[:2],
            "start": (time_to_start(root), None),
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
    with tempfile.TemporaryDirectory() as folder:
        names = ("desktop-2026", "desktop-behind")
        roots = {name: shared_systems.unpack(name, Path(folder) / name) for name in names}
        root = roots["desktop-2026"]
        toggles = sample_toggles(root, 100)
        if "plan" in parts:
            compare_with_pmerge(root, toggles[:20])
        if "large" in parts:
            compare_large_questions(roots)
        if "start" in parts:
            compare_start(root)
        if "console" in parts:
            drive_console(root, toggles)
        if "busy" in parts:
            drive_busy_console(roots)
        if "binhost" in parts:
            hosted = shared_systems.unpack("desktop-2026", Path(folder) / "hosted")
            # In this process it would raise the peak memory that later children inherit.
            size = int(measure(sys.executable, "-m", "tests.benchmarks.binhost", hosted)[2])
            report("The rows below have an index of 20,000", f"{size / 1e6:.0f} MB")
            drive_console(hosted, toggles[::2])
        if "scale" in parts:
            compare_scale(root, toggles[:15])


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
