import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.gentoo import MAKE_CONF, MAKE_DEFAULTS, PACKAGE_USE, PROFILE, Gentoo
from tests.support.real_portage import (
    configured_flags,
)

FLAGS = ["a", "b", "c", "video_cards_intel", "video_cards_radeon"]
EDITS = {
    "append": ('USE="a" # mine\n', "+b", 'USE="a b" # mine\n'),
    "flip": ("USE='a \\\n  -b'\n", "+b", "USE='a \\\n  b'\n"),
    "off is explicit": ('USE="a b"\n', "-a", 'USE="-a b"\n'),
    "bare": ("USE=a\n", "+b", 'USE="a b"\n'),
    "empty": ('USE=""\n', "-b", 'USE="-b"\n'),
    "last assignment": ('USE="a"\nUSE="${USE} c\n"\n', "+b", 'USE="a"\nUSE="${USE} c b\n"\n'),
    "helper variable": ('MY="-b"\nUSE="${MY} a"\n', "+b", 'MY="b"\nUSE="${MY} a"\n'),
    "shared variable": ('M="b"\nX="$M"\nUSE="$M"\n', "-b", 'M="b"\nX="$M"\nUSE="$M -b"\n'),
    "after -*": ('USE="-* a b"\n', "-b", 'USE="-* a"\n'),
    "no USE yet": ("# mine\r\nA=1", "+b", '# mine\r\nA=1\r\nUSE="b"\r\n'),
    "group on": ('VIDEO_CARDS="intel"\n', "+video_cards_radeon", 'VIDEO_CARDS="intel radeon"\n'),
    "group off": ("VIDEO_CARDS=intel\n", "-video_cards_intel", 'VIDEO_CARDS=""\n'),
    "reset": ('USE="a -b c"\n', "%b", 'USE="a c"\n'),
}


@pytest.mark.parametrize(("before", "change", "after"), EDITS.values(), ids=EDITS)
def test_make_conf_keeps_its_shape(gentoo, before, change, after):
    gentoo.install("app/foo-1", IUSE=" ".join(FLAGS))
    gentoo.write(MAKE_CONF, before)
    gentoo.edit(f"* {change}")
    assert gentoo.read(MAKE_CONF) == after


def test_flags_kept_in_package_use_are_changed_there(gentoo):
    gentoo.install("app/foo-1", IUSE=" ".join(FLAGS))
    gentoo.write(MAKE_CONF, 'CFLAGS="-O2"\n')
    gentoo.write(PACKAGE_USE, "*/* -a\n*/* VIDEO_CARDS: -* intel\n")
    gentoo.edit("* +a +b +video_cards_radeon")
    assert gentoo.read(PACKAGE_USE) == "*/* a b\n*/* VIDEO_CARDS: -* intel radeon\n"
    assert gentoo.read(MAKE_CONF) == 'CFLAGS="-O2"\n'


def test_a_globally_masked_flag_is_refused(gentoo):
    gentoo.install("app/foo-1", IUSE="a")
    gentoo.write(f"{PROFILE}/use.mask", "a\n")
    assert gentoo.preview("* +a")["problems"] == [f"a is masked by {PROFILE}/use.mask:1"]


def assignments(name, words):
    return st.builds(
        lambda export, quote, gap, chosen, end: (
            f"{export}{name}={quote}{gap.join(chosen)}{quote}{end}"
        ),
        st.sampled_from(["", "export "]),
        st.sampled_from(['"', '"', "'"]),
        st.sampled_from([" ", "\t", " \\\n    ", "\n"]),
        st.lists(st.sampled_from(words.split()), max_size=4),
        st.sampled_from(["", "  # a comment"]),
    )


statements = st.one_of(
    assignments("USE", "a -a b -b c -* ${USE} $MINE video_cards_intel -video_cards_radeon"),
    assignments("MINE", "a -b c"),
    assignments("VIDEO_CARDS", "intel radeon ${VIDEO_CARDS}"),
    st.sampled_from(['#USE="a b"', "USE=-a", 'CFLAGS="-O2 -a b"', "source make.conf.extra"]),
)


@settings(max_examples=200)
@given(
    st.lists(statements, max_size=5),
    st.sampled_from(["", 'USE="a -c"\nVIDEO_CARDS="radeon"']),
    st.sampled_from(["", "*/* b -a", "*/* VIDEO_CARDS: -* intel", "*/* -*"]),
    st.sampled_from(FLAGS),
    st.booleans(),
)
def test_portage_confirms_that_only_the_wanted_flag_changes(lines, profile, package_use, flag, on):
    with tempfile.TemporaryDirectory() as folder:
        gentoo = Gentoo(folder)
        gentoo.install("app/plain-1", IUSE=" ".join(FLAGS))
        gentoo.install("app/eager-1", IUSE=" ".join(f"+{name}" for name in FLAGS))
        gentoo.write(f"{PROFILE}/make.defaults", MAKE_DEFAULTS + profile)
        gentoo.write(MAKE_CONF, "\n".join(lines))
        gentoo.write(f"{MAKE_CONF}.extra", 'USE="${USE} c"\n')
        gentoo.write(PACKAGE_USE, package_use)
        before = configured_flags(folder)
        assert gentoo.edit(f"* {'+' if on else '-'}{flag}").verdict == "ok"
        expected = {cpv: use | {flag} if on else use - {flag} for cpv, use in before.items()}
        assert configured_flags(folder) == expected
        assert gentoo.read(MAKE_CONF).count("#") == "".join(lines).count("#")


def test_reason_is_written_for_a_global_entry(gentoo):
    gentoo.install("app/foo-1", IUSE="x y")
    gentoo.write(PACKAGE_USE, "*/* y\n")
    gentoo.edit("* +x", reason="because")
    assert "because" in gentoo.read(PACKAGE_USE)
