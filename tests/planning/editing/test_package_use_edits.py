import tempfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE, Gentoo
from tests.support.real_portage import configured_flags

IUSE = "bar baz +on video_cards_intel video_cards_nouveau"
EDITS = {
    "trailing comment": ("app/foo bar  # why\n", "+baz", "app/foo bar baz  # why\n"),
    "before a group": (
        "app/foo VIDEO_CARDS: -* nouveau\n",
        "+baz",
        "app/foo baz VIDEO_CARDS: -* nouveau\n",
    ),
    "into a group": (
        "app/foo VIDEO_CARDS: -* nouveau L10N: de",
        "+video_cards_intel",
        "app/foo VIDEO_CARDS: -* nouveau intel L10N: de",
    ),
    "empty group goes": ("app/foo bar VIDEO_CARDS: intel\n", "-video_cards_intel", "app/foo bar\n"),
    "back to default": ("a/b c\napp/foo\tbar\tbaz\n", "-bar", "a/b c\napp/foo\tbaz\n"),
    "last flag": ("# mine\napp/foo bar\na/b c\n", "-bar", "# mine\na/b c\n"),
    "comment outlives entry": ("app/foo bar # why\n", "-bar", "# why\n"),
    "twice on": ("app/foo bar\napp/foo bar\n", "-bar", "app/foo bar\napp/foo -bar\n"),
    "after -*": ("app/foo -* bar\n", "+on", "app/foo -* bar on\n"),
    "no final newline": ("a/b c", "+bar", "a/b c\napp/foo bar\n"),
    "empty file": ("", "-on", "app/foo -on\n"),
    "CRLF": ("a/b c\r\n", "+bar", "a/b c\r\napp/foo bar\r\n"),
    "BOM": ("\ufeffapp/foo baz\n", "+bar", "\ufeffapp/foo baz\napp/foo bar\n"),
    "Latin-1": ("# caf\udce9\napp/foo baz\n", "+bar", "# caf\udce9\napp/foo baz bar\n"),
    "wildcard is not ours": ("app/* bar\n", "-bar", "app/* bar\napp/foo -bar\n"),
    "outlives the version": ("=app/foo-1 baz\n", "+bar", "=app/foo-1 baz\napp/foo bar\n"),
    "beats a range": (">=app/foo-1 -*\n", "+bar", ">=app/foo-1 -*\napp/foo:0 bar\n"),
    "atom with no flags": ("app/foo\n", "+bar", "app/foo bar\n"),
    "reset": ("app/foo bar baz\n=app/foo-1 -bar\n", "%bar", "app/foo baz\n"),
}


@pytest.mark.parametrize(("before", "change", "after"), EDITS.values(), ids=EDITS)
def test_the_smallest_edit(gentoo, before, change, after):
    gentoo.install("app/foo-1", IUSE=IUSE)
    gentoo.write(PACKAGE_USE, before.encode("utf-8", "surrogateescape"))
    gentoo.edit(f"foo {change}")
    assert gentoo.read(PACKAGE_USE) == after
    assert (change[1:] in configured_flags(gentoo.root)["app/foo-1"]) == (change[0] == "+")


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("app/foo bar\n", ["app/foo bar\n", "app/foo -bar\n"]),
        (">=app/foo-1 bar\n", [">=app/foo-1 -bar\n", "app/foo bar\n"]),
    ],
)
def test_turning_off_what_two_files_turn_on(gentoo, first, expected):
    gentoo.install("app/foo-1", IUSE=IUSE)
    gentoo.write(f"{PACKAGE_USE}/a", first)
    gentoo.write(f"{PACKAGE_USE}/b", "app/foo bar\n")
    gentoo.edit("foo -bar")
    assert [gentoo.read(f"{PACKAGE_USE}/{name}") for name in "ab"] == expected
    assert "bar" not in configured_flags(gentoo.root)["app/foo-1"]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"vim": "x/vim a", "git": "y/git a"}, "86Box"),
        ({"x": "x/vim a", "y": "y/git a"}, "app"),
        ({"app/vim": "app/vim a"}, "app/86Box"),
        ({"mine": "x/vim a\ny/git a", "zz-autounmask": "z/z a"}, "mine"),
        ({"desktop": "x/vim a", "server": "y/git a"}, "useflagtui"),
        ({".keep": ""}, "useflagtui"),
    ],
)
def test_a_new_entry_follows_the_users_layout(gentoo, files, expected):
    gentoo.install("app/86Box-1", IUSE=IUSE)
    for name, text in files.items():
        gentoo.write(f"{PACKAGE_USE}/{name}", text)
    assert [edit["file"] for edit in gentoo.preview("86Box +bar")["edits"]] == [
        f"{PACKAGE_USE}/{expected}"
    ]


