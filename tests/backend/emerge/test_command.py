"""The command line and the environment that emerge gets."""

import os
import pty
import subprocess
import sys

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, REPOS
from tests.support.processes import PRETEND, fake_emerge
from tests.support.real_portage import run_with_emerge, tool
from useflagtui.backend.emerge.command import Emerge
from useflagtui.backend.emerge.installer import BuildOrder


def arguments(gentoo, command=None, extra=()):
    return Emerge(command).arguments(BuildOrder(gentoo.open(), [], []), extra)


@pytest.mark.parametrize(
    ("defaults", "passed_on"),
    [
        ("--keep-going --quiet-build=y", "--keep-going --quiet-build=y"),
        ("--backtrack 30 -bg --jobs", "--backtrack=30 --buildpkg --getbinpkg --jobs"),
        ("--usepkg-exclude 'a/b c/*' -l 3.5", "--usepkg-exclude=a/b c/* --load-average=3.5"),
        ("-avj4", "--verbose --jobs=4"),
        ("--ask n --autounmask-write --autounmask-continue=y --select y", ""),
        ("-uDN --deep 2 --reinstall changed-use --changed-deps @world", ""),
        ("--tree --columns -p --color y --root /mnt", ""),
        ("--an-option-of-the-future=3", "--an-option-of-the-future=3"),
    ],
)
def test_the_admins_policy_is_passed_on(gentoo, defaults, passed_on):
    gentoo.write(MAKE_CONF, f'EMERGE_DEFAULT_OPTS="{defaults}"\n')
    words = arguments(gentoo)
    between = words[words.index("--ignore-default-opts") + 1 : words.index("--oneshot")]
    assert " ".join(between) == passed_on


def test_quiet_does_not_reach_the_listing_that_we_parse(gentoo):
    gentoo.write(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="-q"\n')
    assert "--quiet" in arguments(gentoo)
    assert "--quiet" not in arguments(gentoo, extra=["--pretend"])


def test_options_that_cannot_be_split_stop_the_apply_with_their_name(switchable):
    switchable.write(MAKE_CONF, """EMERGE_DEFAULT_OPTS="--exclude 'a/b"\n""")
    result = switchable.cli("--emerge", fake_emerge(switchable, ""), "apply", "foo", "+o", "--yes")
    assert "EMERGE_DEFAULT_OPTS cannot be split" in result.err
    assert not (switchable.root / PACKAGE_USE).exists()


@pytest.mark.parametrize(
    ("command", "is_told"),
    [
        ("nice emerge --quiet", True),
        ("/usr/local/bin/my-emerge", True),
        ("emerge --root {root}", True),
        ("nice {root}/bin/emerge", False),
        ("chroot {root}/ emerge", False),
    ],
)
def test_the_root_always_reaches_emerge(gentoo, command, is_told):
    tool(gentoo.root, "emerge")
    words = arguments(gentoo, command.format(root=gentoo.root).split())
    told = {f"--{option}={gentoo.root}" for option in ("root", "sysroot", "config-root")}
    assert told & set(words) == (told if is_told else set())


def test_emerge_gets_no_variable_of_ours(switchable):
    saved = switchable.root / "environment"
    emerge = fake_emerge(switchable, f"{PRETEND.format('app/foo-1')}cat /proc/$$/environ > {saved}")
    switchable.cli("--emerge", emerge, "apply", "foo", "+o", "--yes")
    received = dict(pair.split("=", 1) for pair in saved.read_text().split("\0") if pair)
    assert received.items() <= os.environ.items()


def on_a_terminal(gentoo, emerge, *words, prompt=b"", answer=b""):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "useflagtui", "--root", gentoo.root, "--emerge", emerge]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    with subprocess.Popen(
        [*command, *words, "--yes"], env=os.environ | {"COLUMNS": "60"}, **streams
    ):
        os.close(theirs)
        output = b""
        with open(ours, "r+b", buffering=0) as terminal, pytest.raises(OSError):
            while True:
                output += terminal.read(65536)
                if answer and prompt in output:
                    terminal.write(answer)
                    answer = b""
    return output.decode()


def test_long_lines_reach_a_terminal_whole_and_without_escapes(switchable):
    long = " ".join(["-I/usr/include"] * 30)
    emerge = fake_emerge(
        switchable, PRETEND.format("app/foo-1") + f"printf '\\033[2Jgcc {long}\\n'"
    )
    assert f"\ngcc {long}\r\n" in on_a_terminal(switchable, emerge, "apply", "foo", "+o")


@pytest.fixture
def asking(gentoo):
    code = 'pkg_setup() { echo -n "Accept? "; read answer; [[ ${answer} == yes ]] || die; }'
    gentoo.install("app/foo-1", code=code, IUSE="x", PROPERTIES="x? ( interactive )")
    return gentoo


def test_an_interactive_build_gets_the_terminal(asking):
    emerge = tool(asking.root, "emerge")
    shown = on_a_terminal(asking, emerge, "apply", "foo", "+x", prompt=b"Accept? ", answer=b"yes\n")
    assert "x" in asking.use("app/foo-1"), shown


def test_without_a_terminal_an_interactive_build_is_refused(asking):
    result = run_with_emerge(asking, "apply", "foo", "+x")
    assert "app/foo-1 is interactive: run" in result.err
    assert "nothing was changed" in result.err


def test_a_missing_fetch_restricted_file_stops_the_apply_before_any_build(gentoo):
    gentoo.install("app/foo-1", IUSE="x", SRC_URI="x? ( blob.bin )", RESTRICT="fetch")
    gentoo.write(f"{REPOS}/gentoo/app/foo/Manifest", f"DIST blob.bin 5 SHA512 {'0' * 128}\n")
    gentoo.write(f"{REPOS}/gentoo/metadata/layout.conf", "masters =\nthin-manifests = true\n")
    result = run_with_emerge(gentoo, "apply", "foo", "+x")
    assert "app/foo-1 is fetch-restricted, and its file is missing" in result.err
    assert "running emerge" not in result.err
