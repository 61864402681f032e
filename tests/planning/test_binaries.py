"""Binary packages: chosen as emerge chooses them, and the flags that stand in their way."""

import time

import pytest

from tests.support.gentoo import MAKE_CONF, PACKAGE_USE
from tests.support.real_portage import emerge, succeed
from useflagtui.system.repos.binary_index import BinaryIndex

INDEX = "var/cache/edb/binhost/bin.example.org/amd64/Packages"
GETBINPKG = 'FEATURES="getbinpkg"\n'
BINREPOS = "etc/portage/binrepos.conf"


def offer(gentoo, cpv, use="", index=INDEX, **keys):
    if not (gentoo.root / index).exists():
        gentoo.write(
            index, f"CHOST: x86_64-pc-linux-gnu\nTIMESTAMP: {int(time.time()) - 3 * 86400}\n\n"
        )
    keys = {
        "CPV": cpv,
        "EAPI": "8",
        "KEYWORDS": "amd64",
        "PATH": f"{cpv}.gpkg.tar",
        "REPO": "gentoo",
        "SIZE": "2048",
        "USE": f"amd64 {use}",
    } | keys
    gentoo.append(index, "".join(f"{key}: {value}\n" for key, value in keys.items()) + "\n")


@pytest.fixture
def hosted(gentoo):
    """`top +x` pulls in lib/dep, which needs a tool to build."""
    gentoo.write(MAKE_CONF, GETBINPKG)
    gentoo.write(BINREPOS, "[main]\nsync-uri = https://bin.example.org/amd64/\n")
    gentoo.install("app/top-1", IUSE="x y", RDEPEND="x? ( lib/dep )")
    gentoo.install("lib/abi-1", SLOT="0/1")
    gentoo.ebuild("lib/dep-1", IUSE="z", BDEPEND="app/tool", RDEPEND="lib/abi:=")
    gentoo.ebuild("app/tool-1")
    return gentoo


def offer_dep(gentoo, **keys):
    offer(gentoo, "lib/dep-1", **{"IUSE": "z", "RDEPEND": "lib/abi:0/1=", **keys})


def binaries(gentoo, words="top +x"):
    return [step["package"] for step in gentoo.planned(words)["steps"] if step["from_binary"]]


def test_a_binary_brings_no_build_tools_and_costs_its_download(hosted):
    offer_dep(hosted)
    plan = hosted.planned("top +x")
    step = plan["steps"][-1]
    assert plan["install"] == ["lib/dep-1"]
    assert (step["binary"], step["download_bytes"], step["last_build_seconds"]) == ("main", 2048, 0)
    assert plan["binhosts"] == ["the index of the binhost main was cached 3 days ago"]


def test_a_missing_index_is_said(hosted):
    assert "main has no cached index" in hosted.cli("plan", "top", "+x").out


@pytest.mark.parametrize(
    "keys",
    [
        {"use": "z"},
        {"IUSE": "z other"},
        {"RDEPEND": "lib/abi:0/1= app/tool"},
        {"RDEPEND": "lib/abi:0/0="},
        {"CHOST": "aarch64-unknown-linux-gnu"},
        {"KEYWORDS": "~amd64"},
        {"PATH": "lib/dep-1.tbz2"},
        {"USER_PATCHES": "abc"},
    ],
    ids=str,
)
def test_a_binary_that_does_not_fit_is_passed_over(hosted, keys):
    offer_dep(hosted, **keys)
    assert hosted.planned("top +x")["install"] == ["app/tool-1", "lib/dep-1"]
    offer_dep(hosted)
    assert binaries(hosted) == ["lib/dep-1"]