def test_an_entry_for_one_slot_leaves_the_other_alone(gentoo):
    gentoo.install("app/foo-1", IUSE=IUSE, SLOT="1")
    gentoo.install("app/foo-2", IUSE=IUSE, SLOT="2")
    gentoo.write(PACKAGE_USE, "app/foo bar\n")
    gentoo.edit("foo:2 -bar")
    assert gentoo.read(PACKAGE_USE) == "app/foo bar\napp/foo:2 -bar\n"


def test_the_reason_is_one_comment_line(gentoo):
    gentoo.install("app/foo-1", IUSE=IUSE)
    gentoo.edit("foo +bar +baz", reason="why\n*/* -*\r\x1b[0m\u2028")
    assert gentoo.read(PACKAGE_USE) == "# why */* -* [0m\napp/foo bar baz\n"


def test_a_flag_that_no_entry_can_set_is_refused(gentoo):
    gentoo.install("app/foo-1", IUSE=IUSE)
    gentoo.write("etc/portage/package.env", "app/foo cards")
    gentoo.write("etc/portage/env/cards", 'VIDEO_CARDS="nouveau"')
    assert (
        "change etc/portage/env/cards:1" in gentoo.preview("foo +video_cards_intel")["problems"][0]
    )


PACKAGES = {"app/foo-1": "1", "app/foo-2": "2", "app/Bar9-1": "0", "lib/foo-1": "0"}
FLAGS = [word.lstrip("+") for word in IUSE.split()]
atoms = st.sampled_from(
    [
        "app/foo",
        "app/foo:1",
        "app/foo:2",
        "=app/foo-1",
        ">=app/foo-1",
        "<app/foo-2",
        "~app/foo-2",
        "=app/foo-1*",
        "app/foo::gentoo",
        "=app/foo-1:1",
        "app/Bar9",
        ">app/Bar9-0",
        "lib/foo",
        "*/*",
        "ap*/*",
        "*/foo",
        "*/*:1",
        "foo",
    ]
)
words = st.sampled_from(
    [
        *FLAGS,
        *(f"-{flag}" for flag in FLAGS),
        "-*",
        "-video_cards_*",
        "VIDEO_CARDS: intel",
        "VIDEO_CARDS: -* nouveau",
        "VIDEO_CARDS: *",
    ]
)
lines = st.just("# a comment") | st.builds(
    lambda atom, flags, gap, end: gap.join([atom, *flags]) + end,
    atoms,
    st.lists(words, max_size=3),
    st.sampled_from([" ", "\t", "  "]),
    st.sampled_from(["", " ", "  # why"]),
)
files = st.builds(
    lambda rows, end, last: end.join(rows) + end * last,
    st.lists(lines, max_size=5),
    st.sampled_from(["\n", "\r\n"]),
    st.booleans(),
)
trees = st.dictionaries(st.just(""), files) | st.dictionaries(
    st.sampled_from(["/a", "/foo", "/n/ested", "/zz", "/.hidden", "/old~"]), files, min_size=1
)


@settings(max_examples=200)
@given(
    trees,
    st.sampled_from(["", 'USE="-* bar"', 'VIDEO_CARDS="intel"']),
    st.sampled_from(list(PACKAGES)),
    st.sets(st.sampled_from(FLAGS), min_size=1, max_size=2),
)
def test_portage_confirms_that_only_the_wanted_flags_change(tree, make_conf, cpv, flags):
    with tempfile.TemporaryDirectory() as folder:
        gentoo = Gentoo(folder)
        for package, slot in PACKAGES.items():
            gentoo.install(package, IUSE=IUSE, SLOT=slot)
        gentoo.write(MAKE_CONF, make_conf)
        for name, text in tree.items():
            gentoo.write(PACKAGE_USE + name, text)
        before = configured_flags(folder)
        changes = " ".join(f"{'-' if flag in before[cpv] else '+'}{flag}" for flag in sorted(flags))
        plan = gentoo.edit(f"{cpv} {changes}")
        assert plan.verdict == "ok"
        assert configured_flags(folder) == before | {cpv: before[cpv] ^ flags}
        for _, old, new in plan.edits:
            assert (old or b"").count(b"#") == new.count(b"#")
