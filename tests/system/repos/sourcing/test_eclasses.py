import pytest

from useflagtui.system.repos.sourcing import source_ebuild

ACCUMULATED = (
    *("IUSE", "IUSE_RUNTIME", "REQUIRED_USE", "PROPERTIES", "RESTRICT"),
    *("DEPEND", "RDEPEND", "PDEPEND", "BDEPEND", "IDEPEND", "EXPORT_RDEPEND", "IMPORT_RDEPEND"),
)


def assign_all(value):
    return "\n".join(f'{key}+=" {value}"' for key in ACCUMULATED)


def test_keys_accumulate_with_the_ebuild_first(repo):
    repo.eclass("inner", assign_all("inner"))
    repo.eclass("outer", f"{assign_all('outer')}\ninherit inner")
    repo.package_eclass("default", assign_all("own"))
    keys = repo.keys(f"{assign_all('before')}\ninherit outer\npkg-inherit\n{assign_all('after')}")
    assert {keys[key] for key in ACCUMULATED} == {"before after inner outer own"}


def test_other_keys_are_overwritten(repo):
    repo.eclass("e", "RESTRICT=test PROPERTIES=live LICENSE=MIT SLOT=1")
    keys = repo.keys("inherit e\nRESTRICT=strip LICENSE=BSD", 7)
    found = [keys[key] for key in ("RESTRICT", "PROPERTIES", "LICENSE", "SLOT")]
    assert found == ["strip", "live", "BSD", "1"]


def test_direct_and_indirect_eclasses(repo):
    paths = {
        "inner": repo.eclass("inner", ""),
        "outer": repo.eclass("outer", "inherit inner\nSLOT=$ECLASS"),
        "last": repo.eclass("last", "inherit inner"),
    }
    sourced = repo.source('inherit outer last\nDESCRIPTION="$INHERITED ${ECLASS-none}"')
    assert sourced.eclasses == {name: str(path) for name, path in paths.items()}
    assert sourced.keys["INHERIT"] == "outer last"
    assert sourced.keys["SLOT"] == "outer"
    assert sourced.keys["DESCRIPTION"] == "inner outer last none"


def test_the_first_folder_wins(repo, tmp_path):
    repo.eclass("both", "SLOT=second")
    repo.eclass("only", "LICENSE=second")
    (tmp_path / "both.eclass").write_text("SLOT=first")
    folders = [str(tmp_path / "absent"), str(tmp_path), str(repo.eclass_folder)]
    keys = source_ebuild(repo.ebuild("inherit both only"), folders).keys
    assert (keys["SLOT"], keys["LICENSE"]) == ("first", "second")


def test_missing_eclass(repo):
    repo.package_eclass("e", "")
    assert repo.failure("inherit e") == "inherit: e.eclass is in no eclass folder"


def test_endless_inheritance(repo):
    repo.eclass("e", "inherit e")
    assert "nested more than" in repo.failure("inherit e")


def test_the_last_export_wins_until_the_ebuild_defines_its_own(repo):
    for name in "ab":
        bodies = f'{name}_src_test() {{ echo {name} "$@"; }}\n{name}_pkg_setup() {{ :; }}'
        repo.eclass(name, f"EXPORT_FUNCTIONS src_test pkg_setup\n{bodies}")
    keys = repo.keys("inherit a b\npkg_setup() { echo own; }\nSLOT=$(src_test 1; pkg_setup)")
    assert (keys["SLOT"], keys["DEFINED_PHASES"]) == ("b 1 own", "setup test")


def test_misused_export_functions(repo):
    repo.eclass("e", "EXPORT_FUNCTIONS src_test")
    assert "does not define e_src_test" in repo.failure("inherit e")
    assert "only for eclasses" in repo.failure("EXPORT_FUNCTIONS src_test")


def test_package_eclasses_are_ordinary_eclasses(repo):
    shared = repo.eclass("shared", "IUSE=shared")
    repo.package_eclass("a", "inherit shared\nEXPORT_FUNCTIONS src_test\na_src_test() { :; }")
    repo.package_eclass("b", "pkg-inherit default a")
    repo.package_eclass("default", "SLOT=$ECLASS")
    sourced = repo.source("pkg-inherit a b")
    assert sourced.package_eclasses == ("a", "b", "default")
    assert sourced.eclasses == {"shared": str(shared)}
    assert (sourced.keys["SLOT"], sourced.keys["DEFINED_PHASES"]) == ("default", "test")
    assert "INHERIT" not in sourced.keys


@pytest.mark.parametrize("eapi", [0, 9])
def test_pkg_inherit_defaults_to_default_in_any_eapi(repo, eapi):
    repo.package_eclass("default", "")
    assert repo.source("pkg-inherit", eapi).package_eclasses == ("default",)


def test_one_name_in_both_places(repo):
    repo.eclass("e", "IUSE=shared")
    repo.package_eclass("e", "IUSE=own")
    assert repo.keys("inherit e\npkg-inherit e")["IUSE"] == "shared own"


def test_pkg_inherit_looks_nowhere_else(repo):
    repo.eclass("default", "")
    assert "no default.eclass beside the ebuild" in repo.failure("pkg-inherit")


@pytest.mark.parametrize("name", ["../../eclass/e", "./e", "/e", "..", "'a b'", "$'e\\n'"])
@pytest.mark.parametrize("command", ["inherit", "pkg-inherit"])
def test_a_name_is_no_path(repo, command, name):
    repo.eclass("e", "")
    repo.package_eclass("e", "")
    assert "not a valid eclass name" in repo.failure(f"{command} {name}")


def test_package_eclass_links_stay_in_the_folder(repo):
    (repo.package_folder / "near.eclass").symlink_to(repo.package_eclass("e", "SLOT=1"))
    (repo.package_folder / "far.eclass").symlink_to(repo.eclass("e", "SLOT=2"))
    assert repo.keys("pkg-inherit near")["SLOT"] == "1"
    assert "link out of the ebuild's folder" in repo.failure("pkg-inherit far")


def test_eclass_links_lead_only_to_eclasses(repo, tmp_path):
    for name, target in (("good", "other.eclass"), ("bad", "private")):
        (tmp_path / target).write_text("SLOT=1")
        (repo.eclass_folder / f"{name}.eclass").symlink_to(tmp_path / target)
    assert repo.keys("inherit good")["SLOT"] == "1"
    assert "is no .eclass" in repo.failure("inherit bad")


@pytest.mark.parametrize("change", ["EAPI=7", "unset EAPI"])
def test_package_eclass_may_not_change_eapi(repo, change):
    repo.package_eclass("default", change)
    assert "default.eclass may not change EAPI" in repo.failure("pkg-inherit\nEAPI=8")
