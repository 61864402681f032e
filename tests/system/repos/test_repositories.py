import hashlib
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.gentoo import PROFILE, REPOS
from tests.support.real_portage import tool
from useflagtui.resources import resource
from useflagtui.system.repos.metadata_cache import EXTRA_KEYS
from useflagtui.system.repos.sourcing import source_ebuild

OVERLAY = f"{REPOS}/overlay"
EBUILD = f"{OVERLAY}/app/foo/foo-1.ebuild"


def declare(gentoo, text, options=""):
    gentoo.repository("overlay", options=options)
    gentoo.write(f"{OVERLAY}/metadata/repo.conf", text)


def listed(gentoo):
    return next(row for row in gentoo.json("repos") if row["name"] == "overlay")


def foo(gentoo, may_source=False):
    return gentoo.open(may_source).repositories.ebuilds("app/foo")[0]


def test_repo_conf_is_shown_and_the_user_may_override_its_parents(gentoo):
    gentoo.repository("other")
    declare(
        gentoo, "# note\ncapabilities = news frobs\nparents = gentoo\n", "parents = other gentoo"
    )
    row = listed(gentoo)
    assert (row["format"], row["parents"]) == ("pms-0", ["other", "gentoo"])
    assert (row["capabilities"], row["set_aside"]) == (["news", "frobs"], None)


@pytest.mark.parametrize(
    ("file", "text", "why"),
    [
        ("repo.conf", "type = pms-9", "unknown type 'pms-9'"),
        ("layout.conf", "layout = exheres", "layout = exheres"),
        ("layout.conf", "profile_layout = exheres", "profile_layout = exheres"),
    ],
)
def test_an_unknown_format_is_set_aside_and_the_others_keep_working(gentoo, file, text, why):
    gentoo.repository("overlay")
    gentoo.write(f"{OVERLAY}/metadata/{file}", text)
    gentoo.ebuild("app/foo-2", repo="overlay")
    gentoo.ebuild("app/foo-1")
    assert why in listed(gentoo)["set_aside"]
    assert foo(gentoo).cpv == "app/foo-1"


@pytest.mark.parametrize(
    ("layout", "profile_eapi", "ebuild_eapi"),
    [
        ("profile_eapi_when_unspecified = 5", "0", "0"),
        ("profile-formats = profile-default-eapi\nprofile_eapi_when_unspecified = 5", "5", "0"),
        (
            "layout = traditional\nprofile_eapi_when_unspecified = 5\neapi_when_unspecified = 6",
            "5",
            "6",
        ),
        ("layout = traditional\neapi_when_unknown = 4", "0", "4"),
    ],
)
def test_default_eapis_in_layout_conf(gentoo, layout, profile_eapi, ebuild_eapi):
    gentoo.repository("overlay", layout)
    gentoo.ebuild("app/foo-1", repo="overlay", EAPI="")
    assert (foo(gentoo).origin.format.profile_eapi, foo(gentoo).eapi) == (profile_eapi, ebuild_eapi)
    assert listed(gentoo)["parents"] == ["gentoo"]


@pytest.mark.parametrize(("kind", "inherits"), [("pms-0", False), ("portage-0", True)])
def test_eclasses_come_from_the_parents_only_in_portage_0(gentoo, kind, inherits):
    declare(gentoo, f"type = {kind}\nparents = gentoo")
    gentoo.write(f"{REPOS}/gentoo/eclass/base.eclass", 'IUSE="inherited"')
    gentoo.ebuild("app/foo-1", "inherit base", "overlay", cached=False)
    ebuild = foo(gentoo, may_source=True)
    assert ("inherited" in ebuild.iuse, "base" in ebuild.problem) == (inherits, not inherits)


def use_overlay_profile(gentoo):
    gentoo.write(f"{OVERLAY}/profiles/own/parent", f"{gentoo.root / PROFILE}\n")
    (gentoo.root / "etc/portage/make.profile").unlink()
    (gentoo.root / "etc/portage/make.profile").symlink_to(f"../../{OVERLAY}/profiles/own")


@pytest.mark.parametrize(
    ("repo_conf", "masked"), [("type = pms-0", "p"), ("type = portage-0", "ab"), (None, "b")]
)
def test_profile_folders(gentoo, repo_conf, masked):
    declare(gentoo, repo_conf) if repo_conf else gentoo.repository("overlay")
    use_overlay_profile(gentoo)
    gentoo.install("app/foo-1", IUSE="a b p")
    gentoo.write(f"{PROFILE}/use.mask", "p\n")
    gentoo.write(f"{OVERLAY}/profiles/own/use.mask/1", "a\nb\n")
    gentoo.write(f"{OVERLAY}/profiles/own/use.mask/2", "-a\n-p\n")
    assert {name for name, flag in gentoo.flags("foo").items() if flag["locked"]} == set(masked)