@pytest.mark.parametrize(
    ("file", "text", "is_taken"),
    [
        (MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--getbinpkg=n"', False),
        (MAKE_CONF, 'FEATURES=""', False),
        (MAKE_CONF, 'FEATURES=""\nEMERGE_DEFAULT_OPTS="-avg"', True),
        (MAKE_CONF, 'FEATURES=""\nEMERGE_DEFAULT_OPTS="--usepkg"', False),
        (MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--usepkg-exclude dep"', False),
        (MAKE_CONF, "EMERGE_DEFAULT_OPTS=\"--getbinpkg-include 'app/*'\"", False),
        (MAKE_CONF, "EMERGE_DEFAULT_OPTS=\"--usepkg-include 'lib/*'\"", True),
        (BINREPOS, "getbinpkg-exclude = lib/dep", False),
        ("etc/portage/repos.conf", "usepkg-exclude = lib/*", False),
        ("etc/portage/patches/lib/dep/fix.patch", "a patch", False),
    ],
)
def test_the_settings_decide(hosted, file, text, is_taken):
    offer_dep(hosted)
    hosted.append(file, f"{text}\n")
    assert binaries(hosted) == ["lib/dep-1"] * is_taken


def test_the_options_of_the_emerge_command_count(hosted):
    offer_dep(hosted)
    hosted.write(MAKE_CONF, "")
    plan = hosted.json("--emerge", "nice -n 5 emerge --getbinpkg", "plan", "top", "+x")
    assert plan["install"] == ["lib/dep-1"]


def test_a_toggle_that_loses_a_binary_says_so(hosted):
    offer(hosted, "app/top-1", "x", IUSE="x y", RDEPEND="lib/dep")
    assert "from source; with -y there is a binary" in hosted.cli("plan", "top", "+x", "+y").out
    assert hosted.json("show", "top")["binary"] == {"source": "main", "changes": ["+x"]}


def test_a_binary_behind_a_masked_flag_is_never_offered(hosted):
    offer(hosted, "app/top-1", "y", IUSE="x y")
    hosted.write("etc/portage/profile/use.mask", "y\n")
    assert hosted.json("binaries")["packages"] == []
    assert "there is no binary of app/top-1" in hosted.cli("plan", "top", "--match-binary").err


def test_near_misses_are_listed_by_build_time_and_summed_up_by_flag(hosted):
    hosted.append(MAKE_CONF, 'USE="vaapi"\n')
    log = ""
    for cpv, seconds in (("app/quick-1", 60), ("app/slow-1", 7200)):
        hosted.install(cpv, "vaapi", IUSE="vaapi")
        offer(hosted, cpv, IUSE="vaapi")
        log += f"0:  >>> emerge (1 of 1) {cpv} to /\n"
        log += f"{seconds}:  ::: completed emerge (1 of 1) {cpv} to /\n"
    hosted.write("var/log/emerge.log", log)
    found = hosted.json("binaries")["packages"]
    assert [(miss["package"], miss["origins"]) for miss in found] == [
        ("app/slow-1", {"vaapi": "etc/portage/make.conf:2"}),
        ("app/quick-1", {"vaapi": "etc/portage/make.conf:2"}),
    ]
    gain = "dropping the global vaapi would give 2 packages a binary, and save about 2h 1m"
    assert gain in hosted.cli("binaries").out


def test_after_match_binary_the_real_emerge_takes_the_binary(gentoo):
    marker = gentoo.root / "compiled"
    gentoo.ebuild("app/foo-1", f"src_compile() {{ use a; use b; touch {marker}; }}", IUSE="a b")
    gentoo.write(MAKE_CONF, 'BINPKG_COMPRESS="gzip"\nUSE="a"\n')
    emerge(gentoo.root, "--buildpkgonly", "app/foo")
    gentoo.write(MAKE_CONF, 'USE="b"\nEMERGE_DEFAULT_OPTS="--usepkg"\n')
    emerge(gentoo.root, "app/foo")
    marker.unlink()
    succeed(gentoo, "apply", "foo", "--match-binary")
    assert (gentoo.read(PACKAGE_USE), gentoo.use("app/foo-1")) == ("app/foo a -b\n", {"a"})
    assert not marker.exists()


def test_an_index_larger_than_one_chunk_is_read_whole(tmp_path):
    blocks = (f"BUILD_ID: {n}\nCPV: app/p{n // 2}-1\nUSE: {'x ' * 300}\n\n" for n in range(6000))
    (tmp_path / "Packages").write_text("VERSION: 0\n\n" + "".join(blocks))
    index = BinaryIndex(str(tmp_path / "Packages"), pytest.fail)
    found = [keys["BUILD_ID"] for n in range(3000) for keys in index.blocks(f"app/p{n}-1")]
    assert found == [str(n) for n in range(6000)]


def test_a_binary_is_masked_by_its_own_licence(hosted):
    hosted.append(MAKE_CONF, 'ACCEPT_LICENSE="* -secret"\n')
    offer_dep(hosted, LICENSE="secret")
    assert binaries(hosted) == []


def test_an_excluded_package_is_not_updated_for_a_binary_or_a_dependency(hosted):
    hosted.ebuild("lib/abi-2", SLOT="0/2")
    offer_dep(hosted, RDEPEND="lib/abi:0/2=")
    assert binaries(hosted) == ["lib/dep-1"]
    hosted.append(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--exclude lib/abi"\n')
    assert (binaries(hosted), hosted.planned("top +x")["update"]) == ([], [])
    hosted.append(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--exclude lib/dep"\n')
    assert "--exclude option rules it out" in hosted.planned("top +x")["problems"][0]


@pytest.mark.parametrize(
    ("options", "taken"),
    [
        ("", ["app/top-1"]),
        ("--useoldpkg-atoms=lib/dep", ["app/top-1", "lib/dep-1"]),
        ("--getbinpkgonly", ["app/top-1", "lib/dep-1"]),
        ("--useoldpkg-atoms=lib/dep --nobindeps", ["app/top-1"]),
    ],
)
def test_options_decide_about_a_binhost_that_lags_behind(hosted, options, taken):
    hosted.append(MAKE_CONF, f'EMERGE_DEFAULT_OPTS="{options}"\n')
    hosted.ebuild("lib/dep-2")
    offer_dep(hosted)
    offer(hosted, "app/top-1", "x", IUSE="x y", RDEPEND="lib/dep")
    assert binaries(hosted) == taken


def test_match_binary_is_blocked_if_the_package_would_be_built_after_all(hosted):
    hosted.ebuild("lib/abi-2", SLOT="0/2")
    hosted.install("app/old-1", RDEPEND="<lib/abi-2")
    hosted.install("app/kit-1", IUSE="x", RDEPEND="lib/abi:=", entry={"RDEPEND": "lib/abi:0/1="})
    offer(hosted, "app/kit-1", "x", IUSE="x", RDEPEND="lib/abi:0/2=")
    (problem,) = hosted.planned("kit --match-binary")["problems"]
    assert problem.startswith("emerge would not take the binary of app/kit-1")


@pytest.mark.parametrize(("portage", "is_taken"), [("3.0.81.2", True), ("3.0.83", False)])
def test_the_installed_portage_decides_whether_patches_count(hosted, portage, is_taken):
    hosted.install(f"sys-apps/portage-{portage}")
    hosted.write("etc/portage/patches/lib/dep/fix.patch", "--- a\n")
    offer_dep(hosted)
    assert binaries(hosted) == ["lib/dep-1"] * is_taken
    assert [c["kind"] for c in hosted.planned("top +x")["cautions"]] == ["patches"] * is_taken


@pytest.mark.parametrize(
    ("portage", "is_taken"), [("3.0.77", True), ("3.0.81.2", False), ("3.0.83", True)]
)
def test_it_also_decides_whether_another_binhosts_signatures_rule_out_xpak(
    hosted, portage, is_taken
):
    hosted.install(f"sys-apps/portage-{portage}")
    hosted.append(BINREPOS, "verify-signature = no\n[signed]\nsync-uri = https://other.example/\n")
    offer_dep(hosted, PATH="lib/dep-1.tbz2")
    assert binaries(hosted) == ["lib/dep-1"] * is_taken


def test_a_mask_on_one_build_leaves_the_ebuild_and_the_other_builds(hosted):
    offer_dep(hosted, BUILD_ID="1")
    hosted.write("etc/portage/package.mask", "=lib/dep-1-1\n")
    assert (hosted.planned("top +x")["verdict"], binaries(hosted)) == ("ok", [])
    offer_dep(hosted, BUILD_ID="2")
    assert binaries(hosted) == ["lib/dep-1"]


def test_a_named_package_gets_no_binary_of_another_repository(hosted):
    offer(hosted, "app/top-1", "y", IUSE="x y", REPO="other")
    assert binaries(hosted, "top +y") == []
    offer(hosted, "app/top-1", "y", IUSE="x y")
    assert binaries(hosted, "top +y") == ["app/top-1"]


def test_an_older_build_in_an_any_of_group_counts_as_a_downgrade(hosted):
    hosted.install("app/gen-1", "old", IUSE="old new")
    hosted.install("app/user-1", IUSE="x", BDEPEND="|| ( app/gen[new] app/gen[old] )")
    hosted.write(PACKAGE_USE, "app/gen new -old\n")
    offer(hosted, "app/gen-1", "new", IUSE="old new", BUILD_TIME="1600000000")
    assert [step["package"] for step in hosted.planned("user +x")["steps"]] == ["app/user-1"]


def test_a_binary_asks_no_flag_of_its_build_tool(hosted):
    hosted.append(MAKE_CONF, 'EMERGE_DEFAULT_OPTS="--with-bdeps=y"\n')
    hosted.install("app/tool-1", IUSE="docs")
    hosted.ebuild("lib/dep-1", IUSE="z", BDEPEND="app/tool[docs]", RDEPEND="lib/abi:=")
    offer_dep(hosted, BDEPEND="app/tool[docs]")
    assert (hosted.planned("top +x")["verdict"], binaries(hosted)) == ("ok", ["lib/dep-1"])
