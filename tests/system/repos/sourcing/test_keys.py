import pytest

from useflagtui.system.repos.sourcing import Sourced, SourcingError, source_ebuild


@pytest.mark.parametrize("eapi", range(10))
def test_smallest_ebuild(repo, eapi):
    keys = {"EAPI": str(eapi), "SLOT": "0", "DEFINED_PHASES": "-"}
    assert repo.source("SLOT=0", eapi) == Sourced(keys, {}, (), "")


def test_whitespace_is_normalised_and_empty_keys_are_left_out(repo):
    keys = repo.keys('IUSE="\n\ta  b\n"; LICENSE=" "; KEYWORDS="-* *"; DESCRIPTION="é\u00a0x=y"')
    assert keys == {
        "EAPI": "8",
        "IUSE": "a b",
        "KEYWORDS": "-* *",
        "DESCRIPTION": "é\u00a0x=y",
        "DEFINED_PHASES": "-",
    }


@pytest.mark.parametrize(
    ("version", "expected"),
    [
        ("1.2_p3-r4", "app-misc demo demo-1.2_p3 1.2_p3 r4 1.2_p3-r4 demo-1.2_p3-r4"),
        ("1", "app-misc demo demo-1 1 r0 1 demo-1"),
    ],
)
def test_name_variables(repo, version, expected):
    assert repo.printed("echo $CATEGORY $PN $P $PV $PR $PVR $PF", version=version) == expected


@pytest.mark.parametrize("name", ["demo.ebuild", "other-1.ebuild", "demo-1.txt"])
def test_misnamed_ebuild(repo, name):
    with pytest.raises(SourcingError, match="is not named demo-VERSION"):
        source_ebuild(str(repo.package_folder / name), [])


def test_missing_ebuild(repo):
    with pytest.raises(SourcingError, match="No such file"):
        source_ebuild(str(repo.package_folder / "demo-1.ebuild"), [])


@pytest.mark.parametrize(
    ("head", "eapi"),
    [("", "0"), ('EAPI=""', "0"), ("# c\n\n  EAPI='7' # c", "7"), ('EAPI="5"', "5")],
)
def test_eapi_from_the_head(repo, head, eapi):
    assert repo.keys(head, None)["EAPI"] == eapi


@pytest.mark.parametrize("text", ["SLOT=0\nEAPI=8", "EAPI=8\nEAPI=7", "EAPI=8\nunset EAPI"])
def test_sourced_eapi_must_equal_the_head(repo, text):
    assert "the head of the ebuild says" in repo.failure(text, None)


def test_unknown_eapi_is_not_run(repo):
    assert repo.failure("EAPI=10\ndie ran", None) == "EAPI 10 is not supported"


@pytest.mark.parametrize(
    ("eapi", "expected"), [(6, set()), (7, {"BDEPEND"}), (8, {"BDEPEND", "IDEPEND"})]
)
def test_dependency_keys_follow_the_eapi(repo, eapi, expected):
    keys = repo.keys("BDEPEND=a/b IDEPEND=a/i", eapi)
    assert {key for key in keys if key.endswith("DEPEND")} == expected


@pytest.mark.parametrize(
    ("eapi", "body", "expected"),
    [(3, "", "a/own a/run"), (3, "RDEPEND=", "a/run"), (4, "", "a/run")],
)
def test_rdepend_defaults_to_the_ebuilds_own_depend(repo, eapi, body, expected):
    repo.eclass("e", "DEPEND=a/build RDEPEND=a/run")
    assert repo.keys(f"{body}\ninherit e\nDEPEND=a/own", eapi)["RDEPEND"] == expected


@pytest.mark.parametrize(
    ("eapi", "expected"),
    [(1, "compile setup"), (2, "compile prepare setup"), (4, "compile prepare pretend setup")],
)
def test_defined_phases(repo, eapi, expected):
    names = ("pkg_setup", "pkg_pretend", "src_prepare", "src_compile", "src_other")
    body = "\n".join(f"{name}() {{ die; }}" for name in names)
    assert repo.keys(body, eapi)["DEFINED_PHASES"] == expected


def test_shell_state_left_by_the_ebuild_does_not_spoil_the_report(repo):
    body = (
        "declare IUSE='a b'; IFS=a; set -euf; exec 3>&- 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-; f() { :; }"
    )
    sourced = repo.source(body, with_functions=True)
    assert sourced.keys["IUSE"] == "a b"
    assert sourced.functions.startswith("f ()")


def test_functions_are_theirs_alone(repo):
    repo.eclass("e", "EXPORT_FUNCTIONS src_test\ne_src_test() { use x; }\nhas() { replaced; }")
    body = "inherit e\nsrc_install() { dobin demo; }"
    text = repo.source(body, with_functions=True).functions
    names = {line.split()[0] for line in text.splitlines() if line.endswith("() ")}
    assert names == {"e_src_test", "has", "src_install", "src_test"}
    assert "dobin demo" in text
    assert repo.source(body).functions == ""
    assert repo.source("SLOT=0", with_functions=True).functions == ""
