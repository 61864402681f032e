import pytest

from tests.support.gentoo import REPOS
from tests.support.real_portage import depclean

IN_REPOSITORY = f"{REPOS}/gentoo/sets.conf"
FILE_SET = "class = portage.sets.files.StaticFileSet\n"
FOLDER = "multiset = true\ndirectory = ${repository:gentoo}/sets/\n"


@pytest.fixture
def member(gentoo):
    gentoo.install("app/foo-1", IUSE="+x", RDEPEND="x? ( lib/member )")
    gentoo.install("lib/member-1", world=False)
    gentoo.write(f"{REPOS}/gentoo/sets/kde", "lib/member\n")
    return gentoo


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [
        (IN_REPOSITORY, f"[any]\n{FILE_SET}{FOLDER}", "kde"),
        (IN_REPOSITORY, f"[any]\n{FILE_SET}{FOLDER}name_pattern = my-${{name}}\n", "my-kde"),
        (IN_REPOSITORY, "[one]\nfilename = ${repository:gentoo}/sets/kde\n", "one"),
        (
            "etc/portage/sets.conf",
            "[one]\nclass = portage.sets.base.DummyPackageSet\npackages = lib/member\n",
            "one",
        ),
        ("etc/portage/sets/desktop/kde", "lib/member\n", "desktop/kde"),
    ],
)
def test_the_members_of_a_selected_set_are_no_orphans(member, file, text, name):
    member.write(file, text)
    member.write("var/lib/portage/world_sets", f"@{name}\n")
    assert member.preview("foo -x")["orphans"] == []
    member.write("var/db/pkg/app/foo-1/RDEPEND", "\n")
    assert depclean(member.root, "--dynamic-deps=n", "--with-bdeps=n") == []


def test_a_set_that_cannot_be_read_gets_a_warning(member):
    member.write("var/lib/portage/world_sets", "@gone\n")
    assert "the members of @gone are unknown" in member.cli("plan", "foo", "-x").err
