import pytest

from tests.support.real_portage import depclean, emerge, tool

EXPORTS = {"IUSE": "+x", "EXPORT_RDEPEND": "x? ( lib/x )"}


@pytest.fixture
def importing(gentoo):
    gentoo.install("app/a-1", IUSE="o", IMPORT_RDEPEND="lib/b")
    gentoo.ebuild("lib/x-1")
    return gentoo


def test_the_export_is_added_but_not_the_exporter_nor_its_own_imports(importing):
    importing.ebuild("lib/b-1", **EXPORTS, IMPORT_RDEPEND="lib/c", RDEPEND="lib/y")
    importing.ebuild("lib/c-1", EXPORT_RDEPEND="lib/y")
    importing.ebuild("lib/y-1")
    plan = importing.preview("a +o")
    assert plan["install"] == ["lib/x-1"]
    assert plan["steps"][1]["remark"] == "imported from lib/b-1"


@pytest.mark.parametrize(
    ("keys", "use", "expected"),
    [(EXPORTS, "x", ["lib/x-1"]), (EXPORTS, "", []), ({"RDEPEND": "lib/x"}, "", [])],
)
def test_the_export_goes_by_the_installed_flags_and_has_no_default(importing, keys, use, expected):
    importing.install("lib/b-1", use, **keys)
    assert importing.preview("a +o")["install"] == expected


def test_a_binary_package_exports_by_its_own_flags(importing):
    importing.ebuild("lib/b-1", IUSE="x", EXPORT_RDEPEND="x? ( lib/x )")
    importing.install("app/a-1", IUSE="o", IMPORT_RDEPEND="lib/b[x]")
    importing.write("var/cache/binpkgs/Packages", "A: 1\n\nCPV: lib/b-1\nUSE: x\n")
    assert importing.preview("a +o")["install"] == ["lib/x-1"]


def test_changing_what_is_exported_rebuilds_the_importer(importing):
    importing.install("lib/b-1", "", IUSE="x y", EXPORT_RDEPEND="x? ( lib/x )")
    plan = importing.preview("b +x")
    assert (plan["update"], plan["install"]) == (["app/a-1"], ["lib/x-1"])
    assert importing.preview("b +y")["update"] == []


def test_an_import_is_no_orphan(importing):
    importing.install("lib/b-1", **EXPORTS)
    importing.install("lib/x-1", world=False)
    importing.install("app/other-1", IUSE="+z", RDEPEND="z? ( lib/x )")
    assert importing.preview("other -z")["orphans"] == []
    assert importing.preview("other -z b -x")["orphans"] == ["lib/x-1"]


def test_after_a_build_the_import_is_recorded_for_stock_portage_and_pins(gentoo):
    gentoo.ebuild("app/a-1", IUSE="o r", IUSE_RUNTIME="r", IMPORT_RDEPEND="lib/b", DEPEND="lib/b")
    gentoo.ebuild("lib/b-1", EXPORT_RDEPEND="=lib/x-0.9.7*")
    gentoo.ebuild("lib/x-0.9.7.1")
    gentoo.ebuild("lib/x-1")
    gentoo.install("app/other-1", IUSE="new", RDEPEND="new? ( >=lib/x-1 )")
    emerge(gentoo.root, "app/a")
    command = ("--emerge", tool(gentoo.root, "emerge"), "apply", "--yes", "a")
    assert gentoo.cli(*command, "+o").status == 0
    assert gentoo.key("app/a-1", "RDEPEND") == "=lib/x-0.9.7*"
    assert depclean(gentoo.root, "--dynamic-deps=n", "--with-bdeps=n") == ["lib/b-1"]
    assert "app/a-1 needs =lib/x-0.9.7*" in gentoo.preview("other +new")["problems"][0]
    assert gentoo.json(*command, "+r")["switch"] == ["app/a-1"]
    assert gentoo.key("app/a-1", "RDEPEND") == "=lib/x-0.9.7*"
