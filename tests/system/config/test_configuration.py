"""Each form is read by us and by the real Portage, and both must give the stated flags."""

import pytest

from tests.support.gentoo import MAKE_CONF, MAKE_DEFAULTS, PACKAGE_USE, PROFILE, REPOS
from tests.support.real_portage import configured_flags

IUSE = "+a b c test video_cards_intel video_cards_radeon l10n_de l10n_fr"
DEFAULTS = f"{PROFILE}/make.defaults"
FORMS = {
    "no files at all": ({}, "a"),
    "make.conf": ({MAKE_CONF: 'USE="-a b"'}, "b"),
    "clearing": ({MAKE_CONF: 'USE="-* c"\n'}, "c"),
    "variables": ({MAKE_CONF: 'MY=b\nUSE="c"\nexport USE="${USE} $MY \\\n -a" # x\n'}, "b c"),
    "single quotes expand": ({MAKE_CONF: "MY=b\nUSE='${MY}'\n"}, "a b"),
    "CRLF": ({MAKE_CONF: 'USE="b \\\r\n c"\r\n', PACKAGE_USE: "app/foo -a\r\n"}, "b c"),
    "make.conf folder": ({f"{MAKE_CONF}/1": 'USE="b"', f"{MAKE_CONF}/2": 'USE="$USE c"'}, "a b c"),
    "relative source": (
        {MAKE_CONF: "source make.conf.lto\n", f"{MAKE_CONF}.lto": "USE=b\n"},
        "a b",
    ),
    "FEATURES": ({MAKE_CONF: 'FEATURES="test"'}, "a test"),
    "group replaces profile": (
        {DEFAULTS: MAKE_DEFAULTS + 'VIDEO_CARDS="intel"', MAKE_CONF: 'VIDEO_CARDS="radeon"'},
        "a video_cards_radeon",
    ),
    "group beats */*": ({MAKE_CONF: 'L10N="de"', PACKAGE_USE: "*/* L10N: fr"}, "a l10n_de"),
    "groups on a line": (
        {PACKAGE_USE: "app/foo b VIDEO_CARDS: -* intel L10N: de  # why c"},
        "a b video_cards_intel l10n_de",
    ),
    "whole group": ({PACKAGE_USE: "app/foo L10N: *\napp/foo -l10n_fr"}, "a l10n_de"),
    "whole group in make.conf": (
        {MAKE_CONF: 'L10N="*"', PACKAGE_USE: "app/foo -l10n_fr"},
        "a l10n_de l10n_fr",
    ),
    "whole group cleared": (
        {MAKE_CONF: 'L10N="*"', PACKAGE_USE: "app/foo L10N: -* de"},
        "a l10n_de",
    ),
    "group off": ({MAKE_CONF: 'L10N="de fr"', PACKAGE_USE: "app/foo -l10n_*"}, "a"),
    "bare -*": ({PACKAGE_USE: "app/foo\t-*\tb\napp/foo\n"}, "b"),
    "specificity": ({f"{PACKAGE_USE}/a": ">=app/foo-1 b", f"{PACKAGE_USE}/z": "app/foo -b"}, "a b"),
    "nearer bound": ({PACKAGE_USE: ">=app/foo-1 b\n>=app/foo-2 -b\n>app/foo-0 b"}, "a"),
    "slot beats range": ({PACKAGE_USE: "app/foo:0 b\n>=app/foo-2 -b"}, "a b"),
    "equals: earlier wins": ({PACKAGE_USE: "app/foo::gentoo b\napp/foo -b"}, "a b"),
    "wildcards": ({PACKAGE_USE: "app/foo -c\nap*/* b c\n*/* -b -a"}, "b"),
    "nested, hidden, backup": (
        {
            f"{PACKAGE_USE}/x/y": "app/foo b",
            f"{PACKAGE_USE}/.h": "app/foo c",
            f"{PACKAGE_USE}/z~": "app/foo c",
        },
        "a b",
    ),
    "BOM": ({PACKAGE_USE: "\ufeffapp/foo b\napp/foo c"}, "a c"),
    "Latin-1": ({PACKAGE_USE: b"# caf\xe9\napp/foo b # \xe9\n"}, "a b"),
    "package.env": (
        {
            "etc/portage/package.env": "app/foo e",
            "etc/portage/env/e": 'USE="b c"',
            PACKAGE_USE: "app/foo -c",
        },
        "a b",
    ),
    "no env folder": ({"etc/portage/package.env": "app/foo e"}, "a"),
    "profile": ({f"{PROFILE}/package.use": "app/foo b c", MAKE_CONF: "USE=-c"}, "a b"),
    "repository defaults": ({f"{REPOS}/gentoo/profiles/make.defaults": 'USE="b -a"'}, "a b"),
    "mask beats force": ({f"{PROFILE}/use.force": "b\nc", f"{PROFILE}/use.mask": "c\na"}, "b"),
    "unmasked for one": (
        {f"{PROFILE}/use.mask": "a", f"{PROFILE}/package.use.mask": "app/foo -a"},
        "a",
    ),
    "user profile": ({f"{PROFILE}/use.mask": "a", "etc/portage/profile/use.mask": "-a"}, "a"),
    "stable mask": ({f"{PROFILE}/use.stable.mask": "a"}, ""),
    "stable mask, testing": (
        {f"{PROFILE}/use.stable.mask": "a", "etc/portage/package.accept_keywords": "app/foo"},
        "a",
    ),
}


