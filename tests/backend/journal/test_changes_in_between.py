"""Recovery and undo after the admin, or emerge, has changed the system further."""

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.real_portage import emerge, has_nothing_to_do, run_with_emerge, succeed


def test_finish_does_not_downgrade_what_the_admin_updated(gentoo):
    gentoo.install("app/foo-1", IUSE="o")
    gentoo.ebuild("app/foo-1", "src_compile() { [[ -e ${EPREFIX}/mended ]] || die; }", IUSE="o")
    gentoo.install("app/bar-1", IUSE="o")
    assert run_with_emerge(gentoo, "apply", "bar", "+o", "foo", "+o").status == 1
    assert gentoo.backend().interrupted()
    gentoo.write("mended", "")
    gentoo.ebuild("app/foo-2", IUSE="o")
    emerge(gentoo.root, "-uDN", "@world")
    assert gentoo.installed() == ["app/bar-1", "app/foo-2"]
    succeed(gentoo, "recover", "--finish")
    assert gentoo.installed() == ["app/bar-1", "app/foo-2"]


def test_rollback_does_not_turn_a_flag_on_without_its_dependencies(gentoo):
    gentoo.install("lib/dep-1", "x", IUSE="+x")
    gentoo.install("app/foo-1", "r", IUSE="+r", IUSE_RUNTIME="r", RDEPEND="r? ( lib/dep[x] )")
    gentoo.install("app/bad-1", IUSE="o")
    gentoo.ebuild("app/bad-1", "src_compile() { die; }", IUSE="o", DEPEND="lib/dep[-x]")
    assert run_with_emerge(gentoo, "apply", "foo", "-r", "dep", "-x", "bad", "+o").status == 1
    assert gentoo.use("lib/dep-1") == set()
    succeed(gentoo, "recover", "--rollback")
    assert "r" not in gentoo.use("app/foo-1")


def test_undo_keeps_a_later_entry_of_the_user(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r")
    succeed(gentoo, "apply", "--global", "+r")
    gentoo.write(PACKAGE_USE, "app/foo r\n")
    succeed(gentoo, "undo")
    assert has_nothing_to_do(gentoo.root)


def test_rollback_after_an_edit_of_the_same_line(gentoo):
    gentoo.install("app/foo-1", IUSE="r", IUSE_RUNTIME="r")
    gentoo.install("app/bad-1", IUSE="r")
    gentoo.ebuild("app/bad-1", "src_compile() { die; }", IUSE="r")
    gentoo.install("app/another-1", IUSE="r")
    gentoo.write(MAKE_CONF, 'USE="a"\n')
    assert run_with_emerge(gentoo, "apply", "--global", "+r").status == 1
    gentoo.write(MAKE_CONF, gentoo.read(MAKE_CONF).replace('"a', '"b a'))
    succeed(gentoo, "recover", "--rollback")
    assert gentoo.read(MAKE_CONF) == 'USE="b a"\n'


def test_undo_of_tidy_after_an_edit_of_the_same_line(gentoo):
    gentoo.install("app/foo-1", "a", IUSE="a b c")
    gentoo.write(PACKAGE_USE, "app/foo a -b\n")
    succeed(gentoo, "tidy")
    gentoo.write(PACKAGE_USE, "app/foo a -c\n")
    succeed(gentoo, "undo")
    assert "-b" in gentoo.read(PACKAGE_USE)