@pytest.mark.parametrize(("kind", "stays_masked"), [("pms-0", False), ("portage-0", True)])
@pytest.mark.parametrize("lifting", [("package.mask", "-app/foo"), ("package.unmask", "app/foo")])
def test_a_portage_0_repositorys_mask_overrides_the_profile(gentoo, lifting, kind, stays_masked):
    declare(gentoo, f"type = {kind}")
    gentoo.ebuild("app/foo-1", repo="overlay", cached=False)
    gentoo.write(f"{OVERLAY}/profiles/package.mask", "app/foo\n")
    gentoo.write(f"{PROFILE}/{lifting[0]}", lifting[1])
    system = gentoo.open(may_source=True)
    ebuild = system.repositories.ebuilds("app/foo")[0]
    assert bool(system.config.why_masked(ebuild, ())) == stays_masked


@pytest.mark.parametrize(
    ("repo_conf", "slot"),
    [
        ("capabilities = cache", "flat"),
        ("capabilities = cache\nparents = gentoo", ""),
        ("capabilities = hash-cache", ""),
        ("type = portage-0\ncapabilities = hash-cache\nparents = gentoo", "hashed"),
        ("type = portage-0", ""),
    ],
)
def test_a_cache_is_used_only_with_its_capability(gentoo, repo_conf, slot):
    declare(gentoo, repo_conf)
    gentoo.ebuild("app/foo-1", repo="overlay", SLOT="hashed")
    flat = gentoo.write(f"{OVERLAY}/metadata/cache/app/foo-1", "\n\nflat\n" + "\n" * 11 + "8\n")
    shutil.copystat(gentoo.root / EBUILD, flat)
    assert foo(gentoo).get("SLOT") == slot


def md5(path):
    return hashlib.md5(path.read_bytes()).hexdigest()


@pytest.mark.parametrize("touched", [None, EBUILD, f"{OVERLAY}/eclass/e.eclass"])
@pytest.mark.parametrize("cache", [f"{OVERLAY}/metadata/md5-cache", f"var/cache/edb/dep/{OVERLAY}"])
def test_a_cache_entry_counts_only_while_its_checksums_match(gentoo, cache, touched):
    gentoo.repository("overlay")
    gentoo.ebuild("app/foo-1", "inherit e", "overlay", cached=False, SLOT="sourced")
    eclass = gentoo.write(f"{OVERLAY}/eclass/e.eclass", ":\n")
    entry = f"SLOT=cached\n_eclasses_=e\t{md5(eclass)}\n_md5_={md5(gentoo.root / EBUILD)}\n"
    gentoo.write(f"{cache}/app/foo-1", entry)
    if touched:
        gentoo.append(touched, "# edited\n")
    assert foo(gentoo, may_source=True).slot == ("sourced" if touched else "cached")


def test_a_foreign_roots_ebuilds_run_only_when_asked_and_are_then_remembered(gentoo, private_home):
    gentoo.repository("overlay")
    gentoo.ebuild("app/foo-1", repo="overlay", cached=False, IUSE="a")
    assert "--source-ebuilds" in gentoo.cli("show", "foo").err
    assert gentoo.cli("--source-ebuilds", "show", "foo").status == 0
    assert len(list(private_home.glob("cache/useflagtui/ebuilds/*.json"))) == 1
    assert gentoo.cli("show", "foo").status == 0


def test_keys_that_portages_cache_drops_are_recovered(gentoo):
    gentoo.ebuild("app/foo-1", "IUSE_RUNTIME=a", IUSE="a")
    assert foo(gentoo).get("IUSE_RUNTIME") == ""
    assert foo(gentoo, may_source=True).get("IUSE_RUNTIME") == "a"


def test_an_ebuild_that_fails_costs_only_itself(gentoo):
    gentoo.install("app/top-1", IUSE="a", RDEPEND="a? ( app/foo )")
    gentoo.ebuild("app/foo-1", cached=False)
    gentoo.ebuild("app/foo-2", "die 'no luck'", cached=False)
    plan = gentoo.json("--source-ebuilds", "plan", "top", "+a")
    assert plan["install"] == ["app/foo-1"]
    assert "no luck" in plan["unknown"][0]


