"""Flags on their way from one place to another: `--import`, `export` and saved queues."""

import io
import json
import random
import shutil

import pytest
from textual.events import Paste

from tests.support.console import console
from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, PROFILE, REPOS, Gentoo, run_cli
from tests.support.random_configuration import RandomConfiguration, portage_reads

ADVICE = """\
Calculating dependencies... done!
[ebuild  N     ] lib/kit-1  USE="x"

The following \x1b[1mUSE changes\x1b[0m are necessary to proceed:
 (see "package.use" in the portage(5) man page for more details)
# required by app/editor-1::gentoo[gui]
# required by app/editor (argument)
\x1b[32m>=lib/kit-1 x\x1b[0m

The following keyword changes are necessary to proceed:
=lib/kit-2 ~amd64

Use --autounmask-write to write changes to config files.
"""


@pytest.fixture
def machine(gentoo):
    gentoo.install("app/editor-1", IUSE="gui +spell l10n_de")
    gentoo.install("lib/kit-1", IUSE="x")
    return gentoo


def imported(gentoo, text, *options):
    return gentoo.json("plan", "--import", gentoo.write("lines", text), *options)


def test_lines_are_queued_unless_they_hold_already(machine):
    text = "# mine\n*/* gui\n*/* L10N: -* de\napp/editor spell  # as it is\n=lib/kit-1 x\n"
    plan = imported(machine, text)
    assert plan["changes"] == ["global +gui", "*/* L10N: -* de", "=lib/kit-1 x"]
    assert plan["rebuild"] == ["app/editor-1", "lib/kit-1"]
    assert "1 line of" in plan["notes"][0]


def test_the_advice_of_emerge_is_read_from_standard_input(machine, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(ADVICE))
    result = machine.cli("plan", "--import", "-", "--json")
    assert json.loads(result.out)["changes"] == [">=lib/kit-1 x"]
    assert "keyword changes are not imported" in result.err


@pytest.mark.parametrize(
    "line", ["kit x", "lib/kit", "lib/kit x,y", "lib/kit NOPE: a", "lib/kit[x] x"]
)
def test_a_line_that_cannot_be_read_is_named_and_nothing_is_queued(machine, line):
    file = machine.write("lines", f"app/editor gui\n{line}\n")
    result = machine.cli("apply", "--import", file, "--yes")
    assert (result.status, "lines:2: " in result.err) == (2, True)
    assert not (machine.root / PACKAGE_USE).exists()


async def test_pasting_lines_into_the_console_queues_them(machine):
    async with console(machine.backend()) as user:
        user.app.post_message(Paste("app/editor gui\nlib/kit ?\n"))
        await user.wait("pasted line:2")
        assert user.queued == []
        user.app.post_message(Paste(ADVICE))
        await user.wait("Queued 1 change")
        assert user.queued == [">=lib/kit-1 x"]


def test_export_gives_what_goes_beyond_the_profile(machine):
    machine.append(f"{PROFILE}/make.defaults", 'USE="spell"\n')
    machine.write(MAKE_CONF, 'USE="${USE} gui -x spell"\nL10N="de"\n')
    machine.write(PACKAGE_USE, "lib/kit -x\nlib/kit x\n")
    assert (
        machine.cli("export").out == "# profile: default\n*/* gui -x\n*/* L10N: -* de\nlib/kit x\n"
    )


def flags_in(reading):
    """An overlay's group means nothing to other packages, and no line can say that."""
    return {
        cpv: {flag for flag in flags if "extra" in cpv or not flag.startswith("plugins_")}
        for cpv, flags in reading.items()
        if "/" in cpv
    }


@pytest.mark.parametrize("seed", [*range(8), 26, 52])
def test_portage_gives_the_same_flags_after_an_export_and_an_import(gentoo, seed):
    RandomConfiguration(gentoo, random.Random(seed))
    order = [row for row in gentoo.read(MAKE_CONF).splitlines() if row.startswith("USE_ORDER")]
    before, text = portage_reads(gentoo.root), gentoo.cli("export").out
    folder = gentoo.root / PACKAGE_USE
    shutil.rmtree(folder) if folder.is_dir() else folder.unlink()
    gentoo.write(MAKE_CONF, "".join(f"{row}\n" for row in order))
    result = gentoo.cli("apply", "--import", gentoo.write("lines", text), "--update", "--yes")
    assert result.status == 0, result.out + result.err
    assert flags_in(portage_reads(gentoo.root)) == flags_in(before)


def test_a_lost_configuration_is_rebuilt_from_a_copy_of_the_vdb(gentoo):
    gentoo.write(f"{REPOS}/gentoo/profiles/profiles.desc", "amd64 default stable\n")
    for name in ("one", "two", "three"):
        gentoo.install(f"app/{name}-1", "gui", IUSE="gui +spell")
    gentoo.install("app/odd-1", "gui x", IUSE="gui x")
    arguments = "--vdb", gentoo.root / "var/db/pkg", "--repo", gentoo.root / REPOS / "gentoo"
    text = run_cli(*arguments, "export", "--installed").out
    assert text.splitlines()[1:] == ["*/* gui -spell", "app/odd x"]
    assert text.startswith("# profile: default (a guess")
    gentoo.write(PACKAGE_USE, text)
    assert gentoo.json("pending")["packages"] == []


def test_a_saved_queue_follows_the_slot_to_another_machine(tmp_path):
    queue = tmp_path / "queue.json"
    for minor in "12":
        gentoo = Gentoo(tmp_path / minor)
        for slot in "34":
            gentoo.install(f"lib/kit-{slot}.{minor}", SLOT=slot, IUSE="x")
        if minor == "1":
            gentoo.cli("plan", "lib/kit:3", "+x", "--save-queue", queue)
    plan = gentoo.json("plan", "--queue", queue)
    assert plan["changes"] == ["lib/kit-3.2 +x"]
    assert plan["notes"] == ["the queue was saved for lib/kit-3.1, and now holds for lib/kit-3.2"]


FORMAT_2 = {
    "format": 2,
    "flags": [{"package": "lib/kit-0.9", "flag": "x", "enabled": True, "needed_by": ""}],
    "lines": [{"atom": "*/*", "words": "de", "group": "L10N"}],
    **{key: [] for key in ("global_flags", "features", "pending", "targets", "merges", "unlocks")},
    **{key: [] for key in ("runtime_marks", "removals")},
    **dict.fromkeys(("break_cycles", "update", "no_rebuild", "no_switch"), False),
    "reason": "",
}


def test_a_queue_of_format_2_still_opens(machine):
    file = machine.write("queue.json", json.dumps(FORMAT_2))
    assert machine.json("plan", "--queue", file)["changes"] == ["*/* L10N: de", "lib/kit-1 +x"]


@pytest.mark.parametrize(
    ("format", "said"), [("2", "is no number"), (None, "is no number"), (99, "newer")]
)
def test_only_a_higher_number_is_a_newer_format(machine, format, said):
    file = machine.write("queue.json", json.dumps(FORMAT_2 | {"format": format}))
    assert said in machine.cli("plan", "--queue", file).err