@pytest.mark.parametrize(("files", "expected"), FORMS.values(), ids=FORMS)
def test_flags_are_stacked_as_portage_stacks_them(gentoo, files, expected):
    gentoo.install("app/foo-2", IUSE=IUSE)
    for path, content in files.items():
        gentoo.write(path, content)
    assert gentoo.configured("foo") == set(expected.split())
    assert configured_flags(gentoo.root)["app/foo-2"] == set(expected.split())


def test_origins_name_the_file_and_line(gentoo):
    gentoo.install("app/foo-1", IUSE="+a b c d e")
    gentoo.write(MAKE_CONF, '# note\nMY="c"\nUSE="x\n  b ${MY}"\n')
    gentoo.write(f"{PACKAGE_USE}/mine", "\n\napp/foo d\n")
    gentoo.write(f"{PROFILE}/package.use.mask", "# why\napp/foo e\n")
    assert {name: flag["origin"] for name, flag in gentoo.flags("foo").items()} == {
        "a": "IUSE default",
        "b": f"{MAKE_CONF}:4",
        "c": f"{MAKE_CONF}:2",
        "d": f"{PACKAGE_USE}/mine:3",
        "e": f"{PROFILE}/package.use.mask:2",
    }


def test_a_flag_masked_for_one_package_only(gentoo):
    gentoo.install("app/foo-1", "", IUSE="+a")
    gentoo.install("app/bar-1", IUSE="+a")
    gentoo.write(f"{PROFILE}/package.use.mask", "app/foo a")
    assert [gentoo.flags(name)["a"]["locked"] for name in ("foo", "bar")] == ["masked", None]
    assert "package.use.mask:1" in gentoo.preview("foo +a")["problems"][0]


def test_a_local_profile_with_a_repository_parent(gentoo):
    gentoo.install("app/foo-1", IUSE="a b")
    (gentoo.root / "etc/portage/make.profile").unlink()
    gentoo.write("etc/portage/make.profile/parent", "gentoo:default\n")
    gentoo.write("etc/portage/make.profile/make.defaults", 'USE="b"\n')
    assert gentoo.configured("foo") == {"b"} == configured_flags(gentoo.root)["app/foo-1"]


def test_absolute_paths_and_symlinks_resolve_inside_the_root_first(gentoo, tmp_path):
    gentoo.install("app/foo-1", IUSE="a b")
    gentoo.write("etc/portage/repos.conf", f"[gentoo]\nlocation = /{REPOS}/gentoo\n")
    (gentoo.root / "etc/portage/make.profile").unlink()
    (gentoo.root / "etc/portage/make.profile").symlink_to(f"/{PROFILE}")
    (tmp_path / "outside").write_text('USE="$USE b"')
    gentoo.write("etc/passwd", 'USE="a"')
    gentoo.write(MAKE_CONF, f"source /etc/passwd\nsource {tmp_path}/outside\n")
    assert gentoo.configured("foo") == {"a", "b"}


@pytest.mark.parametrize(
    ("path", "content", "warning"),
    [
        (
            PACKAGE_USE,
            "\ufeffapp/foo a",
            "package.use:1: Portage ignores this line: it starts with a byte",
        ),
        (PACKAGE_USE, "\napp/foo-1 a", "package.use:2: Portage ignores this line"),
        (PACKAGE_USE, "app/foo a#why", "package.use:1: 'a#why' is no flag"),
        (MAKE_CONF, "source gone\n", "make.conf:1: cannot source gone"),
        (MAKE_CONF, 'USE="${X:-a}"\n', "make.conf:1: Portage expands only"),
    ],
)
def test_lines_that_portage_misreads_get_a_warning(gentoo, path, content, warning):
    gentoo.install("app/foo-1", IUSE="a")
    gentoo.write(path, content)
    assert warning in gentoo.cli("show", "foo").err
    assert gentoo.configured("foo") == set()


@pytest.mark.parametrize(
    ("path", "content", "message"),
    [
        (
            f"{PROFILE}/parent",
            "../default",
            "default/parent:1: the parent ../default makes a cycle",
        ),
        (f"{PROFILE}/parent", "../gone", "default/parent:1: the parent profile ../gone does not"),
        (MAKE_CONF, "source make.conf", "make.conf:1: `source make.conf` makes a loop"),
        (MAKE_CONF, '\nUSE="a\n', "make.conf:2: a quote is never closed"),
        (MAKE_CONF, 'A="aaaaaaaa"\n' + 'A="$A $A"\n' * 40, "larger than the limit of 1 MiB"),
        (PACKAGE_USE, b"#" * (16 * 2**20 + 1), "package.use is larger than the limit of 16 MiB"),
        (
            "etc/portage/repos.conf",
            "location = x",
            "etc/portage/repos.conf: File contains no section",
        ),
    ],
    ids=range(7),
)
def test_unreadable_configuration_is_refused_by_name(gentoo, path, content, message):
    gentoo.write(path, content)
    result = gentoo.cli("list")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert message in result.err