def test_a_package_eclass_counts_in_validation_and_in_the_manifest(gentoo):
    gentoo.repository("overlay")
    gentoo.ebuild("app/foo-1", "pkg-inherit", "overlay", cached=False)
    eclass = gentoo.write(f"{OVERLAY}/app/foo/default.eclass", "IUSE=old\n")

    def findings():
        found = gentoo.json("--source-ebuilds", "check", "--repo", "overlay")
        return [(finding["level"], finding["message"].split(":")[0]) for finding in found]

    warning = ("warning", "stock Portage cannot build this ebuild")
    manifest = gentoo.write(f"{OVERLAY}/app/foo/Manifest", "EBUILD foo-1.ebuild 1 MD5 0\n")
    assert findings() == [warning, ("error", "omits default.eclass")]
    gentoo.append(manifest, f"MISC default.eclass 9 MD5 {md5(eclass)}\n")
    assert findings() == [warning]
    eclass.write_text("IUSE=new\n")
    assert findings() == [warning, ("error", "does not match default.eclass")]
    assert foo(gentoo, may_source=True).iuse == {"new"}


@pytest.mark.skipif(not shutil.which("gpg"), reason="needs gpg")
def test_signatures(gentoo, tmp_path_factory):
    home = tmp_path_factory.mktemp("g")
    declare(gentoo, "type = portage-0\n")
    signed = gentoo.root / OVERLAY / "metadata/repo.conf"
    gpg = ["gpg", "--homedir", home, "--batch", "--passphrase", "", "--quiet"]
    try:
        subprocess.run([*gpg, "--quick-gen-key", "test@example.org", "ed25519"], check=True)
        subprocess.run([*gpg, "--armor", "--detach-sign", signed], check=True)
        subprocess.run([*gpg, "--output", gentoo.root / "key.gpg", "--export"], check=True)
    finally:
        subprocess.run(["gpgconf", "--homedir", home, "--kill", "all"])
    assert (listed(gentoo)["signature"], listed(gentoo)["set_aside"]) == ("unverified", None)
    gentoo.append("etc/portage/repos.conf", "sync-openpgp-key-path = /key.gpg\n")
    assert listed(gentoo)["signature"] == "good"
    gentoo.append(signed, "parents = gentoo\n")
    assert listed(gentoo)["signature"] == "bad"
    assert "not a good signature" in listed(gentoo)["set_aside"]


def test_sourcing_gives_the_keys_that_egencache_gives_on_the_fixtures(gentoo):
    repos = gentoo.root / REPOS
    shutil.rmtree(repos / "gentoo")
    shutil.copytree(f"{resource('fixtures')}/{REPOS}", repos, dirs_exist_ok=True)
    shutil.rmtree(repos / "gentoo/metadata/md5-cache")
    shutil.rmtree(repos / "lab/app-misc/labnotes")  # Portage has no pkg-inherit
    for name in ("local", "lab"):
        gentoo.repository(
            name, "masters = gentoo\ncache-formats = md5-dict\nuse-manifests = false\n"
        )
    (gentoo.root / "etc/portage/make.profile").unlink()
    (gentoo.root / "etc/portage/make.profile").symlink_to(
        repos / "gentoo/profiles/default/linux/amd64/23.0"
    )
    gentoo.write("etc/portage/make.conf", f'PORTAGE_TMPDIR="{gentoo.root}/var/tmp"\n')
    compared = 0
    for name in ("gentoo", "local", "lab"):
        command = [
            tool(gentoo.root, "egencache"),
            "--update",
            f"--jobs={os.cpu_count()}",
            "--repo",
            name,
        ]
        subprocess.run(command, check=True, capture_output=True)
        for ebuild in (repos / name).glob("*/*/*.ebuild"):
            entry = repos / name / "metadata/md5-cache" / ebuild.parts[-3] / ebuild.stem
            theirs = dict(line.split("=", 1) for line in Path(entry).read_text().splitlines())
            ours = source_ebuild(str(ebuild), [f"{repos}/{name}/eclass", f"{repos}/gentoo/eclass"])
            assert set(theirs.pop("_eclasses_", "").split("\t")[::2]) - {""} == set(ours.eclasses)
            del theirs["_md5_"]
            assert {k: v for k, v in ours.keys.items() if k not in EXTRA_KEYS} == theirs
            compared += 1
    assert compared > 60


def test_a_section_without_a_location_is_named_as_such(gentoo):
    gentoo.append("etc/portage/repos.conf", "[local]\npriority = 5\n")
    assert "local is ignored: its section has no location" in gentoo.cli("repos").err


def test_a_root_without_repos_conf_uses_the_hosts_default_repository(gentoo, tmp_path, monkeypatch):
    gentoo.install("app/foo-1", IUSE="x")
    hosts = (gentoo.root / REPOS / "gentoo").rename(tmp_path / "host")
    monkeypatch.setattr("useflagtui.system.repos.repositories._DEFAULT_LOCATION", str(hosts))
    (gentoo.root / "etc/portage/repos.conf").unlink()
    (gentoo.root / "etc/portage/make.profile").unlink()
    (gentoo.root / "etc/portage/make.profile").symlink_to(hosts / "profiles/default")
    assert gentoo.preview("foo +x")["rebuild"] == ["app/foo-1"]
